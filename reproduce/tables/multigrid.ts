import { predictFactor } from "../../src/analysis/index.js";
import type { Problem } from "../../src/index.js";
import type { Scheme, SolverSettings } from "../../src/problem/problem.js";
import { factorOf, MODEL_ERROR, modelError } from "../factors.js";
import { modelProblem } from "../problems/model.js";
import { below, long, single, within, type Case, type Family, type Solve } from "../table.js";

const POINT: SolverSettings = { method: { name: "multigrid", smoother: "point" } };

const bound = (sweeps: number, published: number): Case => {
  const k = 2 * sweeps - 1;
  const reference = Math.sqrt(k ** k / (k + 1) ** (k + 1)) / 2;
  const problem = modelProblem({ dimensions: 1, cells: 512, solver: { smoothing: [sweeps, 0] } });
  return single(
    `ν = ${sweeps}`,
    { published, reference, tolerance: within(0.001) },
    async () => (await predictFactor(problem, { grids: 2 })).longWindow,
  );
};

const byCycle = (cycle: "V" | "W" | "F", pre: number, published: number | undefined, reference: number): Case =>
  single(`${cycle}(${pre},1)`, { published, reference, tolerance: within(0.005) }, ({ solve }) =>
    factorOf(solve, modelError({ cells: 64, solver: { cycle, smoothing: [pre, 1] } })),
  );

const byFormula = (scheme: Scheme, [first, last]: number[], published: number, reference: number): Case =>
  single(`${scheme}, cycles ${first} to ${last}`, { published, reference, tolerance: within(0.005) }, ({ solve }) =>
    factorOf(solve, modelError({ steps: 200, scheme }), first, last),
  );

const predicted = (scheme: Scheme, published: number, reference: number): Case => ({
  name: scheme,
  async measure() {
    const { finiteWindow, longWindow } = await predictFactor(modelProblem({ step: 0.005, steps: 200, scheme }));
    return [
      { label: `${scheme}, long window`, published, reference, measured: longWindow, tolerance: within(0.02) },
      { label: `${scheme}, finite window`, measured: finiteWindow, tolerance: below(0.1) },
    ];
  },
});

/** The error of the constant start: its shape at the end, reached at the slowest mode's rate. */
async function anisotropicError(solve: Solve, epsilon: number): Promise<Problem> {
  const [equation, initial] = [`dt(u) = ${epsilon}*dxx(u) + dyy(u)`, "1 + sin(pi*x/2)*sin(pi*y/2)"];
  const solution = await solve({
    equations: equation,
    domain: { x: [0, 1], y: [0, 1] },
    cells: 32,
    boundary: { all: `u = ${initial}` },
    initial: { u: initial },
    time: { span: [0, 1], steps: 100 },
    solver: { method: "multigrid" },
    output: { every: 100 },
  });
  const { data } = solution.field("u");
  const change = data.slice(data.length / 2).map((value, i) => data[i] - value);
  const error = `1e15*change*(1 - exp(-${Math.PI ** 2 * (1 + epsilon)}*t))`;
  return modelError({ equation, solver: POINT, data: { change }, error });
}

const anisotropic = (epsilon: number, [first, last]: number[], published: number, reference: number): Case =>
  single(
    `ε = ${epsilon}, cycles ${first} to ${last}`,
    { published, reference, tolerance: within(0.005) },
    async ({ solve }) => factorOf(solve, await anisotropicError(solve, epsilon), first, last),
  );

function degenerate(cells: number, steps: number, cycles: number[], published: number, reference: number): Case {
  const [equation, error] = ["dt(u) = x*dxx(u) + y*dyy(u)", `1e5*${MODEL_ERROR}`];
  return single(
    `${cells}² cells, ${steps > 1 ? `${steps} steps` : "one step"}, cycles ${cycles.join(" to ")}`,
    { published, reference, tolerance: within(0.01) },
    ({ solve }) =>
      factorOf(solve, modelError({ equation, cells, span: steps / 100, steps, solver: POINT, error }), ...cycles),
  );
}

const lagged = (scheme: Scheme, published: number, reference: number): Case =>
  single(scheme, { published, reference, tolerance: within(0.05) }, ({ solve }) =>
    factorOf(solve, modelError({ scheme, solver: { timeSolver: "lagged" } }), 21, 40),
  );

