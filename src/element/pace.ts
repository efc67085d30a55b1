import type { Model } from "../problem/model.js";
import { shapeOf } from "../solve/levels.js";
import { clamp } from "../view/numbers.js";
import { roomFor } from "../view/recording.js";

export interface Pace {
  readonly levelsPerSecond: number;
  /** The most steps in a window, and the most kept levels that they give. */
  readonly windowSteps: number;
  readonly windowLevels: number;
  /** The least time between pictures while the solver works. */
  readonly busyFrameMs: number;
}

const FRAMES_PER_SECOND = 30;
const SPAN_SECONDS = [3, 12] as const;
/** Space-time values in a window. A change by the visitor waits for a window to end. */
const WINDOW_VALUES = { software: 2 ** 17, hardware: 2 ** 23 };
const FEWEST_STEPS = 4;
/** On a software adapter a picture takes as long as an iteration, and every readback of the solver waits behind one. */
const SOFTWARE_FRAME_MS = 120;

/** A period is one window, and with a fixed number of iterations the window is part of the answer. */
export const mayShortenWindows = ({ time, settings }: Model): boolean =>
  !time.period && settings.iterations === undefined;

/** A window is about a second of playing, or less if that would be slow to solve or crowd the recording. */
export function paceOf(model: Model, isSoftware: boolean): Pace {
  const { levels, kept } = model.time;
  const values = shapeOf(model, model.fields.length).reduce((a, b) => a * b);
  const stepsPerLevel = kept.length > 2 ? Math.floor((levels.length - 1) / (kept.length - 1)) : levels.length - 1;
  const levelsPerSecond = kept.length / clamp(kept.length / FRAMES_PER_SECOND, ...SPAN_SECONDS);
  const wanted = Math.min(
    levelsPerSecond * stepsPerLevel,
    WINDOW_VALUES[isSoftware ? "software" : "hardware"] / values,
  );
  const fitting = Math.max(1, Math.floor((roomFor(values) - 1) / 3)) * stepsPerLevel;
  const { window } = model.settings;
  const given = window ?? (mayShortenWindows(model) ? undefined : levels.length - 1);
  const windowSteps = given ?? Math.min(fitting, 512, FEWEST_STEPS * Math.max(1, Math.round(wanted / FEWEST_STEPS)));
  return {
    levelsPerSecond,
    windowSteps,
    busyFrameMs: isSoftware ? SOFTWARE_FRAME_MS : 0,
    windowLevels: Math.ceil(Math.min(windowSteps / stepsPerLevel, kept.length)),
  };
}
