// The classical waveform relaxations: Jacobi, Gauss-Seidel, SOR and convolution SOR, by points or by lines. A sweep takes
// groups of blocks in turn. Each block solves for its correction, and adds that times a number or convolved with a kernel.
import { CONVOLVE_SHADER, packTaps, tapsLength } from "../../../shaders/convolve.js";
import {
  onePoleFit,
  optimalTaps,
  radiusAt,
  youngsParameter,
  type FormulaWeights,
  type Spectrum,
} from "../../analysis/sor-kernel.js";
import { WaveRelaxError } from "../../errors.js";
import { AXES } from "../../expression/tree.js";
import type { NodeSet } from "../../gpu/arena.js";
import type { Dispatch } from "../../gpu/gpu.js";
import type { Level } from "../../gpu/level.js";
import { ordersOf } from "../../problem/fractional.js";
import type { Model } from "../../problem/model.js";
import { groupBlocks, linesOf, type Blocks } from "../../space/blocks.js";
import { range } from "../../space/grid.js";
import { wavefronts } from "../../space/ordering.js";
import { Schedule, type TimeWindow } from "../../time/schedule.js";
import type { ChosenOptions, MethodContext, Relaxation } from "../relaxation.js";
import { PointSweeps } from "../sweeps.js";
import { LineSweeps, type LineGroup } from "./line-sweeps.js";
import { JacobiSpectrum } from "./spectrum.js";

export type SweepName = "jacobi" | "gauss-seidel" | "sor" | "convolution-sor";

const MOST_TAPS = 2048;
/** The kernel ends where the rest would add this part of what its sum lacks of 2. */
const TAIL = 1e-3;
/** Over a window, the slowest error acts like one whose Laplace variable is this over the window's length. */
const SLOWEST = 0.3;

const formulaOf = (window: TimeWindow): FormulaWeights => ({
  differences: window.weightsOf(1),
  rates: window.rateWeights,
});

export class SingleGrid implements Relaxation {
  readonly options: ChosenOptions;
  readonly needsAcceleration = false;
  readonly mayHideSlowModes = false;
  readonly isClassical = true;
  assumedFactor = 0.5;
  private readonly spectrum: Spectrum;
  /** The Laplace variable of a single step. */
  private readonly stepShift: number;
  private readonly omega: number;
  private readonly taps: GPUBuffer;
  private readonly points: PointSweeps;
  private readonly lines: LineSweeps | undefined;
  private readonly groups: readonly LineGroup[];
  private readonly work: readonly Dispatch[];
  private loadedFormula = "";

  constructor(
    readonly name: SweepName,
    private readonly context: MethodContext,
  ) {
    const { system, finest, mostSteps } = context;
    const { model } = system;
    const { method, timeSolver, start = "constant" } = model.settings;
    checkFit(name, model);
    const estimates = new JacobiSpectrum(system);
    const blocks = blocksOf(context, estimates);
    const { differences, rates } = formulaOf(new Schedule({ ...model.time, hasHistory: true }).windowAt(0, 1));
    this.stepShift = differences[0] / rates[0];
    const fitted = estimates.fitted(Math.min(this.stepShift, 4), blocks);
    this.spectrum = { ...fitted, radius: method.radius ?? fitted.radius };
    this.omega = method.omega ?? (name === "sor" ? this.bestOmega() : 1);
    this.taps = finest.arena.storage("kernel", 4 * tapsLength(Math.min(MOST_TAPS, mostSteps)));
    this.points = new PointSweeps(timeSolver, mostSteps);

    const isColoured = method.ordering !== "lexicographic";
    const { neighbours } = finest.operator.operator;
    if (blocks) {
      const shape = {
        axis: blocks.axis,
        leavesReaction: method.splitting === "laplacian",
        scalesDiagonal: method.form === "diagonal",
      };
      this.lines = new LineSweeps(finest, blocks, shape, mostSteps);
      this.groups = this.lines.upload(
        name === "jacobi" ? [range(blocks.members.length)] : groupBlocks(system.mesh, blocks, neighbours, isColoured),
      );
    } else {
      const fronts = (): NodeSet[] =>
        finest.arena.nodeSets(system.mesh.grid, wavefronts(system.mesh, neighbours, [1, 1, 1]));
      this.groups = (name === "jacobi" ? [finest.active] : isColoured ? coloursFromFirst(finest) : fronts()).map(
        (nodes) => ({
          nodes,
          starts: nodes,
        }),
      );
    }
    this.work = this.workOn(finest);
    this.options = {
      start: typeof start === "string" ? start : Object.keys(start)[0],
      blocks: blocks ? `lines along ${AXES[blocks.axis]}` : "point",
      ...(!blocks && { timeSolver: [...this.points.used].join(" and ") }),
      ...(method.splitting && { splitting: method.splitting }),
      ...(name !== "jacobi" && { ordering: isColoured ? "coloured" : "lexicographic" }),
      ...((name === "jacobi" || name === "sor") && { omega: this.omega, form: method.form ?? "correction" }),
      ...(name === "convolution-sor" && { kernel: method.kernel ?? "optimal", radius: this.spectrum.radius }),
    };
  }

  radius(): number {
    return this.context.system.model.settings.method.form === "diagonal" || this.omega === 1
      ? radiusAt(this.spectrum, this.stepShift)
      : Math.max(
          ...[1, -1].map((sign) => Math.abs(1 - this.omega * (1 + sign * radiusAt(this.spectrum, this.stepShift)))),
        );
  }

