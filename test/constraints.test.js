import { describe, expect, test } from "vitest";
import { createSolver } from "../src/index.ts";
import { evenNodes, stepDae, stepGrid } from "./support/dae-stepper.js";
import { range, times } from "./support/dense-stepper.js";
import { device, rejection, solve } from "./support/gpu.js";
import { longOnly, longTest } from "./support/long.js";
import { distance, orders } from "./support/numbers.js";

async function expectFields(problem, expected, options) {
  const solution = await solve(problem, options);
  expect(solution.report.status).toBe("converged");
  solution.fields.forEach((name, f) =>
    expect(distance(solution.field(name).data, expected[f]), name).toBeLessThan(problem.solver?.tolerance ?? 1e-5),
  );
  return solution.report;
}

const byField = (levels) => levels[0].map((_, f) => levels.map((level) => level[f]));

describe("ordinary equations", () => {
  const time = { span: [0, 2], steps: 24 };
  const problem = {
    equations: ["v^3 + v = k*u + sin(t)", "dt(u) = cos(3*t) - v"],
    define: { k: 2 },
    initial: { u: 1, v: 30 },
    time,
  };
  const reference = (more, k = 2) =>
    byField(
      stepDae({
        ...time,
        masses: [1, 0],
        initial: [1, 1],
        rate: (t, [u, v]) => [Math.cos(3 * t) - v, k * u + Math.sin(t) - v ** 3 - v],
        ...more,
      }),
    );

  test("a constraint gives its field, from a far guess, by BDF2", () => expectFields(problem, reference()));

  test("refinement reaches 1e-12", () => expectFields({ ...problem, solver: { tolerance: 1e-12 } }, reference()));

  test("a steady start", () =>
    expectFields({ ...problem, time: { ...time, startup: "steady" } }, reference({ isSteady: true })));

  test.each([{}, ...longOnly([{ window: 4 }, { tolerance: 1e-10 }])])(
    "a current that is zero at first, as a difference of large values, with %j",
    async (solver) => {
      // The reference computes the rise alone, which keeps its digits.
      const rises = stepDae({
        ...time,
        masses: [1, 0],
        initial: [0, 0],
        rate: (t, [u, i]) => [i, (Math.max(0, t - 1) - u) / 0.7 - i],
      });
      const solution = await solve({
        equations: ["dt(u) = i", "0.7*i = 5.3 + 0.001*max(0, t - 1) - u"],
        initial: { u: 0, i: 0 },
        time: { ...time, startup: "steady" },
        solver,
      });
      const currents = rises.map(([, i]) => 1e-3 * i);
      expect(distance(solution.field("i").data, currents)).toBeLessThan(solver.tolerance ?? 1e-5);
    },
  );

  test("a pass goes on with other parameters, and from given values", async () => {
    const solver = await createSolver({ ...problem, solver: { window: 4 } }, { device });
    const gapsOf = async (window, k) => {
      const [u, v] = [(await window.read("u")).data, (await window.read("v")).data];
      return [...window.t].map((t, n) => Math.abs(v[n] ** 3 + v[n] - k * u[n] - Math.sin(t)));
    };
    let k = 2;
    for await (const window of solver.windows()) {
      expect(Math.max(...(await gapsOf(window, k)))).toBeLessThan(1e-5);
      solver.setParameters({ k: (k += 0.5) });
    }
    const gaps = [];
    for await (const window of solver.windows({ start: { t: 1, fields: { u: [0.5], v: [0] } } }))
      gaps.push(...(await gapsOf(window, k)));
    solver.dispose();
    expect(Math.max(...gaps.slice(1))).toBeLessThan(1e-5);
  });

  longTest("Robertson's reactions, with their sum as the constraint", async () => {
    const { sample } = await solve({
      equations: ["dt(a) = -0.04*a + 1e4*b*c", "dt(b) = 0.04*a - 1e4*b*c - 3e7*b^2", "a + b + c = 1"],
      initial: { a: 1, b: 0, c: 0.5 },
      time: { span: [0, 40], tolerance: 1e-4 },
    });
    expect(sample("b", { t: 40 }) / 9.185535e-6).toBeCloseTo(1, 2);
    expect(sample("c", { t: 40 })).toBeCloseTo(0.2841637, 3);
  });

  test("other parameters get another start", async () => {
    const solver = await createSolver(problem, { device });
    solver.setParameters({ k: 10 });
    const values = [];
    for await (const window of solver.windows()) values.push(...(await window.read("v")).data);
    solver.dispose();
    expect(distance(values, reference({}, 10)[1])).toBeLessThan(1e-5);
  });

  test("a cancelled solve resumes", async () => {
    const short = { ...problem, solver: { window: 8 } };
    const control = new AbortController();
    const onProgress = ({ fraction }) => fraction > 0.3 && control.abort();
    const { checkpoint } = await rejection(solve(short, { signal: control.signal, onProgress }));
    await expectFields(short, reference(), { resume: checkpoint });
  });

  // u = exp(-t), and v = 2u.
  const decay = {
    equations: ["dt(u) = u - v", "v = 2*u"],
    initial: { u: 1, v: 0 },
    exact: { u: "exp(-t)", v: "2*exp(-t)" },
  };

  test.each([2, ...longOnly([1, 3, 4])])("BDF%i keeps its order in the algebraic field", async (order) => {
    const errors = [];
    for (const steps of [16, 64]) {
      const time = { span: [0, 1], steps, scheme: `bdf${order}` };
      errors.push((await solve({ ...decay, time, solver: { tolerance: 1e-11 } })).report.errors.v);
    }
    expect(orders(errors)[0] / 2).toBeCloseTo(order, 0);
  });

  longTest("steps are chosen, also where an algebraic field jumps", async () => {
    const { report } = await solve({ ...decay, time: { span: [0, 1], tolerance: 1e-4 } });
    expect(report.errors.v).toBeLessThan(1e-3);
    const switched = await solve({
      equations: ["dt(u) = v - u", "v = if(t > 0.5, 1, 0) + u/2"],
      initial: { u: 1, v: 0 },
      time: { span: [0, 1], tolerance: 1e-3 },
    });
    expect(switched.sample("u", { t: 1 })).toBeCloseTo(Math.exp(-0.5) + 2 * (1 - Math.exp(-0.25)), 2);
  });

  longTest("a constraint can be put into the other equation without a change", async () => {
    const span = { span: [0, 2], steps: 32 };
    for (const [left, extra, time, scheme = "bdf2"] of [
      ["dt(u) + u", "sin(t)", { period: "2*pi", steps: 32 }],
      ["dtt(u)", "0", span],
      ["dt(u)", "u[t - 0.5]", span],
      ["dt(u, 0.5)", "0", span, "bdf1"],
      ["dt(u)", "0", { ...span, grading: 2 }],
    ]) {
      const initial = { u: 1 };
      const plain = await solve({ equations: [`${left} = ${extra} - 2*u`], initial, time: { ...time, scheme } });
      const both = await solve({ equations: [`${left} = ${extra} - v`, "v = 2*u"], initial: { u: 1, v: 7 }, time });
      const twice = plain.field("u").data.map((value) => 2 * value);
      expect(distance(both.field("v").data, twice), left + extra).toBeLessThan(2e-5);
    }
  });
});

