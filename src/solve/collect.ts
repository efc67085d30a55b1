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
    do {
      seconds += solver.report.seconds.solve;
      iterations += solver.report.iterations;
      let first = solver.levelsBehind;
      for await (const window of solver.windows()) {
        const began = performance.now();
        await take(window, first);
        first += window.t.length;
        seconds += (performance.now() - began) / 1000;
      }
    } while (solver.report.status === "sensitive" && solver.sharpen());
  } catch (error) {
    throw SolveError.from(error, solver.report);
  } finally {
    solver.report.seconds.solve += seconds;
    solver.report.iterations += iterations;
  }
}
