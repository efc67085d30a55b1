import { predictFactor } from "../../src/analysis/index.js";
import type { Problem } from "../../src/index.js";
import { box, mittagLeffler, timesOf, weightsAt } from "../../test/support/l1-stepper.js";
import { largest, range } from "../numbers.js";
import { gradedRod, modelProblem } from "../problems/model.js";
import { long, offBy, percent, single, within, type Case, type Family, type Solve } from "../table.js";

const gradedHeat = (dimensions: number, cells: number, order: number, steps: number): Problem => ({
  equations: "dt(u, a) = laplacian(u)",
  define: { a: order },
  domain: { x: [0, "pi"], ...(dimensions > 1 && { y: [0, "pi"] }) },
  cells,
  boundary: { all: "u = 0" },
  initial: { u: 0 },
  time: { span: [0, 1], steps, grading: (2 - order) / order },
});

async function errorOfSine(solve: Solve, order: number, steps: number): Promise<number> {
  const solver = { tolerance: steps > 128 ? 1e-8 : 1e-6 };
  const { t, axes, field } = await solve({ ...gradedHeat(1, 1024, order, steps), initial: { u: "sin(x)" }, solver });
  const heights = Array.from(t, (time) => mittagLeffler(order, -(time ** order)));
  const exact = (i: number): number => heights[Math.floor(i / 1025)] * Math.sin(axes.x![i % 1025]);
  return largest(Array.from(field("u").data, (value, i) => value - exact(i)));
}

/** The five columns of a row, as a quick case and a long one. */
function errors(order: number, reference: number[], published?: number[]): Case[] {
  const columns = (from: number, to: number): Case => {
    const steps = [32, 64, 128, 256, 512].slice(from, to);
    const name = `δ = ${order}, ${steps.join(", ")} steps`;
    const target = { published: published?.slice(from, to), reference: reference.slice(from, to) };
    return {
      name,
      async measure({ solve }) {
        const measured: number[] = [];
        for (const count of steps) measured.push(await errorOfSine(solve, order, count));
        const [coarse, fine] = measured.slice(-2);
        const label = `δ = ${order}, order at ${steps.at(-1)} steps`;
        return [
          { label: name, ...target, measured, tolerance: percent(2) },
          { label, reference: 2 - order, measured: Math.log2(coarse / fine), tolerance: within(0.2) },
        ];
      },
    };
  };
  return [columns(0, 2), ...long(columns(2, 5))];
}

const twoGrids = (order: number, published: number[], reference: number[]): Case =>
  single(`δ = ${order}`, { published, reference, tolerance: within(0.001) }, () =>
    Promise.all(
      [64, 128, 256].map(
        async (cells) => (await predictFactor(modelProblem(gradedRod(order, cells)), { grids: 2 })).finiteWindow,
      ),
    ),
  );

/** The largest residual of the L1 formula, for zero data. */
function residualMeter(dimensions: number, { cells, time }: Problem, order: number): (u: ArrayLike<number>) => number {
  const grid = box(dimensions, cells, Math.PI);
  const t: number[] = timesOf({ points: undefined, span: time.span, steps: time.steps, grading: time.grading });
  const rows = t.map((_, m) => weightsAt(t, m, order));
  const size = grid.points.length;
  const inner = range(size).filter((node) => !grid.isSide(node));
  return (u) => {
    let most = 0;
    for (const node of inner) {
      const increments = Float64Array.from(rows.slice(1), (_, j) => u[(j + 1) * size + node] - u[j * size + node]);
      for (let m = 1; m < t.length; m++) {
        let residual = grid.laplacian(u, node, m * size);
        for (let j = 0; j < m; j++) residual -= rows[m][j] * increments[j];
        most = Math.max(most, Math.abs(residual));
      }
    }
    return most;
  };
}

/** On the equation for the error, which float32 follows all the way down. It starts as noise in [0, 1] less the solution. */
async function cyclesFor(solve: Solve, dimensions: number, cells: number, order: number): Promise<number> {
  const solution = dimensions > 1 ? "(t^3 + t^a)*sin(x)*sin(y)" : "sin(x)/(1 + t^a/gamma(1 + a))";
  const noise = `mod(4375.85*sin(129.898*x + ${dimensions > 1 ? "782.33*y" : 0} + 977.13*t^(a/(2 - a))), 1)`;
  const start = { fields: { u: `${noise} - ${solution}` } };
  const problem = gradedHeat(dimensions, cells, order, cells);
  const residualOf = residualMeter(dimensions, problem, order);
  const residuals: number[] = [];
  await solve(
    { ...problem, solver: { smoothing: [dimensions - 1, 1], start, iterations: 12, window: cells } },
    { onIterate: async (iterate) => residuals.push(residualOf((await iterate.read("u")).data)) },
  );
  return residuals.findIndex((residual) => residual <= 1e-10 * residuals[0]);
}

