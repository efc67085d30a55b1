// Caputo derivatives.
import { describe, expect, test } from "vitest";
import { fractional } from "../reproduce/tables/fractional.ts";
import { setDeviceSource } from "../src/gpu/device.ts";
import * as library from "../src/index.ts";
import { requestDevice } from "../src/node/device.ts";
import { loadProblem } from "../src/node/files.ts";
import { even, expectStepping, graded, heat, reactions, relaxation } from "./support/fractional-problems.js";
import { device, rejection, solve } from "./support/gpu.js";
import { stepL1, timesOf } from "./support/l1-stepper.js";
import { IS_LONG, longOnly, longTest } from "./support/long.js";
import { distance, random, relativeGap } from "./support/numbers.js";
import { testTables } from "./support/tables.js";

const valuesOf = (solution) => solution.fields.flatMap((name) => [...solution.field(name).data]);
const flat = (levels) => levels.flatMap((level) => [...level]);

describe("equality with float64 stepping", () => {
  test.each([
    ["dense", 0.5, even(37), undefined],
    ["dense", 0.4, graded(0.4, 150), 23],
    ["hierarchical", 0.1, graded(0.1, 300), 300],
    ["hierarchical", 0.9, { span: [2, 3], steps: 300 }, 70],
  ])("on a line, %s, order %f", async (timeSolver, order, time, window) => {
    const report = await expectStepping(heat(1, 12, order, time, { timeSolver, window }));
    expect(report).toMatchObject({ method: "multigrid", options: { timeSolver }, retries: 0 });
    expect(report.refinements).toBeUndefined();
  });

  test("in a square", () => expectStepping(heat(2, 7, 0.6, graded(0.6, 40), { window: 16 })));

  longTest("on more nodes than one buffer of the past takes", async () => {
    const [whole, parts] = [12, 4].map((window) => heat(2, 190, 0.5, even(12), { window }).problem);
    expect(distance(valuesOf(await solve(parts)), valuesOf(await solve(whole)))).toBeLessThan(1e-5);
  });

  test("on steps that start at 1e-94", () => expectStepping(relaxation(0.05, graded(0.05, 256), { window: 8 })));

  test("where a long dense sum has one large term", () => {
    const solver = { timeSolver: "dense", window: 1000, tolerance: 1e-6 };
    return expectStepping(relaxation(0.05, even(1000), solver, { rate: 0, frequency: 0, initial: 0 }));
  });

  longTest("in a cube", () => expectStepping(heat(3, 6, 0.3, graded(0.3, 140), { window: 48 })));

  test.each([undefined, ...longOnly([1e-11])])("reacting fields of three orders, to the tolerance %s", (tolerance) =>
    expectStepping(reactions({ span: [0, 2], steps: 140, grading: 2 }, { tolerance, window: 52 })),
  );

  test("to 1e-12, over several windows", async () => {
    await expectStepping(heat(1, 8, 0.3, graded(0.3, 200), { tolerance: 1e-12, window: 70 }));
    await expectStepping(relaxation(0.8, even(1100), { tolerance: 1e-12 }));
  });

  test("on random times, orders and windows", async () => {
    for (let seed = 0; seed < (IS_LONG ? 200 : 10); seed++) {
      const next = random(seed);
      const points = [next.between(-1, 1)];
      const [wildness, count] = [next.pick([0, 1, 8]), next.whole(1, 400)];
      while (points.length <= count) points.push(points.at(-1) + Math.exp(-wildness * next()) / count);
      const solver = { timeSolver: next.pick(["auto", "dense", "hierarchical"]), window: next.whole(9, 400) };
      const values = { rate: next.pick([-300, -1, 0, 0.5]), initial: next.pick([0, 1, 300]) };
      const { problem, steps } = relaxation(next.between(0.02, 0.98), { points }, solver, values);
      // Float32 has only so many digits for a field that lies far from zero.
      await expectStepping({
        problem: { ...problem, solver: { ...solver, tolerance: values.initial > 1 ? 1e-7 : 1e-5 } },
        steps,
      });
    }
  });

  test("on steps that shrink so fast that few clusters are far, in shorter windows", async () => {
    const points = Array.from({ length: 1025 }, (_, m) => -(0.9 ** m));
    expect((await expectStepping(relaxation(0.2, { points }, { window: 1024 }))).windows).toBeGreaterThan(1);
  });

  test.each([1e-20, 1e20])("with %f as the unit of time", (unit) => {
    const rate = unit ** -0.7;
    const time = { span: [0, unit], steps: 200, grading: 2 };
    return expectStepping(relaxation(0.7, time, { window: 64 }, { rate: -rate, source: rate, frequency: 9 / unit }));
  });

  test("over many windows, whose rounding errors must not add up", () => {
    // After a leap to about 1, no window adds as much as half a unit in float32's last place.
    const time = { points: [0, ...timesOf({ span: [1, 2], steps: IS_LONG ? 2000 : 150 })] };
    const drift = 2e-8 * time.points.length;
    const { problem, steps } = relaxation(0.999999, time, { window: 1, tolerance: 1e-6 }, { rate: 0, initial: 0 });
    return expectStepping({
      problem: { ...problem, equations: `dt(u, a) = k*u + if(t <= 1, 0.9, ${drift})` },
      steps: { ...steps, rates: (_, t) => [t <= 1 ? 0.9 : drift] },
    });
  });

  test.each([
    { method: "gauss-seidel" },
    { cycle: "W", smoothing: [0, 2], acceleration: "krylov" },
    ...longOnly([{ method: "jacobi" }, { method: "sor" }, { method: { name: "sor", form: "diagonal" } }]),
  ])("by %j", (solver) => expectStepping(heat(1, 12, 0.4, graded(0.4, 40), { ...solver, window: 16 })));

  longTest("in a region with a jump in the diffusivity, whatever the windows", async () => {
    const problem = {
      ...heat(2, 20, 0.5, graded(0.5, 140)).problem,
      equations: "dt(u, a) = div(if(y < 0.5, 1, 0.01)*grad(u)) + dx(u)/10",
      region: "(x - 0.5)^2 + (y - 0.5)^2 > 0.04",
      boundary: { x: "periodic", y: "dn(u) + u = 1", region: "u = t" },
    };
    const precise = await solve({ ...problem, solver: { timeSolver: "dense", window: 140, tolerance: 1e-9 } });
    expect(distance(valuesOf(await solve(problem)), valuesOf(precise))).toBeLessThan(1e-5);
  });
});

