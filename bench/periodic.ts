// A periodic solve beside one initial-value solve, multigrid of the second kind, and waiting for the transient to die.
import { createSolver, solve, type Problem, type Solver } from "../src/index.js";
import { STEPS, TOLERANCE } from "./cases.js";
import { flow, SecondKind } from "./second-kind.js";
import { distance, median, milliseconds, onDevice, pass, race, type Sheet } from "./timing.js";

/** The slowest mode falls by a third in each period. BDF2, since the method of the second kind needs damping. */
function problemWith(cells: number, time: Problem["time"], solver?: Problem["solver"]): Problem & { cells: number } {
  return {
    equations: ["dt(u) = 0.02*laplacian(u) + forcing*y*sin(pi*x)*sin(pi*y)*(0.2 + cos(2*pi*t))"],
    define: { forcing: 1 },
    domain: { x: [0, 1], y: [0, 1] },
    cells,
    boundary: { all: "u = 0" },
    initial: { u: 0 },
    time: { ...time, steps: STEPS, scheme: "bdf2" },
    solver: { method: "multigrid", tolerance: TOLERANCE, ...solver },
  };
}

const LABELS = [
  "(a) periodic solve",
  "(b) one period from initial values",
  "(c) multigrid of the second kind",
  "(d) integrating many periods",
  "cycles of (a), (b), (c); periods of (d)",
  "(a)/(b), target at most 1.5",
  "(c)/(a), target at least 2",
  "(d)/(a), target at least 10",
];

export function comparePeriodic(rounds: number): Promise<Sheet[]> {
  return onDevice(async (device) => {
    const sizes = [64, 128];
    const columns: string[][] = [];
    for (const cells of sizes) columns.push(await columnFor(device, cells, rounds));
    const { name: adapter } = (await solve(problemWith(2, { period: 1 }), { device })).report.adapter;
    const rows = [
      ["", ...sizes.map((cells) => `${cells}²`)],
      ...LABELS.map((label, i) => [label, ...columns.map((column) => column[i])]),
    ];
    return [{ title: `A periodic state by multigrid: ${STEPS} steps of BDF2, tolerance ${TOLERANCE}`, adapter, rows }];
  });
}

/** Integrates until `isEnough` says so of a period's end. */
async function integrate(
  solver: Solver,
  isEnough: (period: number, read: () => Promise<ArrayLike<number>>) => Promise<boolean>,
): Promise<number> {
  for await (const window of solver.windows({ endless: true })) {
    const period = Math.round(window.t[window.t.length - 1]);
    const last = async (): Promise<ArrayLike<number>> =>
      (await window.read("u")).data.subarray(-window.shape[1] * window.shape[2]);
    if (period > 0 && (await isEnough(period, last))) return period;
  }
  throw new Error("An endless pass has ended");
}

async function columnFor(device: GPUDevice, cells: number, rounds: number): Promise<string[]> {
  const frame = (cells + 1) ** 2;
  const [periodic, initial] = [
    problemWith(cells, { period: 1 }),
    problemWith(cells, { span: [0, 1], startup: "history" }),
  ];
  const reference = Float64Array.from(
    (await solve(problemWith(cells, { period: 1 }, { tolerance: 1e-9 }), { device })).field("u").data,
  );
  const error = distance((await solve(periodic, { device })).field("u").data, reference);
  if (!(error <= TOLERANCE)) throw new Error(`The periodic solve is ${error} from the discrete solution`);
  const range = reference.reduce((a, b) => Math.max(a, b)) - reference.reduce((a, b) => Math.min(a, b));
  const gap = (a: ArrayLike<number>, b: ArrayLike<number>): number =>
    Float64Array.from(a).reduce((most, value, i) => Math.max(most, Math.abs(value - b[i])), 0) / range;

  // Both baselines are told beforehand how much work they need.
  const [ours, once, waiting] = await Promise.all(
    [periodic, initial, { ...initial, output: { every: STEPS } }].map((problem) => createSolver(problem, { device })),
  );
  const periods = await integrate(
    waiting,
    async (period, read) => period > 200 || gap(await read(), reference.subarray(0, frame)) <= TOLERANCE,
  );
  if (periods > 200) throw new Error("Integration does not reach the periodic solution");
  // Each flow starts BDF2 anew, so this method has a limit of its own, slightly off the others'.
  const secondKind = await SecondKind.create(device, problemWith(cells, { span: [0, 1] }));
  const limit = await secondKind.solve(6);
  if (gap(limit, reference) > 1e-2 || gap(await flow(once, limit), limit) > 1e-2)
    throw new Error("Multigrid of the second kind has another solution");
  let cycles = 1;
  while (cycles < 6 && gap(await secondKind.solve(cycles), limit) > TOLERANCE) cycles++;

  const times = await race(
    [
      () => pass(ours),
      () => pass(once),
      () => secondKind.solve(cycles),
      () => integrate(waiting, async (period) => period >= periods),
    ],
    rounds,
  );
  const counts = `${ours.report.iterations}, ${once.report.iterations}, ${cycles}; ${periods}`;
  for (const contender of [ours, once, waiting, secondKind]) contender.dispose();
  const ratio = (a: number, b: number): string => median(times.map((round) => round[a] / round[b])).toFixed(2);
  return [
    ...[0, 1, 2, 3].map((i) => milliseconds(median(times.map((round) => round[i])))),
    counts,
    ratio(0, 1),
    ratio(2, 0),
    ratio(3, 0),
  ];
}
