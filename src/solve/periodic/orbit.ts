// Finds an orbit of unknown period: it integrates until the transient comes round, and shoots from there.
import { brief, WaveRelaxError } from "../../errors.js";
import type { TimeModel } from "../../problem/model.js";
import type { TimeWindow } from "../../time/schedule.js";
import type { Frontier } from "../frontier.js";
import type { Observer } from "../observer.js";
import { watchLoop, type Loop } from "./loop.js";
import { shoot, type Ending } from "./shooting.js";
import { integrate, isBadStart, take, type Level } from "./transient.js";
import { Trials } from "./trial.js";

/** Before each attempt, so many more guessed periods are integrated. */
const PERIODS = [2, 6, 18, 54];

interface Attempt {
  readonly loop: Loop;
  readonly ending: Ending;
  readonly periods: number;
}

/** `guess` has the levels of the guessed period. */
export async function findOrbit(frontier: Frontier, observer: Observer, guess: TimeModel): Promise<TimeWindow> {
  const { model, mesh, offsets } = frontier.workspace.system;
  const steps = guess.levels.length - 1;
  const { tolerance } = frontier.budget;
  const beginning = await frontier.save();
  const transient = integrate(frontier, observer, { ...model, time: guess });
  try {
    const attempts: Attempt[] = [];
    for (const periods of PERIODS) {
      let recent: Level[] = [];
      for (let period = 0; period < periods; period++) recent = await take(transient, steps);
      const loop = await watchLoop(transient, recent, offsets);
      if (loop.isQuiet) throw settles();
      let ending: Ending = "lost";
      if (loop.length) {
        const trials = new Trials(frontier, observer, loop);
        const start = {
          state: trials.stateOf(loop.history),
          velocity: trials.stateOf([loop.velocity]),
          period: loop.length * guess.meanStep,
        };
        ending = await shoot(trials, mesh, start, tolerance).catch((error: unknown) =>
          isBadStart(error) ? "lost" : Promise.reject(error),
        );
        if (ending === "converged") {
          Object.assign(frontier.report, { tolerance, period: trials.window.timeOf(steps) });
          return trials.window;
        }
      }
      attempts.push({ loop, ending, periods });
      if (isDying(attempts)) throw settles();
      frontier.report.retries++;
    }
    const { length } = attempts[attempts.length - 1].loop;
    const waited = `about ${PERIODS.reduce((a, b) => a + b)} guessed periods`;
    throw new WaveRelaxError(
      "no-orbit",
      length
        ? `After ${waited} the solution comes round every ${brief(length * guess.meanStep)} or so, but no periodic orbit was found near it. ` +
            'It may be chaotic, or still drifting. Take more steps, or look at it with "span".'
        : `After ${waited} the solution does not come round. Raise the guess if it may be far too short, or look at the solution with "span".`,
      "time.period",
    );
  } catch (error) {
    frontier.abandon(beginning);
    throw error;
  } finally {
    await transient.return(undefined as never);
  }
}

/** Whether the swings die away. On the way down to a small orbit they shrink too, but ever more slowly. */
function isDying(attempts: readonly Attempt[]): boolean {
  const sizes = attempts.map(({ loop }) =>
    Math.max(...loop.swings.map((swing, f) => swing / attempts[0].loop.swings[f] || 0)),
  );
  const rates = sizes.slice(1).map((size, i) => Math.log(sizes[i] / size) / (attempts[i + 1].periods + 1));
  const [earlier, latest = 0] = [rates.at(-2), rates.at(-1)];
  const hasCollapsedTwice = attempts.filter(({ ending }) => ending === "collapsed").length >= 2;
  return (
    latest > 0 &&
    (hasCollapsedTwice || (earlier !== undefined && latest > 0.6 * earlier && sizes[sizes.length - 1] < 0.3))
  );
}

function settles(): WaveRelaxError {
  const message =
    "The solution settles to a steady state, which is no orbit. Change the parameters, " +
    'or, if "initial" is that steady state and it is unstable, disturb it.';
  return new WaveRelaxError("no-orbit", message, "time.period");
}
