// A transistor on two grids: convolution SOR on the whole span, beside Newton-GMRES step by step.
import { createSolver, type Problem } from "../src/index.js";
import { median, milliseconds, onDevice, pass, secondsOf, type Sheet } from "./timing.js";
import { stepTransistor } from "./transistor.js";

const DEPTHS = [0, 0.01, 0.03, 0.06, 0.12, 0.25];
/** How many parts each cell of the coarser grid is cut into, along x and y. */
const REFINEMENTS = [
  [1, 1],
  [3, 4],
];
const [STEPS, TOLERANCE] = [64, 1e-3];

/** examples/mosfet.json, on a finer grid. */
function mosfet([across, down]: readonly number[]): Problem {
  const nodes = DEPTHS.flatMap((y, j) =>
    j + 1 < DEPTHS.length ? Array.from({ length: down }, (_, i) => y + ((DEPTHS[j + 1] - y) * i) / down) : [y],
  );
  const contact = (voltage: string): string[] => [`u = u0 + ${voltage}`, "n = ni*exp(u0)", "p = ni*exp(-u0)"];
  return {
    equations: ["-0.0016835*laplacian(u) = p - n + doping", "dt(n) = div(Jn)", "dt(p) = div(Jp)"],
    define: {
      ni: 1.45e-6,
      Jn: "0.00143*sg(n, -u)",
      Jp: "0.000468*sg(p, u)",
      doping: "if(y < 0.09 and abs(x - 1.2) > 0.85, 100, -1)",
      u0: "sign(doping)*log(abs(doping)/(2*ni) + sqrt((doping/(2*ni))^2 + 1))",
    },
    domain: { x: [0, 2.4], y: { nodes } },
    cells: 24 * across,
    boundary: {
      all: ["dn(u) = 0", "normal(Jn) = 0", "normal(Jp) = 0"],
      ymin: [
        { where: "x < 0.15", equations: contact("0") },
        { where: "x > 2.25", equations: contact("20 + 20*sin(pi*min(t/25.6, 1))^2") },
        { where: "0.25 < x < 2.15", equations: "dn(u) = 100/9*(100 - u)" },
      ],
      ymax: contact("0"),
    },
    initial: { n: "ni*exp(u0)", p: "ni*exp(-u0)", u: "u0" },
    time: { span: [0, 0.8 * STEPS], steps: STEPS, scheme: "bdf1", startup: "steady" },
    solver: { tolerance: TOLERANCE },
    output: { integrals: { drain: { of: "normal(Jp - Jn)", on: "ymin", where: "x > 2.25" } } },
  };
}

export function compareDevice(rounds: number): Promise<Sheet[]> {
  return onDevice(async (device) => {
    const rows = [
      ["nodes", "set-up", "convolution SOR", "sweeps", "Newton-GMRES, CPU", "iterations", "ratio", "gap in current"],
    ];
    const costs: number[][] = [];
    let adapter = "";
    for (const refinement of REFINEMENTS) {
      const solver = await createSolver(mosfet(refinement), { device });
      const [xs, ys] = [solver.axes.x, solver.axes.y] as Float64Array[];
      const [currents, start]: [number[], ArrayLike<number>[]] = [[], []];
      for await (const window of solver.windows()) {
        for (const name of solver.fields.slice(start.length)) start.push((await window.read(name)).data);
        currents.push(...(await window.integrals()).drain);
      }
      const step = (): ReturnType<typeof stepTransistor> =>
        stepTransistor({ xs, ys, drainPulse: 20, gatePulse: 0 }, start, STEPS, TOLERANCE);
      const { drain, iterations } = step();
      const times: number[][] = [];
      for (let round = 0; round < rounds; round++)
        times.push([await secondsOf(() => pass(solver)), await secondsOf(async () => step())]);
      const { report } = solver;
      solver.dispose();
      if (report.status !== "converged") throw new Error(`The transistor ended as "${report.status}"`);
      const gap = Math.max(...currents.map((current, n) => Math.abs(current - drain[n]))) / Math.max(...drain);
      const [waves, steps] = [0, 1].map((i) => median(times.map((round) => round[i])));
      costs.push([xs.length * ys.length, report.seconds.setup, waves, report.iterations, steps, iterations]);
      rows.push([
        ...costs[costs.length - 1].map((cost, i) => ([1, 2, 4].includes(i) ? milliseconds(cost) : String(cost))),
        median(times.map(([own, other]) => own / other)).toFixed(1),
        gap.toExponential(0),
      ]);
      adapter = report.adapter.name;
    }
    rows.push([...costs[1].map((cost, i) => `× ${(cost / costs[0][i]).toFixed(1)}`), "", ""]);
    return [{ title: `A MOSFET over ${STEPS} steps, to a tolerance of ${TOLERANCE}`, adapter, rows }];
  });
}