  workOn(level: Level): Dispatch[] {
    const { method } = this.context.system.model.settings;
    const diagonalScale = method.form === "diagonal" ? 1 / this.omega : undefined;
    const isConvolved = this.name === "convolution-sor" && method.kernel !== "one-pole";
    const isPlain = this.name === "gauss-seidel" || (this.name === "sor" && diagonalScale !== undefined);
    const update = this.name === "jacobi" || isConvolved ? "deferred" : isPlain ? "in place" : "one-pole";
    const add = (nodes: NodeSet): Dispatch =>
      level.dispatch(CONVOLVE_SHADER, {
        nodes,
        fields: level.allFields,
        waveforms: { u: level.u, source: level.scratch },
        buffers: { taps: this.taps },
      });
    return this.groups.flatMap((group) => {
      if (this.lines) return [...this.lines.solve(level, group, diagonalScale), add(group.nodes)];
      const { dispatch, isDeferred } = this.points.relax(level, group.nodes, {
        update,
        diagonalScale,
        taps: this.taps,
      });
      return isDeferred ? [dispatch, add(group.nodes)] : [dispatch];
    });
  }

  begin(window: TimeWindow): undefined {
    const formula = formulaOf(window);
    if (this.loadedFormula !== JSON.stringify(formula))
      this.context.finest.arena.gpu.write(this.taps, this.tapsFor(formula));
    this.loadedFormula = JSON.stringify(formula);
    const { model } = this.context.system;
    const { isSecondOrder } = model.time;
    const slowest = Math.min(...ordersOf(model).map((order) => (SLOWEST / window.duration) ** order));
    const jacobi = radiusAt(
      this.spectrum,
      isSecondOrder ? this.stepShift : window.closes ? 0 : slowest,
    );
    // A kernel is optimal only in the limit, and its errors fall by fits and starts.
    const factor =
      this.name === "convolution-sor"
        ? Math.cbrt(youngsParameter(jacobi) - 1)
        : 1 - Math.min(1, this.omega) * (1 - jacobi ** (this.name === "jacobi" ? 1 : 2));
    this.assumedFactor = Math.max(0.5, Math.min(factor, 1 - 1e-5));
  }

  iteration(): readonly Dispatch[] {
    return this.work;
  }

  /** Over a long window, a divided diagonal does best near 4/3 (Vandewalle 1993, section 3.2). */
  private bestOmega(): number {
    const oneStep = youngsParameter(radiusAt(this.spectrum, this.stepShift));
    const { settings, time } = this.context.system.model;
    const overLongWindows = Math.max(1, 4 / 3 - (8 / 9) * (1 - this.spectrum.radius));
    // Over a period, an error that the best parameter of one step amplifies never dies out.
    return settings.method.form === "diagonal" || time.period ? Math.min(oneStep, overLongWindows) : oneStep;
  }

  private tapsFor(formula: FormulaWeights): Float32Array {
    const { method } = this.context.system.model.settings;
    if (this.name !== "convolution-sor") return packTaps([method.form === "diagonal" ? 1 : this.omega]);
    const count = Math.min(MOST_TAPS, this.context.mostSteps);
    const { first, second, pole } = onePoleFit(this.spectrum, formula);
    const taps =
      method.kernel === "one-pole"
        ? new Float64Array(count).map((_, n) => (n === 0 ? first : second * pole ** (n - 1)))
        : optimalTaps(this.spectrum, formula, count);
    let [length, dropped] = [count, 0];
    while (length > 2 && (dropped += Math.abs(taps[length - 1])) < TAIL * (2 - youngsParameter(this.spectrum.radius)))
      length--;
    return packTaps(taps.subarray(0, length), pole);
  }
}

/** Red is the colour of the first unknown. */
function coloursFromFirst({ colours, mesh: { grid, active } }: Level): readonly NodeSet[] {
  const parity = grid.axes.reduce((sum, _, axis) => sum + grid.indexOn(axis, active.indexOf(1)), 0);
  return parity % 2 === 0 ? colours : colours.toReversed();
}

function blocksOf({ system: { model, mesh } }: MethodContext, estimates: JacobiSpectrum): Blocks | undefined {
  const { splitting, blocks = splitting === "laplacian" ? "line" : "point" } = model.settings.method;
  const refuse = (message: string): never => {
    throw new WaveRelaxError("unsupported", message, "solver.method.blocks");
  };
  if (blocks === "point")
    return splitting === "laplacian"
      ? refuse('The "laplacian" splitting solves for lines. Leave this out.')
      : undefined;
  const { axis, size } = blocks === "line" ? {} : blocks;
  if (model.axes.length <= (axis ? AXES.indexOf(axis) : 0))
    refuse(`This problem has no ${axis ?? "x"} axis for lines to lie on. Use "point".`);
  if (model.settings.timeSolver !== undefined && !["auto", "march"].includes(model.settings.timeSolver))
    refuse('Lines always march. Use "point", or leave out "timeSolver".');
  return linesOf(mesh, axis ? AXES.indexOf(axis) : estimates.strongestAxis, size);
}

function checkFit(name: SweepName, { time }: Model): void {
  if (name !== "convolution-sor") return;
  const reason = !time.even
    ? "needs even steps, since a kernel belongs to one step size"
    : time.period === "known"
      ? "has no kernel for a periodic problem"
      : time.isSecondOrder && "has no kernel for dtt, where Jacobi's radius is unbounded";
  if (reason)
    throw new WaveRelaxError("unsupported", `Convolution SOR ${reason}. Use "multigrid", or "sor".`, "solver.method");
}
