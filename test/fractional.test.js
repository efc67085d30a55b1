import { describe, expect, test } from "vitest";
import { solve } from "./support/gpu.js";
import { box, stepL1, timesOf } from "./support/l1-stepper.js";
import { distance } from "./support/numbers.js";

const AXES = ["x", "y", "z"];
const graded = (order, steps) => ({ span: [0, 1], steps, grading: (2 - order) / order });

/** Returns the report. `levels` has all fields end to end. */
function expectLevels(solution, levels, tolerance = 1e-5) {
  expect(solution.report.status).toBe("converged");
  const nodes = levels[0].length / solution.fields.length;
  solution.fields.forEach((name, f) => {
    const expected = levels.flatMap((level) => [...level.subarray(f * nodes, (f + 1) * nodes)]);
    expect(distance(solution.field(name).data, expected)).toBeLessThan(tolerance);
  });
  return solution.report;
}

/** Diffusion from a jump, with a source and a moving side. */
function heat(dimensions, cells, order, time, solver) {
  const grid = box(dimensions, cells);
  const problem = {
    equations: "dt(u, a) = 0.2*laplacian(u) + x*cos(9*t)",
    define: { a: order },
    domain: Object.fromEntries(AXES.slice(0, dimensions).map((axis) => [axis, [0, 1]])),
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

/** One equation without space. */
function relaxation(order, time, solver, { rate = -1, source = 1, initial = 1 } = {}) {
  const problem = {
    equations: "dt(u, a) = k*u + s*cos(9*t)",
    define: { a: order, k: rate, s: source },
    initial: { u: initial },
    time,
    solver,
  };
  const rates = ([u], t) => [rate * u + source * Math.cos(9 * t)];
  return { problem, steps: { t: timesOf(time), orders: order, initial: [initial], rates, decay: -rate } };
}

async function expectStepping({ problem, steps }) {
  return expectLevels(await solve(problem), stepL1(steps), problem.solver?.tolerance);
}

describe("equality with float64 stepping", () => {
  test.each([
    ["dense", 0.5, { span: [0, 1], steps: 37 }, undefined],
    ["dense", 0.4, graded(0.4, 150), 23],
    ["hierarchical", 0.1, graded(0.1, 300), 300],
    ["hierarchical", 0.9, { span: [2, 3], steps: 300 }, 70],
  ])("on a line, %s, order %f", async (timeSolver, order, time, window) => {
    const report = await expectStepping(heat(1, 12, order, time, { timeSolver, window }));
    expect(report).toMatchObject({ method: "multigrid", options: { timeSolver }, retries: 0 });
    expect(report.refinements).toBeUndefined();
  });

  test("to 1e-12, over several windows", async () => {
    await expectStepping(heat(1, 8, 0.3, graded(0.3, 200), { tolerance: 1e-12, window: 70 }));
    await expectStepping(relaxation(0.8, { span: [0, 1], steps: 1500 }, { tolerance: 1e-12 }));
  });
});
