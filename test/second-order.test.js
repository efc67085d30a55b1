// Equations with dtt, and their acceleration by longer steps.
import { describe, expect, test } from "vitest";
import { expectStepping } from "./support/equality.js";
import { rejection, solve } from "./support/gpu.js";
import { IS_LONG } from "./support/long.js";
import { distance, orders, random } from "./support/numbers.js";
import { reference } from "./support/reference.js";

const { sin, cos, PI } = Math;

const string = (time, solver, cubic = 0) => [
  {
    equations: `(1 + x)*u_tt = u_xx - ${cubic}*u^3 + sin(2*x + 3*t)`,
    domain: { x: [0, 1] },
    cells: 10,
    boundary: { xmin: "u = 2 + 0.2*sin(2*t)", xmax: "dn(u) = 2 - u" },
    initial: { u: "2 + x*(1 - x)", "dt(u)": "0.4*cos(x)" },
    time: { span: [0, 2], steps: 30, ...time },
    solver,
  },
  {
    rate: ({ x, t }, u) => (u.laplacian - cubic * u.value ** 3 + sin(2 * x + 3 * t)) / (1 + x),
    initial: ({ x }) => 2 + x * (1 - x),
    velocity: ({ x }) => 0.4 * cos(x),
    side: (name) => (name === "xmin" ? { value: ({ t }) => 2 + 0.2 * sin(2 * t) } : { flux: (_, u) => 2 - u }),
  },
];

test.each([
  [{}, { method: "multigrid" }],
  [{ scheme: "leapfrog" }, { method: "multigrid", window: 7 }],
  [{ scheme: "linear-acceleration" }, { tolerance: 1e-11, timeSolver: "cyclic-reduction" }],
  [{}, { method: { name: "gauss-seidel", blocks: "line" } }, 0.5],
  [{}, { window: 5 }, 0.5],
  [{}, { method: "jacobi", acceleration: "timestep" }],
  [{ steps: 33 }, { acceleration: { name: "timestep", levels: 3, cycle: "W", theta: 2 } }],
])("%j with %j equals stepping", async (...variant) => {
  await expectStepping(...string(...variant));
});

test("seeded membranes are within their tolerance, however many windows they take", async () => {
  for (let seed = 0; seed < (IS_LONG ? 60 : 4); seed++) {
    const next = random(seed);
    const [span, level] = [10 ** next.between(-1, 0.6), next.pick([0, 3])];
    const problem = {
      equations: "u_tt = laplacian(u) + cos(3*t)",
      define: { level },
      domain: { x: [0, 1], y: [0, 1] },
      cells: [next.whole(2, 8), next.whole(2, 8)],
      boundary: { x: "u = level", y: "dn(u) = 0" },
      initial: { u: "level + sin(pi*x)*(1 + y)", "u'": "y" },
      time: { span: [0, span], steps: next.whole(1, 150) },
      solver: { window: next.pick([1, 9, 500]), tolerance: next.pick([1e-5, 1e-5, 1e-3]) },
    };
    const equations = {
      rate: ({ t }, u) => u.laplacian + cos(3 * t),
      initial: ({ x, y }) => level + sin(PI * x) * (1 + y),
      velocity: ({ y }) => y,
      side: (name) => (name[0] === "x" ? { value: () => level } : { flux: () => 0 }),
    };
    for (const method of ["multigrid", "fft"])
      await expectStepping({ ...problem, solver: { ...problem.solver, method } }, equations);
  }
});

test.each([
  ["trapezoidal"],
  ["leapfrog"],
  ["linear-acceleration"],
  ["trapezoidal", "history"],
  ["bdf2"],
  ["bdf2", "history"],
])("%s, started from %s, is of second order", async (scheme, startup) => {
  const errors = [];
  for (const steps of [40, 80]) {
    const initial = startup ? { x: "cos(t) + sin(t)" } : { x: 1, "dt(x)": 1 };
    const solution = await solve({
      equations: "x'' = -x",
      initial,
      exact: { x: "cos(t) + sin(t)" },
      time: { span: [0, 3], steps, scheme, startup },
    });
    expect(solution.fields).toEqual(["x"]);
    errors.push(solution.report.errors.x);
  }
  expect(Math.abs(orders(errors)[0] - 2)).toBeLessThan(0.1);
});