describe("an elliptic constraint beside a parabolic equation", () => {
  const time = { span: [0, 0.5], steps: 8 };
  const problem = {
    equations: ["dt(u) = laplacian(u) - 3*p", "-eps*laplacian(p) = 10*u"],
    define: { eps: 0.5 },
    domain: { x: [0, 1], y: [0, 1] },
    cells: 6,
    boundary: { all: ["u = x*y*cos(t)", "p = x + t"] },
    initial: { u: "x*y + sin(pi*x)*sin(pi*y)", p: 0 },
    time,
  };
  const laplacian = (at, f) => 36 * (at(f, 1) + at(f, -1) + at(f, 0, 1) + at(f, 0, -1) - 4 * at(f));
  const expected = stepGrid({
    ...time,
    xs: evenNodes(6),
    ys: evenNodes(6),
    masses: [1, 0],
    rates: (_, at) => [laplacian(at, 0) - 3 * at(1), 0.5 * laplacian(at, 1) + 10 * at(0)],
    sides: (t, x, y) => [x * y * Math.cos(t), x + t],
    initial: (x, y) => [x * y + Math.sin(Math.PI * x) * Math.sin(Math.PI * y), 0],
  });

  test("multigrid takes it unasked", async () =>
    expect((await expectFields(problem, expected)).method).toBe("multigrid"));

  test.each([
    { window: 4 },
    ...longOnly([
      { method: { name: "gauss-seidel", blocks: "line" } },
      { method: "jacobi" },
      { method: "jacobi", acceleration: "chebyshev" },
      { method: "sor" },
      { method: "convolution-sor" },
      { method: { name: "convolution-sor", blocks: "line" } },
      { method: { name: "multigrid", coarseOperator: "galerkin" } },
      { timeSolver: "cyclic-reduction" },
      { timeSolver: "lagged" },
      { acceleration: "krylov" },
      { tolerance: 1e-11, window: 1 },
    ]),
  ])("with %j", (solver) => expectFields({ ...problem, solver }, expected));

  const manufactured = (cells, more) => ({
    ...problem,
    equations: ["dt(u) = laplacian(u) - 3*p + f", "-eps*laplacian(p) = 10*u"],
    define: { eps: 0.5, P: "(1 + t)*sin(2*x + y)", U: "P/4", f: "dt(U) - laplacian(U) + 3*P" },
    boundary: { all: ["u = U", "p = P"] },
    initial: { u: "U", p: 0 },
    exact: { u: "U", p: "P" },
    cells,
    ...more,
  });

  longTest("it is second order, and cycles do not grow with the grid, whose start the GPU finds", async () => {
    const reports = [];
    for (const cells of [8, 16, 112]) reports.push((await solve(manufactured(cells))).report);
    expect(orders(reports.map(({ errors }) => errors.p))[0]).toBeCloseTo(2, 1);
    expect(reports[2].errors.p).toBeLessThan(2e-5);
    expect(Math.max(...reports[2].history.map(({ length }) => length))).toBeLessThan(8);
  });

  longTest("elements, collocation, regions and estimates take it", async () => {
    for (const [more, error] of [
      [{ space: { scheme: "elements" } }, 5e-3],
      [{ space: { scheme: "elements", element: "triangle" } }, 5e-3],
      [{ space: { scheme: "chebyshev" } }, 5e-5],
      [{ region: "(x - 0.5)^2 + (y - 0.5)^2 < 0.2" }, 5e-3],
      [{ solver: { tolerance: "discretization" } }, 5e-3],
    ])
      expect((await solve(manufactured(12, more))).report.errors.p, JSON.stringify(more)).toBeLessThan(error);
    const { report } = await solve(manufactured(16, { solver: { estimateError: true } }));
    expect(report.estimatedErrors.p / report.errors.p).toBeCloseTo(1, 0);
  });

  longTest("a fourth derivative, through a second field", async () => {
    const time = { span: [0, 0.05], steps: 10 };
    const second = (at, f) => 1024 * (at(f, 1) + at(f, -1) - 2 * at(f));
    await expectFields(
      {
        equations: ["dt(c) = dxx(w)", "w = c^3 - c - 0.05*dxx(c)"],
        domain: { x: [0, 1] },
        cells: 32,
        boundary: { all: ["c = 0", "w = 0"] },
        initial: { c: "0.3*sin(pi*x)", w: 0 },
        time,
      },
      stepGrid({
        ...time,
        xs: evenNodes(32),
        masses: [1, 0],
        rates: (_, at) => [second(at, 1), at(0) ** 3 - at(0) - 0.05 * second(at, 0) - at(1)],
        sides: () => [0, 0],
        initial: (x) => [0.3 * Math.sin(Math.PI * x), 0],
      }),
    );
  });

  longTest("points and lines get past a pivot that is zero", async () => {
    for (const method of ["multigrid", { name: "gauss-seidel", blocks: "line" }]) {
      const { fields, field } = await solve({
        equations: ["dt(u) = dxx(u) - u", "a + b = u", "a + b + c = 3*u", "b + c = 5*u"],
        domain: { x: [0, 1] },
        cells: 8,
        boundary: { all: "dn(u) = 0" },
        initial: { u: 1, a: 0, b: 0, c: 0 },
        time: { span: [0, 1], steps: 1, scheme: "bdf1" },
        solver: { method },
      });
      const expected = [0.5, -1, 1.5, 1].map((value) => expect.closeTo(value, 5));
      expect(fields.map((name) => field(name).data.at(-1))).toEqual(expected);
    }
  });

  longTest("a difference quotient as a field keeps the tolerance", async () => {
    const [time, cells] = [{ span: [0, 0.1], steps: 4, scheme: "bdf1" }, 2000];
    const { report, field } = await solve({
      equations: ["dt(u) = -u", "v = dx(u)"],
      domain: { x: [0, 1] },
      cells,
      boundary: { x: "periodic" },
      initial: { u: "sin(2*pi*x)", v: 0 },
      time,
    });
    const slope = (x) => cells * Math.sin((2 * Math.PI) / cells) * Math.cos(2 * Math.PI * x);
    const expected = range(5).flatMap((n) => evenNodes(cells).map((x) => slope(x) / 1.025 ** n));
    expect(distance(field("v").data, expected)).toBeLessThan(1e-5);
    expect(report.refinements).toBeGreaterThan(0);
  });
});

