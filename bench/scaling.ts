// Ten times the space-time points, as more cells and as more steps.
import { createSolver, type Problem } from "../src/index.js";
import { CASES, problemOf, STEPS } from "./cases.js";
import { median, milliseconds, onDevice, pass, race, type Sheet } from "./timing.js";

const CELLS = 96;
/** Its square is ten times that of CELLS. */
const MORE_CELLS = 304;

export function compareSizes(rounds: number): Promise<Sheet[]> {
  return onDevice(async (device) => {
    const rows = [
      ["", `${CELLS}² by ${STEPS}`, `${MORE_CELLS}² by ${STEPS}`, "ratio", `${CELLS}² by ${10 * STEPS}`, "ratio"],
    ];
    let adapter = "";
    for (const each of CASES.filter(({ name }) => ["heat 64²", "layer 64²", "nonlinear 64²"].includes(name))) {
      const small = problemOf({ ...each, cells: CELLS });
      const problems: Problem[] = [
        small,
        { ...small, cells: MORE_CELLS },
        { ...small, time: { ...small.time, steps: 10 * STEPS } },
      ];
      const solvers = await Promise.all(problems.map((problem) => createSolver(problem, { device })));
      const times = await race(
        solvers.map((solver) => () => pass(solver)),
        rounds,
      );
      const cells = solvers.flatMap(({ report: { iterations, windows } }, i) => [
        `${milliseconds(median(times.map((round) => round[i])))}; ${iterations} in ${windows}`,
        ...(i > 0 ? [median(times.map((round) => round[i] / round[0])).toFixed(1)] : []),
      ]);
      rows.push([each.name.split(" ")[0], ...cells]);
      adapter = solvers[0].report.adapter.name;
      for (const solver of solvers) solver.dispose();
    }
    return [{ title: "Ten times the work; iterations in windows", adapter, rows }];
  });
}
