import { loadProblem } from "../../src/node/files.js";
import { largest } from "../numbers.js";
import { percent, type Case, type Family, type Row } from "../table.js";

type Grid = [cells: number, steps: number, published: number, reference: number];

/** The case has its example's name. The smallest errors are below the default tolerance. */
const finalErrors = (name: string, table: string, exact: (x: number, y: number) => number, grids: Grid[]): Case => ({
  name,
  async measure({ solve }) {
    const problem = await loadProblem(`examples/${name}.json`);
    const rows: Row[] = [];
    for (const [cells, steps, published, reference] of grids) {
      const solution = await solve({
        ...problem,
        cells,
        time: { ...problem.time, steps },
        solver: { tolerance: 1e-9 },
      });
      const [x, y] = [solution.axes.x!, solution.axes.y!];
      const last = solution.field("u").data.subarray(-x.length * y.length);
      const measured = largest(last.map((value, i) => value - exact(x[i % x.length], y[Math.floor(i / x.length)])));
      const label = `Table ${table}, ${cells}² cells, ${steps} steps`;
      rows.push({ label, published, reference, measured, tolerance: percent(3) });
    }
    return rows;
  },
});

export const discretization: Family = {
  name: "discretization",
  title: "Errors of the discretisation",
  tables: [
    {
      name: "6.3-6.5",
      title: "Vandewalle, tables 6.3 to 6.5: three problems with varying coefficients",
      runsOn: "gpu",
      setUp:
        "The largest error at t = 1 of `examples/accuracy-degenerate.json`, `examples/accuracy-unsteady.json` and " +
        "`examples/accuracy-robin.json`.",
      notes: [
        "Vandewalle prints two digits, and his errors in table 6.3 are 4% to 6% smaller.",
        "Misprint: the Robin sides of table 6.5's problem have the inward normal, which makes it unstable. The outward one gives his errors.",
      ],
      cases: [
        finalErrors(
          "accuracy-degenerate",
          "6.3",
          (x, y) => x ** 3 - 2 * x * x + 1 + (x * x * y * (1 - (x * y) ** 2) * (1 - y)) / Math.E,
          [
            [16, 7, 1.7e-4, 1.77e-4],
            [32, 13, 4.4e-5, 4.64e-5],
            [64, 25, 1.1e-5, 1.17e-5],
          ],
        ),
        finalErrors("accuracy-unsteady", "6.4", (x, y) => Math.sin((x + 1) ** 2 + (y + 1) ** 2) / Math.E, [
          [16, 26, 1.7e-3, 1.728e-3],
          [32, 52, 4.3e-4, 4.322e-4],
          [64, 104, 1.1e-4, 1.08e-4],
        ]),
        finalErrors("accuracy-robin", "6.5", (x, y) => 2 + Math.sin(5 * x * y) * Math.exp(-2 * (x + y)), [
          [16, 30, 8.5e-4, 8.34e-4],
          [32, 36, 2.1e-4, 2.09e-4],
          [64, 50, 5e-5, 5.16e-5],
        ]),
      ],
    },
  ],
};
