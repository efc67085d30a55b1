// Linear problems with given boundary values: the result is what float64 stepping gives.
import { describe, expect, test } from "vitest";
import { solve, useMethod } from "./support/gpu.js";
import { IS_LONG } from "./support/long.js";
import { distance, orders, random } from "./support/numbers.js";
import { reference } from "./support/reference.js";

useMethod("multigrid");

const { sin, cos, exp } = Math;
const SCHEMES = ["trapezoidal", "bdf1", "bdf2", "bdf3", "bdf4", "bdf5", "bdf6"];

const plate = (time, solver) => ({
  equations: ["dt(u) = k*laplacian(u) - u + 3*sin(2*x + y*t)"],
  define: { k: 0.7 },
  domain: { x: [-1, 0.5], y: [0, 1] },
  cells: [12, 9],
  boundary: { all: "u = x*cos(3*t) + y", ymax: "u = exp(-t*x)" },
  initial: { u: "x + y + sin(3*x)*y*(1 - y) + t" },
  time: { span: [0.25, 1.5], steps: 30, ...time },
  solver,
});
const plateEquations = {
  rate: ({ x, y, t }, u) => 0.7 * u.laplacian - u.value + 3 * sin(2 * x + y * t),
  initial: ({ x, y, t }) => x + y + sin(3 * x) * y * (1 - y) + t,
  side: (name) => ({ value: ({ x, y, t }) => (name === "ymax" ? exp(-t * x) : x * cos(3 * t) + y) }),
};

async function expectStepping(problem, expected = reference(problem, plateEquations)[0]) {
  const solution = await solve(problem);
  expect(solution.report.status).toBe("converged");
  expect(distance(solution.field("u").data, expected)).toBeLessThan(problem.solver?.tolerance ?? 1e-5);
  return solution.report;
}

describe.each(SCHEMES)("%s", (scheme) => {
  const [expected] = reference(plate({ scheme }), plateEquations);

  describe.each(["march", "cyclic-reduction"])("by %s", (timeSolver) => {
    const isCore = ["trapezoidal", timeSolver === "march" ? "bdf5" : "bdf2"].includes(scheme);
    test.each(IS_LONG || isCore ? [1, 7, 30] : [7])("equals stepping with windows of %i", async (window) => {
      const report = await expectStepping(plate({ scheme }, { timeSolver, window }), expected);
      expect(report.options.timeSolver).toBe(timeSolver);
      expect(report.windows).toBeGreaterThanOrEqual(Math.ceil(30 / window));
    });
  });

  test("takes its back values from the initial expression", () =>
    expectStepping(plate({ scheme, startup: "history" }, { window: 11 })));

  test("works with fewer steps than its order", () => expectStepping(plate({ scheme, steps: 2 })));

  test("equals stepping on uneven time points", async () => {
    const points = Array.from({ length: 21 }, (_, n) => 0.25 + n * 0.03 + 0.002 * n * n + 0.002 * sin(2 * n));
    await expectStepping({ ...plate(), time: { points, scheme }, solver: { window: 9 } });
  });

  test("has its order of accuracy from the first level on", async () => {
    // Differences are exact on this solution, so all error is the time formula's.
    const order = scheme === "trapezoidal" ? 2 : Number(scheme[3]);
    const errors = [];
    for (const steps of order > 3 ? [40, 80] : order > 2 ? [160, 320] : [640, 1280]) {
      const { report } = await solve({
        equations: ["dt(u) = laplacian(u) + dt(w) - laplacian(w)"],
        define: { w: "(1 + x^2 + x*y^2)*sin(20*t + 1)" },
        domain: { x: [0, 1], y: [0, 1] },
        cells: 4,
        boundary: { all: "u = w" },
        initial: { u: "w" },
        exact: { u: "w" },
        time: { span: [0, 1], steps, scheme },
        solver: { tolerance: 1e-6 },
      });
      errors.push(report.errors.u);
    }
    expect(Math.abs(orders(errors)[0] - order)).toBeLessThan(0.15);
  });
});

