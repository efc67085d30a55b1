// The methods for subdomains side by side, what a clock for each part saves, and how the cost grows with the parts.
import { createSolver, solve, type Problem, type Report } from "../src/index.js";
import { TOLERANCE } from "./cases.js";
import { distance, median, milliseconds, onDevice, pass, race, type Sheet } from "./timing.js";

type Part = NonNullable<Problem["subdomains"]>[number];

const CELLS_PER_UNIT = 32;

/** Parts of length 1, each reaching some cells into the next. */
const chain = (count: number, overlap = 0, more: (part: number) => Part = () => ({})): Part[] =>
  Array.from({ length: count }, (_, p) => {
    const cells = CELLS_PER_UNIT + (p < count - 1 ? overlap : 0);
    return { domain: { x: [p, p + cells / CELLS_PER_UNIT] }, cells, ...more(p) };
  });

const ROD: Problem = {
  equations: "dt(u) = dxx(u)",
  boundary: { xmin: "u = t^2", xmax: "u = t*exp(-t)" },
  initial: { u: "x*(5 - x)" },
  time: { span: [0, 1], steps: 200, scheme: "bdf1" },
};

const STRING: Problem = {
  equations: "dtt(u) = c^2*dxx(u)",
  define: { c: 1 },
  boundary: { all: "dt(u) + c*dn(u) = 0" },
  initial: { u: "sin(pi*x)^4" },
  time: { span: [0, 4], steps: 144 },
};

const METHODS: Record<string, Pick<Problem, "subdomains" | "solver">> = {
  "Dirichlet-Neumann": { subdomains: chain(5), solver: { method: "dirichlet-neumann" } },
  "Neumann-Neumann": { subdomains: chain(5), solver: { method: "neumann-neumann" } },
  "Schwarz, Robin or absorbing": { subdomains: chain(5), solver: { method: "schwarz" } },
  "Schwarz, overlap of 4 cells": { subdomains: chain(5, 4), solver: { method: "schwarz" } },
};

const airAndWater = (steps: readonly number[]): Problem => ({
  equations: "alpha*dt(u) = div(lambda*grad(u))",
  cells: 200,
  space: { scheme: "elements" },
  boundary: { all: "u = 0" },
  initial: { u: "500*sin((x + 1)*pi/2)" },
  time: { span: [0, 1e4], scheme: "sdirk2" },
  output: { times: [] },
  subdomains: [
    { domain: { x: [-1, 0] }, define: { alpha: 1.293 * 1005, lambda: 0.0243 }, time: { steps: steps[0] } },
    { domain: { x: [0, 1] }, define: { alpha: 999.7 * 4192.1, lambda: 0.58 }, time: { steps: steps[1] } },
  ],
});

/** One layer is eight times as fast as the other seven, and so sets a common step. */
const fastLayer = (slowSteps: number): Problem => ({
  ...STRING,
  initial: { u: "exp(-8*(x - 2)^2)" },
  time: { span: [0, 4] },
  output: { times: [] },
  subdomains: chain(8, 0, (p) => ({
    cells: 64,
    define: { c: p === 0 ? 8 : 1 },
    time: { steps: p === 0 ? 2304 : slowSteps },
  })),
});

/** Per problem, its report and its time in each round. */
async function timed(
  device: GPUDevice,
  problems: readonly Problem[],
  rounds: number,
): Promise<{ report: Report; times: number[] }[]> {
  const solvers = await Promise.all(problems.map((problem) => createSolver(problem, { device })));
  const times = await race(
    solvers.map((solver) => () => pass(solver)),
    rounds,
  );
  for (const solver of solvers) solver.dispose();
  return solvers.map(({ report }, i) => ({ report, times: times.map((round) => round[i]) }));
}

const ratioOf = (a: readonly number[], b: readonly number[]): number => median(a.map((time, round) => time / b[round]));

async function gapBetween(device: GPUDevice, a: Problem, b: Problem): Promise<number> {
  return distance((await solve(a, { device })).field("u").data, (await solve(b, { device })).field("u").data);
}

async function methodRows(device: GPUDevice, rounds: number): Promise<string[][]> {
  const rows = [["", "heat", "ratio", "wave", "ratio"], ...Object.keys(METHODS).map((name) => [name])];
  for (const whole of [ROD, STRING]) {
    const problems = Object.values(METHODS).map((method) => ({ ...whole, ...method }));
    for (const problem of problems.slice(1)) {
      const gap = await gapBetween(device, problem, problems[0]);
      if (!(gap <= 2 * TOLERANCE)) throw new Error(`${problem.solver?.method} is ${gap} from Dirichlet-Neumann`);
    }
    const results = await timed(device, problems, rounds);
    results.forEach(({ report, times }, i) => {
      const perWindow = (report.iterations / report.windows).toFixed(1);
      rows[i + 1].push(
        `${milliseconds(median(times))}; ${report.windows} × ${perWindow}`,
        ratioOf(times, results[0].times).toFixed(2),
      );
    });
  }
  return rows;
}

async function clockRows(device: GPUDevice, rounds: number): Promise<string[][]> {
  const pairs: Record<string, Problem[]> = {
    "air and water, 1000 : 100": [airAndWater([1000, 1000]), airAndWater([1000, 100])],
    "one fast layer in 8, 2304 : 288": [fastLayer(2304), fastLayer(288)],
    "    with two Schwarz iterations": [2304, 288].map((steps) => ({
      ...fastLayer(steps),
      solver: { method: "schwarz", iterations: 2 },
    })),
  };
  const rows = [["", "one common step", "own steps", "ratio", "distance"]];
  for (const [name, [common, own]] of Object.entries(pairs)) {
    const results = await timed(device, [common, own], rounds);
    const cells = results.map(({ report, times }) => `${milliseconds(median(times))}; ${report.iterations}`);
    const gap = await gapBetween(device, own, common);
    rows.push([name, ...cells, ratioOf(results[0].times, results[1].times).toFixed(2), gap.toExponential(1)]);
  }
  return rows;
}

async function scalingRows(device: GPUDevice, rounds: number): Promise<string[][]> {
  const counts = [8, 16, 32, 64, 128];
  const problems = counts.map((count): Problem => ({
    ...STRING,
    subdomains: chain(count),
    solver: { method: "schwarz", iterations: 2 },
  }));
  const results = await timed(device, problems, rounds);
  return [
    ["parts", "time", "per part", "per part, over that of 8"],
    ...results.map(({ times }, i) => [
      String(counts[i]),
      milliseconds(median(times)),
      milliseconds(median(times) / counts[i]),
      ((ratioOf(times, results[0].times) * counts[0]) / counts[i]).toFixed(2),
    ]),
  ];
}

export function compareSubdomains(rounds: number): Promise<Sheet[]> {
  return onDevice(async (device) => {
    const { name: adapter } = (await solve({ ...ROD, subdomains: chain(1) }, { device })).report.adapter;
    return [
      {
        title: `Five parts, to the tolerance ${TOLERANCE}; windows × iterations`,
        adapter,
        rows: await methodRows(device, rounds),
      },
      { title: "A clock for each part; iterations", adapter, rows: await clockRows(device, rounds) },
      {
        title: "A wave on more and more parts, two Schwarz iterations a window",
        adapter,
        rows: await scalingRows(device, rounds),
      },
    ];
  });
}
