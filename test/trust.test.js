// What "converged" promises, and what is said instead where that cannot be kept.
import { describe, expect, test } from "vitest";
import { createSolver } from "../src/index.ts";
import { readProblem } from "../src/problem/read.ts";
import { Reactions } from "../src/space/reactions.ts";
import { System } from "../src/space/system.ts";
import { expectStepping } from "./support/equality.js";
import { device, solve } from "./support/gpu.js";
import { IS_LONG } from "./support/long.js";
import { distance } from "./support/numbers.js";
import { randomProblem } from "./support/random-problem.js";
import { reference } from "./support/reference.js";

const { sin, PI } = Math;

test.each(Array.from({ length: IS_LONG ? 300 : 8 }, (_, i) => i + 1))(
  "random problem %i is within its tolerance",
  async (seed) => {
    const { problem, equations } = randomProblem(seed);
    await expectStepping(problem, equations);
  },
);

test.each([
  ["trapezoidal", 0, {}],
  ["bdf2", 4, {}],
  ["trapezoidal", 4, { timeSolver: "cyclic-reduction" }],
])("stepping's solution is a fixed point of the iteration: %s, reaction %i, %j", async (scheme, reaction, solver) => {
  const problem = {
    equations: `dt(u) = laplacian(u) - ${reaction}*u^3 + x*t`,
    domain: { x: [0, 1], y: [0, 1] },
    cells: [12, 10],
    boundary: { all: "u = x", ymax: "dn(u) = -u" },
    initial: { u: "x + sin(pi*x)*y" },
    time: { span: [0, 0.3], steps: 3, scheme, startup: "history" },
  };
  const [stepped] = reference(problem, {
    rate: ({ x, t }, u) => u.laplacian - reaction * u.value ** 3 + x * t,
    initial: ({ x, y }) => x + sin(PI * x) * y,
    side: (name) => (name === "ymax" ? { flux: (_, u) => -u } : { value: ({ x }) => x }),
  });
  const data = Object.fromEntries([1, 2, 3].map((n) => [`level${n}`, stepped.subarray(143 * n, 143 * (n + 1))]));
  const start = { fields: { u: "if(t < 0.15, level1, if(t < 0.25, level2, level3))" } };
  const solution = await solve({ ...problem, data, solver: { ...solver, start, iterations: 1 } });
  expect(solution.report.history[0][0]).toBeLessThan(5e-7);
  expect(distance(solution.field("u").data, stepped)).toBeLessThan(5e-7);
});

describe("a problem that magnifies errors", () => {
  const lorenz = (end) => ({
    equations: ["x' = 10*(y - x)", "y' = x*(28 - z) - y", "z' = x*y - 8/3*z"],
    initial: { x: -5.0001, y: -7, z: 20 },
    time: { span: [0, end], steps: (200 * end) / 3 },
  });
  const lorenzEquations = {
    rate: (_, { value: x }, { value: y }, { value: z }) => [10 * (y - x), x * (28 - z) - y, x * y - (8 / 3) * z],
    initial: () => [-5.0001, -7, 20],
  };

  test("is solved again with refinement", async () => {
    const report = await expectStepping(lorenz(6), lorenzEquations);
    expect(report.refinements).toBeGreaterThan(0);
  });

  test("is so too if it is linear, and starts from a mode that decays", async () => {
    const problem = {
      equations: "u_t = u_xx + 35*u",
      domain: { x: [0, 1] },
      cells: 16,
      boundary: { all: "u = 0" },
      initial: { u: "sin(2*pi*x)" },
      time: { span: [0, 0.5], steps: 40 },
    };
    const equations = {
      rate: (_, u) => u.laplacian + 35 * u.value,
      initial: ({ x }) => sin(2 * PI * x),
      side: () => ({ value: () => 0 }),
    };
    expect((await expectStepping(problem, equations)).refinements).toBeGreaterThan(0);
  });

  test("is not called converged by a solver, which cannot take its windows back", async () => {
    const solver = await createSolver(lorenz(6), { device });
    const values = [];
    for await (const window of solver.windows()) values.push(...(await window.read("y")).data);
    solver.dispose();
    const { status, sensitivity } = solver.report;
    const stepped = reference(lorenz(6), lorenzEquations)[1];
    const reliable = solver.t.findLastIndex((t) => t <= sensitivity.reliableUntil) + 1;
    expect(status).toBe("sensitive");
    expect(sensitivity.error).toBeGreaterThan(distance(values, stepped));
    expect(sensitivity.error).toBeLessThan(1e-2);
    expect(reliable).toBeGreaterThan(200);
    expect(distance(values.slice(0, reliable), stepped.subarray(0, reliable))).toBeLessThan(1e-5);
  });

  test("is returned as sensitive if even float64 cannot follow it", async () => {
    // The pendulum starts on its separatrix.
    const { report, t } = await solve({
      equations: ["a' = w", "w' = -sin(a)"],
      initial: { a: "pi - 1e-15", w: 0 },
      time: { span: [0, 60], steps: 120 },
    });
    expect(report).toMatchObject({
      status: "sensitive",
      sensitivity: { error: expect.toSatisfy((error) => error > 1e-5) },
    });
    expect(t.at(-1)).toBe(60);
  });

  test("such as a front that invades an unstable state, stays within the tolerance", () =>
    expectStepping(
      {
        equations: "u_t = 1e-4*u_xx + u*(1 - u)",
        domain: { x: [0, 1] },
        cells: 200,
        boundary: { all: "dn(u) = 0" },
        initial: { u: "if(x < 0.101, 1, 0)" },
        time: { span: [0, 30], steps: 200 },
        solver: { tolerance: 3e-6 },
      },
      {
        rate: (_, u) => 1e-4 * u.laplacian + u.value * (1 - u.value),
        initial: ({ x }) => Number(x < 0.101),
        side: () => ({ flux: () => 0 }),
      },
    ));
});

