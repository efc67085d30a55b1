import { solve } from "./gpu.js";

/**
 * The 2-norms of the iterates of a problem whose solution is zero, so that each iterate is its own error.
 * Float32 then follows the error down through thirty powers of ten.
 */
export async function errorNorms(problem, iterations) {
  const norms = [];
  const window = problem.time.steps ?? problem.time.points.length - 1;
  await solve(
    { ...problem, solver: { ...problem.solver, iterations, window } },
    {
      onIterate: async (iterate) => {
        const { data } = await iterate.read("u");
        norms.push(Math.sqrt(data.reduce((total, value) => total + (value * value || 0), 0)));
      },
    },
  );
  return norms;
}

/** The geometric mean of the factors of iterations `first` to `last`. */
export async function factorOf(problem, first = 3, last = 8) {
  const norms = await errorNorms(problem, last);
  return (norms[last] / norms[first - 1]) ** (1 / (last - first + 1));
}

/** The equation for the error of a problem on the unit square, started from `error`. */
export function errorProblem({
  equation = "dt(u) = laplacian(u)",
  cells,
  span,
  steps,
  scheme,
  error,
  solver,
  ...rest
}) {
  return {
    equations: [equation],
    domain: { x: [0, 1], y: [0, 1] },
    cells,
    boundary: { all: "u = 0" },
    initial: { u: 0 },
    time: { span: [0, span], steps, scheme, startup: "history" },
    solver: { start: error ? { fields: { u: error } } : { random: 1 }, ...solver },
    ...rest,
  };
}

/** For Vandewalle's model problem, the constant first iterate minus the solution, scaled up for room below. */
export const MODEL_ERROR = "1e10*sin(pi*x/2)*sin(pi*y/2)*(1 - exp(-pi^2*t/2))";
