import type { Problem } from "../../src/index.js";
import type { CouplingOptions } from "../../src/problem/problem.js";
import { reference as stepped } from "../../test/support/reference.js";
import { steppedRod, steppedString } from "../../test/support/subdomains.js";
import { largest, range } from "../numbers.js";
import { between, drivenRod, drivenString, iterateErrors, partsOf, withSolver } from "../problems/subdomains.js";
import { above, below, long, percent, within, type Case, type Family } from "../table.js";

const string = (ordering: CouplingOptions["ordering"], span: number, last: number): Case => ({
  name: `${ordering}, T = ${span}`,
  async measure({ solve }) {
    const method = { name: "dirichlet-neumann", ordering } as const;
    const problem = withSolver(drivenString(span), { method, iterations: last, start: { fields: { u: "t^2" } } });
    const errors = await iterateErrors(solve, problem, steppedString(problem));
    return [
      {
        label: `${this.name}, iteration ${last - 1}`,
        reference: 0.25,
        measured: errors[last - 1],
        tolerance: within(5e-4),
      },
      { label: `${this.name}, iteration ${last}`, published: 0, measured: errors[last], tolerance: below(2e-5) },
    ];
  },
});

/** An iterate has the traces before it on its Dirichlet sides, which face away from the centre: these parts and columns. */
const TRACES = [
  [1, 0],
  [2, 0],
  [2, 50],
  [3, 50],
];

const rods = (span: number, first: number, ratios: number[]): Case => ({
  name: `T = ${span}`,
  async measure({ solve }) {
    const start = { fields: { u: "t^2" } };
    const problem = withSolver(drivenRod(span), { method: "dirichlet-neumann", iterations: ratios.length + 1, start });
    const undivided = steppedRod(problem);
    const errors: number[] = [];
    await solve(problem, {
      onIterate: async (iterate) => {
        const parts = await partsOf(iterate);
        const gapAt = (n: number, [p, column]: number[]): number =>
          parts[p].values[51 * n + column] - undivided[251 * n + 50 * p + column];
        errors.push(largest(TRACES.flatMap((trace) => range(iterate.t.length - 1).map((n) => gapAt(n + 1, trace)))));
      },
    });
    const measured = errors.slice(2).map((error) => error / errors[1]);
    const tolerance = percent(2);
    return [
      { label: `${this.name}, first error`, reference: first, measured: errors[1], tolerance },
      ...range(Math.ceil(ratios.length / 3)).map((row) => {
        const [from, to] = [3 * row, Math.min(3 * row + 3, ratios.length)];
        const label = `${this.name}, after ${range(to + 1)
          .slice(from + 1)
          .join(", ")}`;
        return { label, reference: ratios.slice(from, to), measured: measured.slice(from, to), tolerance };
      }),
    ];
  },
});

const strips = (span: number, count: number): Case => ({
  name: `T = ${span}`,
  async measure({ solve }) {
    const problem: Problem = {
      equations: "dtt(u) = laplacian(u)",
      domain: { x: [0, 1], y: [0, Math.PI] },
      cells: 20,
      boundary: { all: "u = 0" },
      initial: { u: "x*y*(x - 1)*(y - pi)*(5*x - 2)*(4*x - 3)" },
      time: { span: [0, span], steps: Math.round(span / 0.04), scheme: "leapfrog" },
    };
    const [expected] = stepped(problem, {
      rate: (_: unknown, u: { laplacian: number }) => [u.laplacian],
      initial: ({ x, y }: { x: number; y: number }) => [x * y * (x - 1) * (y - Math.PI) * (5 * x - 2) * (4 * x - 3)],
      velocity: () => [0],
      side: () => ({ value: () => 0 }),
    });
    const subdomains = between([0, 0.4, 0.75, 1], 0.05).map((part) => ({ ...part, cells: [Number(part.cells), 20] }));
    const method = { name: "dirichlet-neumann", ordering: "centre-out" } as const;
    const solver = { method, iterations: count + 1, start: { fields: { u: "t*sin(y)" } } };
    const errors = await iterateErrors(solve, { ...problem, subdomains, solver }, expected);
    return [
      { label: `${this.name}, iteration ${count - 1}`, measured: errors[count - 1], tolerance: above(1e-4) },
      {
        label: `${this.name}, iteration ${count + 1}`,
        reference: 0,
        measured: errors[count + 1],
        tolerance: below(5e-6),
      },
    ];
  },
});

export const dirichletNeumann: Family = {
  name: "subdomains-chain",
  title: "Subdomains: Dirichlet-Neumann on a chain",
  leftOut: "Gander, Kwok and Mandal's sections 4.4 and 4.5.",
  tables: [
    {
      name: "heat",
      title: "Gander, Kwok and Mandal, section 4.1: heat on five rods",
      runsOn: "gpu",
      setUp:
        "The largest error on the interfaces, and its ratio to the first after each iteration. The paper has plots.",
      cases: [
        rods(0.2, 5.99, [0.184, 3.06e-3, 5.24e-6]),
        ...long(
          rods(2, 5.99, [0.543, 0.276, 0.109, 4.14e-2, 1.7e-2, 3.32e-3, 4.09e-4, 1.05e-4, 1.09e-5, 8.05e-7]),
          rods(8, 59.4, [0.768, 0.427, 0.209, 7.9e-2, 1.93e-2, 1.27e-2]),
        ),
      ],
    },
    {
      name: "wave",
      title: "Gander, Kwok and Mandal, section 4.2: a wave ends after 2T + 1 iterations",
      runsOn: "gpu",
      setUp: "The largest distance from undivided stepping on five parts, in each order of the parts.",
      cases: (["sweep", "red-black", "centre-out"] as const).flatMap((ordering) => [
        string(ordering, 0.5, 2),
        string(ordering, 2, 5),
      ]),
    },
    {
      name: "strips",
      title: "Gander, Kwok and Mandal, section 4.3: a wave on three strips",
      runsOn: "gpu",
      setUp: "The same distance. By their theorem 3.1 it is 0 after 2, 3, 6 and 10 iterations at the latest.",
      notes: ["The authors' spacing of 0.16 along y does not divide π. Here it is π/20."],
      cases: [strips(0.24, 1), strips(0.48, 2), ...long(strips(1, 4), strips(2, 8))],
    },
  ],
};