testTables(fractional);

describe("the memory", () => {
  const VARIANTS = [
    ["float32", heat(1, 8, 0.4, graded(0.4, 150), { window: 20 }).problem],
    ["refinement", heat(1, 8, 0.4, graded(0.4, 150), { window: 20, tolerance: 1e-11 }).problem],
    ["a system whose errors are followed", reactions({ span: [0, 2], steps: 140, grading: 2 }, { window: 20 }).problem],
  ];

  function interrupted(problem, windows, options) {
    const controller = new AbortController();
    const onProgress = ({ window, iteration }) => window === windows && iteration > 0 && controller.abort();
    return rejection(solve(problem, { signal: controller.signal, onProgress, ...options }));
  }

  async function gather(solver, options, each) {
    const values = [];
    for await (const window of solver.windows(options)) {
      values.push(...(await window.read("u")).data);
      if (each?.(window)) break;
    }
    solver.dispose();
    return values;
  }

  test.each(VARIANTS)("is in a checkpoint: %s", async (_, problem) => {
    const first = await interrupted(problem, 2);
    const second = await interrupted(problem, 5, { resume: first.checkpoint });
    expect(valuesOf(await solve(problem, { resume: second.checkpoint }))).toEqual(valuesOf(await solve(problem)));
  });

  test.each([
    ["dense", "hierarchical"],
    ["hierarchical", "dense"],
  ])("that was kept %s goes on %s, in other windows", async (before, timeSolver) => {
    const { checkpoint } = await interrupted(relaxation(0.5, even(300), { timeSolver: before, window: 50 }).problem, 3);
    await expectStepping(relaxation(0.5, even(300), { timeSolver, window: 33 }), { resume: checkpoint });
  });

  test.each(IS_LONG ? VARIANTS : [["without space", relaxation(0.4, even(150), { window: 20 }).problem]])(
    "outlives the device: %s",
    async (_, problem) => {
      let [current, isDue] = [undefined, true];
      setDeviceSource(async () => (current = await requestDevice()));
      const onProgress = ({ window, iteration }) => {
        if (!isDue || window !== 5 || iteration === 0) return;
        isDue = false;
        current.destroy();
      };
      const shaken = await library.solve(problem, { onProgress });
      expect(shaken.report.recoveries).toBe(1);
      expect(valuesOf(shaken)).toEqual(valuesOf(await solve(problem)));
    },
  );

  test.each([undefined, 1e-11])(
    "is weighed by a new order from the next window on: tolerance %s",
    async (tolerance) => {
      const { problem, steps } = relaxation(0.3, even(200), { window: 100, tolerance });
      const solver = await library.createSolver(problem, { device });
      const values = await gather(solver, {}, () => solver.setParameters({ a: 0.7 }));
      const expected = stepL1({ ...steps, orders: (level) => (level > 100 ? 0.7 : 0.3) });
      expect(distance(values, flat(expected))).toBeLessThan(tolerance ?? 1e-5);
    },
  );

  test("begins anew with `start`, and goes on past the span in an endless pass", async () => {
    const { problem, steps } = relaxation(0.6, even(40));
    const solver = await library.createSolver(problem, { device });
    const options = { start: { t: 0.25, fields: { u: [2] } }, endless: true };
    const values = await gather(solver, options, ({ t }) => t.at(-1) > 12);
    const t = values.map((_, m) => 0.25 + m / 40);
    expect(distance(values, flat(stepL1({ ...steps, t, initial: [2] })))).toBeLessThan(1e-5);
  });
});

