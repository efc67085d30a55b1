// Problems whose period is unknown.
import { expect, test } from "vitest";
import { freeBrusselator } from "../reproduce/tables/periodic.ts";
import { rejection, solve } from "./support/gpu.js";
import { longTest } from "./support/long.js";
import { distance, orders } from "./support/numbers.js";
import { reference } from "./support/reference.js";

const oscillator = (force, initial, guess, time, solver) => ({
  equations: ["x' = v", `v' = ${force}`],
  initial,
  time: { period: { guess }, steps: 100, ...time },
  solver,
});
const vanDerPol = (...rest) => oscillator("(1 - x^2)*v - x", { x: 0.1, v: 0 }, ...rest);

/** Float64 stepping from the first level, over the period that was found, must give all the levels, and so return. */
function expectOrbit(solution, problem, equations, tolerance) {
  const { period } = solution.report;
  const initial = (point) => solution.fields.map((name) => solution.sample(name, { ...point, t: 0 }));
  expect(solution.t.at(-1)).toBe(period);
  reference({ ...problem, time: { span: [0, period], steps: problem.time.steps } }, { ...equations, initial }).forEach(
    (expected, f) => expect(distance(solution.field(solution.fields[f]).data, expected)).toBeLessThan(tolerance),
  );
}

test.each([
  [3, 1e-5],
  [20, 1e-10],
])(
  "van der Pol's cycle is found from near its steady state, with the guess %d and the tolerance %d",
  async (guess, tolerance) => {
    const problem = vanDerPol(guess, {}, { tolerance });
    const solution = await solve(problem);
    expect(solution.report.period).toBeCloseTo(6.667, 2);
    expectOrbit(solution, problem, { rate: (_, x, v) => [v.value, (1 - x.value ** 2) * v.value - x.value] }, tolerance);
  },
);

test("the period converges at the formula's order", async () => {
  const errors = [];
  for (const steps of [100, 200])
    errors.push(Math.abs((await solve(vanDerPol(6, { steps, scheme: "bdf2" }))).report.period - 6.6632868593));
  expect(Math.abs(orders(errors)[0] - 2)).toBeLessThan(0.25);
});

test("of a pendulum's family of orbits, the one through the initial values is found", async () => {
  const solution = await solve(oscillator("-sin(x)", { x: 2, v: 0 }, 6));
  // 4·K(sin 1), with K the complete elliptic integral.
  expect(Math.abs(solution.report.period - 8.3498)).toBeLessThan(0.01);
});

test("a reaction that oscillates on a ring, with a field that does not diffuse, is an orbit of stepping", async () => {
  const problem = {
    equations: ["u_t = 0.05*u_xx + u - u^3/3 - w + 0.3*sin(2*pi*x)", "w_t = 0.5*(u - 0.2*w)"],
    domain: { x: [0, 1] },
    cells: 12,
    boundary: { x: "periodic" },
    initial: { u: 1, w: 0 },
    time: { period: { guess: 10 }, steps: 48 },
  };
  const rate = ({ x }, u, w) => [
    0.05 * u.laplacian + u.value - u.value ** 3 / 3 - w.value + 0.3 * Math.sin(2 * Math.PI * x),
    0.5 * (u.value - 0.2 * w.value),
  ];
  expectOrbit(await solve(problem), problem, { rate, side: () => "periodic" }, 1e-5);
});

test.each([
  ["a damped pendulum", oscillator("-sin(x) - 0.05*v", { x: 1, v: 0 }, 6, { steps: 32 }), "settles to a steady state"],
  ["a start at the steady state", { ...vanDerPol(6), initial: { x: 0, v: 0 } }, "disturb it"],
  [
    "a drift",
    { equations: "u' = 1", initial: { u: 0 }, time: { period: { guess: 1 }, steps: 8 } },
    "does not come round",
  ],
])("%s has no orbit", async (_, problem, message) => {
  expect(await rejection(solve(problem))).toMatchObject({
    code: "no-orbit",
    message: expect.stringContaining(message),
  });
});

test("a search that is cancelled can be resumed", async () => {
  const controller = new AbortController();
  const { checkpoint } = await rejection(
    solve(vanDerPol(6), { signal: controller.signal, onProgress: ({ window }) => window > 1 && controller.abort() }),
  );
  expect((await solve(vanDerPol(6), { resume: checkpoint })).field("x")).toEqual(
    (await solve(vanDerPol(6))).field("x"),
  );
});

longTest("the Brusselator has no orbit below its Hopf point", async () => {
  expect((await rejection(solve(await freeBrusselator(0.6, 8)))).code).toBe("no-orbit");
});