describe("with a hidden velocity", () => {
  test("a string with no damping has the levels of the three-level formula", async () => {
    const [problem] = string();
    const damped = await solve({ ...problem, equations: `${problem.equations} - c*u_t`, define: { c: 0 } });
    expect(distance(damped.field("u").data, (await solve(problem)).field("u").data)).toBeLessThan(2e-5);
    expect(() => damped.field("dt(u)")).toThrow("is not a field");
  });

  test("van der Pol's equation is solved as it is written, and has its period", async () => {
    const problem = { equations: "x'' - (1 - x^2)*x' + x = 0", initial: { x: 2 }, time: { span: [0, 6], steps: 100 } };
    const [expected] = reference(
      { ...problem, initial: { x: 0, v: 0 } },
      { rate: (_, x, v) => [v.value, (1 - x.value ** 2) * v.value - x.value], initial: () => [2, 0] },
    );
    expect(distance((await solve(problem)).field("x").data, expected)).toBeLessThan(1e-5);
    expect((await solve({ ...problem, time: { period: { guess: 6 }, steps: 100 } })).report.period).toBeCloseTo(
      6.667,
      2,
    );
  });

  test("a pulse leaves through an absorbing end", async () => {
    const solution = await solve({
      equations: "u_tt = u_xx",
      define: { pulse: "exp(-60*(x - 0.5)^2)" },
      domain: { x: [0, 1] },
      cells: 40,
      boundary: { xmin: "u = 0", xmax: "dt(u) + dn(u) = 0" },
      initial: { u: "pulse", "dt(u)": "120*(x - 0.5)*pulse" },
      time: { span: [0, 1], steps: 40 },
      solver: { method: { name: "jacobi", blocks: "line" } },
    });
    expect(solution.sample("u", { t: 0.25, x: 0.75 })).toBeGreaterThan(0.95);
    expect(Math.max(...solution.field("u").data.subarray(-41).map(Math.abs))).toBeLessThan(0.03);
  });
});

describe("timestep acceleration has the errors of float64 calculations on Leimkuhler's problem", () => {
  const FLOOR = 2e-6;
  test.each([
    [10, 0.1, 20, [2.9e-6, 0], [5.89e-8, 0], [0, 0]],
    [50, 0.1, 20, [7.38e-2, 3.2e-7], [3.08e-4, 0], [5.57e-3, 2.61e-7]],
    [100, 0.1, 20, [5.94e-1, 1.56e-3], [1.36e-5, 0], [1.1e6, 1.3e8]],
    [50, 0.1, 50, [9.97e-1, 2.91e-1], [8.8e-4, 1.93e-6], [1.76e1, 3.03e-2]],
    [100, 0.05, 40, [4.47e-1, 6.49e-5], [9.33e-3, 1.21e-8], [5.72e-6, 0]],
    [0, 0.025, 40, [1.23e2, 1.1e1], [6.79, 2.09e-2], [2.57e-8, 0]],
  ])("with μ = %d and the step %d, %i times", async (mu, step, steps, ...columns) => {
    const problem = {
      equations: "u_tt = u_xx + mu*u",
      define: { mu },
      domain: { x: [0, 1] },
      cells: 16,
      boundary: { x: "periodic" },
      initial: { u: "1 + cos(2*pi*x)" },
      time: { span: [0, step * steps], steps, scheme: "linear-acceleration" },
    };
    const [direct] = reference(problem, {
      rate: (_, u) => u.laplacian + mu * u.value,
      initial: ({ x }) => 1 + cos(2 * PI * x),
      velocity: () => 0,
      side: () => "periodic",
    });
    const largestNorm = (values) =>
      Math.max(...Array.from({ length: steps + 1 }, (_, n) => Math.hypot(...values.subarray(17 * n, 17 * n + 16))));
    const method = mu ? { name: "jacobi", splitting: "laplacian" } : "jacobi";
    for (const [column, theta] of [0, 1, 4].entries()) {
      for (const [i, iterations] of [10, 20].entries()) {
        const acceleration = theta ? { name: "timestep", theta } : "none";
        const solver = { method, acceleration, iterations, start: { fields: problem.initial } };
        const { data } = (await solve({ ...problem, solver })).field("u");
        const [error, expected] = [
          largestNorm(direct.map((value, k) => value - data[k])) / largestNorm(direct),
          columns[column][i],
        ];
        expect(Math.abs(error - expected)).toBeLessThan(Math.max(0.1 * expected, FLOOR));
      }
    }
  });
});

test.each([
  [{ time: { span: [0, 2], steps: 10, scheme: "leapfrog" } }, "Take 20 steps or more"],
  [
    { equations: "u_tt + u_t = u_xx", time: { span: [0, 1], steps: 30, scheme: "leapfrog" } },
    '"leapfrog" needs equations and conditions without dt',
  ],
  [{ equations: "u_t = u_xx" }, "initial.dt(u): Only a field whose equation has dtt"],
  [
    { equations: "u_t = u_xx", initial: { u: 0 }, time: { span: [0, 1], steps: 9, scheme: "leapfrog" } },
    "needs dtt in every equation",
  ],
  [{ equations: "u_ttt = u_xx" }, "At most second time derivatives"],
  [{ equations: "u_tt = -u_xx" }, "check the sign"],
  [{ solver: { method: "convolution-sor" } }, "no kernel for dtt"],
  [{ equations: "u_tt = u_xx - u^3", solver: { acceleration: "timestep" } }, "needs linear equations"],
])("%j is refused", async (more, message) => {
  expect(
    (await rejection(solve({ ...string()[0], equations: "u_tt = u_xx", ...more }))).message.toLowerCase(),
  ).toContain(message.toLowerCase());
});
