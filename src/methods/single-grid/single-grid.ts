// The classical waveform relaxations: Jacobi, Gauss-Seidel, SOR and convolution SOR, by points or by lines. A sweep takes
// groups of blocks in turn. Each block solves for its correction, and adds that times a number or convolved with a kernel.
import { CONVOLVE_SHADER, packTaps, tapsLength } from "../../../shaders/convolve.js";
import { radiusAt, youngsParameter } from "../../analysis/sor-kernel.js";
import { largest } from "../../expression/evaluate.js";
import type { NodeSet } from "../../gpu/arena.js";
import type { Dispatch } from "../../gpu/gpu.js";
import type { Level } from "../../gpu/level.js";
import { ordersOf } from "../../problem/fractional.js";
import { groupBlocks, type Blocks } from "../../space/blocks.js";
import { range } from "../../space/grid.js";
import { wavefronts } from "../../space/ordering.js";
import type { TimeWindow } from "../../time/schedule.js";
import { isSelfDriven } from "../choice.js";
import type { ChosenOptions, MethodContext, Relaxation } from "../relaxation.js";
import { PointSweeps } from "../sweeps.js";
import { LineSweeps } from "./line-sweeps.js";
import { formulaOf, isRedLast, MOST_TAPS, SweepPlan, type SweepName } from "./plan.js";
import type { Splitting } from "./splitting.js";

/** Over a window, the slowest error acts like one whose Laplace variable is this over the window's length. */
const SLOWEST = 0.3;
/** Far from the solution, over-relaxing a Newton step can ruin it. So up to this many plain sweeps come first, … */
const MOST_PLAIN_SWEEPS = 16;
/** … while they move some field by more than this part of its size. */
const FAR = 1e-2;

export class SingleGrid implements Relaxation {
  readonly options: ChosenOptions;
  readonly needsAcceleration = false;
  readonly mayHideSlowModes = false;
  readonly isClassical: boolean;
  readonly longestWindow: number | undefined;
  assumedFactor = 0.5;
  private readonly plan: SweepPlan;
  private readonly taps: GPUBuffer;
  private readonly points: PointSweeps;
  private readonly splitting: Splitting;
  private readonly work: readonly Dispatch[];
  /** Plain sweeps to begin with, and each field's size. */
  private readonly opening: { work: readonly Dispatch[]; sizes: number[] } | undefined;
  private loadedFormula = "";

  constructor(
    readonly name: SweepName,
    private readonly context: MethodContext,
  ) {
    const { system, finest, mostSteps } = context;
    const { model } = system;
    const { method, timeSolver, start = "constant" } = model.settings;
    const { blocks, byMatrix } = (this.plan = new SweepPlan(name, system));
    this.taps = finest.arena.storage("kernel", 4 * tapsLength(Math.min(MOST_TAPS, mostSteps)));
    this.points = new PointSweeps(timeSolver, mostSteps);

    this.splitting = byMatrix?.load(finest, name === "jacobi") ?? onGrid(context, blocks, name === "jacobi");
    this.isClassical = method.name !== "auto" || !byMatrix;
    this.work = this.workOn(finest);
    this.longestWindow = this.splitting.solver?.longestWindow;
    if (name === "convolution-sor" && isSelfDriven(model))
      this.opening = {
        work: this.workOn(finest, finest.arena.upload("plain kernel", packTaps([1]))),
        sizes: model.fields.map(({ initial }, f) => largest(system.extremes(initial, f))),
      };
    this.options = {
      start: typeof start === "string" ? start : Object.keys(start)[0],
      ...this.plan.options,
      ...(!this.splitting.solver && { timeSolver: [...this.points.used].join(" and ") }),
    };
  }

  radius(): number {
    return this.plan.radius();
  }

