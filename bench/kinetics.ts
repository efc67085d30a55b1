// A field of POLLU reactors on the GPU, beside the same method as a float64 loop on one core.
import { createSolver, solve, type Problem } from "../src/index.js";
import { polluLoop, polluProblem, SPECIES } from "./pollu.js";
import { median, milliseconds, onDevice, pass, race, type Sheet } from "./timing.js";

const CELLS = 4096;
/** Every 273rd cell is compared with a far tighter solve. */
const CHECKED = 16;
const LOCAL_TOLERANCE = 1e-3;

const problemWith = (tolerance: number, solver?: Problem["solver"]): Problem => {
  const problem = polluProblem(CELLS);
  return { ...problem, time: { ...problem.time, tolerance }, solver };
};

/** Under "auto" the tolerance is for the result, and 1e-2 gives each step about 1e-3. */
const PROBLEMS: Record<string, Problem> = {
  '"auto"': problemWith(1e-2),
  '"decoupled", one block': problemWith(LOCAL_TOLERANCE, { method: { name: "decoupled", partitions: "none" } }),
  '"decoupled", blocks from the Jacobian': problemWith(LOCAL_TOLERANCE, { method: "decoupled" }),
};

export function compareKinetics(rounds: number): Promise<Sheet[]> {
  return onDevice(async (device) => {
    const reference = polluLoop(CHECKED, 1e-8).values;
    const errorOf = (valueAt: (species: number, cell: number) => number): string => {
      const errors = reference.map((exact, k) =>
        Math.abs(valueAt(Math.floor(k / CHECKED), ((k % CHECKED) * (CELLS - 1)) / (CHECKED - 1)) / exact - 1),
      );
      const worst = Math.max(...errors);
      if (!(worst < 2e-2)) throw new Error(`A solve of POLLU errs by ${worst}`);
      return worst.toExponential(1);
    };
    const loop = polluLoop(CELLS, LOCAL_TOLERANCE);
    const accuracy = [`${loop.steps}; ${errorOf((species, cell) => loop.values[species * CELLS + cell])}`];
    let adapter = "";
    for (const problem of Object.values(PROBLEMS)) {
      const { field, report } = await solve(problem, { device });
      accuracy.push(
        `${report.steps?.accepted}; ${errorOf((species, cell) => field(SPECIES[species]).data[CELLS + cell])}`,
      );
      adapter = report.adapter.name;
    }
    const solvers = await Promise.all(Object.values(PROBLEMS).map((problem) => createSolver(problem, { device })));
    const times = await race(
      [async () => polluLoop(CELLS, LOCAL_TOLERANCE), ...solvers.map((solver) => () => pass(solver))],
      rounds,
    );
    for (const solver of solvers) solver.dispose();
    const rows = ["float64 JavaScript, one core", ...Object.keys(PROBLEMS)].map((name, i) => [
      name,
      milliseconds(median(times.map((round) => round[i]))),
      accuracy[i],
      median(times.map((round) => round[0] / round[i])).toFixed(2),
    ]);
    const header = ["", "time", "most steps; error", "speed over JavaScript"];
    return [{ title: "4,096 cells of POLLU to t = 60", adapter, rows: [header, ...rows] }];
  });
}
