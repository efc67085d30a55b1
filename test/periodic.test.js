// Problems with a known period. The reference steps through periods until the transient has died.
import { describe, expect, test } from "vitest";
import { periodic } from "../reproduce/tables/periodic.ts";
import { createSolver } from "../src/index.ts";
import { loadProblem } from "../src/node/files.ts";
import { device, rejection, solve } from "./support/gpu.js";
import { IS_LONG } from "./support/long.js";
import { distance, orders, random } from "./support/numbers.js";
import { reference } from "./support/reference.js";
import { testTables } from "./support/tables.js";

const { sin, cos, PI } = Math;

async function expectSettled(problem, equations, periods = 4, period = problem.time.period) {
  const { steps, scheme } = problem.time;
  const solution = await solve(problem);
  const time = { span: [0, periods * period], steps: periods * steps, scheme, startup: "history" };
  expect(solution.report.status).toBe("converged");
  expect([solution.t.length, solution.t.at(-1)]).toEqual([steps + 1, period]);
  reference({ ...problem, time }, equations).forEach((all, f) => {
    const { data } = solution.field(solution.fields[f]);
    expect(distance(data, all.subarray(-data.length))).toBeLessThan(problem.solver?.tolerance ?? 1e-5);
    expect(data.subarray(0, data.length / (steps + 1))).toEqual(data.subarray(-data.length / (steps + 1)));
  });
  return solution.report;
}

const plate = (steps, scheme, solver, cubic = 0) => [
  {
    equations: `dt(u) = 0.2*laplacian(u) - 6*u - ${cubic}*u^3 + 5*sin(3*x + 2*pi*t) + y`,
    domain: { x: [0, 1], y: [0, 1] },
    cells: [7, 6],
    boundary: { all: "u = y*cos(2*pi*t)", xmax: "dn(u) = sin(4*pi*t) - u" },
    initial: { u: 0 },
    time: { period: 1, steps, scheme },
    solver,
  },
  {
    rate: ({ x, y, t }, u) => 0.2 * u.laplacian - 6 * u.value - cubic * u.value ** 3 + 5 * sin(3 * x + 2 * PI * t) + y,
    initial: () => 0,
    side: (name) =>
      name === "xmax" ? { flux: ({ t }, u) => sin(4 * PI * t) - u } : { value: ({ y, t }) => y * cos(2 * PI * t) },
  },
];

test.each([
  [16, "trapezoidal", {}],
  [13, "trapezoidal", { timeSolver: "cyclic-reduction" }],
  [14, "bdf2", { tolerance: 1e-11 }],
  [135, "bdf2", { timeSolver: "cyclic-reduction" }],
  [31, "bdf5", {}],
  [15, "trapezoidal", { acceleration: "krylov", start: "constant" }],
  [18, "trapezoidal", {}, 4],
  ...(IS_LONG
    ? [
        [1, "bdf1", {}],
        [16, "trapezoidal", { timeSolver: "lagged" }],
        [50, "bdf6", { timeSolver: "cyclic-reduction" }],
        [18, "bdf3", { tolerance: 1e-11, cycle: "W" }, 4],
      ]
    : []),
])("%i steps of %s with %j equal settled stepping", (...variant) => expectSettled(...plate(...variant), 10));

test.each([
  ["trapezoidal", "march"],
  ["bdf3", "march"],
  ["bdf2", "cyclic-reduction"],
])("coupled fields with varying coefficients and other kinds of side: %s, %s", (scheme, timeSolver) =>
  expectSettled(
    {
      equations: [
        "dt(u) = 0.1*dxx(u) - (5 + 4*sin(2*pi*t))*u + 9*v",
        "dt(v) = 0.2*dxx(v) - 9*u - 4*v + cos(2*pi*t + x)",
      ],
      domain: { x: [0, 1] },
      cells: 11,
      boundary: { all: ["u = 0", "dn(v) = 0"] },
      initial: { u: 0, v: 0 },
      time: { period: 1, steps: 30, scheme },
      solver: { timeSolver },
    },
    {
      rate: ({ x, t }, u, v) => [
        0.1 * u.laplacian - (5 + 4 * sin(2 * PI * t)) * u.value + 9 * v.value,
        0.2 * v.laplacian - 9 * u.value - 4 * v.value + cos(2 * PI * t + x),
      ],
      initial: () => [0, 0],
      side: (_, f) => (f ? { flux: () => 0 } : { value: () => 0 }),
    },
    8,
  ),
);