const cycles = (dimensions: number, order: number, grids: number[], published: number[]): Case =>
  single(
    `δ = ${order}, ${grids.map((cells) => (dimensions > 1 ? `${cells}²` : cells)).join(", ")} cells`,
    { published, tolerance: offBy(1) },
    async ({ solve }) => {
      const counts: number[] = [];
      for (const cells of grids) counts.push(await cyclesFor(solve, dimensions, cells, order));
      return counts;
    },
  );

const onLines = (order: number, [first, ...rest]: number[]): Case[] => [
  cycles(1, order, [128], [first]),
  ...long(cycles(1, order, [256, 512], rest)),
];

export const fractional: Family = {
  name: "fractional",
  title: "Fractional derivatives",
  leftOut: "Hu, Rodrigo and Gaspar's tables 4 and 6, their larger grids, and the measured factors of table 2.",
  tables: [
    {
      name: "1",
      title: "Hu, Rodrigo and Gaspar, table 1: errors on graded steps",
      runsOn: "gpu",
      setUp: "The largest error of `dt(u, δ) = dxx(u)` from sin x on 1,024 cells, and its order, which tends to 2 − δ.",
      notes: [
        "Hu, Rodrigo and Gaspar print two digits, and their first column fits one more step than they state.",
        "Misprint: their L1 formula has the factor 1/Γ(2 − δ) twice. It belongs there once.",
      ],
      cases: [
        ...errors(0.2, [1.07e-3, 3.511e-4, 1.125e-4, 3.552e-5, 1.107e-5]),
        ...errors(0.4, [2.011e-3, 7.171e-4, 2.493e-4, 8.557e-5, 2.916e-5], [1.9e-3, 7e-4, 2.4e-4, 8.5e-5, 2.9e-5]),
        ...errors(0.6, [3.427e-3, 1.392e-3, 5.523e-4, 2.158e-4, 8.349e-5], [3.3e-3, 1.4e-3, 5.5e-4, 2.1e-4, 8.3e-5]),
        ...errors(0.8, [5.146e-3, 2.4e-3, 1.103e-3, 5.022e-4, 2.268e-4], [5e-3, 2.4e-3, 1.1e-3, 5e-4, 2.2e-4]),
      ],
    },
    {
      name: "2-predicted",
      title: "Hu, Rodrigo and Gaspar, table 2: predicted factors",
      runsOn: "host",
      setUp: "The two-grid factor with one sweep, on 64, 128 and 256 cells and as many steps.",
      notes: ["The authors' factors lie 0.001 to 0.002 below the reference, for no known reason."],
      cases: [
        twoGrids(0.2, [0.118, 0.114, 0.114], [0.119, 0.116, 0.116]),
        twoGrids(0.4, [0.123, 0.122, 0.115], [0.125, 0.123, 0.117]),
        twoGrids(0.6, [0.106, 0.088, 0.067], [0.107, 0.089, 0.069]),
        twoGrids(0.8, [0.066, 0.043, 0.026], [0.067, 0.045, 0.028]),
      ],
    },
    {
      name: "3",
      title: "Hu, Rodrigo and Gaspar, table 3: V(0,1) cycles on a line",
      runsOn: "gpu",
      setUp: "The cycles that cut the largest residual by 1e-10 from a random start, on as many graded steps as cells.",
      cases: [
        ...onLines(0.2, [11, 11, 11]),
        ...onLines(0.4, [11, 11, 11]),
        ...onLines(0.6, [10, 9, 8]),
        ...onLines(0.8, [8, 7, 7]),
      ],
    },
    {
      name: "5",
      title: "Hu, Rodrigo and Gaspar, table 5: V(1,1) cycles in a square",
      runsOn: "gpu",
      setUp: "The same count, on as many steps as there are cells on an axis.",
      cases: [
        ...long(cycles(2, 0.2, [32, 64], [9, 9])),
        cycles(2, 0.4, [32], [9]),
        ...long(cycles(2, 0.4, [64], [9]), cycles(2, 0.6, [32, 64], [9, 9]), cycles(2, 0.8, [32, 64], [9, 9])),
      ],
    },
  ],
};
