import { expect } from "vitest";
import { solve } from "./gpu.js";
import { distance } from "./numbers.js";
import { reference } from "./reference.js";

/** Every field must be within the tolerance of float64 stepping on `equations`. Returns the report. */
export async function expectStepping(problem, equations, options) {
  const solution = await solve(problem, options);
  expect(solution.report.status).toBe("converged");
  reference(problem, equations).forEach((expected, f) => {
    expect(distance(solution.field(solution.fields[f]).data, expected)).toBeLessThan(problem.solver?.tolerance ?? 1e-5);
  });
  return solution.report;
}
