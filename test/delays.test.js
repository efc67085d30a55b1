import { describe, expect, test } from "vitest";
import { delays } from "../reproduce/tables/delays.ts";
import { createSolver } from "../src/index.ts";
import { loadProblem } from "../src/node/files.ts";
import { gapTo, range, stepDense, times } from "./support/dense-stepper.js";
import { device, rejection, solve } from "./support/gpu.js";
import { IS_LONG, longOnly, longTest } from "./support/long.js";
import { random as randomFrom, relativeGap } from "./support/numbers.js";
import { testTables } from "./support/tables.js";

const trapezoid = (from, to, panels, f) =>
  range(panels + 1).reduce(
    (sum, i) => sum + (f(from + ((to - from) * i) / panels) * (to - from)) / (i % panels ? panels : 2 * panels),
    0,
  );

describe("an ordinary equation equals stepping", () => {
  const problemOf = (define, time, solver) => ({
    equations: "dt(u) = r*u*(1 - u[t - a]) - b*u[t - c - 0.3*sin(t)^2]",
    define,
    initial: { u: "0.4 + 0.1*cos(t)" },
    time: { span: [0, 8], steps: 80, ...time },
    solver,
  });
  const stepped = ({ r, a, b, c }, t, scheme) =>
    stepDense({
      t,
      scheme,
      initial: (t) => [0.4 + 0.1 * Math.cos(t)],
      rate: (t, [u], past) => [r * u * (1 - past(t - a)[0]) - b * past(t - c - 0.3 * Math.sin(t) ** 2)[0]],
    });
  const DEFINE = { r: 1.4, a: 1, b: 0.2, c: 0.437 };

  test.each([
    [{}, {}],
    [{}, { window: 80 }],
    [{}, { window: 3, tolerance: 1e-11 }],
    ...longOnly([
      [{ scheme: "bdf3" }, {}],
      [{ grading: 1.3 }, {}],
      [{}, { timeSolver: "cyclic-reduction" }],
      [{}, { acceleration: "krylov" }],
    ]),
  ])("with %j and %j", async (time, solver) => {
    const solution = await solve(problemOf(DEFINE, time, solver));
    expect(solution.report.status).toBe("converged");
    expect(gapTo(solution, "u", stepped(DEFINE, solution.t, time.scheme))).toBeLessThan(solver.tolerance ?? 1e-5);
  });

  test("with random delays, shorter than a step or longer than the span too", async () => {
    const random = randomFrom(9);
    for (let i = 0; i < (IS_LONG ? 60 : 8); i++) {
      const define = { r: 0.3 + random(), a: 10 * random() ** 4, b: 0.2 * random(), c: random() ** 3 };
      const solution = await solve(problemOf(define, {}, { window: 1 + Math.floor(79 * random()) }));
      expect(gapTo(solution, "u", stepped(define, solution.t)), JSON.stringify(define)).toBeLessThan(1e-5);
    }
  });

  test("after a checkpoint, and with a delay that has grown between passes", async () => {
    const problem = problemOf(DEFINE, {}, { window: 10 });
    const [first, longer] = [await createSolver(problem, { device }), { ...DEFINE, a: 5 }];
    for await (const window of first.windows()) {
      expect(() => first.setParameters(longer)).toThrow(/only between passes/);
      first.setParameters({ a: 1.9 });
      if (window.t.at(-1) > 1) break;
    }
    first.setParameters(longer);
    for await (const window of first.windows()) if (window.t.at(-1) > 5.5) break;
    const second = await createSolver(problem, { device, resume: await first.checkpoint() });
    let last;
    for await (const window of second.windows()) last = (await window.read("u")).data.at(-1);
    expect(relativeGap(last, stepped(longer, second.t).at(-1)[0])).toBeLessThan(1e-5);
    for (const solver of [first, second]) solver.dispose();
  });

  test("with a nonlinear integral over all of the past", async () => {
    const solution = await solve({
      equations: "dt(u) = 1 - integral(exp(s - t)*u[s]^2, s, 0, t)",
      initial: { u: 0 },
      time: { span: [0, 5], steps: 50 },
      solver: { window: 12, tolerance: 1e-10 },
    });
    const memory = (t, past) => trapezoid(0, t, Math.round(10 * t), (s) => Math.exp(s - t) * past(s)[0] ** 2) || 0;
    const levels = stepDense({ t: solution.t, initial: () => [0], rate: (t, _, past) => [1 - memory(t, past)] });
    expect(gapTo(solution, "u", levels)).toBeLessThan(1e-10);
  });
});

