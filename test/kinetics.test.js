// Ordinary equations and fields of reactors with a time.tolerance, and no "solver" key.
import { describe, expect, test } from "vitest";
import { loadProblem } from "../src/node/files.ts";
import { readProblem } from "../src/problem/read.ts";
import { rejection, solve } from "./support/gpu.js";
import { longOnly, longTest } from "./support/long.js";
import { distance, random } from "./support/numbers.js";
import { finalError, STIFF, stiffProblem } from "./support/stiff.js";

const ode = (equations, initial, end, more) => ({
  equations,
  initial,
  time: { span: [0, end], tolerance: 1e-4 },
  ...more,
});
const ENDS = { output: { times: [] } };

describe("the relative error of every field at the end follows the tolerance", () => {
  // The Oregonator ends on a steep flank. Rounding HIRES's constants to float32 changes it by 4e-5.
  test.each([
    ["Robertson", 1, 1e-6],
    ["Robertson to 1e11", 1.5, 1e-5],
    ["Van der Pol", 5, 1e-6],
    ["Van der Pol with dtt", 5, 1e-6],
    ...longOnly([
      ["POLLU", 1, 1e-6],
      ["HIRES", 2, 1e-4],
      ["Oregonator", 30, 1e-6],
    ]),
  ])("%s, within %f times", async (name, factor, tightest) => {
    for (const tolerance of [1e-2, 1e-3, 1e-4, 1e-5, 1e-6].filter((own) => own >= tightest)) {
      const solution = await solve(stiffProblem(name, { tolerance }, ENDS));
      expect(solution.report).toMatchObject({ status: "converged", method: "decoupled" });
      const error = finalError(solution, STIFF[name].final);
      expect(error).toBeLessThan(factor * tolerance);
      if (!name.includes("1e11")) expect(error).toBeGreaterThan((factor * tolerance) / 50);
    }
  });
});

test("examples/robertson.json keeps every step, and its total", async () => {
  const problem = await loadProblem("examples/robertson.json");
  const solution = await solve(problem);
  const { t, field, report } = solution;
  expect(finalError(solution, [4.938274521e-3, 1.984994088e-8, 9.950617056e-1])).toBeLessThan(2e-4);
  expect([t.length, t.at(-1)]).toEqual([report.steps.accepted + 1, 4e5]);
  expect(t.every((time, n) => n === 0 || time > t[n - 1])).toBe(true);
  expect(solution.sample("A", { t: 40 })).toBeCloseTo(STIFF.Robertson.final[0], 4);
  const [A, B, C] = ["A", "B", "C"].map((name) => field(name).data);
  expect(Math.max(...A.map((value, n) => Math.abs(value + B[n] + C[n] - 1)))).toBeLessThan(3e-7);
  const sparse = await solve({ ...problem, output: { every: 7 } });
  expect([...sparse.t]).toEqual([...t].filter((_, n) => n % 7 === 0 || n === t.length - 1));
});

test("each cell takes its own steps to any output times", async () => {
  const cells = (more) =>
    ode("dt(u) = 10^(6*x)*(cos(t) - u) - sin(t)", { u: 2 }, 2, { domain: { x: [0, 1] }, cells: 64, ...more });
  const errorOf = ({ t, axes, field }) => {
    const exact = [...t].flatMap((time) => [...axes.x].map((x) => Math.cos(time) + Math.exp(-(10 ** (6 * x)) * time)));
    return distance(field("u").data, exact);
  };
  for (let seed = 1; seed <= 3; seed++) {
    const next = random(seed);
    const times = Array.from({ length: next.whole(1, 30) }, () => 2 * 10 ** next.between(-7, 0));
    times.push(times[0] + 1e-12, times[0]);
    const solution = await solve(cells({ output: { times }, solver: { window: next.pick([1, 5, 64]) } }));
    expect([...solution.t]).toEqual([...new Set([0, ...times, 2])].sort((a, b) => a - b));
    expect(errorOf(solution)).toBeLessThan(1e-4);
  }
  const even = await solve(cells({ output: { every: 10 } }));
  expect([...even.t].map((t) => t.toFixed(9))).toEqual(Array.from({ length: 11 }, (_, n) => (n / 5).toFixed(9)));
  expect(errorOf(even)).toBeLessThan(1e-4);
});

