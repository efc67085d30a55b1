// Says why a window failed, and what to try.
import { brief, WaveRelaxError } from "../errors.js";
import type { TimeWindow } from "../time/schedule.js";
import { breakdownIn } from "./breakdowns.js";
import type { Outcome } from "./iterate.js";
import { isSane } from "./stopping.js";
import type { Workspace } from "./workspace.js";

export async function explain(
  { verdict, extents, history }: Outcome,
  window: TimeWindow,
  workspace: Workspace,
): Promise<WaveRelaxError> {
  const { fields, settings } = workspace.system.model;
  const when = `between t = ${brief(window.timeOf(0))} and ${brief(window.timeOf(window.steps))}`;
  const lastChange = `The last iteration changed the solution by ${history.at(-1)?.toPrecision(2)} of its range.`;
  // An iteration that still moves this much is not slow: it finds no solution.
  const wanders = history.length > 20 && history.slice(-5).some((change) => change > 0.1);
  if (verdict.kind === "stagnated") {
    const advice = 'Loosen "tolerance", or take more steps.';
    return new WaveRelaxError(
      "stagnated",
      `Rounding stops the iteration short of the tolerance ${when}. ${lastChange} ${advice}`,
    );
  }
  const cause = await breakdownIn(window, workspace);
  if (cause) return cause;
  const { name, isClassical } = workspace.relaxation;
  if (
    isClassical &&
    workspace.system.isLinear &&
    window.steps === 1 &&
    settings.isChecked &&
    verdict.kind !== "iteration-limit"
  ) {
    const sane = history.filter((change) => change > 0 && change < Infinity);
    const factor = sane.length > 4 && Math.sqrt(sane[sane.length - 1] / sane[sane.length - 3]);
    const message =
      `"${name}" cannot converge ${when}: even on a single step, ` +
      `each sweep multiplies the error by ${factor ? `about ${factor.toPrecision(3)}` : "more than 1"}. ` +
      'The coupling outweighs the blocks that it solves for. Use "auto", larger "blocks", or shorter steps.';
    return new WaveRelaxError("diverged", message, "solver.method");
  }
  if (verdict.kind === "iteration-limit" && !wanders) {
    const advice = 'Raise "maxIterations", loosen "tolerance", or take more steps.';
    return new WaveRelaxError(
      "iteration-limit",
      `No convergence in ${history.length} iterations ${when}. ${lastChange} ${advice}`,
    );
  }
  const ruined = fields.find((_, f) => !isSane(extents[f].least) || !isSane(extents[f].most));
  if (ruined && !settings.isChecked)
    return new WaveRelaxError("not-finite", `The iterate of ${ruined.name} overflows or is not a number ${when}.`);
  if (window.closes && workspace.system.isLinear) {
    const advice =
      'The problem may be unstable, or carry waves, which coarse grids cannot follow. Integrate some periods with "span".';
    return new WaveRelaxError("diverged", `The iteration finds no periodic solution. ${advice}`);
  }
  const how = ruined ? `: its values for ${ruined.name} overflow or leave a function's domain` : "";
  const constraint = fields.find(({ isAlgebraic }) => isAlgebraic);
  const guess = constraint
    ? `The solution may blow up there, or a constraint, such as that for ${constraint.name}, may turn singular or lose its root. If not, take`
    : `${window.rateWeights.length > 2 ? "It may blow up there. " : ""}Take`;
  return new WaveRelaxError(
    "diverged",
    `The iteration finds no solution ${when}${how}. ${guess} more steps, or use "bdf1".`,
  );
}