describe("matrices", () => {
  const chain = (count) =>
    range(count).map((i) => range(count).map((j) => (i === j ? 2.1 : Math.abs(i - j) === 1 ? -1 : 0)));

  test.each([
    [12, {}],
    ...longOnly([
      [40, { method: "multigrid" }],
      [12, { method: "sor" }],
      [12, { method: { name: "gauss-seidel", blocks: { size: 4 } } }],
    ]),
  ])("%i rows, with %j", (count, solver) => {
    const [A, time] = [chain(count), { span: [0, 4], steps: 8 }];
    const levels = stepDae({
      ...time,
      masses: range(2 * count).map((i) => Number(i < count)),
      initial: range(2 * count).map(Math.sin),
      rate(t, both) {
        const [u, p] = [both.slice(0, count), both.slice(count)];
        return [...times(A, u).map((own, i) => -own - p[i]), ...times(A, p).map((own, i) => u[i] + t - own)];
      },
    });
    const equations = ["dt(u) + A*u + p = 0", "A*p = u + t"];
    return expectFields({ equations, data: { A }, initial: { u: "sin(i)", p: 0 }, time, solver }, [
      levels.flatMap((level) => level.slice(0, count)),
      levels.flatMap((level) => level.slice(count)),
    ]);
  });
});

