// Jacobi, Gauss-Seidel, SOR, convolution SOR and Chebyshev acceleration.
import { describe, expect, test } from "vitest";
import { classical } from "../reproduce/tables/classical.ts";
import { convolutionSor } from "../reproduce/tables/convolution-sor.ts";
import { chebyshevCoefficients, continuousKernel, discreteKernel } from "../src/analysis/index.ts";
import { expectStepping } from "./support/equality.js";
import { errorProblem, factorOf } from "./support/factors.js";
import { rejection, solve } from "./support/gpu.js";
import { IS_LONG } from "./support/long.js";
import { distance, orders, random } from "./support/numbers.js";
import { randomProblem } from "./support/random-problem.js";
import { reference } from "./support/reference.js";
import { testTables } from "./support/tables.js";

const { sin, cos, PI } = Math;

const plate = (solver, { cubic = 0, time, boundary = { xmin: "u = y*cos(t)", xmax: "dn(u) = 1 - u" } } = {}) => [
  {
    equations: `dt(u) = div((1 + x*y)*grad(u)) - ${cubic}*u^3 + 4*sin(3*y + t)`,
    domain: { x: [0, 1], y: [0, 1] },
    cells: [7, 6],
    boundary: { y: "u = x", ...boundary },
    initial: { u: "x" },
    time: { span: [0, 0.5], steps: 14, ...time },
    solver,
  },
  {
    rate: (p, u) => u.divergence(p, ({ x, y }) => 1 + x * y) - cubic * u.value ** 3 + 4 * sin(3 * p.y + p.t),
    initial: ({ x }) => x,
    side: (name) =>
      name[0] === "y"
        ? { value: ({ x }) => x }
        : name === "xmin"
          ? { value: ({ y, t }) => y * cos(t) }
          : { value: () => 1 },
  },
];
const fixed = { xmin: "u = y*cos(t)", xmax: "u = 1" };

test.each([
  [{ method: "jacobi" }],
  [
    { method: { name: "jacobi", omega: 0.8, form: "diagonal" }, timeSolver: "cyclic-reduction", window: 200 },
    { time: { steps: 140 } },
  ],
  [{ method: { name: "jacobi", blocks: { axis: "y", size: 3 } }, acceleration: "chebyshev" }],
  [{ method: "gauss-seidel", tolerance: 1e-10 }, { time: { scheme: "bdf2" } }],
  [
    { method: { name: "gauss-seidel", ordering: "lexicographic", blocks: "line" } },
    {
      cubic: 3,
      time: { span: undefined, steps: undefined, points: [0, 0.01, 0.03, 0.06, 0.1, 0.15, 0.22], scheme: "bdf2" },
    },
  ],
  [{ method: "sor" }],
  [{ method: { name: "sor", form: "diagonal", blocks: "line" } }],
  [{ method: "convolution-sor" }, { cubic: 3 }],
  [{ method: { name: "convolution-sor", kernel: "one-pole" } }, { time: { scheme: "bdf3" } }],
  [{ method: { name: "convolution-sor", blocks: "line" }, acceleration: "krylov" }],
])("%j with %j equals stepping", async (solver, variant) => {
  const report = await expectStepping(...plate(solver, { ...variant, boundary: fixed }));
  expect(report.method).toBe(solver.method.name ?? solver.method);
});

test("a line around a periodic axis, with two fields, is solved in one sweep", async () => {
  const problem = {
    equations: ["u_t = u_xx + 0.3*v_xx - 2*v + u_x", "v_t = (2 + sin(9*t))*v_xx + 5*u"],
    domain: { x: [0, 1] },
    cells: 9,
    boundary: { x: "periodic" },
    initial: { u: "sin(2*pi*x)", v: "cos(4*pi*x)" },
    time: { span: [0, 0.1], steps: 7 },
    solver: { method: { name: "jacobi", blocks: "line" }, iterations: 1 },
  };
  const solution = await solve(problem);
  reference(problem, {
    rate: ({ t }, u, v) => [
      u.laplacian + 0.3 * v.laplacian - 2 * v.value + u.first(0),
      (2 + sin(9 * t)) * v.laplacian + 5 * u.value,
    ],
    initial: ({ x }) => [sin(2 * PI * x), cos(4 * PI * x)],
    side: () => "periodic",
  }).forEach((expected, f) => expect(distance(solution.field("uv"[f]).data, expected)).toBeLessThan(1e-5));
});

