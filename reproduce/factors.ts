// Convergence factors, measured on the equation for the error.
import type { Problem } from "../src/index.js";
import type { Formula, Scheme } from "../src/problem/problem.js";
import type { Solve } from "./table.js";

/**
 * The 2-norms of the iterates of a problem whose solution is zero, so that each iterate is its own error.
 * Float32 then follows the error down through thirty powers of ten.
 */
export async function errorNorms(solve: Solve, problem: Problem, iterations: number): Promise<number[]> {
  const norms: number[] = [];
  const window = problem.time.steps ?? problem.time.points!.length - 1;
  await solve(
    { ...problem, solver: { ...problem.solver, iterations, window } },
    {
      onIterate: async (iterate) => {
        const { data } = await iterate.read("u");
        let total = 0;
        for (const value of data) total += value * value || 0;
        norms.push(Math.sqrt(total));
      },
    },
  );
  return norms;
}

/** The geometric mean of the factors of iterations `first` to `last`. */
export async function factorOf(solve: Solve, problem: Problem, first = 3, last = 8): Promise<number> {
  const norms = await errorNorms(solve, problem, last);
  return (norms[last] / norms[first - 1]) ** (1 / (last - first + 1));
}

/** The mean factor between reductions of 1e-3 and 1e-8. */
export async function lateFactorOf(solve: Solve, problem: Problem, iterations: number): Promise<number> {
  const norms = await errorNorms(solve, problem, iterations);
  const [first, last] = [1e-3, 1e-8].map((reduction) => norms.findIndex((norm) => norm < reduction * norms[0]));
  return (norms[last] / norms[first]) ** (1 / (last - first));
}

export interface ErrorKeys extends Partial<Problem> {
  equation?: string;
  span: number;
  steps: number;
  scheme?: Scheme;
  error?: Formula;
}

/** The equation for the error of a problem on the unit square, started from `error`. */
export function errorProblem(keys: ErrorKeys): Problem {
  const { equation = "dt(u) = laplacian(u)", span, steps, scheme, error, solver, ...rest } = keys;
  return {
    equations: [equation],
    domain: { x: [0, 1], y: [0, 1] },
    boundary: { all: "u = 0" },
    initial: { u: 0 },
    time: { span: [0, span], steps, scheme, startup: "history" },
    solver: { start: error ? { fields: { u: error } } : { random: 1 }, ...solver },
    ...rest,
  };
}

/** For Vandewalle's model problem, the constant first iterate minus the solution, scaled up for room below. */
export const MODEL_ERROR = "1e10*sin(pi*x/2)*sin(pi*y/2)*(1 - exp(-pi^2*t/2))";

export const modelError = (keys: Partial<ErrorKeys>): Problem =>
  errorProblem({ cells: 32, span: 1, steps: 100, error: MODEL_ERROR, ...keys });
