// "auto" beside the choices that a user could make by hand.
import { hasCode } from "../src/errors.js";
import { createSolver, solve, type Problem, type Solver } from "../src/index.js";
import { CASES, problemOf, TOLERANCE } from "./cases.js";
import { distance, median, milliseconds, onDevice, pass, race, secondsOf, type Sheet } from "./timing.js";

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
  ...Object.fromEntries(CASES.map((each) => [each.name, problemOf(each)])),
  "wave, 64": onBox(1, 64, "dtt(u) = laplacian(u)", "pulse"),
  "wave, 48²": onBox(2, 48, "dtt(u) = laplacian(u)", "pulse"),
  "damped wave, 256": onBox(1, 256, "dtt(u) + dt(u) = laplacian(u)", "pulse"),
  "sine-Gordon, 256": onBox(1, 256, "dtt(u) = laplacian(u) - 10*sin(u)", "pulse"),
  "heat, 128²": onBox(2, 128, HEAT),
  "heat, 127²": onBox(2, 127, HEAT),
  "heat from a jump, 128²": onBox(2, 128, HEAT, "if(x < 0.4, 1, 0)"),
  "anisotropy of 100, 128²": onBox(2, 128, "dt(u) = 0.01*dxx(u) + dyy(u) + source"),
  "layers of 100, 1 and 100, 128²": onBox(2, 128, "dt(u) = div(if(abs(y - 0.5) < 0.1, 1, 100)*grad(u)) + source"),
};

/** What a user might try in place of "auto". The cycles and the time solver are multigrid's. */
const CHOICES: Record<string, Problem["solver"]> = {
  multigrid: { method: "multigrid" },
  FFT: { method: "fft" },
  "F cycles": { cycle: "F" },
  "V(2,1)": { smoothing: [2, 1] },
  "windows of 32": { window: 32 },
  "cyclic reduction": { timeSolver: "cyclic-reduction" },
};
/** A choice that takes this many times as long as "auto" in a first pass is not timed again. */
const HOPELESS = 2;

export function compareChoices(rounds: number): Promise<Sheet[]> {
  return onDevice(async (device) => {
    const rows = [["", '"auto"; iterations', ...Object.keys(CHOICES), '"auto" over the best']];
    let adapter = "";
    for (const [name, problem] of Object.entries(PROBLEMS)) {
      const automatic = await createSolver(problem, { device });
      const answer = (await solve(problem, { device })).field("u").data;
      await pass(automatic);
      const own = await secondsOf(() => pass(automatic));
      const cells = new Map<string, string>();
      const rivals = new Map<string, Solver>();
      for (const [choice, settings] of Object.entries(CHOICES)) {
        const solver = await createSolver({ ...problem, solver: settings }, { device }).catch(unlessRefused);
        if (!solver) continue;
        const ratio = (await secondsOf(() => pass(solver))) / own;
        if (ratio > HOPELESS) cells.set(choice, ratio.toFixed(0));
        if (ratio > HOPELESS) solver.dispose();
        else rivals.set(choice, solver);
      }
      const solvers = [automatic, ...rivals.values()];
      const times = await race(
        solvers.map((solver) => () => pass(solver)),
        rounds,
      );
      const ratios = solvers.map((_, i) => median(times.map((round) => round[i] / round[0])));
      [...rivals.keys()].forEach((choice, i) => cells.set(choice, ratios[i + 1].toFixed(2)));
      // Only a choice that wins needs checking.
      for (const choice of [...rivals.keys()].filter((_, i) => ratios[i + 1] < 1)) {
        const solution = await solve({ ...problem, solver: CHOICES[choice] }, { device });
        const gap = distance(solution.field("u").data, answer);
        if (!(gap <= 2 * TOLERANCE)) throw new Error(`${name}: ${choice} ends ${gap} from "auto"`);
      }
      const { method, iterations } = automatic.report;
      rows.push([
        name,
        `${method} ${milliseconds(median(times.map((round) => round[0])))}; ${iterations}`,
        ...Object.keys(CHOICES).map((choice) => cells.get(choice) ?? "refused"),
        (1 / Math.min(...ratios)).toFixed(2),
      ]);
      adapter = automatic.report.adapter.name;
      for (const solver of solvers) solver.dispose();
    }
    return [{ title: `Time to the tolerance ${TOLERANCE}, over that of "auto"`, adapter, rows }];
  });
}

function unlessRefused(error: unknown): undefined {
  if (!hasCode(error, "unsupported")) throw error;
  return undefined;
}
