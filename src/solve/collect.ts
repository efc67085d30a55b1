import { hasCode } from "../errors.js";
import type { KeptLevels } from "./levels.js";
import { SolveError } from "./solve-error.js";
import type { WindowSolver } from "./solver.js";

/**
 * Hands each window to `take`, with the index of its first level among the kept ones. If the problem turns out to
 * magnify rounding errors, it solves again with refinement, and the indices start over.
 */
export async function collect(
  solver: WindowSolver,
  take: (window: KeptLevels, first: number) => Promise<void>,
): Promise<void> {
  let [seconds, iterations] = [0, 0];
  try {
    for (;;) {
      let first = solver.levelsBehind;
      try {
        for await (const window of solver.windows()) {
          const began = performance.now();
          await take(window, first);
          first += window.t.length;
          seconds += (performance.now() - began) / 1000;
        }
        if (!solver.sharpen()) return;
      } catch (error) {
        if (!hasCode(error, "precision") || !solver.sharpen()) throw SolveError.from(error, solver.report);
      }
      seconds += solver.report.seconds.solve;
      iterations += solver.report.iterations;
    }
  } finally {
    solver.report.seconds.solve += seconds;
    solver.report.iterations += iterations;
  }
}