test.each(["trapezoidal", "bdf3"])("cyclic reduction takes a window of several tiles, by %s", async (scheme) => {
  const problem = { ...plate({ scheme, steps: 301 }, { timeSolver: "cyclic-reduction" }), cells: [5, 4] };
  await expectStepping(problem);
});

test("cyclic reduction gives the iterates of marching", async () => {
  const after = async (timeSolver) =>
    (await solve(plate({ scheme: "bdf2", steps: 133 }, { timeSolver, start: "constant", iterations: 1 }))).field("u")
      .data;
  expect(distance(await after("cyclic-reduction"), await after("march"))).toBeLessThan(1e-6);
});

test.each([
  { cycle: "W" },
  { cycle: "F", smoothing: [2, 1] },
  { smoothing: [0, 2] },
  { smoothing: [1, 0] },
  { start: "constant" },
  { start: { random: 5 } },
  { start: { fields: { u: "100*t" } } },
  { tolerance: 1e-6 },
  { tolerance: 1e-2 },
  { timeSolver: "lagged" },
  { method: { name: "multigrid", restriction: "half-weighting" } },
  { method: { name: "multigrid", restriction: "injection", ordering: "downstream" } },
  { method: { name: "multigrid", coarseOperator: "galerkin", coarsestSweeps: 3 } },
])("the options %j change the way and not the answer", (solver) => expectStepping(plate({}, solver)));

test("a rough start, which the trapezoidal rule does not damp, meets the tolerance", async () => {
  const problem = {
    ...plate({ steps: 200, span: [0, 20] }),
    cells: [20, 16],
    initial: { u: "if(x < -0.21 and y > 0.3, 5, -2)" },
  };
  await expectStepping(
    problem,
    reference(problem, { ...plateEquations, initial: ({ x, y }) => (x < -0.21 && y > 0.3 ? 5 : -2) })[0],
  );
});

test("increments below float32's last digit add up over a thousand windows", async () => {
  const { report } = await solve({
    equations: ["dt(u) = 1e-9*dxx(u) + 4e-5"],
    domain: { x: [0, 1] },
    cells: 4,
    boundary: { all: "u = 2*x + 4e-5*t" },
    initial: { u: "2*x" },
    exact: { u: "2*x + 4e-5*t" },
    time: { span: [0, 1], steps: 1000 },
    solver: { window: 1 },
  });
  expect(report.errors.u).toBeLessThan(1e-6);
});

test.each(Array.from({ length: IS_LONG ? 24 : 12 }, (_, seed) => seed))(
  "random problem %i equals stepping",
  async (seed) => {
    const next = random(seed);
    const [kx, ky, scale] = [10 ** next.between(-2, 1), 10 ** next.between(-2, 1), 10 ** next.between(-8, 8)];
    const [c, w] = [next.between(-5, 1), next.between(0, 20)];
    const problem = {
      equations: ["dt(u) = kx*dxx(u) + ky*dyy(u) + c*u + s*cos(w*t*x)"],
      define: { kx, ky, c, w, s: scale },
      domain: { x: [0, next.between(0.2, 3)], y: [next.between(-2, 0), 1] },
      cells: [next.whole(2, 19), next.whole(2, 19)],
      boundary: { all: "u = s*sin(w*t + x - y)" },
      initial: { u: "s*(1 + x*y)" },
      time: { span: [0, next.between(0.05, 2)], steps: next.whole(1, 50), scheme: next.pick(SCHEMES) },
      solver: { window: next.whole(1, 60), tolerance: 10 ** next.between(-5.5, -2) },
    };
    const [expected] = reference(problem, {
      rate: ({ x, t }, u) => kx * u.second(0) + ky * u.second(1) + c * u.value + scale * cos(w * t * x),
      initial: ({ x, y }) => scale * (1 + x * y),
      side: () => ({ value: ({ x, y, t }) => scale * sin(w * t + x - y) }),
    });
    await expectStepping(problem, expected);
  },
);
