import { marchShader, type Shortcuts, type Update } from "../../shaders/march.js";
import { DIAGONAL_SCALE } from "../../shaders/point-terms.js";
import type { Shader } from "../../shaders/template.js";
import { refuseUnsupported } from "../errors.js";
import { multiply } from "../expression/simplify.js";
import type { NodeSet } from "../gpu/arena.js";
import type { Dispatch } from "../gpu/gpu.js";
import type { Level } from "../gpu/level.js";
import { onDemand } from "../on-demand.js";
import type { SolverSettings } from "../problem/problem.js";

const REDUCTION = onDemand(() => import("../../shaders/cyclic-reduction.js"));

export type TimeSolver = Exclude<SolverSettings["timeSolver"], "auto" | undefined>;

export interface Relaxing {
  readonly update: Update;
  /** Multiplies the node's own Jacobian. */
  readonly diagonalScale?: number;
  /** The kernel, for the update "one-pole". */
  readonly taps?: GPUBuffer;
}

/** With fewer nodes than this in a dispatch, one thread per node leaves most of a GPU idle. An estimate, not a measurement. */
const NODES_TO_FILL_A_GPU = 4096;
const STEPS_WORTH_A_REDUCTION = 32;

/** Point relaxation: each node solves for its whole waveform, with its neighbours' waveforms held. */
export class PointSweeps {
  /** The time solvers that some sweep uses. */
  readonly used = new Set<TimeSolver>();

  constructor(
    private readonly wanted: TimeSolver | "auto" = "auto",
    private readonly mostSteps: number,
  ) {}

  /** One dispatch per group, in order. `exact` forbids the lagged solver. */
  over(level: Level, groups: readonly NodeSet[], exact = false): Dispatch[] {
    // All are compiled now, since other parameters may bring groups of other sizes.
    for (const solver of this.candidates(level, exact)) level.arena.gpu.kernel(shaderOf(level, solver, this.mostSteps));
    return groups.map((nodes) => {
      const solver = this.solverFor(level, nodes, exact);
      this.used.add(solver);
      return level.dispatch(shaderOf(level, solver, this.mostSteps), { nodes });
    });
  }

  /** Relaxes one group for a classical method. Only a march can pass the corrections through a kernel itself. */
  relax(
    level: Level,
    nodes: NodeSet,
    { update, diagonalScale, taps }: Relaxing,
  ): { dispatch: Dispatch; isDeferred: boolean } {
    const solver = this.solverFor(level, nodes, false);
    const used = solver === "march" || update === "in place" ? update : "deferred";
    const shader = level.operator.shader(`${solver} ${used} ${diagonalScale !== undefined}`, (plain) => {
      const jacobian = plain.jacobian.map((row) => row.map((entry) => multiply(DIAGONAL_SCALE, entry)));
      const operator = diagonalScale === undefined ? plain : { ...plain, jacobian };
      if (level.operator.memory) return level.operator.memory.substitutionShader(operator, used === "deferred");
      if (solver === "march") return marchShader(operator, {}, used);
      return REDUCTION.now.cyclicReductionShader(operator, solver === "lagged", this.mostSteps, used === "deferred");
    });
    this.used.add(solver);
    const dispatch = level.dispatch(shader, {
      nodes,
      buffers: taps && { taps },
      numbers: [0, 0, 0, diagonalScale ?? 1],
    });
    return { dispatch, isDeferred: used === "deferred" };
  }

  /** Whether all these groups would be solved by marching. */
  marches(level: Level, groups: readonly NodeSet[]): boolean {
    return groups.every((nodes) => this.solverFor(level, nodes, false) === "march");
  }

  /** Marches one group. What is overwritten has no movement to note. */
  march(level: Level, nodes: NodeSet, shortcuts: Shortcuts): Dispatch {
    this.used.add("march");
    const shader = level.operator.shader(`march ${JSON.stringify(shortcuts)}`, (operator) =>
      marchShader(operator, shortcuts),
    );
    return level.dispatch(shader, { nodes, ...(shortcuts.overwrites && { option: 0 }) });
  }

  private solverFor(level: Level, { count }: NodeSet, exact: boolean): TimeSolver {
    const candidates = this.candidates(level, exact);
    return candidates[count < NODES_TO_FILL_A_GPU ? candidates.length - 1 : 0];
  }

  /** The solver for large groups and, if it is another, the one for small groups. */
  private candidates(level: Level, exact: boolean): TimeSolver[] {
    if (level.operator.memory) return [level.operator.memory.solver];
    const { rates, formula } = level.operator.operator;
    const state = rates.length * formula.order;
    if (this.wanted === "cyclic-reduction" && state > REDUCTION.now.LARGEST_STATE)
      refuseUnsupported(
        `Cyclic reduction has room for ${REDUCTION.now.LARGEST_STATE} fields × back levels, and this problem has ${state}. Use "march" or "auto".`,
        "solver.timeSolver",
      );
    if (this.wanted !== "auto") return [this.wanted === "lagged" && exact ? "march" : this.wanted];
    // Barriers are dear on a CPU, and a reduction's work grows with the cube of the state.
    const reduces = !level.arena.gpu.adapter.software && state <= 4 && this.mostSteps >= STEPS_WORTH_A_REDUCTION;
    return reduces ? ["march", "cyclic-reduction"] : ["march"];
  }
}

function shaderOf(level: Level, solver: TimeSolver, mostSteps: number): Shader {
  return level.operator.shader(
    solver,
    (operator) =>
      level.operator.memory?.substitutionShader(operator) ??
      (solver === "march"
        ? marchShader(operator)
        : REDUCTION.now.cyclicReductionShader(operator, solver === "lagged", mostSteps)),
  );
}
