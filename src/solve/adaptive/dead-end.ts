// When steps that are chosen by their error get nowhere.
import { brief, hasCode, WaveRelaxError } from "../../errors.js";
import { counted, MOST_STEPS } from "../../problem/limits.js";
import { atPlace } from "../../space/mesh.js";
import { ChosenWindow, type AdaptiveTime } from "../../time/chosen-window.js";
import type { StepRecord } from "../../time/record.js";
import type { TimeWindow } from "../../time/schedule.js";
import { explain } from "../failures.js";
import type { Workspace } from "../workspace.js";

/** Relative to the time: a few hundred units in float64's last place. */
const RESOLUTION = 2 ** -44;
/** In mean steps. Its inverse, a formula's weight, must leave room in float32. */
const SHORTEST_STEP = 1e-24;
/** Steps shrink long before the trouble. This many of the last one reach it. */
const REACH = 1e4;

export const shortestStep = ({ meanStep }: AdaptiveTime, t: number): number =>
  Math.max(RESOLUTION * Math.abs(t), SHORTEST_STEP * meanStep);

export function checkStepCount(count: number, t: number): void {
  if (count <= MOST_STEPS) return;
  const message = `${counted(MOST_STEPS)} steps reach only t = ${brief(t)}. Loosen "time.tolerance", or shorten the span.`;
  throw new WaveRelaxError("stagnated", message);
}

export function vanishingSteps(place: readonly string[], t: number, step: number): WaveRelaxError {
  const where = atPlace([...place, `t = ${brief(t)}`]);
  const message =
    `The steps shrink to ${step.toPrecision(1)}${where}, and still do not meet "time.tolerance". ` +
    'The solution may end there. If not, loosen the tolerance, or give it an "absolute" part.';
  return new WaveRelaxError("stagnated", message);
}

/** Why a window of one step has no solution. The code is "diverged" if nothing shows. */
export function causeIn(workspace: Workspace, window: TimeWindow): Promise<WaveRelaxError> {
  const extents = workspace.system.offsets.map(() => ({ least: 0, most: 0 }));
  return explain({ verdict: { kind: "diverged" }, extents, history: [] }, window, workspace);
}

/** The cause, if the level that the waveforms start from shows one. */
export async function deadEnd(
  workspace: Workspace,
  time: AdaptiveTime,
  record: StepRecord,
  step: number,
): Promise<WaveRelaxError> {
  const [now] = record.times;
  const beyond = new ChosenWindow(time, record, [now + REACH * shortestStep(time, now)]);
  const cause = await causeIn(workspace, beyond);
  return hasCode(cause, "diverged") ? vanishingSteps([], now, step) : cause;
}
