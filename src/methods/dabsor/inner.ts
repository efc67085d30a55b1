// A solve within a sweep: cycles of algebraic multigrid on all levels of the window at once, from zero.
import { bytesOf, chunksFor } from "../../../shaders/layout.js";
import { sparseTransferShader } from "../../../shaders/sparse-transfer.js";
import { ONE, ZERO } from "../../expression/tree.js";
import type { Dispatch } from "../../gpu/gpu.js";
import type { Level } from "../../gpu/level.js";
import { multiplication } from "../../gpu/product.js";
import { WINDOW_BYTES, windowWords } from "../../gpu/window-state.js";
import { buildMatrix, rowsOf, type Matrix } from "../../problem/matrix.js";
import type { Model } from "../../problem/model.js";
import { range } from "../../space/grid.js";
import type { Hierarchy } from "../../space/saddle/hierarchy.js";
import type { TimeWindow } from "../../time/schedule.js";
import { cycle, type Stage } from "../multigrid/cycles.js";
import { couplingRate, linkOf, MatrixLevels } from "../multigrid/matrix-levels.js";
import { gridsInUse, WEAK_SWEEPS } from "../multigrid/plan.js";
import { plainSmoother } from "../multigrid/smoother.js";
import type { MethodContext } from "../relaxation.js";
import type { PointSweeps } from "../sweeps.js";

export class InnerSolve {
  /** Its `rhs` takes the right side, and its `u` gets the solution. */
  readonly level: Level;
  private readonly model: Model;
  private readonly levels: MatrixLevels;
  private readonly stages: Stage[];
  private readonly couplingRates: number[];
  private readonly clear: Dispatch;
  private readonly steadyWindow: GPUBuffer | undefined;

  /** A `steady` problem runs the same kernels, under a formula whose weights are zero. It may have its last level's inverse. */
  constructor(
    { system, finest, shared, mostSteps }: MethodContext,
    { problems, aggregations }: Hierarchy,
    sweeps: PointSweeps,
    private readonly cycles: number,
    steady?: { inverse?: Matrix },
  ) {
    const { arena } = finest;
    const { time, fields } = system.model;
    const { name, place, initial } = fields[0];
    const field = { name, place, initial, mass: ONE, rate: ZERO, roots: [], conditions: new Map() };
    this.model = { ...system.model, fields: [field], time: steady ? { ...time, even: true } : time };
    this.steadyWindow = steady && arena.uniform("steady window", WINDOW_BYTES);
    const rows = rowsOf(problems[0].masses[0]);
    const bytes = bytesOf({ size: [rows, 1, 1], fields: 1, history: 0, chunks: chunksFor(mostSteps) });
    const scratch = bytes <= shared.scratch.size ? shared.scratch : arena.storage("scratch waveform", bytes);
    const buffers = { moved: shared.moved, scratch, window: this.steadyWindow ?? shared.window };
    this.levels = new MatrixLevels(finest, this.model, buffers, mostSteps);
    this.couplingRates = problems.map(couplingRate);
    const longest = { closes: false, duration: time.even ? mostSteps : Infinity };
    const count = steady ? problems.length : gridsInUse(this.model, this.couplingRates, longest);
    const levels = problems.slice(0, count).map((problem) => this.levels.levelOf(problem));
    this.stages = levels.map((level, i) => {
      const inverse = i === count - 1 && steady?.inverse;
      const sweep = sweeps.over(level, inverse ? [] : level.colours);
      const solve = inverse ? [multiplication(finest, { waveform: level.u }, inverse, { waveform: level.rhs })] : sweep;
      return {
        smoother: plainSmoother(level, sweep, solve, { pre: 1, post: 1, sweepsToSolve: inverse ? 1 : WEAK_SWEEPS }),
        hold: [],
        link: levels[i + 1] && linkOf(level, levels[i + 1], aggregations[i]),
      };
    });
    // Other parameters may bring more levels, which must find their shaders compiled.
    for (const kind of ["restrict", "correct"] as const) arena.gpu.kernel(sparseTransferShader(kind));
    [this.level] = levels;
    const nothing = buildMatrix(rows, rows, () => undefined);
    this.clear = multiplication(finest, { waveform: this.level.u }, nothing, { waveform: this.level.rhs });
  }

  /** Gets ready for a window, and lists a solve's work. */
  on(window: TimeWindow): Dispatch[] {
    if (this.steadyWindow) this.level.arena.gpu.write(this.steadyWindow, windowWords(window, 1, []));
    else this.levels.prepare(window);
    const count = this.steadyWindow ? this.stages.length : gridsInUse(this.model, this.couplingRates, window);
    const work = cycle(this.stages.slice(0, count), "V", "iterate");
    return [this.clear, ...range(this.cycles).flatMap(() => work)];
  }
}
