import type { Problem } from "../../src/index.js";
import type { Scheme } from "../../src/problem/problem.js";
import { finalError, finalValues, STIFF, stiffProblem } from "../../test/support/stiff.js";
import { below, long, percent, single, within, type Case, type Family, type Row, type Solve } from "../table.js";

// Y' = [[-2, 1], [0.5, -3]] Y from (1, 2). Less its first value, Y keeps enough digits in float32 to show an error of h³.
const [SLOW, FAST] = [1, -1].map((sign) => (-5 + sign * Math.sqrt(3)) / 2);
const SHARE = -FAST / (SLOW - FAST);
const MODES = [
  [SHARE, 1 - SHARE],
  [SHARE * (SLOW + 2), (1 - SHARE) * (FAST + 2)],
];

function local(
  scheme: Scheme,
  [mode, passes]: number[],
  power: number,
  published: number[],
  reference: number[],
): Case {
  const label = `${scheme}, mode ${mode}, ${passes} ${passes > 1 ? "passes" : "pass"}, h${power > 2 ? "³" : "²"}`;
  const [p, q] = MODES.map(([a, b]) => `${a}*(exp(${SLOW}*t) - 1) + ${b}*(exp(${FAST}*t) - 1)`);
  return single(label, { published, reference, tolerance: percent(2, 0.02) }, async ({ solve }) => {
    const coefficients = async (h: number): Promise<number[]> => {
      const solution = await solve({
        equations: ["p' = -2*p + q", "q' = 0.5*p - 3*q - 5.5"],
        initial: { p, q },
        time: { span: [0, h], steps: 1, scheme, startup: "history" },
        solver: { method: { name: "decoupled", partitions: [[]], sweep: "jacobi", mode, passes } },
      });
      const values: number[] = finalValues(solution);
      return MODES.map(([a, b], i) => (a * Math.expm1(SLOW * h) + b * Math.expm1(FAST * h) - values[i]) / h ** power);
    };
    // The reference is for h = 0.001, where the error is below rounding. The coefficient is all but linear in h.
    const [near, far] = [await coefficients(0.008), await coefficients(0.015)];
    return near.map((value, i) => 2 * value - far[i]);
  });
}

const SPECIES = Object.keys(STIFF.POLLU.initial);
const blocksOf = (...blocks: number[][]): string[][] => blocks.map((block) => block.map((n) => SPECIES[n - 1]));
export const CONSERVATIVE = blocksOf([1, 2, 3, 4, 5, 6, 19, 20]);
export const AGGRESSIVE = blocksOf([1, 2, 3, 4], [19, 20]);

type Sweep = "gauss-seidel" | "jacobi";
type Run = [steps: number, conservative: number, error: number];

async function controlled(solve: Solve, scheme: Scheme, sweep: Sweep, [steps, cautious, error]: Run): Promise<Row[]> {
  const time = { scheme, tolerance: { relative: 1e-3, absolute: 1e-13 } };
  const method = { name: "decoupled", sweep, firstStep: 1e-4, partitions: [CONSERVATIVE, AGGRESSIVE] };
  const solution = await solve(stiffProblem("POLLU", time, { solver: { method } }) as Problem);
  const { accepted, conservative } = solution.report.steps!;
  const name = `${scheme}, ${sweep}`;
  const [slack, worst] = [0.15 * steps, 3 * error].map((value) => Number(value.toPrecision(8)));
  const measured = finalError(solution, STIFF.POLLU.final);
  return [
    { label: `${name}, steps`, reference: steps, measured: accepted, tolerance: percent(15) },
    { label: `${name}, conservative`, reference: cautious, measured: conservative!, tolerance: within(slack) },
    { label: `${name}, error`, reference: error, measured, tolerance: below(worst) },
  ];
}

const bothFormulas = (sweep: Sweep, euler: Run, bdf2: Run, publishedShare?: number): Case => ({
  name: sweep,
  async measure({ solve }) {
    const rows = [await controlled(solve, "bdf1", sweep, euler), await controlled(solve, "bdf2", sweep, bdf2)];
    if (!publishedShare) return rows.flat();
    const [first, second] = rows.map(([steps]) => Number(steps.measured));
    const label = `${sweep}, steps of bdf2 over those of bdf1`;
    return [...rows.flat(), { label, published: publishedShare, measured: second / first, tolerance: percent(15) }];
  },
});

export const kinetics: Family = {
  name: "kinetics",
  title: "Decoupled formulas for kinetics",
  tables: [
    {
      name: "local",
      title: "Skelboe, sections 4.3 and 4.4: local errors",
      runsOn: "gpu",
      setUp:
        "The coefficient of the leading power of h for p′ = −2p + q, q′ = p/2 − 3q at (1, 2). The published values are " +
        "Skelboe's terms, worked out for this system.",
      cases: [
        local("bdf1", [1, 1], 2, [-2.75, -8.25], [-2.748, -8.233]),
        local("bdf1", [2, 1], 2, [2.75, -8.25], [2.766, -8.237]),
        local("bdf1", [1, 2], 2, [2.75, -8.25], [2.766, -8.237]),
        local("bdf2", [1, 1], 2, [-3.667, 0], [-3.673, 0.013]),
        local("bdf2", [1, 2], 3, [-6.111, 10.389], [-6.113, 10.394]),
        local("bdf2", [2, 1], 3, [4.889, 9.778], [4.899, 9.777]),
        local("bdf2", [3, 1], 3, [-6.111, 11.611], [-6.156, 11.626]),
        local("bdf2", [2, 2], 3, [-6.111, 11.611], [-6.156, 11.626]),
        local("bdf2", [1, 3], 3, [-6.111, 11.611], [-6.156, 11.626]),
      ],
    },
    {
      name: "steps",
      title: "Skelboe, section 6: chosen steps and partitions",
      runsOn: "gpu",
      setUp: "POLLU at a tolerance of 1e-3, with two given partitions. The reference rejects no step.",
      notes: ["Skelboe's 32 species are not published, so Verwer's POLLU stands in. His counts are 737 and 311 steps."],
      cases: long(
        bothFormulas("gauss-seidel", [462, 2, 1.11e-2], [204, 42, 1.8e-3], 0.42),
        bothFormulas("jacobi", [666, 194, 2.4e-3], [1444, 477, 9.7e-4]),
      ),
    },
  ],
};