export const multigrid: Family = {
  name: "multigrid",
  title: "Multigrid",
  leftOut: "Vandewalle's tables 3.5 to 3.7, 3.9 and 8.7.",
  tables: [
    {
      name: "3.2",
      title: "Vandewalle, table 3.2: the two-grid bound",
      runsOn: "host",
      setUp:
        "Heat in 1D on a long window, with ν red-black sweeps. The reference is Lubich and Ostermann's closed form.",
      cases: [bound(1, 0.25), bound(2, 0.162), bound(3, 0.129), bound(4, 0.111)],
    },
    {
      name: "3.3",
      title: "Vandewalle, table 3.3: cycles",
      runsOn: "gpu",
      setUp: "The factor of cycles 3 to 8 for heat on 64² cells, with 100 trapezoidal steps of 0.01.",
      cases: [
        byCycle("V", 1, 0.115, 0.113),
        byCycle("V", 2, 0.079, 0.077),
        byCycle("W", 1, 0.06, 0.059),
        byCycle("W", 2, 0.043, 0.043),
        byCycle("F", 1, undefined, 0.059),
      ],
    },
    {
      name: "3.4",
      title: "Vandewalle, table 3.4: formulas",
      runsOn: "gpu",
      setUp: "The factor of V(1,1) for heat on 32² cells, with 200 steps of 0.005.",
      notes: ["Vandewalle does not say which cycles he averages. BDF4 and BDF5 reach his factors only in late ones."],
      cases: [
        byFormula("trapezoidal", [3, 8], 0.11, 0.112),
        byFormula("trapezoidal", [11, 20], 0.11, 0.107),
        byFormula("bdf1", [3, 8], 0.1, 0.112),
        byFormula("bdf2", [3, 8], 0.1, 0.112),
        byFormula("bdf3", [3, 8], 0.11, 0.112),
        byFormula("bdf4", [3, 8], 0.23, 0.11),
        byFormula("bdf4", [21, 30], 0.23, 0.233),
        byFormula("bdf5", [3, 8], 0.83, 0.39),
        byFormula("bdf5", [6, 20], 0.83, 0.83),
      ],
    },
    {
      name: "3.4-predicted",
      title: "Vandewalle, table 3.4, by mode analysis",
      runsOn: "host",
      setUp: "The same set-up. The slowdown belongs to long windows alone.",
      notes: [
        "The prediction is the worst mode's factor, so it may lie above the one that Vandewalle measured.",
        "The references here come from no independent calculation. They are the values that the tests expect.",
      ],
      cases: [predicted("bdf4", 0.23, 0.23), predicted("bdf5", 0.83, 0.85)],
    },
    {
      name: "3.8",
      title: "Vandewalle, table 3.8: anisotropy",
      runsOn: "gpu",
      setUp:
        "The factor of V(1,1) with the point smoother for `dt(u) = ε*dxx(u) + dyy(u)`, on 32² cells and 100 steps.",
      notes: ["Vandewalle does not say which cycles he averages, and for small ε his factors lie about 0.01 higher."],
      cases: [
        anisotropic(1, [3, 8], 0.116, 0.116),
        anisotropic(0.5, [21, 30], 0.213, 0.211),
        anisotropic(0.1, [21, 30], 0.66, 0.657),
        anisotropic(1e-2, [21, 30], 0.934, 0.923),
        anisotropic(1e-3, [21, 30], 0.974, 0.965),
        anisotropic(1e-4, [21, 30], 0.978, 0.971),
      ],
    },
    {
      name: "8.11",
      title: "Vandewalle, table 8.11: vanishing coefficients",
      runsOn: "gpu",
      setUp: "The factor of V(1,1) with the point smoother for `dt(u) = x*dxx(u) + y*dyy(u)`, with steps of 0.01.",
      notes: ["Misprint: the text of Vandewalle's section 8.8 calls this table 8.8."],
      cases: [
        degenerate(8, 100, [3, 8], 0.23, 0.233),
        degenerate(16, 100, [11, 20], 0.56, 0.558),
        degenerate(32, 100, [11, 20], 0.78, 0.782),
        degenerate(64, 100, [21, 30], 0.9, 0.893),
        degenerate(16, 1, [21, 30], 0.1, 0.101),
        degenerate(32, 1, [21, 30], 0.47, 0.467),
        degenerate(64, 1, [21, 30], 0.78, 0.78),
        degenerate(128, 1, [21, 30], 0.92, 0.911),
      ],
    },
    {
      name: "9.1",
      title: "Vandewalle, table 9.1: the lagged smoother",
      runsOn: "gpu",
      setUp:
        "The factor of V(1,1) in cycles 21 to 40, on 32² cells and 100 steps. It never settles, hence the tolerance.",
      cases: [lagged("bdf1", 0.36, 0.33), ...long(lagged("bdf2", 0.45, 0.48), lagged("trapezoidal", 0.75, 0.77))],
    },
  ],
};
