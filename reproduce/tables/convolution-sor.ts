import { discreteKernel } from "../../src/analysis/index.js";
import type { Problem } from "../../src/index.js";
import { errorProblem, lateFactorOf } from "../factors.js";
import { largest, largestGap } from "../numbers.js";
import { long, percent, single, within, type Case, type Family, type Solve } from "../table.js";

const rod = (steps: number): Problem => ({
  equations: "u_t = u_xx",
  domain: { x: [0, 33] },
  cells: 33,
  boundary: { xmin: "u = if(t <= 256, 1 - cos(2*pi*t/256), 0)", xmax: "u = 0" },
  initial: { u: 0 },
  time: { span: [0, 2048], steps, scheme: "bdf1" },
});

const example = (steps: number, omega: number, convolution: number, scalar: number): Case => ({
  name: `${steps} steps`,
  async measure({ solve }) {
    const exact = (await solve({ ...rod(steps), solver: { tolerance: 1e-12 } })).field("u").data;
    const size = largest(exact.filter((_, i) => i % 34));
    const sweep = async (method: "sor" | "convolution-sor", iterations: number): Promise<number[]> => {
      const errors: number[] = [];
      const { report } = await solve(
        { ...rod(steps), solver: { method, iterations, window: steps } },
        { onIterate: async (iterate) => errors.push(largestGap((await iterate.read("u")).data, exact) / size) },
      );
      return [errors.findIndex((error) => error < 1e-6), Number(report.options.omega)];
    };
    const [[fast], [slow, chosen]] = [await sweep("convolution-sor", 85), await sweep("sor", scalar + 20)];
    return [
      { label: `${steps} steps, ω`, published: omega, measured: chosen, tolerance: within(5e-4) },
      {
        label: `${steps} steps, sweeps`,
        reference: [convolution, scalar],
        measured: [fast, slow],
        tolerance: percent(3),
      },
    ];
  },
});

function firstTaps(scheme: "trapezoidal" | "bdf3", powers: number[], published: number[]): Case {
  const spectrum = { radius: Math.cos(Math.PI / 16), diagonal: 512 };
  const logarithm = (step: number): number => Math.log10((discreteKernel(spectrum, { step, scheme }, 1)[0] - 1) / step);
  return single(
    `${scheme}, τ = ${powers.map((power) => `1e-${power}`).join(", ")}`,
    { published, tolerance: within(0.001) },
    () => powers.map((power) => logarithm(10 ** -power)),
  );
}

function factorOn(solve: Solve, cells: number, steps: number, keys: Partial<Problem>, most: number): Promise<number> {
  return lateFactorOf(solve, errorProblem({ cells, span: 1, steps, error: 1, ...keys }), Math.ceil(most * cells));
}
const BY_POINTS = { domain: { x: [0, 1] }, solver: { method: "convolution-sor" } } as const;
const BY_LINES = { solver: { method: { name: "convolution-sor", blocks: "line" } } } as const;

const differences = (cells: number, steps: number, published: number, reference: number): Case =>
  single(`${cells} cells, ${steps} steps`, { published, reference, tolerance: within(0.005) }, ({ solve }) =>
    factorOn(solve, cells, steps, { ...BY_POINTS, equations: "u_t = u_xx" }, 4),
  );

const triangles = (cells: number, published: number, reference: number): Case =>
  single(`Triangles, ${cells}² cells`, { published, reference, tolerance: within(0.005) }, ({ solve }) =>
    factorOn(solve, cells, 100, { ...BY_LINES, space: { scheme: "elements", element: "triangle" } }, 2.5),
  );

const fivePoints = (cells: number, reference: number): Case =>
  single(`Five-point differences, ${cells}² cells`, { reference, tolerance: within(0.005) }, ({ solve }) =>
    factorOn(solve, cells, 100, BY_LINES, 4),
  );

const intervals = (cells: number, reference: number): Case =>
  single(`Elements in 1D, by points, ${cells} cells`, { reference, tolerance: within(0.005) }, ({ solve }) => {
    const solver = { method: { name: "convolution-sor", blocks: "point" } } as const;
    const space = { scheme: "elements", element: "interval" } as const;
    return factorOn(solve, cells, 100, { ...BY_POINTS, solver, space }, 3.5);
  });

const UNSTATED = "The authors give no window, first iterate or range of sweeps, and those move a factor by up to 0.02.";

export const convolutionSor: Family = {
  name: "convolution-sor",
  title: "Convolution SOR",
  leftOut: "Table 2 of Hu, Jackson, Janssen and Vandewalle, on sampled kernels, which waverelax does not use.",
  tables: [
    {
      name: "example",
      title: "Reichelt, White and Allen, example 3.1: a kernel against a number",
      runsOn: "gpu",
      setUp:
        "The ω that the solver chooses, and the red-black sweeps of convolution SOR and of SOR to an error of 1e-6. " +
        "The paper plots the errors: the first count stays as the steps grow, and the second does not.",
      cases: [
        example(64, 1.669, 77, 251),
        ...long(example(128, 1.586, 77, 345), example(256, 1.482, 78, 476), example(512, 1.364, 78, 645)),
      ],
    },
    {
      name: "1",
      title: "Hu, Jackson, Janssen and Vandewalle, table 1: the kernel's first value",
      runsOn: "host",
      setUp: "log((Ω[0] − 1)/τ) for heat on 16 cells, with the step τ.",
      notes: ["The authors name no base for the logarithm. It is 10."],
      cases: [
        firstTaps("trapezoidal", [1, 2, 3], [0.702, 1.231, 1.008]),
        firstTaps("trapezoidal", [4, 5, 6], [0.176, -0.805, -1.803]),
        firstTaps("bdf3", [1, 2, 3], [0.71, 1.261, 1.069]),
        firstTaps("bdf3", [4, 5, 6], [0.249, -0.729, -1.727]),
      ],
    },
    {
      name: "3",
      title: "Hu, Jackson, Janssen and Vandewalle, table 3: differences in 1D",
      runsOn: "gpu",
      setUp: "The mean factor between reductions of 1e-3 and 1e-8, for heat up to t = 1 from a first error of 1.",
      notes: [UNSTATED],
      cases: [
        differences(8, 100, 0.441, 0.431),
        differences(16, 100, 0.676, 0.66),
        differences(32, 100, 0.82, 0.814),
        ...long(
          differences(64, 100, 0.907, 0.902),
          ...[500, 1000].flatMap((steps) => [
            differences(8, steps, 0.441, 0.431),
            differences(16, steps, 0.676, 0.661),
            differences(32, steps, 0.816, 0.814),
            differences(64, steps, 0.902, 0.902),
          ]),
        ),
      ],
    },
    {
      name: "4",
      title: "Hu, Jackson, Janssen and Vandewalle, table 4: triangles, by lines",
      runsOn: "gpu",
      setUp: "The same factor on 100 steps. The last five rows carry the table over to other schemes.",
      notes: [UNSTATED],
      cases: [
        triangles(8, 0.32, 0.338),
        triangles(16, 0.569, 0.586),
        ...long(triangles(32, 0.757, 0.766), triangles(64, 0.87, 0.875)),
        fivePoints(8, 0.337),
        fivePoints(16, 0.586),
        ...long(intervals(8, 0.43), intervals(16, 0.662), intervals(32, 0.814)),
      ],
    },
  ],
};