test.each([["trapezoidal", 2], ...longOnly([["bdf4", 4]])])(
  "%s keeps its order with a delay off the time grid",
  async (scheme, order) => {
    const errorWith = async (steps) => {
      const { report } = await solve({
        equations: "dt(u) = -u[t - pi/2]",
        initial: { u: "sin(t)" },
        exact: { u: "sin(t)" },
        time: { span: [0, 4], steps, scheme, startup: "history" },
        solver: { tolerance: 1e-11 },
      });
      return report.errors.u;
    };
    expect(Math.log2((await errorWith(20)) / (await errorWith(160))) / 3).toBeCloseTo(order, 0.5);
  },
);

describe("on a grid it equals stepping", () => {
  const CELLS = 16;
  const problem = {
    equations: "dt(u) = 0.3*dxx(u) + u*(1 - u[t - 0.25, x + 0.1]) - integral(x*u[t - 0.1, s], s, 0, 1)",
    domain: { x: [0, 1] },
    cells: CELLS,
    boundary: { xmin: "dn(u) = -u[t - 0.5]", xmax: "u = 0.2*x + 0.1*t" },
    initial: { u: "0.2*x + 0.1*t + sin(pi*x)" },
    time: { span: [0, 2], steps: 24 },
  };
  const side = (t, x = 1) => 0.2 * x + 0.1 * t;
  const t = range(25).map((n) => n / 12);
  const levels = stepDense({
    t,
    initial: (t) => range(CELLS).map((i) => side(t, i / CELLS) + Math.sin((Math.PI * i) / CELLS)),
    rate(t, inner, past) {
      const whole = (time) => [...past(time), side(time)];
      const [u, late, early] = [[...inner, side(t)], whole(t - 0.25), whole(t - 0.1)];
      const mean = trapezoid(0, 1, CELLS, (s) => early[Math.round(s * CELLS)]);
      return inner.map((own, i) => {
        const below = u[i - 1] ?? u[1] - (2 / CELLS) * past(t - 0.5)[0];
        const shifted = i + 1.6 > CELLS ? side(t - 0.25, i / CELLS + 0.1) : 0.4 * late[i + 1] + 0.6 * late[i + 2];
        return 0.3 * CELLS ** 2 * (below - 2 * own + u[i + 1]) + own * (1 - shifted) - (i / CELLS) * mean;
      });
    },
  });

  test.each([
    {},
    { tolerance: 1e-10, window: 5 },
    ...longOnly([
      { start: "fmg" },
      { method: "convolution-sor" },
      { method: "jacobi", acceleration: "chebyshev" },
      { method: { name: "gauss-seidel", blocks: "all" } },
      { method: "fft" },
    ]),
  ])("with %j", async (solver) => {
    const solution = await solve({ ...problem, solver });
    expect(gapTo(solution, "u", levels, (level, n) => [...level, side(t[n])])).toBeLessThan(solver.tolerance ?? 1e-5);
  });
});

test("shifts wrap around periodic axes, and are second order in 2D", async () => {
  const errorWith = async (cells) => {
    const { report } = await solve({
      equations: "dt(u) = laplacian(u) + 2*u + u[t - 1, x - 7, y + 1] - w[t - 1, x - 7, y + 1] + cos(x + y + t)",
      define: { w: "sin(x + y + t)" },
      domain: { x: [0, "2*pi"], y: [0, "2*pi"] },
      cells,
      boundary: { all: "periodic" },
      initial: { u: "w" },
      exact: { u: "w" },
      time: { span: [0, 1.2], steps: cells },
    });
    return report.errors.u;
  };
  expect(Math.log2((await errorWith(10)) / (await errorWith(40))) / 2).toBeCloseTo(2, 0.4);
});