describe("a steady start", () => {
  const plate = (cells, more) => ({
    equations: ["dt(u) = laplacian(u)"],
    domain: { x: [0, 1], y: [0, 1] },
    cells,
    boundary: { all: "u = x*y + t" },
    initial: { u: 500 },
    time: { span: [0, 0.1], steps: 4, startup: "steady" },
    ...more,
  });
  const startOf = ({ field }) => field("u").data.subarray(0, field("u").data.length / 5);

  test.each([112, ...longOnly([8])])("on %i cells it solves the steady equation", async (cells) => {
    const expected = evenNodes(cells).flatMap((y) => evenNodes(cells).map((x) => x * y));
    expect(distance(startOf(await solve(plate(cells))), expected)).toBeLessThan(2e-6);
  });

  test.each([8, ...longOnly([112])])("on %i cells between walls it keeps the integral", async (cells) => {
    const solution = await solve(plate(cells, { boundary: { all: "dn(u) = 0" }, initial: { u: "2 + 6*x*y" } }));
    for (const value of startOf(solution).filter((_, i) => i % 7 === 0)) expect(value).toBeCloseTo(3.5, 4);
  });

  test.each([8, ...longOnly([112])])("on %i cells, heating between walls has none", async (cells) => {
    const error = await rejection(solve(plate(cells, { boundary: { all: "dn(u) = 1" } })));
    expect(error).toMatchObject({ code: "invalid-problem", place: "time.startup" });
  });
});