describe("the error of the discretisation", () => {
  const mode = (cells, time, solver) => ({
    equations: "dt(u) = laplacian(u) + (2*pi^2*cos(5*t) - 5*sin(5*t))*sin(pi*x)*sin(pi*y)",
    domain: { x: [0, 1], y: [0, 1] },
    cells,
    boundary: { all: "u = 0" },
    initial: { u: "cos(5*t)*sin(pi*x)*sin(pi*y)" },
    exact: { u: "cos(5*t)*sin(pi*x)*sin(pi*y)" },
    time: { span: [0, 1], ...time },
    solver,
  });

  test.each([
    [16, { steps: 64 }],
    [[33, 27], { steps: 11 }],
    [32, { steps: 20, scheme: "bdf1" }],
    [24, { steps: 24, grading: 1.5 }],
  ])("is estimated within a quarter on %j cells with %j", async (cells, time) => {
    const { errors, estimatedErrors } = (await solve(mode(cells, time, { estimateError: true }))).report;
    expect(Math.abs(estimatedErrors.u / errors.u - 1)).toBeLessThan(0.25);
  });

  test("is estimated for an ODE, and left out where coarser steps fail", async () => {
    const problem = (end) => ({
      equations: "u' = u^2",
      initial: { u: 1 },
      exact: { u: "1/(1 - t)" },
      time: { span: [0, end], steps: 40 },
      solver: { estimateError: true },
    });
    const { errors, estimatedErrors } = (await solve(problem(0.5))).report;
    expect(Math.abs(estimatedErrors.u / errors.u - 1)).toBeLessThan(0.05);
    expect((await solve(problem(0.95))).report).toSatisfy(
      (report) => report.status === "converged" && !report.estimatedErrors,
    );
  });

  test.each([
    [24, { steps: 24 }],
    [[130, 141], { steps: 32 }],
  ])('sets the tolerance "discretization" on %j cells', async (cells, time) => {
    const [quick, full] = [
      await solve(mode(cells, time, { method: "multigrid", tolerance: "discretization" })),
      await solve(mode(cells, time, { method: "multigrid" })),
    ];
    // The solution's range is 2.
    expect(quick.report.tolerance / ((0.2 * full.report.errors.u) / 2)).toBeCloseTo(1, 0);
    // On the fine grid, full multigrid leaves little to save.
    expect(quick.report.iterations).toBeLessThanOrEqual(full.report.iterations - Number(cells === 24));
    expect(distance(quick.field("u").data, full.field("u").data)).toBeLessThan(quick.report.tolerance);
    expect(Math.abs(quick.report.errors.u / full.report.errors.u - 1)).toBeLessThan(0.1);
  });
});

test.each([
  ["u*dx(u)", Infinity],
  ["dx(u^2/2)", Infinity],
  ["dx(u)^2", Infinity],
  ["x*dx(u) - u^3", 0],
  ["div(u^2*grad(u))", 0],
])("beside diffusion, %s lets errors grow at up to the rate %d", async (term, growth) => {
  const model = await readProblem({
    equations: `dt(u) = dxx(u) + ${term}`,
    domain: { x: [0, 1] },
    cells: 8,
    boundary: { all: "u = 0" },
    initial: { u: "sin(pi*x)" },
    time: { span: [0, 1], steps: 4 },
  });
  expect(new Reactions(new System(model)).hazards(0, 1, [{ least: 0, most: 1 }], [1]).growth).toBe(growth);
});

test("an error is followed even where its growth slows the iteration", async () => {
  // The solution is odd, so its middle stays at zero. An even error grows 30,000-fold.
  const solution = await solve({
    equations: "dt(u) = div(k*grad(u)) + a*u*(1 - u^2)",
    define: { k: 0.032669, a: 15 },
    domain: { x: [0, 1] },
    cells: 12,
    space: { scheme: "chebyshev" },
    boundary: { all: "u = 0" },
    initial: { u: "sin(2*pi*x)" },
    time: { span: [0, 1], steps: 24, scheme: "bdf1" },
  });
  expect(Math.abs(solution.sample("u", { t: 1, x: 0.5 }))).toBeLessThan(2e-5);
});
