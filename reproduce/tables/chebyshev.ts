import { chebyshevCoefficients } from "../../src/analysis/index.js";
import { Gpu } from "../../src/gpu/gpu.js";
import type { Problem, Report } from "../../src/index.js";
import { withParts } from "../../src/on-demand.js";
import { readProblem } from "../../src/problem/read.js";
import { Engine } from "../../src/solve/engine.js";
import { System } from "../../src/space/system.js";
import { Schedule } from "../../src/time/schedule.js";
import { range } from "../numbers.js";
import { long, offBy, within, type Case, type Family } from "../table.js";

type Splitting = "Blocks" | "Points";

/** Liu and Wu's matrix has 25 blocks of order 4. */
const H = range(100).map((i) =>
  range(100).map((j) => {
    const [blocks, inside] = [Math.abs((i >> 2) - (j >> 2)), Math.abs((i % 4) - (j % 4))];
    return (blocks === 0 ? [100, -25] : blocks === 1 ? [-28.375, -1] : [])[inside] ?? 0;
  }),
);

const coefficients = (splitting: Splitting, printed: number, reference: number, odd: number[]): Case => ({
  name: splitting,
  async measure() {
    // All parts of the matrix share the eigenvectors of sines. The step is 0.02.
    const [inner, outer] = [2 * Math.cos(Math.PI / 5), 2 * Math.cos(Math.PI / 26)];
    const between = (28.375 + inner) * outer;
    const radius = splitting === "Blocks" ? between / (150 - 25 * inner) : (25 * inner + between) / 150;
    const [weights, tolerance] = [chebyshevCoefficients(radius, 5), within(1e-12)];
    return [
      { label: `${splitting}, ρ`, published: printed, reference, measured: radius, tolerance: within(5e-8) },
      ...odd.map((published, i) => {
        return { label: `${splitting}, v${"₁₃₅"[i]}`, published, measured: weights[2 * i + 1], tolerance };
      }),
      {
        label: `${splitting}, v₀, v₂, v₄`,
        published: [0, 0, 0],
        measured: [0, 2, 4].map((k) => weights[k]),
        tolerance,
      },
    ];
  },
});

/** Float32 is too short for 1e-8, so this iterates on the equation for the error. No expression gives its first iterate. */
async function cyclesFrom(
  device: GPUDevice,
  problem: Problem,
  error: Float32Array | Float64Array,
  perCycle: number,
): Promise<{ cycles: number; options: Report["options"] }> {
  const model = await readProblem(problem);
  const system = await withParts(() => new System(model));
  const engine = new Engine(new Gpu(device), system.model);
  const workspace = await engine.workspaceFor(system);
  const { relaxation, meter } = workspace;
  workspace.loadInitial();
  workspace.begin(new Schedule(system.model.time).windowAt(0, Infinity), relaxation);
  await workspace.loadLevels(
    range(problem.time.steps!).map((n) => n + 1),
    [error],
  );
  let cycles = 0;
  for (let size = 1; size >= 1e-8 && cycles < 200; cycles++) {
    workspace.run(() => range(perCycle).flatMap((k) => relaxation.iteration(cycles * perCycle + k, [])));
    const [{ least, most }] = (await meter.read(0)).extents;
    size = Math.max(-least, most);
  }
  engine.dispose();
  return { cycles, options: relaxation.options };
}

const RADII = { Blocks: [0.5436, 0.54357977], Points: [0.6667, 0.66666368] };

const counts = (splitting: Splitting, steps: number, reference: number[]): Case => ({
  name: `${splitting}, ${steps} steps`,
  async measure({ solve, device }) {
    const problem = { data: { H }, time: { span: [0, 0.02 * steps], steps, scheme: "bdf1" } } as const;
    const driven = { ...problem, equations: "dt(y) + H*y = sin((i + 1)*t/(i + 2))", initial: { y: 1 } };
    const { data } = (await solve({ ...driven, solver: { tolerance: 1e-12 } })).field("y");
    const error = data.subarray(100).map((value) => 1 - value);
    const method = { name: "jacobi", blocks: splitting === "Blocks" ? { size: 4 } : "point" } as const;
    const homogeneous = { ...problem, equations: "dt(y) + H*y = 0", initial: { y: 0 } };
    const plain = await cyclesFrom(device, { ...homogeneous, solver: { method } }, error, 5);
    const fast = await cyclesFrom(device, { ...homogeneous, solver: { method, acceleration: "chebyshev" } }, error, 1);
    const [published, radius] = RADII[splitting];
    const estimate = Number(fast.options.radius);
    return [
      { label: `${this.name}, ρ`, published, reference: radius, measured: estimate, tolerance: within(5e-4) },
      { label: `${this.name}, cycles`, reference, measured: [plain.cycles, fast.cycles], tolerance: offBy(0) },
    ];
  },
});

export const chebyshev: Family = {
  name: "chebyshev",
  title: "Chebyshev acceleration",
  tables: [
    {
      name: "1",
      title: "Liu and Wu, table 1: the coefficients",
      runsOn: "host",
      setUp: "Jacobi's radius ρ in closed form, and the weights of a cycle of five sweeps.",
      notes: [
        "Liu and Wu round ρ to four digits. Their weights are those of the full value.",
        "They write U for the polynomial, but the weights are those of Chebyshev's first kind.",
      ],
      cases: [
        coefficients("Blocks", 0.5436, 0.54357977, [0.04146867762031, -0.56137569461335, 1.51990701699304]),
        coefficients("Points", 0.6667, 0.66666368, [0.12194809947461, -1.09754273532893, 1.97559463585432]),
      ],
    },
    {
      name: "cycles",
      title: "Liu and Wu, figure 2: cycles of Jacobi and of Chebyshev",
      runsOn: "gpu",
      setUp: "The solver's estimate of ρ, and the cycles of five sweeps to an error of 1e-8, plain and accelerated.",
      cases: [
        counts("Blocks", 5, [8, 5]),
        ...long(counts("Blocks", 25, [17, 12]), counts("Blocks", 250, [88, 70]), counts("Points", 5, [11, 6])),
        counts("Points", 25, [25, 16]),
        ...long(counts("Points", 250, [141, 100])),
      ],
    },
  ],
};
