import type { Problem, Solution } from "../../src/index.js";
import { loadProblem } from "../../src/node/files.js";
import { factorOf } from "../factors.js";
import { long, single, within, type Case, type Family, type Row } from "../table.js";

const { sin, cos, PI } = Math;

/** The error of a zero start is the solution itself. Its mean and first harmonics stand for it. */
function errorOfZeroStart(problem: Problem, solution: Solution): Problem {
  const { data } = solution.field("u");
  const frame = data.length / solution.t.length;
  const waves = [
    { text: "1", at: (): number => 0.5 },
    ...[1, 2, 3, 4].flatMap((k) =>
      [cos, sin].map((wave) => ({ text: `${wave.name}(${2 * k}*pi*t)`, at: (t: number) => wave(2 * k * PI * t) })),
    ),
  ];
  const amplitudes = waves.map(({ at }) =>
    new Float64Array(frame).map((_, node) =>
      solution.t.subarray(1).reduce((total, t, n) => total + at(t) * data[(n + 1) * frame + node], 0),
    ),
  );
  return {
    ...problem,
    equations: "dt(u) = laplacian(u)",
    data: Object.fromEntries(amplitudes.map((values, i) => [`a${i}`, values])),
    solver: { start: { fields: { u: waves.map(({ text }, i) => `a${i}*${text}`).join(" + ") } } },
  };
}

const sawtooth = (cells: number, published: number, reference: number, centre?: number[]): Case => ({
  name: `${cells}² cells`,
  async measure({ solve }) {
    const problem: Problem = {
      equations: "dt(u) = laplacian(u) + mod(t, 1)",
      domain: { x: [0, 1], y: [0, 1] },
      cells,
      boundary: { all: "u = 0" },
      initial: { u: 0 },
      time: { period: 1, steps: 100 },
    };
    const solution = await solve(problem);
    const measured = await factorOf(solve, errorOfZeroStart(problem, solution));
    const rows: Row[] = [{ label: this.name, published, reference, measured, tolerance: within(0.005) }];
    if (centre)
      rows.push({
        label: `${this.name}, u in the centre at t = 0, 0.5`,
        reference: centre,
        measured: [0, 0.5].map((t) => solution.sample("u", { t, x: 0.5, y: 0.5 })),
        tolerance: within(5e-6),
      });
    return rows;
  },
});

/** The 2-norm of the residual of example 7, by the trapezoidal rule. */
function residualOf(X: ArrayLike<number>, Y: ArrayLike<number>): number {
  const [width, frame, step] = [33, 33 * 33, PI / 200];
  const rates = (i: number, t: number): number[] => {
    const laplacian = (u: ArrayLike<number>): number =>
      (u[i - 1] + u[i + 1] + u[i - width] + u[i + width] - 4 * u[i]) * (32 / 0.15) ** 2;
    const growth = X[i] ** 2 * Y[i];
    return [0.004 * laplacian(X) - 6.45 * X[i] + growth + 2 + sin(4 * t), 0.008 * laplacian(Y) - growth + 5.45 * X[i]];
  };
  let total = 0;
  for (let i = frame; i < X.length; i++) {
    const [x, y, n] = [i % width, Math.floor((i % frame) / width), Math.floor(i / frame)];
    if (x % 32 === 0 || y % 32 === 0) continue;
    const [now, before] = [rates(i, n * step), rates(i - frame, (n - 1) * step)];
    [X, Y].forEach((u, f) => (total += ((u[i] - u[i - frame]) / step - (now[f] + before[f]) / 2) ** 2));
  }
  return Math.sqrt(total);
}

const forced = (cycle: "W" | "F", pre: number, published: number, reference: number): Case =>
  single(`${cycle}(${pre},1)`, { published, reference, tolerance: within(0.01) }, async ({ solve }) => {
    const norms: number[] = [];
    const method = { name: "multigrid", smoother: "point", coarsestSweeps: 3 } as const;
    await solve(
      {
        ...(await loadProblem("examples/forced-brusselator.json")),
        solver: { cycle, smoothing: [pre, 1], start: "constant", iterations: 4, method },
      },
      {
        onIterate: async (iterate) =>
          norms.push(residualOf((await iterate.read("X")).data, (await iterate.read("Y")).data)),
      },
    );
    return (norms[4] / norms[0]) ** (1 / 4);
  });

export async function freeBrusselator(L: number, cells: number): Promise<Problem> {
  const problem = await loadProblem("examples/brusselator-orbit.json");
  return { ...problem, cells, define: { ...problem.define, L }, time: { ...problem.time, steps: 200 } };
}

const orbit = (L: number, cells: number, reference: number, published?: number): Case =>
  single(
    `L = ${L}, ${cells}² cells`,
    { published, reference, tolerance: within(0.001) },
    async ({ solve }) => (await solve(await freeBrusselator(L, cells))).report.period!,
  );

export const periodic: Family = {
  name: "periodic",
  title: "Periodic solutions",
  leftOut: "Vandewalle's tables 4.3 and 8.9, Jacobi and Gauss-Seidel in table 4.2, and the V cycles of table 8.10.",
  tables: [
    {
      name: "4.2",
      title: "Vandewalle, table 4.2: a sawtooth source",
      runsOn: "gpu",
      setUp: "The factor of V(1,1) in cycles 3 to 8 from a zero start, on a period of 100 steps.",
      cases: [
        sawtooth(4, 0.063, 0.063),
        sawtooth(8, 0.105, 0.105),
        sawtooth(16, 0.116, 0.117, [0.064406, 0.032666]),
        sawtooth(32, 0.119, 0.12),
        sawtooth(64, 0.12, 0.12),
      ],
    },
    {
      name: "8.10",
      title: "Vandewalle, table 8.10: the forced Brusselator",
      runsOn: "gpu",
      setUp:
        "The residual's mean factor for `examples/forced-brusselator.json`, with three sweeps on the coarsest grid.",
      notes: ["Vandewalle's mean and the reference are over ten cycles. Float32 has room for four."],
      cases: [
        forced("W", 1, 0.063, 0.063),
        forced("W", 2, 0.041, 0.041),
        forced("F", 1, 0.064, 0.063),
        forced("F", 2, 0.041, 0.041),
      ],
    },
    {
      name: "orbit",
      title: "Vandewalle, section 4.7.4: the period of the free Brusselator",
      runsOn: "gpu",
      setUp: "`examples/brusselator-orbit.json` with 200 steps.",
      notes: [
        "Vandewalle's period is 7% higher, for no known reason. So is his 3.7 at the Hopf point, where a closed form gives 3.454.",
      ],
      cases: long(
        orbit(0.9, 8, 3.6297),
        orbit(0.9, 16, 3.6425),
        orbit(0.9, 32, 3.6431, 3.9),
        orbit(1.1, 8, 3.6717),
        orbit(1.1, 16, 3.694),
        orbit(1.1, 32, 3.6954),
      ),
    },
  ],
};
