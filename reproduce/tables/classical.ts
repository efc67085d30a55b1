import { predictFactor } from "../../src/analysis/index.js";
import { factorOf, modelError } from "../factors.js";
import { by, modelProblem } from "../problems/model.js";
import { long, single, within, type Case, type Family } from "../table.js";

const sweeps = (cells: number, [first, last]: number[], published: number[], reference: number[]): Case =>
  single(
    `${cells}² cells, sweeps ${first} to ${last}`,
    { published, reference, tolerance: within(0.003) },
    async ({ solve }) => [
      await factorOf(solve, modelError({ cells, solver: { method: "jacobi" } }), first, last),
      await factorOf(solve, modelError({ cells, solver: { method: "gauss-seidel" } }), first, last),
    ],
  );

const overRelaxed = (omega: number, reference: number): Case =>
  single(`ω = ${omega}`, { reference, tolerance: within(0.005) }, ({ solve }) =>
    factorOf(solve, modelError({ cells: 10, ...by("sor", { form: "diagonal", omega }) }), 21, 40),
  );

export const classical: Family = {
  name: "classical",
  title: "Jacobi, Gauss-Seidel and SOR",
  tables: [
    {
      name: "3.1",
      title: "Vandewalle, table 3.1: Jacobi and Gauss-Seidel",
      runsOn: "gpu",
      setUp: "The factors of Jacobi and of red-black Gauss-Seidel for heat, with 100 trapezoidal steps of 0.01.",
      notes: ["Vandewalle does not say which sweeps he averages, which matters on the coarsest grid."],
      cases: [
        sweeps(5, [11, 20], [0.803, 0.644], [0.802, 0.639]),
        sweeps(10, [21, 40], [0.949, 0.9], [0.949, 0.901]),
        sweeps(15, [51, 100], [0.977, 0.955], [0.977, 0.955]),
        ...long(
          sweeps(20, [151, 200], [0.986, 0.974], [0.987, 0.974]),
          sweeps(30, [151, 200], [0.993, 0.988], [0.994, 0.989]),
          sweeps(40, [151, 200], [0.997, 0.993], [0.997, 0.994]),
          sweeps(50, [151, 200], [0.998, 0.996], [0.998, 0.996]),
        ),
      ],
    },
    {
      name: "sor",
      title: "Vandewalle, section 3.2: SOR gains little, and diverges early",
      runsOn: "gpu",
      setUp: "The factor of sweeps 21 to 40 on 10² cells, with the diagonal divided by ω. The book has a plot.",
      cases: [overRelaxed(1.2, 0.849), overRelaxed(1.3, 0.809), overRelaxed(1.5, 1.002), overRelaxed(1.6, 1.144)],
    },
    {
      name: "sor-predicted",
      title: "Vandewalle, formula 3.5: the best factor of SOR",
      runsOn: "host",
      setUp: "Mode analysis on a long window, with the ω that the solver chooses.",
      cases: [
        single("20² cells", { published: 0.951, reference: 0.952, tolerance: within(0.002) }, async () => {
          const problem = modelProblem({ cells: 20, ...by("sor", { form: "diagonal" }), step: 1 });
          return (await predictFactor(problem)).longWindow;
        }),
      ],
    },
  ],
};