test("the sweeps serve a periodic problem", async () => {
  const [problem] = plate({}, { boundary: fixed });
  const periodic = (method) => solve({ ...problem, time: { period: "2*pi", steps: 12 }, solver: { method } });
  const { data } = (await periodic("multigrid")).field("u");
  for (const method of ["jacobi", "sor"])
    expect(distance((await periodic(method)).field("u").data, data)).toBeLessThan(2e-5);
});

test.each(Array.from({ length: IS_LONG ? 60 : 3 }, (_, i) => i))(
  "random problem %i is within its tolerance by a random method",
  async (seed) => {
    const next = random(seed);
    const { problem, equations } = randomProblem(500 + seed);
    const method = {
      name: next.pick(["jacobi", "gauss-seidel", "sor", "convolution-sor"]),
      blocks: next.pick(["point", "line"]),
    };
    const cells = problem.cells.map((count) => Math.min(count, 12));
    const outcome = await expectStepping({ ...problem, cells, solver: { ...problem.solver, method } }, equations).catch(
      (error) => error,
    );
    // These methods may fail, but must say so.
    if (outcome instanceof Error) expect(outcome).toMatchObject({ name: "SolveError" });
  },
);

test("a slow method is not called converged while its error only creeps", () =>
  expectStepping(
    {
      equations: "u_t = u_xx",
      domain: { x: [0, 1] },
      cells: 24,
      boundary: { all: "u = 1" },
      initial: { u: 0 },
      time: { span: [0, 2], steps: 4, scheme: "bdf1" },
      solver: { method: "jacobi" },
    },
    { rate: (_, u) => u.laplacian, initial: () => 0, side: () => ({ value: () => 1 }) },
  ));

test("the order of accuracy is the formula's", async () => {
  const errors = [];
  for (const cells of [6, 12, 24]) {
    const problem = {
      equations: "u_t = u_xx",
      domain: { x: [0, PI] },
      cells,
      boundary: { all: "u = 0" },
      initial: { u: "sin(x)" },
      exact: { u: "exp(-t)*sin(x)" },
    };
    errors.push(
      (await solve({ ...problem, time: { span: [0, 1], steps: cells }, solver: { method: "convolution-sor" } })).report
        .errors.u,
    );
  }
  for (const order of orders(errors)) expect(order).toBeCloseTo(2, 1);
});

testTables(classical, convolutionSor);

describe("Hu's", () => {
  const spectrum = { radius: cos(PI / 16), diagonal: 512 };

  test.each([
    ["bdf1", [1.272581, 0.155839, 0.083515, 0.048132, 0.030088]],
    ["trapezoidal", [1.170326, 0.269955, 0.094858, 0.032897, 0.035044]],
    ["bdf2", [1.210939, 0.1956, 0.111377, 0.054927, 0.028848]],
    ["bdf3", [1.182246, 0.227353, 0.130646, 0.045491, 0.016754]],
  ])("kernel for %s has the taps of a damped Fourier transform", (scheme, expected) => {
    const taps = discreteKernel(spectrum, { step: 0.01, scheme }, 100);
    expected.forEach((tap, n) => expect(taps[n]).toBeCloseTo(tap, 5));
    expect(taps.reduce((a, b) => a + b)).toBeCloseTo(1.67351, 4);
  });

  test.each([
    [1e-3, 10.2],
    [1e-4, 1.5],
    [1e-5, 0.157],
  ])("discrete kernel with the step %d is within %d of the continuous one", (step, gap) => {
    const taps = discreteKernel(spectrum, { step }, Math.round(0.02 / step));
    const gaps = taps.map((tap, n) => Math.abs((tap - Number(n === 0)) / step - continuousKernel(spectrum, n * step)));
    expect(Math.max(...gaps) / gap).toBeCloseTo(1, 1);
  });
});

