// Why a window found no solution, and what to try.
import { brief, WaveRelaxError } from "../../errors.js";
import { stepsOf } from "../../time/parts/clock.js";
import type { Attempt, Ending } from "./attempt.js";

export function explain(ending: Ending | "too-long", attempt: Attempt, canShorten: boolean): WaveRelaxError {
  const { choice, clocks, model } = attempt.setting;
  const { levels } = clocks[0];
  const when = `between t = ${brief(levels[0])} and ${brief(levels[levels.length - 1])}`;
  const finest = attempt.coupling.tasks.reduce((a, b) => (stepsOf(b.clock) > stepsOf(a.clock) ? b : a));
  const steps = finest.piece.part.model.time.levels.length - 1;
  const meeting =
    !canShorten && model.settings.isChecked && clocks.every((clock) => stepsOf(clock) > 1)
      ? " The parts share no level in between, so no shorter window is possible. " +
        `Make their steps multiples of 8, such as ${8 * Math.ceil(steps / 8)} in ${finest.piece.part.place}.`
      : "";
  const { theta, ordering, robin } = model.division?.coupling ?? {};
  const advice =
    meeting ||
    (theta || ordering || robin ? " Leave the method's options out." : ' Try another "method", or shorter steps.');
  switch (ending) {
    case "too-long":
      return new WaveRelaxError(
        "too-large",
        `The steps ${when} do not fit this device. Loosen the tolerance.`,
        "time.tolerance",
      );
    case "no-step":
      return new WaveRelaxError(
        "diverged",
        `A step ${when} has no solution that could be found. The field may blow up. If not, take more steps.`,
        attempt.failed?.piece.part.place,
      );
    case "not-finite":
      return new WaveRelaxError(
        "not-finite",
        `${model.fields[0].name} is no longer finite ${when}. It may blow up, or a term may have no value.` +
          (clocks.length > 1 ? ` Or else "${choice.name}" diverged.${advice}` : ""),
      );
    case "iteration-limit":
      return new WaveRelaxError(
        ending,
        `"${choice.name}" did not converge in ${attempt.history.length} iterations ${when}. Raise "maxIterations".${advice}`,
      );
    case "stagnated":
      return new WaveRelaxError(
        ending,
        `Rounding stops "${choice.name}" short of the tolerance ${when}. Use a looser one.`,
      );
    default:
      return new WaveRelaxError("diverged", `"${choice.name}" diverged ${when}.${advice}`);
  }
}
