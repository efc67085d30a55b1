import { deepEqual } from "node:assert/strict";
import type { Problem, Report } from "../../src/index.js";
import { clocksOf, partsOf, twoMaterials, withSolver } from "../problems/subdomains.js";
import { below, long, percent, single, within, type Case, type Family, type Solve } from "../table.js";

const PAIRS = {
  "air-water": { names: ["air", "water"], steps: [1000, 100] },
  "air-steel": { names: ["air", "steel"], steps: [100, 100] },
  "water-steel": { names: ["water", "steel"], steps: [100, 1000] },
} as const;
type Pair = keyof typeof PAIRS;

const problemOf = (pair: Pair, keys: Parameters<typeof twoMaterials>[2]): Problem =>
  twoMaterials(PAIRS[pair].names, clocksOf(PAIRS[pair].steps), keys);
const thetaOf = ({ options }: Report): number => (options.theta as number[])[0];

const AT_INTERFACE = { t: 1e4, x: 0 };
const temperatureOf = async (solve: Solve, problem: Problem): Promise<number> =>
  (await solve(problem)).sample("u", AT_INTERFACE);

const rods = (pair: Pair, [theta, neumannTheta]: number[], [euler, sdirk]: number[]): Case => ({
  name: pair,
  async measure({ solve }) {
    const problem = problemOf(pair, { scheme: "bdf1" });
    const { report, sample } = await solve(withSolver(problem, { method: { name: "auto", transfer: "linear" } }));
    deepEqual([report.method, report.options.dirichlet], ["dirichlet-neumann", [0]]);
    const bySdirk = await temperatureOf(solve, problemOf(pair, { scheme: "sdirk2" }));
    const neumann = await solve(withSolver(problem, { method: "neumann-neumann", iterations: 0 }));
    const [tight, loose] = [within(1e-7), within(5e-3)];
    return [
      { label: `${pair}, Θ`, reference: theta, measured: thetaOf(report), tolerance: tight },
      {
        label: `${pair}, Neumann-Neumann's Θ`,
        reference: neumannTheta,
        measured: thetaOf(neumann.report),
        tolerance: tight,
      },
      {
        label: `${pair}, bdf1, linear transfer`,
        reference: euler,
        measured: sample("u", AT_INTERFACE),
        tolerance: loose,
      },
      { label: `${pair}, sdirk2`, reference: sdirk, measured: bySdirk, tolerance: loose },
    ];
  },
});

const WATER_STEEL = [368.70866, 368.71304];

const byDefault = single(
  "water-steel, bdf1, default transfer",
  { reference: WATER_STEEL[0], knownMiss: 368.758, tolerance: within(5e-3) },
  ({ solve }) => temperatureOf(solve, problemOf("water-steel", { scheme: "bdf1" })),
);

const rate = (pair: Pair, published: string, bound: number): Case =>
  single(pair, { published, tolerance: below(bound) }, async ({ solve }) => {
    const ends: number[][] = [];
    const problem = { ...problemOf(pair, { cells: 100, isStrip: true, scheme: "bdf1" }), output: { every: 1000 } };
    const { report } = await solve(withSolver(problem, { iterations: bound < 1e-3 ? 2 : 3 }), {
      onIterate: async (iterate) => {
        const [, { values }] = await partsOf(iterate);
        ends.push([...values.slice(-101 * 101)].filter((_, i) => i % 101 === 0));
      },
    });
    let trace = ends[0];
    const updates = ends.slice(1).map((end) => {
      const update = end.map((value, j) => thetaOf(report) * (value - trace[j]));
      trace = trace.map((value, j) => value + update[j]);
      return Math.hypot(...update);
    });
    return (updates.at(-1)! / updates[0]) ** (1 / (updates.length - 1));
  });

const SHAPES = { first: "500*sin((x + 1)*pi/2)", second: "800*sin((x + 1)*pi)^2" };

const stepRatio = (start: keyof typeof SHAPES, pair: Pair, published: number, reference: number): Case =>
  single(`${pair}, ${start} start`, { published, reference, tolerance: percent(10) }, async ({ solve }) => {
    const clocks = [0, 1].map(() => ({ tolerance: { absolute: 1e-4 } }));
    const problem = twoMaterials(PAIRS[pair].names, clocks, { cells: 20, isStrip: true, shape: SHAPES[start] });
    const [left, right] = (await solve(withSolver(problem, { tolerance: 1e-4 }))).report.options.steps as number[];
    return left / right;
  });

export const materials: Family = {
  name: "subdomains-materials",
  title: "Subdomains: two materials",
  leftOut: "Meisrimel, Monge and Birken's factors of Neumann-Neumann, and their comparisons of work.",
  tables: [
    {
      name: "rods",
      title: "Meisrimel, Monge and Birken, section 5.4: the best Θ, and the interface's temperature",
      runsOn: "gpu",
      setUp:
        "Two rods of 200 cells up to t = 10,000. The reference follows the paper's formula and method, which print no values.",
      notes: [
        'Known miss: by default a flux keeps its integral between two clocks, where the authors interpolate. `"transfer": "linear"` does as they do.',
        "Misprint: their (19) is the Schur complement times Δt/Δx, which cancels in Θ only if both sides have the same steps and cells.",
      ],
      cases: [
        ...long(rods("air-water", [0.99664915, 3.339624e-3], [497.63718, 497.63809])),
        rods("air-steel", [0.99956896, 4.308522e-4], [353.39493, 353.18189]),
        ...long(rods("water-steel", [0.88632086, 0.1007562], WATER_STEEL), byDefault),
      ],
    },
    {
      name: "factors",
      title: "Meisrimel, Monge and Birken, section 8.2: factors on strips",
      runsOn: "gpu",
      setUp: "The mean ratio of successive updates at the end, on 100² cells a side, by BDF1.",
      cases: long(
        rate("air-water", "about 0.01", 1e-2),
        rate("air-steel", "about 1e-4", 1e-4),
        rate("water-steel", "0.01 to 0.1", 0.1),
      ),
    },
    {
      name: "2",
      title: "Meisrimel, Monge and Birken, table 2: ratios of chosen steps",
      runsOn: "gpu",
      setUp: "The first material's steps over the second's, on strips of 20² cells at a tolerance of 1e-4.",
      notes: [
        "The authors take 200² cells. Their 33.88 is likely due to a tighter tolerance, with which that ratio grows.",
      ],
      cases: long(
        stepRatio("first", "air-water", 33.88, 25.4),
        stepRatio("first", "air-steel", 1.15, 1.14),
        stepRatio("first", "water-steel", 1 / 2.47, 1 / 2.54),
        stepRatio("second", "air-water", 21.25, 20.8),
        stepRatio("second", "air-steel", 1.09, 1.08),
        stepRatio("second", "water-steel", 1 / 3.2, 1 / 3.26),
      ),
    },
  ],
};