test("it shows each window to onIterate, and another method refuses its checkpoint", async () => {
  const problem = stiffProblem("Robertson", { tolerance: 1e-3 });
  const controller = new AbortController();
  const seen = [];
  const onIterate = async (levels) => {
    if (levels.window > 0) controller.abort();
    else seen.push(...(await levels.read("A")).data);
  };
  const { solution, checkpoint } = await rejection(solve(problem, { signal: controller.signal, onIterate }));
  expect(seen).toEqual([...solution.field("A").data]);
  expect((await solve(problem, { resume: checkpoint })).field("A")).toEqual((await solve(problem)).field("A"));
  const other = { ...problem, solver: { method: "multigrid" } };
  expect((await rejection(solve(other, { resume: checkpoint }))).message).toContain('another "solver"');
});

test.each([
  [{}, "decoupled"],
  [{ equations: "dtt(u) = -u - dt(u)" }, "decoupled"],
  [{ equations: "dtt(u) = -u" }, "multigrid"],
  [{ equations: ["dt(u) = -v", "v = u"], initial: { u: 1, v: 1 } }, "multigrid"],
  [{ time: { span: [0, 1], steps: 9 } }, "multigrid"],
  [{ time: { span: [0, 1], tolerance: 1e-3, scheme: "bdf4" } }, "multigrid"],
  [{ equations: "dt(u) = cos(t)", time: { span: [1e6, 1e6 + 1], tolerance: 1e-3 } }, "multigrid"],
  [{ solver: { tolerance: 1e-10 } }, "multigrid"],
  [{ solver: { cycle: "W" } }, "multigrid"],
])("with %j, auto prefers %s", async (more, method) => {
  expect((await readProblem(ode("dt(u) = -u", { u: 1 }, 1, more))).settings.candidates[0]).toBe(method);
});

longTest("what float32 would lose is kept", async () => {
  const pair = { a: 1, b: 1 };
  for (const [problem, bound] of [
    // A slow loss beside a fast equilibrium, written in two ways.
    [ode(["a' = -a - k*a + k*b", "b' = k*a - k*b"], pair, 2, { define: { k: 1e9 }, exact: { a: "exp(-t/2)" } }), 1e-4],
    [
      ode(["a' = -(k + 1)*a + k*b", "b' = k*a - k*b"], pair, 2, { define: { k: 1e8 }, exact: { a: "exp(-t/2)" } }),
      1e-4,
    ],
    // Each step adds less than the last digit.
    [ode("T' = 1e-4*cos(t)^2", { T: 300 }, 10, { exact: { T: "300 + 1e-4*(t/2 + sin(2*t)/4)" } }), 4e-5],
    [ode("u' = if(t > 1, 1, 0)", { u: 0 }, 3, { exact: { u: "max(0, t - 1)" } }), 1e-5],
    [ode("u' = exp(-(20*(t - 5))^2)", { u: 0 }, 10, { exact: { u: "sqrt(pi)/40*(1 + erf(20*(t - 5)))" } }), 1e-5],
    [ode("u' = sqrt(0.7 - t)", { u: 1 }, 0.7, { exact: { u: "1 + 2/3*(0.7^1.5 - (0.7 - t)^1.5)" } }), 1e-4],
    [ode("u' = -sqrt(u)", { u: 1 }, 3, { exact: { u: "max(0, 1 - t/2)^2" } }), 1e-4],
    [
      ode("u' = -u", { u: 1 }, 0, { exact: { u: "exp(1e9 - t)" }, time: { span: [1e9, 1e9 + 9], tolerance: 1e-4 } }),
      1e-4,
    ],
  ]) {
    const { report } = await solve(problem);
    expect(report).toMatchObject({ status: "converged", method: "decoupled" });
    expect(Object.values(report.errors)[0]).toBeLessThan(bound);
  }
  // The velocity sinks into the rounding of the position, which must not hold the steps back.
  const { report } = await solve(ode(["x' = v", "v' = 1 - x - v"], { x: 0, v: 0 }, 1e6, ENDS));
  expect(report.steps.accepted).toBeLessThan(3000);
});

