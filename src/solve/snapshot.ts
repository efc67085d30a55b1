import { WaveRelaxError } from "../errors.js";
import { frameNodes } from "../gpu/frames.js";
import type { Remembered } from "../gpu/memory/past-memory.js";
import { OUTSIDE } from "../../shaders/frames.js";
import { positionIn } from "../problem/time.js";
import type { System } from "../space/system.js";
import type { StepRecord } from "../time/record.js";
import { carriedLevels, timeAt } from "../time/schedule.js";
import type { BudgetState } from "./budget.js";
import type { GrowthState } from "./error-growth.js";
import { fieldIndex, type FieldData } from "./levels.js";
import { checkKeys, type PassOptions } from "./options.js";
import type { Report } from "./report.js";
import type { StrategyState } from "./strategy.js";
import { isSane } from "./stopping.js";

/** All that a pass needs to go on from between two windows. It lies on the host, so it outlives the device. */
export interface Snapshot {
  /** The position in the schedule up to which the solution is finished. */
  readonly at: number;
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
  readonly steps?: StepRecord;
  readonly growth?: GrowthState;
  readonly tally?: Tally;
}

/** The part of the report that adds up over the windows. Only the first `windows` entries of `history` count. */
export type Tally = Pick<
  Report,
  "windows" | "retries" | "refinements" | "iterations" | "history" | "errors" | "period"
>;

export function initialSnapshot({ offsets, model: { settings } }: System): Snapshot {
  return { at: 0, offsets, budget: { tolerance: settings.refinedTolerance ?? settings.tolerance, isSharpened: false } };
}

function refuse(message: string): never {
  throw new WaveRelaxError("invalid-argument", message, "start");
}

/** For a pass that begins from given values. */
export function snapshotFrom(system: System, start: NonNullable<PassOptions["start"]>, isEndless: boolean): Snapshot {
  const { model, mesh } = system;
  checkKeys(start, ["t", "fields"]);
  const at = levelOf(system, start.t, isEndless);
  const steps = model.time.adaptive && { times: [start.t], accepted: 0, rejected: 0 };
  for (const name of Object.keys(start.fields ?? {})) fieldIndex(model, name);
  const nodes = frameNodes(mesh);
  const frames = model.fields.map(({ name, isHidden, length = nodes.length }) => {
    const given = isHidden ? new Float64Array(nodes.length) : start.fields?.[name];
    if (given?.length !== nodes.length && given?.length !== length)
      refuse(`${name} needs ${length} values, one for each node.`);
    const frame = Float64Array.from(nodes, (node, i) => (node === OUTSIDE ? NaN : i < length ? given[i] : 0));
    const bad = frame.findIndex((value, i) => nodes[i] !== OUTSIDE && !isSane(value));
    return bad < 0 ? frame : refuse(`Entry ${bad} of ${name} is ${given[bad]}. It must be finite, and below 1e30.`);
  });
  // An offset that the values are far from would cost them their digits.
  const offsets = system.offsets.map((offset, f) =>
    frames[f].some((value) => Math.abs(value - offset) > Math.abs(offset) / 2) ? 0 : offset,
  );
  const history = frames.map((frame, f) =>
    new Float64Array(carriedLevels(model.time) * frame.length).map((_, i) => frame[i % frame.length] - offsets[f]),
  );
  return { ...initialSnapshot(system), at, offsets, history, ...(steps && { steps }) };
}

function levelOf({ model: { time } }: System, t: number, isEndless: boolean): number {
  const position = typeof t === "number" ? positionIn(time.levels, t) : NaN;
  const last = time.levels.length - 1;
  if (time.adaptive)
    return position >= 0 && position < (isEndless ? Infinity : last)
      ? position
      : refuse(`t must lie in the span, and before its end unless the pass is endless, but is ${t}.`);
  const level = Math.round(position > last && time.even ? (t - time.levels[0]) / time.meanStep : position);
  const isLevel =
    level >= 0 && Math.abs(timeAt(time, level) - t) <= 1e-4 * (timeAt(time, level + 1) - timeAt(time, level));
  if (!isLevel) refuse(`t must be one of the time levels, but is ${t}.`);
  return level < last || isEndless
    ? level
    : refuse("t must be before the end of the span, unless the pass is endless.");
}
