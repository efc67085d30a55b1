// Tolerances beyond float32.
import { expect, test } from "vitest";
import { expectStepping } from "./support/equality.js";
import { solve, useMethod } from "./support/gpu.js";

useMethod("multigrid");

const { sin, cos, exp, PI } = Math;

const plate = (reaction, time, solver) => ({
  equations: `dt(u) = laplacian(u) - ${reaction}*u^3 + 3*sin(2*x + y*t)`,
  domain: { x: [0, 1], y: [0, 1] },
  cells: [12, 9],
  boundary: { x: "periodic", ymin: "u = 2 + sin(2*pi*x)*cos(3*t)", ymax: "dn(u) = 1 - u" },
  initial: { u: "2 + sin(2*pi*x)*(1 - y)" },
  time: { span: [0, 1], steps: 20, ...time },
  solver,
});
const plateEquations = (reaction) => ({
  rate: ({ x, y, t }, u) => u.laplacian - reaction * u.value ** 3 + 3 * sin(2 * x + y * t),
  initial: ({ x, y }) => 2 + sin(2 * PI * x) * (1 - y),
  side: (name) =>
    ({ ymin: { value: ({ x, t }) => 2 + sin(2 * PI * x) * cos(3 * t) }, ymax: { flux: (_, u) => 1 - u } })[name] ??
    "periodic",
});

test.each([
  [0, {}, {}],
  [0, { scheme: "bdf2" }, { window: 7 }],
  [0, { scheme: "bdf5" }, { window: 7 }],
  [0, { scheme: "bdf3", startup: "history" }, { timeSolver: "cyclic-reduction" }],
  [0, {}, { acceleration: "krylov" }],
  [2, {}, {}],
  [2, { scheme: "bdf2" }, { window: 7 }],
])(
  "reaction %i with %j and %j meets 1e-12, in at most four times the cycles of 1e-5",
  async (reaction, time, solver) => {
    const report = await expectStepping(
      plate(reaction, time, { ...solver, tolerance: 1e-12 }),
      plateEquations(reaction),
    );
    const rough = (await solve(plate(reaction, time, solver))).report;
    expect(report.iterations).toBeLessThanOrEqual(4 * rough.iterations);
  },
);

test("results are float64, and so is the reported error", async () => {
  const problem = {
    equations: "dt(u) = laplacian(u) + 1e-3*(x^2 - 2*t)",
    domain: { x: [-1, 1], y: [-1, 1] },
    cells: 14,
    region: "x < 0 or y < 0",
    boundary: { all: "u = 300 + 1e-3*t*x^2" },
    initial: { u: 300 },
    exact: { u: "300 + 1e-3*t*x^2" },
    time: { span: [0, 1], steps: 6 },
    solver: { tolerance: 1e-8, window: 4 },
  };
  const solution = await solve(problem);
  expect(solution.field("u").data).toBeInstanceOf(Float64Array);
  expect(solution.report.errors.u).toBeLessThan(1e-11);
  expect(solution.sample("u", { t: 1, x: -4 / 7, y: 0 })).toBeCloseTo(300 + 16e-3 / 49, 10);
  expect(solution.sample("u", { t: 1, x: 0.5, y: 0.5 })).toBeNaN();
  expect((await solve({ ...problem, solver: {} })).field("u").data).toBeInstanceOf(Float32Array);
});

test("float64 state crosses windows, so a chaotic orbit follows stepping", async () => {
  const problem = {
    equations: ["x' = 10*(y - x)", "y' = x*(28 - z) - y", "z' = x*y - 8/3*z"],
    initial: { x: 1, y: 5, z: 20 },
    time: { span: [0, 8], steps: 800 },
    solver: { tolerance: 1e-8, window: 50 },
  };
  await expectStepping(problem, {
    rate: (_, { value: x }, { value: y }, { value: z }) => [10 * (y - x), x * (28 - z) - y, x * y - (8 / 3) * z],
    initial: () => [1, 5, 20],
  });
});

test("fields of very different sizes, and one that stays zero, are each refined", () =>
  expectStepping(
    {
      equations: ["dt(u) = dxx(u) - u^2 + w", "dt(v) = dxx(v) + 1e-12*exp(u)", "dt(w) = -w*u"],
      domain: { x: [0, 1] },
      cells: 20,
      boundary: { all: ["u = 0", "v = 0"] },
      initial: { u: "sin(pi*x)", v: 0, w: 0 },
      time: { span: [0, 0.5], steps: 10 },
      solver: { tolerance: 1e-10 },
    },
    {
      rate: (_, u, v, w) => [
        u.laplacian - u.value ** 2 + w.value,
        v.laplacian + 1e-12 * exp(u.value),
        -w.value * u.value,
      ],
      initial: ({ x }) => [sin(PI * x), 0, 0],
      side: (_, f) => (f < 2 ? { value: () => 0 } : undefined),
    },
  ));

test("refinement starts by itself where float32 stalls, as on a wave written as two fields", async () => {
  const problem = {
    equations: ["u_t = v", "v_t = u_xx"],
    domain: { x: [0, 1] },
    cells: 40,
    boundary: { all: ["u = 0", "v = 0"] },
    initial: { u: "sin(pi*x)", v: 0 },
    time: { span: [0, 1], steps: 50 },
  };
  const report = await expectStepping(problem, {
    rate: (_, u, v) => [v.value, u.laplacian],
    initial: ({ x }) => [sin(PI * x), 0],
    side: () => ({ value: () => 0 }),
  });
  expect(report.refinements).toBeGreaterThan(0);
});
