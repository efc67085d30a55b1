// Multigrid waveform relaxation (Lubich and Ostermann 1987; Vandewalle 1993): relaxation of whole waveforms
// as the smoother of a cycle that coarsens space only.
import { joined, type Waveform } from "../../gpu/arena.js";
import type { Dispatch } from "../../gpu/gpu.js";
import { Level, LoadedOperator, waveform } from "../../gpu/level.js";
import { Meter } from "../../gpu/meter.js";
import { bytesOf, chunksFor } from "../../../shaders/layout.js";
import { operatorOf } from "../../space/operator.js";
import { wavefronts } from "../../space/ordering.js";
import type { TimeWindow } from "../../time/schedule.js";
import type { ChosenOptions, MethodContext, Relaxation, Shortcut } from "../relaxation.js";
import { PointSweeps } from "../sweeps.js";
import { assumedFactor } from "./assumed-factor.js";
import { coarseModelOf } from "./coarse-model.js";
import { cycle, halvesOfCycle, type CycleShape, type Stage } from "./cycles.js";
import { coarseGrids, coarseProblems, couplingRate, readsNeighbours, type CoarseProblem } from "./hierarchy.js";
import { link } from "./link.js";
import { nestedStart, workOf, type NestedStart } from "./nested-start.js";
import { cycleShapeOf, gridsInUse, sweepOrderOf, WEAK_SWEEPS } from "./plan.js";
import { plainSmoother, thriftySmoother, type Smoother } from "./smoother.js";

/** On a window this short, the last level is a safer start for Newton's method than coarse grids give. */
const FEW_STEPS = 2;
/** The grid that shows whether the one above it needs solving. */
const SCOUTED = 2;

export class Multigrid implements Relaxation {
  readonly name = "multigrid";
  readonly options: ChosenOptions;
  readonly assumedFactor: number;
  readonly needsAcceleration: boolean;
  readonly mayHideSlowModes: boolean;
  shortcut: Shortcut | undefined;
  private readonly meters: Pick<Shortcut, "scout" | "pending"> | undefined;
  private readonly shape: CycleShape;
  private readonly stages: Stage[];
  private readonly couplingRates: number[];
  private readonly coarseOperator: LoadedOperator;
  private readonly fullMultigrid: boolean;
  private readonly sweeps: PointSweeps;
  private followsFlow = false;
  private work: Dispatch[] = [];
  private firstWork: Dispatch[] = [];

  constructor(private readonly context: MethodContext) {
    const { system, finest, mostSteps } = context;
    const { model } = system;
    const coarseModel = coarseModelOf(system);
    const { equations, isGalerkin, isFrozen, hasJumps } = coarseModel;
    const isLinear = system.isLinear || isFrozen;
    const {
      method,
      // Values on a region's edge are part of the source, in a form that only Galerkin operators can take over.
      // Those of a contact may be on no coarse node.
      start = isFrozen || model.delays || system.mesh.hasContacts || (model.region && !isGalerkin) ? "constant" : "fmg",
      timeSolver,
    } = model.settings;
    this.needsAcceleration = isFrozen;
    this.mayHideSlowModes = hasJumps && system.isLinear && !isFrozen;
    const { kind, pre, post } = (this.shape = cycleShapeOf(model, hasJumps));
    this.fullMultigrid = start === "fmg";
    this.sweeps = new PointSweeps(timeSolver, mostSteps);

    const grids =
      finest.operator.operator.neighbours.length > 0
        ? coarseGrids(system, method.coarsening === "full", isGalerkin)
        : [];
    const problems = coarseProblems(system, grids, coarseModel);
    this.coarseOperator = new LoadedOperator(
      finest.arena,
      operatorOf(model, equations, isGalerkin),
      system.mesh.geometry,
      mostSteps,
      finest.operator.memory,
    );
    const levels = [finest, ...problems.map((problem, i) => this.coarseLevel(problem, i + 1 === SCOUTED))];
    const smoothers = levels.map((level, i) => this.smoother(level, i === problems.length));
    const { fullMultigrid } = this;
    // Extrapolation counts on errors of order h², which jumps, edges and upwinding do not have.
    const stashes = fullMultigrid && !isGalerkin && !this.followsFlow && !model.region ? stashesOf(levels) : [];
    this.stages = levels.map((level, i) => ({
      smoother: smoothers[i],
      hold: fullMultigrid ? level.hold() : [],
      link:
        problems[i] &&
        link(level, levels[i + 1], problems[i], {
          isLinear,
          fullMultigrid,
          stash: stashes[i],
          fineSmoother: smoothers[i],
          coarseSmoother: smoothers[i + 1],
        }),
    }));
    this.meters = stashes[SCOUTED] && { scout: new Meter(levels[SCOUTED]), pending: new Meter(levels[1]) };
    this.couplingRates = [system, ...problems].map((problem) => couplingRate(problem, system.equations));

    const weakest = Math.min(1, ...grids.map(({ coarsening }) => coarsening.weakest));
    this.assumedFactor = assumedFactor(system, pre + post, weakest);
    const isSemi = grids.some(({ coarsening }, i) =>
      coarsening.grid.size.some((size, a) => size > 3 && size > levels[i].mesh.grid.size[a] / 2 + 1),
    );
    this.options = {
      cycle: kind,
      smoothing: [pre, post],
      start: typeof start === "string" ? start : Object.keys(start)[0],
      timeSolver: [...this.sweeps.used].join(" and "),
      smoother: "point",
      ordering: this.followsFlow ? "downstream" : method.ordering === "lexicographic" ? method.ordering : "coloured",
      coarsening: isSemi ? "semi" : "full",
      coarseOperator: isGalerkin ? "galerkin" : "rediscretized",
      restriction: method.restriction ?? "full-weighting",
      levels: levels.length,
    };
  }