testTables(delays);

test("a chaotic delay equation says how long it can be trusted", async () => {
  const problem = await loadProblem("examples/mackey-glass.json");
  expect((await solve(problem)).report.status).toBe("converged");
  const solver = await createSolver(
    { ...problem, define: { delay: 30 }, time: { span: [0, 1500], steps: 1500 }, solver: { window: 60 } },
    { device },
  );
  for await (const window of solver.windows()) expect(window.t.length).toBeGreaterThan(0);
  solver.dispose();
  expect(solver.report.status).toBe("sensitive");
  expect(solver.report.sensitivity.reliableUntil).toBeGreaterThan(200);
});

test.each([
  ["dt(u) = -u[t + 1]", {}, /At t = 0, u\[t \+ 1\] reads t = 1, which lies ahead: the delay is negative/],
  ["dt(u) = -u[t - a]", { define: { a: -0.5 } }, /negative/],
  ["dt(u) = -u[t - u]", {}, /cannot depend on a field/],
  ["dt(u) = -dt(u)[t - 1]", {}, /not their derivatives/],
  ["dt(u) = -u[t - 1, 2]", {}, /take a time alone/],
  ["dt(u) = -u(t - 1)", {}, /A past value is u\[t - 1\]/],
  ["dt(u) = integral(u[s], 0, t)", {}, /integral\(expression, s, from, to\)/],
  ["dt(u) = integral(sin(s), s, 0, t)", {}, /runs over the values of a field/],
  ["dt(u) = integral(u[t - s], s, 0, u)", {}, /ends of an integral/],
  ["dt(u) = integral(integral(u[t - s - r], r, 0, 1), s, 0, 1)", {}, /within an integral/],
  ["dt(u) = -integral(u[s]/sqrt(t - s), s, 0, t)", {}, /not finite at t = /],
  ["dt(u) = -u[t - 1e9]", {}, /past levels/],
  ["dt(u) = -u[t - 1]", { time: { period: 1, steps: 8 } }, /not supported with a period/],
  ["dt(u) = dx(x*u[t - 1])", { domain: { x: [0, 1] }, cells: 4 }, /within a derivative/],
  ["dt(u) = u[t, 2*x]", { domain: { x: [0, 1] }, cells: 4 }, /x plus a shift/],
])("%s is refused", async (equations, more, message) => {
  const error = await rejection(solve({ equations, initial: { u: 1 }, time: { span: [0, 2], steps: 8 }, ...more }));
  expect(error.message).toMatch(message);
});

longTest("with finite elements, a delayed term is taken at the node", async () => {
  const [cells, h] = [6, 1 / 6];
  const band = (own, beside) =>
    range(cells).map((i) =>
      range(cells).map((j) => (i === j ? own : [1, cells - 1].includes(Math.abs(i - j)) ? beside : 0)),
    );
  const [mass, stiffness] = [band(4 / 6, 1 / 6), band(2 / h ** 2, -1 / h ** 2)];
  const solution = await solve({
    equations: "dt(u) = 0.02*dxx(u) - 2*u[t - 0.3]",
    domain: { x: [0, 1] },
    cells,
    space: { scheme: "elements" },
    boundary: { x: "periodic" },
    initial: { u: "sin(2*pi*x + t)" },
    time: { span: [0, 1], steps: 12 },
  });
  const levels = stepDense({
    t: solution.t,
    mass,
    initial: (t) => range(cells).map((i) => Math.sin(2 * Math.PI * i * h + t)),
    rate: (t, u, past) => past(t - 0.3).map((value, i) => -2 * value - 0.02 * times(stiffness, u)[i]),
  });
  expect(gapTo(solution, "u", levels, (level) => [...level, level[0]])).toBeLessThan(1e-5);
});