  workOn(level: Level, taps = this.taps): Dispatch[] {
    const { method } = this.context.system.model.settings;
    const { diagonalScale } = this.plan;
    const isConvolved = this.name === "convolution-sor" && method.kernel !== "one-pole";
    const isPlain = this.name === "gauss-seidel" || (this.name === "sor" && diagonalScale !== undefined);
    const update = this.name === "jacobi" || isConvolved ? "deferred" : isPlain ? "in place" : "one-pole";
    const add = (nodes: NodeSet): Dispatch =>
      level.dispatch(CONVOLVE_SHADER, {
        nodes,
        fields: level.allFields,
        waveforms: { u: level.u, source: level.scratch },
        buffers: { taps },
      });
    const { groups, solver } = this.splitting;
    return groups.flatMap((group) => {
      if (solver) return [...solver.solve(level, group, diagonalScale), add(group.nodes)];
      const { dispatch, isDeferred } = this.points.relax(level, group.nodes, {
        update,
        diagonalScale,
        taps,
      });
      return isDeferred ? [dispatch, add(group.nodes)] : [dispatch];
    });
  }

  begin(window: TimeWindow): undefined {
    const formula = formulaOf(window);
    this.splitting.solver?.prepare?.(window);
    if (this.loadedFormula !== JSON.stringify(formula)) {
      const { taps, pole } = this.plan.kernelFor(formula, Math.min(MOST_TAPS, this.context.mostSteps));
      this.context.finest.arena.gpu.write(this.taps, packTaps(taps, pole));
    }
    this.loadedFormula = JSON.stringify(formula);
    const { model } = this.context.system;
    const { isSecondOrder } = model.time;
    const slowest = Math.min(...ordersOf(model).map((order) => (SLOWEST / window.duration) ** order));
    const { spectrum, stepShift, massSpectrum } = this.plan;
    const jacobi = Math.max(
      radiusAt(spectrum, isSecondOrder ? stepShift : window.closes ? 0 : slowest),
      1 - massSpectrum[0],
    );
    // A kernel is optimal only in the limit, and its errors fall by fits and starts.
    const factor =
      this.name === "convolution-sor"
        ? Math.cbrt(youngsParameter(jacobi) - 1)
        : 1 - Math.min(1, this.plan.omega) * (1 - jacobi ** (this.name === "jacobi" ? 1 : 2));
    this.assumedFactor = Math.max(0.5, Math.min(factor, 1 - 1e-5));
  }

  iteration(index: number, movements: readonly (readonly number[])[]): readonly Dispatch[] {
    const { opening } = this;
    if (!opening || index >= MOST_PLAIN_SWEEPS) return this.work;
    const isFar = (moved: number, f: number): boolean => moved > FAR * Math.max(opening.sizes[f], movements[0][f]);
    return (movements.at(-1)?.some(isFar) ?? true) ? opening.work : this.work;
  }
}

function onGrid(
  { system, finest, mostSteps }: MethodContext,
  blocks: Blocks | undefined,
  isJacobi: boolean,
): Splitting {
  const { method } = system.model.settings;
  const isColoured = method.ordering !== "lexicographic";
  const { neighbours } = finest.operator.operator;
  if (!blocks) {
    const fronts = (): NodeSet[] =>
      finest.arena.nodeSets(system.mesh.grid, wavefronts(system.mesh, neighbours, [1, 1, 1]));
    const colours = isRedLast(finest.mesh) ? finest.colours.toReversed() : finest.colours;
    return {
      groups: (isJacobi ? [finest.active] : isColoured ? colours : fronts()).map((nodes) => ({ nodes, starts: nodes })),
    };
  }
  const shape = {
    axis: blocks.axis,
    leavesReaction: method.splitting === "laplacian",
    scalesDiagonal: method.form === "diagonal",
  };
  const solver = new LineSweeps(
    finest,
    blocks,
    shape,
    mostSteps,
    method.name === "auto" && !system.model.time.adaptive,
  );
  const groups = isJacobi ? [range(blocks.members.length)] : groupBlocks(system.mesh, blocks, neighbours, isColoured);
  return { groups: solver.upload(groups), solver };
}
