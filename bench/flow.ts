// Stokes flow in a driven cavity: how the cost grows with the grid, and what windows gain over single steps.
import { createSolver, type Problem, type Report } from "../src/index.js";
import { median, milliseconds, onDevice, pass, race, type Sheet } from "./timing.js";

/** The second has ten times the cells of the first. */
const SIDES = [24, 76];
const STEPS = 16;

function cavity(cells: number, nu: number, solver: Problem["solver"] = {}): Problem {
  return {
    equations: ["dt(u) = nu*laplacian(u) - dx(p)", "dt(v) = nu*laplacian(v) - dy(p)", "dx(u) + dy(v) = 0"],
    define: { nu },
    domain: { x: [0, 1], y: [0, 1] },
    cells,
    boundary: { all: ["u = 0", "v = 0"], ymax: "u = sin(pi*t)" },
    initial: { u: 0, v: 0, p: 0 },
    time: { span: [0, 1], steps: STEPS },
    solver,
  };
}

interface Timed {
  readonly report: Report;
  readonly seconds: number[];
}

async function timed(problems: readonly Problem[], device: GPUDevice, rounds: number): Promise<Timed[]> {
  const solvers = [];
  for (const problem of problems) solvers.push(await createSolver(problem, { device }));
  const times = await race(
    solvers.map((solver) => () => pass(solver)),
    rounds,
  );
  return solvers.map((solver, i) => {
    const { report } = solver;
    solver.dispose();
    if (report.status !== "converged") throw new Error(`The cavity ended as "${report.status}"`);
    return { report, seconds: times.map((round) => round[i]) };
  });
}

const cell = ({ report, seconds }: Timed): string =>
  `${milliseconds(median(seconds))}; ${report.iterations} in ${report.windows}`;
const ratio = (a: Timed, b: Timed): string => median(a.seconds.map((own, i) => own / b.seconds[i])).toFixed(1);

export function compareFlow(rounds: number): Promise<Sheet[]> {
  return onDevice(async (device) => {
    const sized = [{}, { window: 1 }].flatMap((solver) => SIDES.map((cells) => cavity(cells, 0.05, solver)));
    const [small, large, smallSteps, largeSteps] = await timed(sized, device, rounds);
    // The published sweep needs steps that are short against a cell's diffusion time.
    const published = [1, 2, 4].map((window) => ({ method: { name: "dabsor", schur: "diagonal" }, window }) as const);
    const [automatic, ...byWindow] = await timed(
      [{}, ...published].map((solver) => cavity(SIDES[0], 0.001, solver)),
      device,
      rounds,
    );
    const adapter = small.report.adapter.name;
    const growth = [
      ["", ...SIDES.map((side) => `${side}²`), "growth"],
      ['"auto"', cell(small), cell(large), ratio(large, small)],
      ["one step a window", cell(smallSteps), cell(largeSteps), ratio(largeSteps, smallSteps)],
      ["ratio", ratio(smallSteps, small), ratio(largeSteps, large), ""],
    ];
    const windows = [
      ["", "time; sweeps in windows", 'over "auto"'],
      ['"auto"', cell(automatic), "1.0"],
      ...byWindow.map((own, i) => [`"diagonal", window ${published[i].window}`, cell(own), ratio(own, automatic)]),
    ];
    return [
      { title: `A driven cavity on ${STEPS} steps; sweeps in windows`, adapter, rows: growth },
      { title: `The published sweep on ${SIDES[0]}² cells, with a viscosity of 0.001`, adapter, rows: windows },
    ];
  });
}
