import { createSolver, type Problem, type Report } from "../../src/index.js";
import type { MethodOptions, Scheme } from "../../src/problem/problem.js";
import { standIn, stepSaddle } from "../../test/support/stokes.js";
import { largest, range } from "../numbers.js";
import { long, offBy, percent, single, within, type Case, type Family } from "../table.js";

type Schur = "diagonal" | "tridiagonal";
type Level = Record<"x" | "y", number[]>;

export const STAND_IN = standIn();
const { system, problem: problemOf, firstIterate } = STAND_IN;

async function optionsOf(device: GPUDevice, scheme: Scheme, more: Partial<MethodOptions>): Promise<Report["options"]> {
  const solver = await createSolver(
    { ...(problemOf(4, scheme) as Problem), solver: { method: { name: "dabsor", ...more }, iterations: 1 } },
    { device },
  );
  solver.dispose();
  return solver.report.options;
}

const estimated = (scheme: Scheme, tau: number, radius: number, schur?: Schur): Case => ({
  name: `${scheme}, ${schur ?? "diagonal"}`,
  async measure({ device }) {
    const found = await optionsOf(device, scheme, schur ? { schur } : {});
    return [
      { label: `${this.name}, τ`, reference: tau, measured: Number(found.tau), tolerance: percent(50 * 10 ** -2.5) },
      { label: `${this.name}, radius`, reference: radius, measured: Number(found.radius), tolerance: within(0.001) },
    ];
  },
});

const byTheorem = (delta: number | undefined, reference: number): Case =>
  single(
    `Theorem 5.2, ${delta ? `δ = ${delta}` : "the smallest δ"}, radius`,
    { published: 0.7615, reference, tolerance: within(0.01) },
    async ({ device }) => Number((await optionsOf(device, "bdf1", { parameters: "paper", delta })).radius),
  );

/** Float32 cannot hold the solution to 1e-6, so this iterates on the equation for the error. */
const sweeps = (schur: Schur, steps: number, reference: number, published?: number): Case =>
  single(`${schur}, a window of ${steps}`, { published, reference, tolerance: offBy(1) }, async ({ solve }) => {
    const plain = problemOf(steps) as Problem;
    const t = range(steps + 1).map((n) => 0.01 + 0.001 * n);
    const levels: Level[] = stepSaddle(system, { t, order: 1 }).slice(1);
    const errorsOf = (key: keyof Level): [string, number[]][] =>
      levels.map((level, n) => {
        const first: Level = firstIterate(t[n + 1]);
        return [key + n, first[key].map((value, i) => value - level[key][i])];
      });
    const byLevel = (key: keyof Level): string =>
      range(steps)
        .map((n) => `${key}${n}*(abs(t - ${t[n + 1]}) < 1e-6)`)
        .join(" + ");
    const start = { fields: { w: byLevel("x"), p: byLevel("y") } };
    const errors: number[] = [];
    await solve(
      {
        ...plain,
        define: { decay: "0*t" },
        data: { ...plain.data, ...Object.fromEntries([...errorsOf("x"), ...errorsOf("y")]) },
        solver: { method: { name: "dabsor", schur }, iterations: reference + 1, start },
      },
      {
        onIterate: async (iterate) =>
          errors.push(largest([...(await iterate.read("w")).data, ...(await iterate.read("p")).data])),
      },
    );
    const size = largest(levels.flatMap(({ x, y }) => [...x, ...y]));
    return errors.findIndex((error) => error < 1e-6 * size);
  });

export const stokes: Family = {
  name: "stokes",
  title: "Stokes flow",
  leftOut:
    "Yang's longer windows, on which the sweeps magnify rounding beyond use, his higher orders and his finer grid.",
  tables: [
    {
      name: "parameters",
      title: "Yang, theorem 5.2: the parameters of DABSOR",
      runsOn: "host",
      setUp:
        "The factor on one step, with the solver's own τ and with the theorem's parameters. Yang does not publish his " +
        "matrices, so a set-up of 12² nodes follows his outline.",
      notes: [
        "The published value is what Yang's theorem promises on this set-up. It takes one δ for all modes, but δ runs from 3 to 204.",
        "Misprint: his table 2 has −8/11 for a weight of BDF3, which is −18/11.",
      ],
      cases: [
        estimated("bdf1", 6.8014, 0.1377),
        ...long(
          estimated("bdf2", 9.7996, 0.0965),
          estimated("bdf3", 11.7873, 0.0804),
          estimated("bdf1", 6.9162, 0.4849, "tridiagonal"),
          byTheorem(undefined, 0.82),
          byTheorem(5.9, 0.84),
          byTheorem(24.7, 0.95),
          byTheorem(203.6, 1.01),
        ),
      ],
    },
    {
      name: "sweeps",
      title: "Yang, table 4: sweeps for a window",
      runsOn: "gpu",
      setUp: "The sweeps to a relative error of 1e-6 on the first window, by BDF1 with the solver's own τ.",
      notes: [
        "Yang's counts are means over all windows, worked back from his factors. His matrices and parameters differ, so only the trend compares.",
      ],
      cases: [
        sweeps("diagonal", 1, 7),
        sweeps("diagonal", 2, 9, 9.6),
        sweeps("diagonal", 4, 13, 13.2),
        sweeps("diagonal", 10, 24, 19.3),
        ...long(sweeps("tridiagonal", 1, 17), sweeps("tridiagonal", 4, 29)),
      ],
    },
  ],
};
