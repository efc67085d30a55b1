import { cyclicReductionShader, LARGEST_STATE } from "../../shaders/cyclic-reduction.js";
import { marchShader } from "../../shaders/march.js";
import type { Shader } from "../../shaders/template.js";
import { WaveRelaxError } from "../errors.js";
import type { NodeSet } from "../gpu/arena.js";
import type { Dispatch } from "../gpu/gpu.js";
import type { Level } from "../gpu/level.js";
import type { SolverSettings } from "../problem/problem.js";

export type TimeSolver = Exclude<SolverSettings["timeSolver"], "auto" | undefined>;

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
    const candidates = this.candidates(level, exact);
    // All are compiled now, since other parameters may bring groups of other sizes.
    const shaders = candidates.map((solver) => shaderOf(level, solver, this.mostSteps));
    for (const shader of shaders) level.arena.gpu.kernel(shader);
    return groups.map((nodes) => {
      const choice = nodes.count < NODES_TO_FILL_A_GPU ? candidates.length - 1 : 0;
      this.used.add(candidates[choice]);
      return level.dispatch(shaders[choice], { nodes });
    });
  }

  /** The solver for large groups and, if it is another, the one for small groups. */
  private candidates(level: Level, exact: boolean): TimeSolver[] {
    const { rates, formula } = level.operator.operator;
    const state = rates.length * formula.order;
    if (this.wanted === "cyclic-reduction" && state > LARGEST_STATE) {
      throw new WaveRelaxError(
        "unsupported",
        `Cyclic reduction has room for ${LARGEST_STATE} fields × back levels, and this problem has ${state}. Use "march" or "auto".`,
        "solver.timeSolver",
      );
    }
    if (this.wanted !== "auto") return [this.wanted === "lagged" && exact ? "march" : this.wanted];
    // Barriers are dear on a CPU, and a reduction's work grows with the cube of the state.
    const reduces = !level.arena.gpu.adapter.software && state <= 4 && this.mostSteps >= STEPS_WORTH_A_REDUCTION;
    return reduces ? ["march", "cyclic-reduction"] : ["march"];
  }
}

function shaderOf(level: Level, solver: TimeSolver, mostSteps: number): Shader {
  return level.operator.shader(solver, (operator) =>
    solver === "march" ? marchShader(operator) : cyclicReductionShader(operator, solver === "lagged", mostSteps),
  );
}