describe("an unstable problem", () => {
  // The L1 formula is exact for the solution u = t, and errors grow by 2·exp(9).
  const balanced = {
    equations: "dt(u, 0.5) = 3*sin(u - t) + sqrt(t)/gamma(1.5)",
    initial: { u: 0 },
    time: even(120),
  };

  test.each([120, 8])("has its errors followed through windows of %i steps", async (window) => {
    const solver = await library.createSolver({ ...balanced, solver: { window } }, { device });
    for await (const levels of solver.windows()) void levels;
    solver.dispose();
    expect(solver.report.status).toBe("sensitive");
    expect(Math.abs(Math.log10(solver.report.sensitivity.error / (2 * Math.exp(9) * 1e-8)))).toBeLessThan(1);
  });

  test("is then solved again, with refinement", async () => {
    const solution = await solve(balanced);
    expect(solution.report).toMatchObject({ status: "converged", refinements: expect.any(Number) });
    expect(distance(solution.field("u").data, solution.t)).toBeLessThan(1e-5);
  });

  longTest("that blows up on graded steps is told where, within two steps", async () => {
    const time = { span: [0, 2], steps: 200, grading: 5 };
    const t = timesOf(time).slice(0, 60);
    const end = stepL1({ t, orders: 0.3, initial: [1], rates: ([u]) => [u ** 3] }).findIndex(([u]) => !(u < 1e3));
    const { code, message } = await rejection(solve({ equations: "dt(u, 0.3) = u^3", initial: { u: 1 }, time }));
    const told = Number(/blows up at t = ([\d.e-]+)/.exec(message)[1]);
    expect([code, told > t[end - 2], told < t[end + 2]]).toEqual(["blow-up", true, true]);
  });
});

describe("examples", () => {
  test("subdiffusion, with an estimate of its error", async () => {
    const problem = await loadProblem("examples/subdiffusion.json");
    const { report } = await solve({ ...problem, solver: { estimateError: true, tolerance: "discretization" } });
    if (process.env.SHOW) console.log(report);
    expect(relativeGap(report.estimatedErrors.u, report.errors.u)).toBeLessThan(0.25);
  });

  test("relaxation", async () => {
    const { report } = await solve(await loadProblem("examples/fractional-relaxation.json"));
    if (process.env.SHOW) console.log(report);
    expect(report).toMatchObject({ status: "converged", options: { timeSolver: "hierarchical" } });
    expect(report.errors.u).toBeLessThan(3e-5);
  });
});

