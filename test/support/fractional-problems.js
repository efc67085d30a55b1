// Problems with dt(u, δ), each with its twin for the float64 stepper.
import { expect } from "vitest";
import { solve } from "./gpu.js";
import { box, stepL1, timesOf } from "./l1-stepper.js";
import { distance } from "./numbers.js";

export const even = (steps) => ({ span: [0, 1], steps });
export const graded = (order, steps) => ({ ...even(steps), grading: (2 - order) / order });

/** Diffusion from a jump, with a source and moving sides. */
export function heat(dimensions, cells, order, time, solver) {
  const grid = box(dimensions, cells);
  const problem = {
    equations: "dt(u, a) = 0.2*laplacian(u) + x*cos(9*t)",
    define: { a: order },
    domain: Object.fromEntries([..."xyz"].slice(0, dimensions).map((axis) => [axis, [0, 1]])),
    cells,
    boundary: { all: "u = x*t" },
    initial: { u: "if(x < 0.45, 1, 0)" },
    time,
    solver,
  };
  const steps = {
    t: timesOf(time),
    orders: order,
    initial: grid.points.map(([x]) => Number(x < 0.45)),
    rates: (u, t) => grid.points.map(([x], node) => 0.2 * grid.laplacian(u, node) + x * Math.cos(9 * t)),
    decay: 0.1 * grid.decay,
    given: (u, t) => grid.points.forEach(([x], node) => grid.isSide(node) && (u[node] = x * t)),
  };
  return { problem, steps };
}

/** One linear equation without space. */
export function relaxation(order, time, solver, { rate = -1, source = 1, frequency = 9, initial = 1 } = {}) {
  const problem = {
    equations: "dt(u, a) = k*u + s*cos(w*t)",
    define: { a: order, k: rate, s: source, w: frequency },
    initial: { u: initial },
    time,
    solver,
  };
  const rates = ([u], t) => [rate * u + source * Math.cos(frequency * t)];
  return { problem, steps: { t: timesOf(time), orders: order, initial: [initial], rates, decay: -rate } };
}

/** Two reacting fields of different orders and an ordinary one, with walls for all but v. u has a mass. */
export function reactions(time, solver) {
  const grid = box(1, 8);
  const n = grid.points.length;
  const problem = {
    equations: [
      "(1 + x)*dt(u, a) = 0.1*dxx(u) + 3*u*(1 - u^2) - v",
      "dt(v, 0.8) = 0.05*dxx(v) + u*w - v",
      "dt(w) = -3*w + u^2/20",
    ],
    define: { a: 0.45 },
    domain: { x: [0, 1] },
    cells: 8,
    boundary: { all: ["dn(u) = 0", "v = 0"] },
    initial: { u: "cos(2*x)", v: 0, w: 2 },
    time,
    solver,
  };
  const steps = {
    t: timesOf(time),
    orders: [0.45, 0.8, 1],
    initial: [...grid.points.map(([x]) => Math.cos(2 * x)), ...Array(n).fill(0), ...Array(n).fill(2)],
    rates: (y) => [
      ...grid.points.map(([x], i) => (0.1 * grid.laplacian(y, i) + 3 * y[i] * (1 - y[i] ** 2) - y[n + i]) / (1 + x)),
      ...grid.points.map((_, i) => 0.05 * grid.laplacian(y, i, n) + y[i] * y[2 * n + i] - y[n + i]),
      ...grid.points.map((_, i) => -3 * y[2 * n + i] + y[i] ** 2 / 20),
    ],
    decay: 15,
    given: (y) => (y[n] = y[2 * n - 1] = 0),
  };
  return { problem, steps };
}

/** Every field must be within the tolerance of float64 stepping. Returns the report. */
export async function expectStepping({ problem, steps }, options) {
  const solution = await solve(problem, options);
  const levels = stepL1(steps);
  const nodes = levels[0].length / solution.fields.length;
  expect(solution.report.status).toBe("converged");
  solution.fields.forEach((name, f) => {
    const expected = levels.flatMap((level) => [...level.subarray(f * nodes, (f + 1) * nodes)]);
    expect(distance(solution.field(name).data, expected)).toBeLessThan(problem.solver?.tolerance ?? 1e-5);
  });
  return solution.report;
}