test("an estimated spectrum keeps convolution SOR far ahead on a varying coefficient", async () => {
  const sweeps = {};
  for (const [name, method] of Object.entries({
    optimal: { name: "convolution-sor" },
    fit: { name: "convolution-sor", kernel: "one-pole" },
    plain: { name: "gauss-seidel" },
  })) {
    const problem = errorProblem({
      equation: "u_t = div((1 + 9*x^2)*grad(u)) - 3*u_x",
      cells: 16,
      span: 0.5,
      steps: 32,
      error: "t",
      solver: { method },
    });
    sweeps[name] = Math.log(1e-5) / Math.log(await factorOf(problem, 1, 30));
  }
  expect(Math.max(sweeps.optimal, sweeps.fit)).toBeLessThan(sweeps.plain / 4);
});

describe("Chebyshev acceleration", () => {
  test("combines Jacobi's iterates with its coefficients, and has the factor of theory on one step", async () => {
    const rod = (solver) => ({
      ...errorProblem({ equation: "u_t = u_xx", cells: 12, span: 0.02, steps: 1, scheme: "bdf1", solver }),
      domain: { x: [0, 1] },
    });
    const iterates = [];
    await solve(rod({ method: "jacobi", iterations: 5 }), {
      onIterate: async (iterate) => iterates.push((await iterate.read("u")).data),
    });
    const cycled = await solve(rod({ acceleration: "chebyshev", iterations: 1 }));
    const radius = (288 * cos(PI / 12)) / (288 + 50);
    const weights = chebyshevCoefficients(radius, 5);
    expect(cycled.report).toMatchObject({ method: "jacobi", options: { radius: expect.closeTo(radius, 9) } });
    expect(
      distance(
        cycled.field("u").data,
        iterates[0].map((_, i) => weights.reduce((sum, weight, k) => sum + weight * iterates[k][i], 0)),
      ),
    ).toBeLessThan(1e-4);
    expect(await factorOf(rod({ acceleration: "chebyshev" }), 5, 10)).toBeCloseTo(
      1 / Math.cosh(5 * Math.acosh(1 / radius)),
      2,
    );
  });
});

test.each([
  [{ method: "convolution-sor" }, { grading: 2 }, "needs even steps", '"multigrid"'],
  [{ method: "convolution-sor" }, { span: undefined, period: "2*pi" }, "periodic", '"sor"'],
  [
    { method: { name: "jacobi", blocks: "line" } },
    { span: undefined, period: "2*pi" },
    "no periodic closure",
    '"point"',
  ],
  [{ method: { name: "jacobi", blocks: { axis: "z" } } }, {}, "no z axis", '"point"'],
  [{ method: "jacobi", cycle: "W" }, {}, 'solver.cycle: "jacobi" does not use this option', '"multigrid"'],
  [{ method: { name: "gauss-seidel", omega: 1.2 } }, {}, "solver.method.omega", '"sor", "jacobi"'],
  [{ method: "multigrid", acceleration: "chebyshev" }, {}, 'does not use acceleration "chebyshev"', '"jacobi"'],
  [{ method: { name: "auto", omega: 1.2 }, start: "fmg" }, {}, "No method that fits the other options", '"multigrid"'],
  [{ acceleration: { name: "krylov", degree: 3 } }, {}, "solver.acceleration.degree", "does not use"],
  [{ acceleration: "timestep" }, {}, "needs equations with dtt", '"krylov"'],
])("%j with %j is refused, with an alternative", async (solver, time, reason, alternative) => {
  const { message } = await rejection(solve(plate(solver, { time })[0]));
  expect(message).toContain(reason);
  expect(message).toContain(alternative);
});

test("the analysis refuses what it cannot compute", () => {
  expect(() => discreteKernel({ radius: 1, diagonal: 2 }, { step: 1 }, 4)).toThrow("radius must be");
  expect(() => discreteKernel({ radius: 0.5, diagonal: 2 }, { step: 1, scheme: "rk4" }, 4)).toThrow("scheme must be");
  expect(() => chebyshevCoefficients(0.5, 1e9)).toThrow("degree must be");
});