describe("refusals", () => {
  const { problem } = heat(1, 8, 0.5, even(8));
  const written = (equations) => ({ equations });

  test.each([
    [written("dt(u, 0) = dxx(u)"), "invalid-problem", "equations[0]", "above 0 and below 1, but is 0"],
    [written("dt(u, 1) = dxx(u)"), "invalid-problem", "equations[0]", "For order 1, write dt(u)"],
    [
      written("dt(u, 3*a) = dxx(u)"),
      "invalid-problem",
      "equations[0]",
      "dt(u, 3*a) must be above 0 and below 1, but is 1.5",
    ],
    [written("dt(u, sqrt(-a)) = dxx(u)"), "invalid-problem", "equations[0]", "but is NaN"],
    [written("dt(u, x) = dxx(u)"), "unsupported", "equations[0]", "not position, time or a field"],
    [written("dt(u^2, a) = dxx(u)"), "unsupported", "equations[0]", "takes a field"],
    [written("dt(dt(u, a), a) = dxx(u)"), "unsupported", "equations[0]", "takes a field"],
    [written("dt(dt(u, a)) = dxx(u)"), "unsupported", "equations[0]", "cannot be differentiated"],
    [written("dt(u) = dx(x*dt(u, a))"), "unsupported", "equations[0]", "cannot be differentiated"],
    [written("dt(u, a)^2 = dxx(u)"), "unsupported", "equations[0]", "linearly, not as in dt(u, a)^2"],
    [written("dt(u) + dt(u, a) = dxx(u)"), "unsupported", "equations[0]", "the only time derivative"],
    [written("dtt(u) + dt(u, a) = dxx(u)"), "unsupported", "equations[0]", "the only time derivative"],
    [{ boundary: { all: "dn(u) = dt(u, a)" } }, "unsupported", "boundary.all", "not dt(u, a)"],
    [{ time: { ...even(8), scheme: "bdf2" } }, "unsupported", "time.scheme", "L1 formula"],
    [{ time: { period: 1, steps: 8 } }, "unsupported", "time.period", 'cannot have "period"'],
    [{ time: { ...even(8), startup: "history" } }, "unsupported", "time.startup", 'cannot have "startup"'],
    [{ time: { ...even(8), grading: 70 } }, "precision", "time", "too short for float32"],
    [{ space: { scheme: "elements" } }, "unsupported", "space.scheme", '"elements"'],
    [{ solver: { method: "fft" } }, "unsupported", "solver.method", 'by "fft"'],
    [{ solver: { method: "convolution-sor" } }, "unsupported", "solver.method", 'by "convolution-sor"'],
    [{ solver: { method: { name: "sor", blocks: "line" } } }, "unsupported", "solver.method", "not by lines"],
    [{ solver: { acceleration: "chebyshev" } }, "unsupported", "solver.acceleration", '"chebyshev"'],
    [{ solver: { timeSolver: "march" } }, "unsupported", "solver.timeSolver", 'not "march"'],
    [
      { ...written("dt(u) = dxx(u)"), solver: { timeSolver: "dense" } },
      "unsupported",
      "solver.timeSolver",
      "fractional",
    ],
  ])("%j", async (change, code, place, text) => {
    const error = await rejection(solve({ ...problem, ...change }));
    expect(error).toMatchObject({ code, place, message: expect.stringContaining(text) });
  });

  test("an order that is set outside its range, which changes nothing", async () => {
    const solver = await library.createSolver(relaxation(0.5, even(8)).problem, { device });
    expect(() => solver.setParameters({ a: 1.2 })).toThrow("below 1, but is 1.2");
    for await (const window of solver.windows()) expect(window.t).toHaveLength(9);
    solver.dispose();
  });
});