  begin(window: TimeWindow): Dispatch[] | undefined {
    const { isLinear, model } = this.context.system;
    const stages = this.stages.slice(0, gridsInUse(model, this.couplingRates, window));
    this.coarseOperator.prepare(window);
    this.work = cycle(stages, this.shape.kind, "iterate");
    const nests = this.fullMultigrid && (isLinear || window.steps > FEW_STEPS || model.settings.start === "fmg");
    this.firstWork = nests ? cycle(stages, this.shape.kind, "lifted") : this.work;
    const start = nests ? nestedStart(stages, this.shape.kind) : undefined;
    this.shortcut = start && this.shortcutOf(start, stages);
    return start && [...start.descent, ...workOf(start.rungs)];
  }

  iteration(index: number): Dispatch[] {
    return index === 0 ? this.firstWork : this.work;
  }

  private shortcutOf({ descent, rungs }: NestedStart, stages: readonly Stage[]): Shortcut | undefined {
    if (!this.meters || rungs.length <= SCOUTED) return undefined;
    const { scout } = this.meters;
    const [scouted, between] = rungs.slice(-SCOUTED);
    // Taking a movement also starts it anew, so the second of these holds only the work between them.
    const [before, after] = [1, 0].map((index) => scout.movement(index));
    return {
      ...this.meters,
      opening: [...descent, ...workOf(rungs.slice(0, -SCOUTED)), before, ...scouted.solve, after],
      longWay: [...scouted.climb, ...workOf([between])],
      shortWay: [...scouted.climb, ...between.climb],
      halves: halvesOfCycle(stages, this.shape.kind, "lifted"),
    };
  }

  private coarseLevel({ mesh, stencils }: CoarseProblem, notesMovement: boolean): Level {
    const { finest } = this.context;
    const { window, scratch, moved } = this.context.shared;
    const bytes = 4 * finest.allFields.count * mesh.grid.count;
    const shared = { window, scratch, moved: notesMovement ? finest.arena.storage("movement", bytes) : moved };
    const layout = { ...finest.rhs.layout, size: mesh.grid.size };
    return new Level(finest.arena, shared, {
      mesh,
      stencils,
      operator: this.coarseOperator,
      u: waveform(finest.arena, "coarse solution", {
        ...layout,
        fields: finest.u.layout.fields,
        history: chunksFor(this.coarseOperator.operator.formula.order),
      }),
      rhs: waveform(finest.arena, "coarse right-hand side", layout),
      isFinest: false,
      notesMovement,
    });
  }

  private smoother(level: Level, isLast: boolean): Smoother {
    const { system } = this.context;
    const { method, timeSolver } = system.model.settings;
    const { directions, followsFlow, isReversed } = sweepOrderOf(system, level.mesh, this.shape);
    this.followsFlow ||= followsFlow;
    const fronts = directions.flatMap((direction) =>
      wavefronts(level.mesh, level.operator.operator.neighbours, direction),
    );
    const coloured = isReversed ? level.colours.toReversed() : level.colours;
    const groups = fronts.length > 0 ? level.arena.nodeSets(level.mesh.grid, fronts) : coloured;
    const isOneSolve = system.isLinear && (level.active.count === 1 || level.operator.operator.neighbours.length === 0);
    // A region can end the hierarchy early, on a grid that still has many nodes.
    const sweepsToSolve =
      method.coarsestSweeps ?? (isOneSolve ? 1 : isLast ? Math.min(16, 1 + level.active.count) : WEAK_SWEEPS);
    const counts = { ...this.shape, sweepsToSolve };
    const { colours } = level;
    const mayBeThrifty = system.isLinear && !level.hasMasks && colours.length > 1 && counts.pre > 0 && counts.post > 0;
    if (mayBeThrifty && this.sweeps.marches(level, colours)) {
      // Made even if the flow rules it out, so that other parameters find its shaders compiled.
      const thrifty = thriftySmoother(level, this.sweeps, counts);
      if (fronts.length === 0) return thrifty;
    }
    const sweep = this.sweeps.over(level, groups);
    const solvingSweep = timeSolver === "lagged" && isLast ? this.sweeps.over(level, groups, true) : sweep;
    const plain = plainSmoother(level, sweep, solvingSweep, counts);
    // Where only a reaction is nonlinear, one Newton step all but recomputes the first colour from the others.
    const skipsFirst =
      groups === colours &&
      colours.length > 1 &&
      counts.post > 0 &&
      !level.hasMasks &&
      timeSolver !== "lagged" &&
      system.equations.every(({ rest }) => !readsNeighbours(rest));
    return skipsFirst ? { ...plain, correctedNodes: joined(colours.slice(1)) } : plain;
  }
}

/** Room in the scratch buffer for the next coarser solution, for each level that lies between two halvings. */
function stashesOf(levels: readonly Level[]): (Waveform | undefined)[] {
  const halves = (i: number): boolean =>
    levels[i + 1]?.mesh.grid.size.every(
      (size, a) => a >= levels[0].mesh.grid.axes.length || (size > 2 && size <= levels[i].mesh.grid.size[a] / 2 + 1),
    );
  // Residuals of the coarse levels come first in the buffer.
  let end = levels.length > 1 ? bytesOf(levels[1].scratch.layout) : 0;
  return levels.map(({ scratch: { buffer } }, i) => {
    if (i === 0 || !halves(i - 1) || !halves(i)) return undefined;
    const layout = { ...levels[i + 1].u.layout, start: end };
    end += bytesOf(layout);
    return end <= buffer.size ? { buffer, layout } : undefined;
  });
}
