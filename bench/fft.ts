// The FFT method beside multigrid, on the kinds of problem between which "auto" chooses.
import { createSolver, solve, type Problem } from "../src/index.js";
import { TOLERANCE } from "./cases.js";
import { distance, median, milliseconds, onDevice, pass, race, type Sheet } from "./timing.js";

const AXES = ["x", "y", "z"];

function onBox(dimensions: number, cells: number, equation: string, initial = "bump"): Problem {
  const axes = AXES.slice(0, dimensions);
  return {
    equations: [equation],
    define: {
      bump: axes.map((axis) => `sin(pi*${axis})`).join("*"),
      pulse: `exp(-100*(${axes.map((axis) => `(${axis} - 0.5)^2`).join(" + ")}))`,
      source: "40*x*bump*cos(2*pi*t)",
    },
    domain: { x: [0, 1], ...Object.fromEntries(axes.map((axis) => [axis, [0, 1]])) },
    cells,
    boundary: { all: "u = 0" },
    initial: { u: initial },
    time: { span: [0, 1], steps: 64 },
  };
}

const HEAT = "dt(u) = laplacian(u) + source";
const PROBLEMS: Record<string, Problem> = {
  "wave, 64": onBox(1, 64, "dtt(u) = laplacian(u)", "pulse"),
  "wave, 48²": onBox(2, 48, "dtt(u) = laplacian(u)", "pulse"),
  "heat, 32³": onBox(3, 32, HEAT),
  "heat, 128²": onBox(2, 128, HEAT),
  "heat, 127²": onBox(2, 127, HEAT),
  "heat from a jump, 128²": onBox(2, 128, HEAT, "if(x < 0.4, 1, 0)"),
  "anisotropy of 100, 128²": onBox(2, 128, "dt(u) = 0.01*dxx(u) + dyy(u) + source"),
  "layers of 100, 1 and 100, 128²": onBox(2, 128, "dt(u) = div(if(abs(y - 0.5) < 0.1, 1, 100)*grad(u)) + source"),
};

export function compareFft(rounds: number): Promise<Sheet[]> {
  return onDevice(async (device) => {
    const rows = [["", "multigrid", "FFT", "ratio", '"auto" takes']];
    let adapter = "";
    for (const [name, problem] of Object.entries(PROBLEMS)) {
      const both = (["multigrid", "fft"] as const).map((method) => ({ ...problem, solver: { method } }));
      const [first, second] = [await solve(both[0], { device }), await solve(both[1], { device })];
      const gap = distance(first.field("u").data, second.field("u").data);
      if (!(gap <= 2 * TOLERANCE)) throw new Error(`${name}: the two methods are ${gap} apart`);
      const solvers = await Promise.all([...both, problem].map((each) => createSolver(each, { device })));
      const times = await race(
        solvers.slice(0, 2).map((solver) => () => pass(solver)),
        rounds,
      );
      const cells = [0, 1].map(
        (i) => `${milliseconds(median(times.map((round) => round[i])))}; ${solvers[i].report.iterations}`,
      );
      rows.push([name, ...cells, median(times.map(([a, b]) => a / b)).toFixed(2), solvers[2].report.method]);
      adapter = first.report.adapter.name;
      for (const solver of solvers) solver.dispose();
    }
    return [{ title: `Time to the tolerance ${TOLERANCE} on 64 steps; iterations`, adapter, rows }];
  });
}
