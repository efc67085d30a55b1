// Each way of failing has its own code, and says where.
import { describe, expect, test } from "vitest";
import { expectStepping } from "./support/equality.js";
import { rejection, solve } from "./support/gpu.js";

const ode = (equations, initial, end, steps, scheme) => ({
  equations,
  initial,
  time: { span: [0, end], steps, scheme },
});
const rod = (equations, u, end, boundary = "u = 0") => ({
  ...ode(equations, { u }, end, 40),
  domain: { x: [0, 1] },
  cells: 20,
  boundary: { all: boundary },
});

test.each([
  [ode("u' = u^2", { u: 1 }, 2, 100), 1],
  [ode("u' = u^2", { u: 1 }, 2, 1), 1],
  [ode("u' = u^2", { u: 1 }, 1.01, 200, "bdf4"), 1],
  [ode("u' = 1 + u^2", { u: 0 }, 2, 64), Math.PI / 2],
  [ode("u' = exp(u)", { u: 0 }, 2, 40), 1],
  // Each step's equation has a root past these blow-ups, of the wrong sign.
  [ode("u' = u^3", { u: 1 }, 1, 50), 0.5],
  [ode("u' = u^3", { u: 1 }, 1, 33, "bdf2"), 0.5],
  [ode("u' = 100*u", { u: 1 }, 1, 300), Math.log(1e30) / 100],
])("%j blows up at t = %d", async (problem, t) => {
  const error = await rejection(solve(problem));
  expect(error).toMatchObject({ code: "blow-up", report: { status: "blow-up" }, where: { field: "u" } });
  expect(Math.abs(error.where.t - t)).toBeLessThan(0.03);
  expect(error.solution.field("u").data.every((value, n, all) => n === 0 || value > all[n - 1])).toBe(true);
  expect(error.checkpoint).toBeUndefined();
});

test("a blow-up is placed", async () => {
  const error = await rejection(solve(rod("u_t = 0.001*u_xx + u^2", "exp(-50*(x - 0.3)^2)", 2)));
  expect(error.message).toMatch(/^equations\[0\]: u blows up at x = 0.3, t = 1\.\d+: it is/);
  expect((await rejection(solve(rod("u_t = u_xx", "x", 2, "dn(u) = u^3")))).where).toMatchObject({ x: 1 });
});

test.each([
  [ode(["u' = -1", "v' = log(u)"], { u: 1, v: 0 }, 2, 31), { field: "v", term: "log(u)" }, 1, "where u = 0"],
  [ode(["u' = 1", "v' = if(u < 0, log(-u), v*asin(u))"], { u: 0, v: 1 }, 2, 31), { term: "asin(u)" }, 1, "where u = 1"],
  [ode("u' = -sqrt(u) - 1", { u: 1 }, 2, 100), { term: "sqrt(u)" }, 2 - 2 * Math.LN2, "u falls to -"],
  [ode("u' = -1/u", { u: 1 }, 1, 37), { term: "(-1)/u" }, 0.5, "grows without bound"],
  [
    rod("u_t = 1e-4*u_xx + log(u)", "0.5 + x", 1, "dn(u) = 0"),
    { term: "log(u)", x: 0 },
    0.379,
    "is not defined at x = 0",
  ],
  [rod("u_t = u_xx + log(x - t)", 0, 1), { term: "log(x - t)", x: 0.05 }, 0.05, "has no finite value"],
])("%j leaves a function's domain", async (problem, where, t, words) => {
  const error = await rejection(solve(problem));
  expect(error).toMatchObject({ code: "not-finite", where, message: expect.stringContaining(words) });
  expect(error.message).toContain(where.term);
  expect(Math.abs(error.where.t - t)).toBeLessThan(0.03);
});

test("a step that has no solution, where the equation has one, is divergence", async () => {
  const error = await rejection(solve(ode("u' = u^2", { u: 1 }, 0.5, 1, "bdf1")));
  expect(error).toMatchObject({ code: "diverged", message: expect.stringContaining("Take more steps") });
});

describe("a term in which float32 loses digits", () => {
  const decay = (K, tolerance) => ({
    ...ode("u' = -K*(exp(u/K) - 1)", { u: 1 }, 1, 10),
    define: { K },
    solver: { tolerance },
  });

  test.each([1e3, 1e5])("is refined, for K = %d", async (K) => {
    const report = await expectStepping(decay(K, 1e-5), {
      rate: (_, u) => -K * Math.expm1(u.value / K),
      initial: () => 1,
    });
    expect(report.refinements).toBeGreaterThan(0);
  });

  test("stagnates if float64 loses them too", async () => {
    const error = await rejection(solve(decay(3e5, 1e-12)));
    expect(error).toMatchObject({ code: "stagnated", message: expect.stringContaining("Rounding stops") });
  });

  test.each([1e6, 1e9])("is refused if none are left, for K = %d", async (K) => {
    expect(await rejection(solve(decay(K, 1e-5)))).toMatchObject({ code: "precision", place: "equations[0]" });
  });
});

test("an error that rises before it falls is not divergence", async () => {
  const problem = { ...rod("u_t = 0.02*u_xx + 3*u", "x*(1 - x)", 1), cells: 32, time: { span: [0, 1], steps: 32 } };
  const { report } = await solve({ ...problem, solver: { start: "constant", timeSolver: "lagged" } });
  const [history] = report.history;
  expect(report).toMatchObject({ status: "converged", retries: 0 });
  expect(Math.max(...history)).toBeGreaterThan(3 * history[0]);
});
