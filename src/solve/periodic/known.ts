// A problem with a known period is one window whose sweeps close on themselves. This adds what a nonlinear one needs:
// Newton's method may fail from a poor guess, or find the steady state that the forcing leaves alone, such as u = 0.
import { WaveRelaxError, withoutPlace } from "../../errors.js";
import type { TimeWindow } from "../../time/schedule.js";
import type { Frontier } from "../frontier.js";
import type { Observer } from "../observer.js";
import { finishWindow } from "../window.js";
import { integrate, isBadStart, startFrom, swingsOf, take } from "./transient.js";

/** Before each further attempt, so many periods are integrated. */
const PERIODS = [2, 6, 24];

export async function finishPeriod(frontier: Frontier, observer: Observer): Promise<TimeWindow> {
  const { model, isLinear, offsets } = frontier.workspace.system;
  if (isLinear || !model.settings.isChecked) return finishWindow(frontier, observer);
  const steps = model.time.levels.length - 1;
  const beginning = await frontier.save();
  const transient = integrate(frontier, observer, model);
  try {
    for (let attempt = 0, start; ; attempt++) {
      let failure: unknown;
      try {
        const window = await finishWindow(frontier, observer, undefined, start);
        if (attempt > 0 || !(await isSteady(frontier))) return window;
      } catch (error) {
        if (!isBadStart(error)) throw error;
        failure = error;
      }
      if (attempt === PERIODS.length) throw withAdvice(failure as WaveRelaxError);
      const { iterations, retries } = frontier.report;
      await frontier.restore(beginning);
      Object.assign(frontier.report, { iterations, retries: retries + 1 });
      for (let period = 0; period < PERIODS[attempt]; period++)
        start = startFrom(await take(transient, steps), offsets);
    }
  } finally {
    await transient.return(undefined as never);
  }
}

/** Whether some field is the same at all times. Zero counts, however it was approached. */
async function isSteady({ workspace, budget }: Frontier): Promise<boolean> {
  const { system } = workspace;
  return (await swingsOf(workspace)).some((swing, f) => {
    const guess = Math.max(...system.extremes(system.model.fields[f].initial, f).map(Math.abs));
    return guess > 0 && swing <= 1e-5 * Math.max(guess, budget.ranges[f]);
  });
}

function withAdvice(error: WaveRelaxError): WaveRelaxError {
  const total = PERIODS.reduce((a, b) => a + b);
  const advice =
    `Integrating ${total} periods gave no better start. The response may have a longer period than the forcing, or none: ` +
    'try a multiple of "period", or look at it with "span".';
  return new WaveRelaxError(error.code, `${withoutPlace(error)} ${advice}`, error.place);
}