test("seeded rods with any number of steps equal settled stepping", async () => {
  for (let seed = 0; seed < (IS_LONG ? 100 : 10); seed++) {
    const next = random(seed);
    const [k, decay, level, period] = [
      10 ** next.between(-3, 0.5),
      next.between(2, 20),
      next.pick([0, 50]),
      next.between(1, 3),
    ];
    await expectSettled(
      {
        equations: "dt(u) = div(k*(1 + x)*grad(u)) - decay*(u - level) + 30*sin(5*x + 2*pi*t/period)",
        define: { k, decay, level, period },
        domain: { x: [0, 1] },
        cells: next.whole(2, 40),
        boundary: { all: "dn(u) = 0" },
        initial: { u: next.pick([0, 50, 1e4]) },
        time: { period, steps: next.whole(5, 40), scheme: "bdf2" },
      },
      {
        rate: (p, u) =>
          k * u.divergence(p, ({ x }) => 1 + Math.min(Math.abs(x), 2 - x)) -
          decay * (u.value - level) +
          30 * sin(5 * p.x + (2 * PI * p.t) / period),
        initial: () => level,
        side: () => ({ flux: () => 0 }),
      },
      12,
    );
  }
});

describe("an ODE", () => {
  const ode = (equations, initial, more) => ({ equations, initial, time: { period: 2 * PI, steps: 64, ...more } });

  test.each([1e-2, 1e-5])("that decays by only %d per unit of time has the discrete solution", async (decay) => {
    const { data } = (await solve({ ...ode("u' = -k*u + sin(t)", { u: 0 }), define: { k: decay } })).field("u");
    // For this mode the trapezoidal rule is exact, with another frequency.
    const frequency = Math.tan(PI / 64) / (PI / 64);
    const expected = Array.from(
      data,
      (_, n) => (decay * sin((n * PI) / 32) - frequency * cos((n * PI) / 32)) / (decay ** 2 + frequency ** 2),
    );
    expect(distance(data, expected)).toBeLessThan(1e-5);
  });

  test.each([
    ["trapezoidal", 2],
    ["bdf1", 1],
    ["bdf4", 4],
  ])("by %s has order %i", async (scheme, order) => {
    const errors = [];
    for (const steps of [32, 64, 128]) {
      const problem = {
        ...ode("u' = -u + sin(t) + cos(t)", { u: 0 }, { steps, scheme }),
        exact: { u: "sin(t)" },
        solver: { tolerance: 1e-10 },
      };
      errors.push((await solve(problem)).report.errors.u);
    }
    for (const observed of orders(errors)) expect(Math.abs(observed - order)).toBeLessThan(0.1);
  });

  test("whose first guess leads Newton to the unstable u = 0 gives the solution that attracts", () =>
    expectSettled(ode("u' = (1 + 0.5*sin(t))*u*(1 - u/(2 + cos(t)))", { u: 0.1 }), {
      rate: ({ t }, { value }) => (1 + 0.5 * sin(t)) * value * (1 - value / (2 + cos(t))),
      initial: () => 0.1,
    }));

  test("on which Newton fails from the guess is integrated first", async () => {
    const report = await expectSettled(
      ode(["x' = v", "v' = -0.2*v - x - x^3 + cos(1.2*t)"], { x: 0, v: 0 }, { period: (2 * PI) / 1.2 }),
      {
        rate: ({ t }, x, v) => [v.value, -0.2 * v.value - x.value - x.value ** 3 + cos(1.2 * t)],
        initial: () => [0, 0],
      },
      40,
    );
    expect(report.retries).toBeGreaterThan(0);
  });

  test("follows a parameter in its period", async () => {
    const problem = { ...ode("u' = -u + sin(w*t)", { u: 0 }, { period: "2*pi/w" }), define: { w: 1 } };
    const solver = await createSolver(problem, { device });
    solver.setParameters({ w: 4 });
    for await (const window of solver.windows()) {
      expect([window.t, solver.t.at(-1)]).toEqual([solver.t, PI / 2]);
      expect((await window.read("u")).data[0]).toBeCloseTo(-4 / 17, 3);
    }
    expect((await rejection(solver.windows({ endless: true }).next())).code).toBe("unsupported");
    solver.dispose();
  });
});

