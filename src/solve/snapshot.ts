import { subtract } from "../expression/simplify.js";
import { frameNodes } from "../gpu/frames.js";
import type { Remembered } from "../gpu/memory/past-memory.js";
import { OUTSIDE } from "../../shaders/frames.js";
import { positionIn } from "../problem/time.js";
import type { System } from "../space/system.js";
import { carriedLevels, timeAt } from "../time/schedule.js";
import type { Saved } from "./backend.js";
import type { BudgetState } from "./budget.js";
import type { GrowthState } from "./error-growth.js";
import { refuseStart, refuseTime, startFrames, type GivenStart } from "./given-start.js";
import type { FieldData } from "./levels.js";
import type { StrategyState } from "./strategy.js";

/** The state of a pass over the whole grid. */
export interface Snapshot extends Saved {
  readonly offsets: readonly number[];
  /** Per field, the stored values of the carried levels as frames, newest first. Without it, the initial values. */
  readonly history?: readonly FieldData["data"][];
  readonly owed?: Float32Array;
  /** What fractional derivatives remember, on the GPU and in refinement. Without it, they count from `at`. */
  readonly memory?: Remembered;
  readonly preciseMemory?: Remembered<Float64Array>;
  readonly isRefining?: boolean;
  readonly budget: BudgetState;
  readonly strategy?: StrategyState;
  readonly growth?: GrowthState;
}

/** What the formulas remember. */
export type Past = Pick<Snapshot, "at" | "history" | "memory" | "preciseMemory">;

export function initialSnapshot({ offsets, model: { settings } }: System): Snapshot {
  return { at: 0, offsets, budget: { tolerance: settings.refinedTolerance ?? settings.tolerance, isSharpened: false } };
}

/** Per field with an exact solution, the largest error of its initial values. */
export function initialErrors(system: System): Map<number, number> {
  const errors = new Map<number, number>();
  system.model.fields.forEach(({ exact, initial }, f) => {
    if (!exact) return;
    const [least, most] = system.extremes({ ...exact, value: subtract(exact.value, initial.value) }, f, true);
    errors.set(f, Math.max(-least, most, 0));
  });
  return errors;
}

/** For a pass that begins from given values. */
export function snapshotFrom(system: System, start: GivenStart, isEndless: boolean): Snapshot {
  const { model, mesh } = system;
  const at = levelOf(system, start.t, isEndless);
  const steps = model.time.adaptive && { times: [start.t], accepted: 0, rejected: 0 };
  const nodes = frameNodes(mesh);
  const frames = startFrames(model, start, (i) => nodes[i] === OUTSIDE);
  // An offset that the values are far from would cost them their digits.
  const offsets = system.offsets.map((offset, f) =>
    frames[f].some((value) => Math.abs(value - offset) > Math.abs(offset) / 2) ? 0 : offset,
  );
  const history = frames.map((frame, f) =>
    new Float64Array(carriedLevels(model.time) * frame.length).map((_, i) => frame[i % frame.length] - offsets[f]),
  );
  return { ...initialSnapshot(system), at, restart: at, offsets, history, ...(steps && { steps }) };
}

function levelOf({ model: { time } }: System, t: number, isEndless: boolean): number {
  const position = typeof t === "number" ? positionIn(time.levels, t) : NaN;
  const last = time.levels.length - 1;
  if (time.adaptive) return position >= 0 && position < (isEndless ? Infinity : last) ? position : refuseTime(t);
  const level = Math.round(position > last && time.even ? (t - time.levels[0]) / time.meanStep : position);
  const isLevel =
    level >= 0 && Math.abs(timeAt(time, level) - t) <= 1e-4 * (timeAt(time, level + 1) - timeAt(time, level));
  if (!isLevel) refuseStart(`t must be one of the time levels, but is ${t}.`);
  return level < last || isEndless
    ? level
    : refuseStart("t must be before the end of the span, unless the pass is endless.");
}