describe("refusals", () => {
  const ode = (equations, more) => ({ equations, initial: { u: 1, v: 0 }, time: { span: [0, 1], steps: 4 }, ...more });
  const plain = ["dt(u) = -v", "v = u"];
  const rod = (equations, all) => ode(equations, { domain: { x: [0, 1] }, cells: 8, boundary: { all } });

  test.each([
    [ode(["dt(u) = v", "u = cos(t)"]), "unsupported", "equations[1]", "index 2"],
    [ode(["dt(u) = 1", "u = cos(t)"]), "invalid-problem", "equations[1]", "No equation contains v"],
    [ode([...plain, "v = 2*u"]), "invalid-problem", "equations[2]", "Too many equations"],
    [ode(["dt(u) = v", "k*v = u"], { define: { k: 0 } }), "invalid-problem", "equations[1]", "singular"],
    [ode(["u + v = t", "2*u + 2*v = 1"]), "invalid-problem", "equations[1]", "repeat each other"],
    [ode(["dt(u) = v", "v^2 = u"]), "invalid-problem", "equations[1]", "first guess"],
    [ode(["dt(u) = v", "exp(v) = -u"]), "invalid-problem", undefined, "first guess"],
    [rod(["dt(u) = dxx(u)", "dxx(v) = u"], ["u = 0", "dn(v) = 0"]), "invalid-problem", "equations[1]", "a constant"],
    [rod(["dt(u) = dxx(u)", "dx(v) = u"], ["u = 0", "v = 0"]), "unsupported", "equations[1]", "but no second"],
    [rod(["dt(u) = v", "(x - 0.4)*dxx(v) = u"], "v = 0"), "invalid-problem", "equations[1]", "not elliptic"],
    [ode(plain, { time: { span: [0, 1], steps: 4, scheme: "trapezoidal" } }), "unsupported", "time.scheme", "bdf2"],
    [ode(plain, { time: { period: { guess: 1 }, steps: 8 } }), "unsupported", "time.period", "unknown period"],
    [ode(plain, { solver: { method: "fft" } }), "unsupported", "solver.method", "constraint"],
    [ode(["dt(u) = -v[t - 1]", "v = u"]), "unsupported", "equations[0]", "no history"],
    [ode(["dt(u) = -v", "v = u[t - 1]"]), "unsupported", "equations[1]", "in a constraint"],
    [ode(plain, { time: { period: 1, steps: 4, startup: "steady" } }), "unsupported", "time.startup", "no start"],
  ])("%#", async (problem, code, place, words) => {
    const error = await rejection(solve(problem));
    expect(error.message).toContain(words);
    expect(error).toMatchObject({ code, ...(place && { place }) });
  });

  longTest("a constraint that loses its root on the way", async () => {
    const error = await rejection(solve(ode(["dt(u) = -2", "v^2 = u + 0.1"], { initial: { u: 1, v: 1 } })));
    expect(error.message).toContain("lose its root");
  });
});