test("a periodic solution that is zero converges, whatever the guess", async () => {
  const [problem] = plate(8);
  const solution = await solve({
    ...problem,
    equations: "u_t = laplacian(u)",
    boundary: { all: "u = 0" },
    initial: { u: "x - 0.5" },
    solver: { start: "constant" },
  });
  expect(Math.max(...solution.field("u").data.map(Math.abs))).toBeLessThan(1e-12);
});

test("a region whose edge passes through nodes has the periodic solution that integration settles to", async () => {
  const problem = {
    equations: "u_t = laplacian(u) - 3*u_x",
    domain: { x: [-1, 1], y: [-1, 1] },
    cells: 12,
    region: "x^2 + y^2 < 1",
    boundary: { region: "u = x*sin(pi*t)" },
    initial: { u: 0 },
  };
  const { data } = (await solve({ ...problem, time: { period: 2, steps: 16, scheme: "bdf2" } })).field("u");
  const settled = await solve({ ...problem, time: { span: [0, 6], steps: 48, scheme: "bdf2" } });
  expect(distance(data, settled.field("u").data.subarray(-data.length))).toBeLessThan(2e-5);
});

test("the error of the discretisation is estimated", async () => {
  const problem = {
    ...(await loadProblem("examples/periodic-source.json")),
    cells: 24,
    solver: { estimateError: true },
  };
  const { errors, estimatedErrors } = (await solve(problem)).report;
  expect(Math.abs(estimatedErrors.u / errors.u - 1)).toBeLessThan(0.25);
});

testTables(periodic);

describe("is refused", () => {
  const [base] = plate(16);
  const rod = (equations, boundary = "dn(u) = 0", more) => ({
    ...base,
    equations,
    boundary: { all: boundary },
    ...more,
  });

  test.each([
    ["diffusion between walls", rod("u_t = laplacian(u) + sin(2*pi*t)"), "no periodic solution, or many"],
    ["nonlinear diffusion on a torus", rod("u_t = div((1 + u^2)*grad(u))", "periodic"), "Nothing fixes the mean of u"],
    ["drift that conserves nothing", rod("u_t = laplacian(u) + x*u_x + 1"), "Nothing fixes the mean of u"],
    [
      "an exchange between fields",
      { equations: ["a' = 2*b - a + sin(2*pi*t)", "b' = 3*(a - 2*b)"], initial: { a: 0, b: 0 }, time: base.time },
      "mean of b",
    ],
    [
      "a source of another period",
      rod("u_t = laplacian(u) + sin(6*t)", "u = 0"),
      "equations[0]: This equation, or one of",
    ],
    [
      "a coefficient of another period",
      rod("u_t = (2 + sin(pi*t))*laplacian(u)", "u = x"),
      "does not have the period 1",
    ],
    ["a side that drifts", rod("u_t = laplacian(u)", "u = t"), "boundary.all: This value does not have the period 1"],
    ["a period too large", { ...base, cells: 1000, time: { period: 1, steps: 64 } }, "has room for 28 steps"],
    ["a period and a span", { ...base, time: { ...base.time, span: [0, 1] } }, 'either "period" or "span"'],
    ["a period in windows", { ...base, solver: { window: 4 } }, "all at once"],
    ["a negative period", { ...base, time: { period: -1, steps: 4 } }, "above 0"],
    [
      "a guess at a forced period",
      { ...base, time: { period: { guess: 1 }, steps: 16 } },
      "depends on t, and that sets the period",
    ],
  ])("%s", async (_, problem, message) => {
    expect((await rejection(solve(problem))).message).toContain(message);
  });

  test.each([
    ["for a part of the period", "u' = sin(2*pi*t) - if(mod(t, 1) < 0.1, 9*u, 0)"],
    ["on large values", "u' = 1 + sin(2*pi*t) - max(0, u - 3)"],
  ])("but not a decay that acts only %s", async (_, equations) => {
    expect((await solve({ equations, initial: { u: 0 }, time: base.time })).report.status).toBe("converged");
  });
});
