// Timestep acceleration (Leimkuhler 1998): multigrid in time for equations with dtt. A sweep leaves an error that is
// smooth in time, and the same equations with steps twice as long correct it.
import { CONVOLVE_SHADER, packTaps } from "../../shaders/convolve.js";
import { chunksFor } from "../../shaders/layout.js";
import { CORRECT_IN_TIME, RESTRICT_IN_TIME } from "../../shaders/time-transfer.js";
import { refuseUnsupported } from "../errors.js";
import { IN_TIME } from "../expression/tree.js";
import type { Dispatch } from "../gpu/gpu.js";
import { Level, waveform } from "../gpu/level.js";
import { WINDOW_BYTES, windowWords } from "../gpu/window-state.js";
import type { AccelerationOptions } from "../problem/problem.js";
import { linesOf } from "../space/blocks.js";
import { range } from "../space/grid.js";
import type { System } from "../space/system.js";
import type { TimeWindow } from "../time/schedule.js";
import type { ChosenOptions, MethodContext, Relaxation } from "./relaxation.js";
import { LineSweeps } from "./single-grid/line-sweeps.js";

/** With more than one axis, no line holds the whole grid, so these stand for the direct solve with the longest step. */
const COARSEST_SWEEPS = 8;

/** One step size's part in a cycle. `down` and `up` lead to the next longer one. */
interface Stage {
  readonly sweep: readonly Dispatch[];
  readonly solve: readonly Dispatch[];
  readonly down: readonly Dispatch[];
  readonly up: readonly Dispatch[];
}

export class TimestepAcceleration implements Relaxation {
  readonly name: string;
  readonly options: ChosenOptions;
  readonly needsAcceleration = false;
  readonly mayHideSlowModes = false;
  readonly isClassical = true;
  private readonly windows: GPUBuffer[];
  private readonly stages: Stage[];
  private readonly visits: number;
  private work: readonly Dispatch[] = [];

  constructor(
    private readonly inner: Relaxation,
    private readonly context: MethodContext,
    { theta = 1, levels: count = 2, cycle = "V" }: AccelerationOptions,
  ) {
    const { system, finest, shared, mostSteps } = context;
    const { arena, mesh, operator, active: nodes, allFields: fields } = finest;
    checkFit(system);
    this.name = inner.name;
    this.options = { ...inner.options, acceleration: "timestep", theta, levels: count, cycle };
    this.visits = cycle === "W" ? 2 : 1;
    this.windows = range(count - 1).map(() => arena.uniform("window of longer steps", WINDOW_BYTES));
    const coarser = this.windows.map((window, i) => {
      const chunks = chunksFor(Math.max(1, mostSteps >> (i + 1)));
      const [u, rhs] = [finest.u, finest.rhs].map(({ layout }) =>
        waveform(arena, "waveform of longer steps", { ...layout, chunks }),
      );
      const { moved, scratch } = shared;
      return new Level(
        arena,
        { window, moved, scratch },
        { mesh, stencils: system.stencils, operator, u, rhs, isFinest: false },
      );
    });
    const direct = directSolver(context);
    this.stages = [finest, ...coarser].map((level, i) => {
      const [sweep, next] = [inner.workOn?.(level) ?? [], coarser[i]];
      const transfer = (
        shader: typeof CORRECT_IN_TIME,
        waveforms: Parameters<Level["dispatch"]>[1]["waveforms"],
      ): Dispatch =>
        // The longer step is in the weights of dtt, where the source multiplies F by 4.
        level.dispatch(shader, { nodes, fields, waveforms, numbers: [theta / 4] });
      return {
        sweep,
        solve: i === 0 ? sweep : (direct?.(level) ?? range(COARSEST_SWEEPS).flatMap(() => sweep)),
        down: next
          ? [
              level.residual("waveform"),
              transfer(RESTRICT_IN_TIME, { source: level.scratch, goal: next.rhs, cleared: next.u }),
            ]
          : [],
        up: next ? [transfer(CORRECT_IN_TIME, { source: next.u, goal: level.u })] : [],
      };
    });
  }

  get assumedFactor(): number {
    return this.inner.assumedFactor;
  }

  begin(window: TimeWindow): readonly Dispatch[] | undefined {
    this.windows.forEach((buffer, i) => this.context.finest.arena.gpu.write(buffer, windowWords(window, 2 ** (i + 1))));
    this.work = this.cycle(this.stages.filter((_, i) => window.steps >> i > 0));
    return this.inner.begin(window);
  }

  iteration(): readonly Dispatch[] {
    return this.work;
  }

  private cycle([stage, ...coarser]: readonly Stage[]): readonly Dispatch[] {
    if (coarser.length === 0) return stage.solve;
    const correction = range(coarser.length > 1 ? this.visits : 1).flatMap(() => this.cycle(coarser));
    return [...stage.sweep, ...stage.down, ...correction, ...stage.up];
  }
}

/** On one axis, a line is the whole grid. */
function directSolver({ system, finest, mostSteps }: MethodContext): ((level: Level) => Dispatch[]) | undefined {
  if (system.model.axes.length !== 1) return undefined;
  const blocks = linesOf(system.mesh, 0);
  const lines = new LineSweeps(finest, blocks, { axis: 0, leavesReaction: false, scalesDiagonal: false }, mostSteps);
  const [all] = lines.upload([range(blocks.members.length)]);
  const buffers = { taps: finest.arena.upload("kernel", packTaps([1])) };
  return (level) => [
    ...lines.solve(level, all),
    level.dispatch(CONVOLVE_SHADER, {
      nodes: all.nodes,
      fields: level.allFields,
      waveforms: { u: level.u, source: level.scratch },
      buffers,
    }),
  ];
}

function checkFit({ model, isLinear, equations }: System): void {
  const lack = !model.time.isSecondOrder
    ? "equations with dtt and no dt, on even steps"
    : (!isLinear || equations.some(({ rest }) => rest.varies & IN_TIME)) &&
      "linear equations whose coefficients do not change with time";
  if (lack) refuseUnsupported(`Timestep acceleration needs ${lack}. Use "krylov".`, "solver.acceleration");
}