longTest("regions, masses, steady starts, absolute tolerances and rows of data work", async () => {
  const plane = { domain: { x: [0, 1], y: [0, 1] }, cells: 9, region: "x^2 + y^2 < 0.8" };
  const steady = {
    exact: { u: "2 + x + (t - 1 + exp(-t))" },
    time: { span: [0, 2], tolerance: 1e-4, startup: "steady" },
  };
  for (const problem of [
    ode("(1 + u)*dt(u) = x + y", { u: 0 }, 1, { ...plane, exact: { u: "sqrt(1 + 2*(x + y)*t) - 1" } }),
    ode("dt(u) = 2 + x + t - u", { u: 0 }, 2, { ...plane, ...steady }),
    ode("dt(u) = 2 + x + t - u", { u: 0 }, 2, { domain: plane.domain, cells: 190, ...steady, ...ENDS }),
    ode("dt(u) = -u", { u: 5 }, 9, {
      exact: { u: "5*exp(-t)" },
      time: { span: [0, 9], tolerance: { absolute: 1e-4 } },
    }),
    ode("dt(u) = -k*u", { u: 1 }, 1, { data: { k: [1, 30, 900] }, exact: { u: "exp(-k*t)" } }),
  ]) {
    const { report } = await solve(problem);
    expect(report.method).toBe("decoupled");
    expect(report.errors.u).toBeLessThan(2e-4);
  }
});

longTest("a solution that ends is named with its place and time, and the levels before it stay", async () => {
  const blown = await rejection(solve(ode("u' = u^2", { u: "1 + x" }, 2, { domain: { x: [0, 1] }, cells: 5 })));
  expect(blown).toMatchObject({ code: "blow-up", where: { x: 1, t: expect.closeTo(0.5, 3) } });
  expect(blown.solution.t.at(-1)).toBeCloseTo(0.48, 9);
  for (const [equation, expected] of [
    ["u' = sqrt(0.7 - t)", { code: "not-finite", where: { term: "sqrt(0.7 - t)" } }],
    ["u' = log(u) - 1", { code: "not-finite", where: { term: "log(u)", t: expect.closeTo(0.5963, 3) } }],
    ["u' = -sqrt(u) - 1", { code: "not-finite", where: { term: "sqrt(u)" } }],
    ["u' = 1/(t^2 - 2)", { code: "not-finite", message: expect.stringContaining("t = 1.41421") }],
    ["u' = -sign(u)", { code: "stagnated", message: expect.stringContaining("t = 1") }],
    ["u' = cos(1e6*t)", { code: "precision", place: "solver.method" }],
  ])
    expect(await rejection(solve(ode(equation, { u: 1 }, 2)))).toMatchObject(expected);
  const tied = ode(["a' = 1e15*(b - a) - a", "b' = 1e15*(a - b)"], { a: 1, b: 1 }, 2, ENDS);
  expect((await rejection(solve(tied))).message).toMatch(/steps reach only t = 0\.0\d/);
  expect(await rejection(solve(ode("u' = -u", { u: 1e-33 }, 2)))).toMatchObject({ code: "precision" });
});

longTest("chaos is reported as sensitive, and sharp jumps are not", async () => {
  const lorenz = ["x' = 10*(y - x)", "y' = x*(28 - z) - y", "z' = x*y - 8/3*z"];
  const { report } = await solve(ode(lorenz, { x: 1, y: 1, z: 1 }, 50, ENDS));
  expect(report).toMatchObject({ status: "sensitive", sensitivity: { error: 1 } });
  expect(report.sensitivity.reliableUntil).toBeGreaterThan(5);
  expect(report.sensitivity.reliableUntil).toBeLessThan(20);
  const relaxing = stiffProblem("Van der Pol", { span: [0, 1e6], tolerance: 1e-3 }, { define: { mu: 1e5 }, ...ENDS });
  expect((await solve(relaxing)).report.status).toBe("converged");
});

longTest("examples/reactors.json agrees with fine steps, and examples/pollu.json with its reference", async () => {
  const problem = await loadProblem("examples/reactors.json");
  const study = await solve(problem);
  // The warm corner with little cooling burns out, and the opposite one does not.
  expect(study.sample("fuel", { t: 3, x: 1, y: 0 })).toBeLessThan(1e-6);
  const corner = { ...problem, domain: { x: [0, 0.05], y: [0.95, 1] }, cells: 2, time: { span: [0, 3], steps: 300 } };
  const point = { t: 3, x: 0, y: 1 };
  expect(study.sample("fuel", point)).toBeCloseTo((await solve(corner)).sample("fuel", point), 3);
  expect(finalError(await solve(await loadProblem("examples/pollu.json")), STIFF.POLLU.final)).toBeLessThan(1e-4);
});
