// Every method's time to the same tolerance, and the cost of convolution SOR's sweeps.
import { createSolver, solve, type Problem, type Solver } from "../src/index.js";
import { CASES, problemOf, TOLERANCE } from "./cases.js";
import { distance, median, milliseconds, onDevice, pass, race, type Sheet } from "./timing.js";

const METHODS: Record<string, Problem["solver"]> = {
  multigrid: { method: "multigrid" },
  FFT: { method: "fft" },
  "convolution SOR, one pole": { method: { name: "convolution-sor", kernel: "one-pole" } },
  "convolution SOR": { method: "convolution-sor" },
  "convolution SOR by lines": { method: { name: "convolution-sor", blocks: "line" } },
  SOR: { method: "sor" },
  "Gauss-Seidel": { method: "gauss-seidel" },
  "Gauss-Seidel with Krylov": { method: "gauss-seidel", acceleration: "krylov" },
  "Gauss-Seidel by lines": { method: { name: "gauss-seidel", blocks: "line" } },
  "Jacobi with Chebyshev": { method: "jacobi", acceleration: "chebyshev" },
  Jacobi: { method: "jacobi" },
};
const SMALL = { cells: 16, time: { span: [0, 0.5], steps: 32 } };
const SWEEPS = 20;

export function compareMethods(rounds: number): Promise<Sheet[]> {
  return onDevice(async (device) => {
    const [constant, varying] = [CASES[0], CASES.find(({ conductivity }) => conductivity) ?? CASES[0]].map(problemOf);
    const columns: string[][] = [];
    for (const problem of [constant, varying])
      columns.push(await timesToTolerance(device, { ...problem, ...SMALL }, rounds));
    const { name: adapter } = (await solve({ ...constant, cells: 2 }, { device })).report.adapter;
    return [
      {
        title: `Time to the tolerance ${TOLERANCE} on ${SMALL.cells}² cells by ${SMALL.time.steps} steps; iterations; error`,
        adapter,
        rows: [
          ["", "constant", "variable k"],
          ...Object.keys(METHODS).map((name, i) => [name, ...columns.map((cells) => cells[i])]),
        ],
      },
      {
        title: "One sweep on 128² cells by 128 steps",
        adapter,
        rows: await sweepCosts(device, { ...constant, cells: 128 }, rounds),
      },
    ];
  });
}

function solversFor(device: GPUDevice, problem: Problem, settings: readonly Problem["solver"][]): Promise<Solver[]> {
  return Promise.all(settings.map((solver) => createSolver({ ...problem, solver }, { device })));
}

async function timesToTolerance(device: GPUDevice, problem: Problem, rounds: number): Promise<string[]> {
  const reference = (await solve({ ...problem, solver: { method: "multigrid", tolerance: 1e-10 } }, { device })).field(
    "u",
  ).data;
  const errors: number[] = [];
  for (const [name, solver] of Object.entries(METHODS)) {
    errors.push(distance((await solve({ ...problem, solver }, { device })).field("u").data, reference));
    if (!(errors[errors.length - 1] <= TOLERANCE))
      throw new Error(`${name} is ${errors.at(-1)} from the discrete solution`);
  }
  const solvers = await solversFor(device, problem, Object.values(METHODS));
  const times = await race(
    solvers.map((solver) => () => pass(solver)),
    rounds,
  );
  return solvers.map((solver, i) => {
    solver.dispose();
    return `${milliseconds(median(times.map((round) => round[i])))}; ${solver.report.iterations}; ${errors[i].toExponential(0)}`;
  });
}

async function sweepCosts(device: GPUDevice, problem: Problem, rounds: number): Promise<string[][]> {
  const names = ["Gauss-Seidel", "convolution SOR, one pole", "convolution SOR", "Gauss-Seidel by lines"];
  const settings = [
    { ...METHODS[names[0]], iterations: 0 },
    ...names.map((name) => ({ ...METHODS[name], iterations: SWEEPS })),
  ];
  const solvers = await solversFor(device, problem, settings);
  const times = await race(
    solvers.map((solver) => () => pass(solver)),
    rounds,
  );
  for (const solver of solvers) solver.dispose();
  const sweeps = times.map(([idle, ...others]) => others.map((seconds) => (seconds - idle) / SWEEPS));
  return [
    ["", "time", "over a plain one"],
    ...names.map((name, i) => [
      name,
      milliseconds(median(sweeps.map((round) => round[i]))),
      median(sweeps.map((round) => round[i] / round[0])).toFixed(2),
    ]),
  ];
}
