import { brief, WaveRelaxError } from "../errors.js";
import { atPlace } from "../space/mesh.js";
import type { TimeWindow } from "../time/schedule.js";
import type { Outcome } from "./iterate.js";
import { isSane } from "./stopping.js";
import type { Workspace } from "./workspace.js";

/** Says why a window failed, and what to try. */
export function explain(
  { verdict, extents, history }: Outcome,
  window: TimeWindow,
  workspace: Workspace,
): WaveRelaxError {
  const { fields, settings } = workspace.system.model;
  const when = `between t = ${brief(window.timeOf(0))} and ${brief(window.timeOf(window.steps))}`;
  const lastChange = `The last iteration changed the solution by ${history.at(-1)?.toPrecision(2)} of its range.`;
  // An iteration that still moves this much is not slow: it finds no solution.
  const wanders = history.length > 20 && history.slice(-5).some((change) => change > 0.1);
  switch (verdict.kind === "iteration-limit" && wanders ? "diverged" : verdict.kind) {
    case "iteration-limit":
      return new WaveRelaxError(
        "iteration-limit",
        `No convergence in ${settings.maxIterations} iterations ${when}. ${lastChange} Raise "maxIterations", ` +
          `loosen "tolerance", or take more steps.`,
      );
    case "stagnated":
      return new WaveRelaxError(
        "stagnated",
        `Rounding stops the iteration short of the tolerance ${when}. ${lastChange} Loosen "tolerance", or take more steps.`,
      );
    case "not-finite": {
      const field = Math.max(
        0,
        extents.findIndex(({ least, most }) => !isSane(least) || !isSane(most)),
      );
      const message =
        `${fields[field].name} overflows or is not a number ${when}. The solution may blow up there, ` +
        "or a function may be used outside its domain, such as the root of a negative number. If not, take more steps.";
      return faultInData(window, workspace) ?? new WaveRelaxError("not-finite", message);
    }
    default:
      return new WaveRelaxError(
        "diverged",
        `The iteration finds no solution ${when}. The solution may blow up there. If not, take more steps.`,
      );
  }
}

function faultInData(window: TimeWindow, { given, system }: Workspace): WaveRelaxError | undefined {
  const first = system.model.time.scheme === "trapezoidal" ? 0 : 1;
  for (let level = first; level <= window.steps; level++) {
    const t = window.timeOf(level);
    for (const writer of given) {
      const fault = writer.faultAt(t);
      if (!fault) continue;
      const where = atPlace([...system.mesh.describe(fault.node), `t = ${brief(t)}`]);
      const advice = "Look for a division by zero, or a root or logarithm of a negative number.";
      return new WaveRelaxError(
        "not-finite",
        `A source or boundary value is ${fault.value}${where}. ${advice}`,
        writer.data.place,
      );
    }
  }
  return undefined;
}
