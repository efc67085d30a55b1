import type { Problem } from "../../src/index.js";
import { reference as stepped } from "../../test/support/reference.js";
import { range } from "../numbers.js";
import { percent, type Case, type Family, type Row } from "../table.js";

/** `references` has the errors after 10 and 20 cycles: without the correction, with θ = 1, and with θ = 4. */
const wave = (mu: number, step: number, steps: number, ...references: number[][]): Case => ({
  name: `μ = ${mu}, ${steps} steps of ${step}`,
  async measure({ solve }) {
    const problem: Problem = {
      equations: "u_tt = u_xx + mu*u",
      define: { mu },
      domain: { x: [0, 1] },
      cells: 16,
      boundary: { x: "periodic" },
      initial: { u: "1 + cos(2*pi*x)" },
      time: { span: [0, step * steps], steps, scheme: "linear-acceleration" },
    };
    const [direct] = stepped(problem, {
      rate: (_: unknown, u: { laplacian: number; value: number }) => u.laplacian + mu * u.value,
      initial: ({ x }: { x: number }) => 1 + Math.cos(2 * Math.PI * x),
      velocity: () => 0,
      side: () => "periodic",
    });
    const largestNorm = (values: Float64Array): number =>
      Math.max(...range(steps + 1).map((n) => Math.hypot(...values.subarray(17 * n, 17 * n + 16))));
    const method = mu ? ({ name: "jacobi", splitting: "laplacian" } as const) : "jacobi";
    const errorAfter = async (iterations: number, theta: number): Promise<number> => {
      const acceleration = theta ? ({ name: "timestep", theta } as const) : "none";
      const solver = { method, acceleration, iterations, start: { fields: problem.initial } } as const;
      const { data } = (await solve({ ...problem, solver })).field("u");
      return largestNorm(direct.map((value, k) => value - data[k])) / largestNorm(direct);
    };
    const rows: Row[] = [];
    for (const [column, theta] of [0, 1, 4].entries())
      rows.push({
        label: `${this.name}, ${theta ? `θ = ${theta}` : "plain"}`,
        reference: references[column],
        measured: [await errorAfter(10, theta), await errorAfter(20, theta)],
        tolerance: percent(10, 2e-6),
      });
    return rows;
  },
});

export const timestep: Family = {
  name: "timestep",
  title: "Acceleration by a coarse time step",
  tables: [
    {
      name: "errors",
      title: "Leimkuhler, figures 5 to 10: a wave with a potential",
      runsOn: "gpu",
      setUp:
        "The relative error after 10 and 20 cycles for `dtt(u) = dxx(u) + μ*u` on a ring of 16 cells. Sweeps solve with the " +
        "Laplacian, or by points if μ = 0. The paper has plots, and does not give its first values. Float32 ends near 2e-6.",
      notes: [
        "Misprint: Leimkuhler's restriction (9) lacks a factor of 4. θ = 1 is as printed, and θ = 4 is consistent, but needs a coarse step that resolves the wave.",
        "He reports a gain of up to 1e5 after 20 sweeps for μ = 50, which the rows with 50 steps bear out. His gain for μ = 0 is milder than here.",
      ],
      cases: [
        wave(10, 0.1, 20, [2.9e-6, 0], [5.89e-8, 0], [0, 0]),
        wave(50, 0.1, 20, [7.38e-2, 3.2e-7], [3.08e-4, 0], [5.57e-3, 2.61e-7]),
        wave(100, 0.1, 20, [5.94e-1, 1.56e-3], [1.36e-5, 0], [1.1e6, 1.3e8]),
        wave(50, 0.1, 50, [9.97e-1, 2.91e-1], [8.8e-4, 1.93e-6], [1.76e1, 3.03e-2]),
        wave(100, 0.05, 40, [4.47e-1, 6.49e-5], [9.33e-3, 1.21e-8], [5.72e-6, 0]),
        wave(0, 0.025, 40, [1.23e2, 1.1e1], [6.79, 2.09e-2], [2.57e-8, 0]),
      ],
    },
  ],
};
