// Equations with dtt, and their acceleration by longer steps.
import { describe, expect, test } from "vitest";
import { timestep } from "../reproduce/tables/timestep.ts";
import { expectStepping } from "./support/equality.js";
import { rejection, solve } from "./support/gpu.js";
import { IS_LONG } from "./support/long.js";
import { distance, orders, random } from "./support/numbers.js";
import { reference } from "./support/reference.js";
import { testTables } from "./support/tables.js";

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

testTables(timestep);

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
