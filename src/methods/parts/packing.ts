// Lays a window's tasks out in buffers, as shaders/parts/sweep.ts reads them.
import { vectorCount } from "../../../shaders/parts/solve.js";
import { END_FLOATS, END_KINDS, END_WORDS, STAGE_FLOATS, TASK_WORDS } from "../../../shaders/parts/sweep.js";
import type { LoadedParts } from "../../gpu/parts/loaded-parts.js";
import type { Coupling, Task } from "./coupling.js";
import { givenValues, timeTables } from "./window-data.js";

/** Where a task's arrays begin, in floats. */
export type Places = Record<"history" | "defects" | "work" | "errors", number>;

export interface Packed {
  readonly words: Uint32Array;
  readonly plan: Float32Array;
  readonly places: Places[];
  /** Of the buffers that kernels write, in floats. */
  readonly sizes: Record<"history" | "work" | "channels", number>;
}

const END_LENGTH = END_WORDS.length + END_FLOATS.length;
const TASK_LENGTH = TASK_WORDS.length + 2 * END_LENGTH;
/** An increment is guessed from the one before, but not from a far shorter one. */
const BOLDEST_GUESS = 3;

function stageFloats({ piece, clock: { stages, times, isWave } }: Task): Float64Array {
  const floats = new Float64Array(STAGE_FLOATS * stages.length);
  stages.forEach(({ inverse, carry, closes, damping, weights, trace, error = [0, 0] }, s) => {
    // A nonlinear equation may have no value at a guess.
    const ratio = s > 0 && piece.isLinear ? (times[s + 1] - times[s]) / (times[s] - times[s - 1]) : 0;
    const guess = isWave ? 1 : ratio > BOLDEST_GUESS ? 0 : ratio;
    floats.set([inverse, carry, guess, closes ? 1 : 0, ...damping, ...weights, ...trace, ...error], STAGE_FLOATS * s);
  });
  return floats;
}

export function packTasks({ tasks, rows: channelRows }: Coupling, loaded: LoadedParts, hasDefects: boolean): Packed {
  const words = new Uint32Array(TASK_LENGTH * tasks.length);
  const floats = new Float32Array(words.buffer);
  const sizes = { history: 0, work: 0, channels: channelRows * tasks[0].piece.rows, plan: 0 };
  const take = (buffer: keyof typeof sizes, length: number): number => (sizes[buffer] += length) - length;
  const planned: [number, Float64Array][] = [];
  const inPlan = (arrays: readonly Float64Array[]): number => {
    const first = sizes.plan;
    for (const values of arrays) planned.push([take("plan", values.length), values]);
    return first;
  };

  const places = tasks.map((task, index): Places => {
    const { piece, clock, ends, isCorrection } = task;
    const { rows, count, isPeriodic } = piece;
    const own = {
      history: take("history", clock.times.length * count),
      defects: take("history", hasDefects ? clock.times.length * count : 0),
      work: take("work", vectorCount(loaded.shape) * count),
      errors: take("channels", clock.stages.length),
    };
    const given = isCorrection ? [] : givenValues(task);
    const entries: Record<string, number> = {
      ...own,
      ...loaded.places.get(piece),
      ...{ columns: piece.x.length, rows, count, stages: clock.stages.length, isCorrection: Number(isCorrection) },
      beforeFirst: isPeriodic ? rows - 1 : 0,
      afterLast: isPeriodic ? 0 : rows - 1,
      plan: inPlan([stageFloats(task)]),
      times: inPlan(timeTables(task)),
      given: inPlan(given),
      givenStride: given.length > 1 ? piece.givenNodes.length : 0,
    };
    words.set(
      TASK_WORDS.map((name) => entries[name]),
      TASK_LENGTH * index,
    );
    ends.forEach((end, side) => {
      if (!end) return;
      const first = TASK_LENGTH * index + TASK_WORDS.length + END_LENGTH * side;
      words.set([END_KINDS[end.kind], end.input * rows, end.trace * rows, end.flux * rows], first);
      floats.set(
        [end.impedance, end.probe, end.echo?.ratio ?? 0, end.echo?.lag ?? 0, end.lead ?? 0],
        first + END_WORDS.length,
      );
    });
    return own;
  });
  const plan = new Float32Array(sizes.plan);
  for (const [first, values] of planned) plan.set(values, first);
  return { words, plan, places, sizes };
}
