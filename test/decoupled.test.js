// Skelboe's decoupled formulas. The errors are those of a float64 calculation of the same set-ups.
import { expect, test } from "vitest";
import { AGGRESSIVE, CONSERVATIVE, kinetics } from "../reproduce/tables/kinetics.ts";
import { loadProblem } from "../src/node/files.ts";
import { rejection, solve } from "./support/gpu.js";
import { decoupled } from "./support/kinetics.js";
import { IS_LONG, longTest } from "./support/long.js";
import { distance, random, relativeGap } from "./support/numbers.js";
import { finalError, STIFF, stiffProblem } from "./support/stiff.js";
import { testTables } from "./support/tables.js";

const named = (options) => ({ solver: { method: { name: "decoupled", ...options } } });

testTables(kinetics);

test("on any given steps, each cell equals the formula in float64", async () => {
  const rates = (k) => (y) => [1 - k * y[0] * y[1] + y[2], y[0] - y[1] ** 2 - y[1], k * y[0] * y[1] - 3 * y[2]];
  for (let seed = 1; seed <= (IS_LONG ? 40 : 6); seed++) {
    const next = random(seed);
    const points = [0];
    for (let n = next.whole(1, 40); n > 0; n--) points.push(points.at(-1) + next.between(0.01, 0.03));
    const [order, mode, passes] = [next.whole(1, 2), next.whole(1, 3), next.whole(1, 3)];
    const isJacobi = IS_LONG && next() < 0.5;
    const cells = next.pick([2, 6, 64]);
    const { field } = await solve({
      equations: ["a' = 1 - x*a*b + c", "b' = a - b^2 - b", "c' = x*a*b - 3*c"],
      domain: { x: [1, 9] },
      cells,
      initial: { a: 1, b: 2, c: 0 },
      time: { points, scheme: `bdf${order}` },
      solver: {
        method: { name: "decoupled", partitions: [[["c", "a"]]], mode, passes, ...(isJacobi && { sweep: "jacobi" }) },
        window: next.pick([1, 7, 64]),
      },
    });
    const options = { order, mode, passes, isJacobi, blocks: [[2, 0]] };
    const byCell = Array.from({ length: cells + 1 }, (_, i) =>
      decoupled(rates(1 + (8 * i) / cells), [1, 2, 0], points, options),
    );
    ["a", "b", "c"].forEach((name, f) => {
      const expected = points.flatMap((_, n) => byCell.map((levels) => levels[n][f]));
      expect(Math.max(...expected.map((value, i) => Math.abs(field(name).data[i] - value)))).toBeLessThan(2e-6);
    });
  }
});

longTest("POLLU on a cubic grid has the errors of each partition", async () => {
  for (const [scheme, partitions, errors] of [
    ["bdf1", "none", [6.884e-3, 3.462e-3]],
    ["bdf1", [CONSERVATIVE], [6.951e-3, 3.48e-3]],
    ["bdf1", [AGGRESSIVE], [7.81e-3, 3.633e-3]],
    ["bdf1", [[]], [7.15e-2, 1.867e-2]],
    ["bdf2", "none", [1.398e-4, 3.505e-5]],
  ]) {
    for (const [i, steps] of [100, 200].entries()) {
      const solution = await solve(stiffProblem("POLLU", { steps, grading: 3, scheme }, named({ partitions })));
      expect(relativeGap(finalError(solution, STIFF.POLLU.final), errors[i])).toBeLessThan(0.01);
    }
  }
});

longTest("POLLU's blocks are found from its Jacobian", async () => {
  const solution = await solve(stiffProblem("POLLU", { tolerance: 1e-4 }, named()));
  expect(solution.report.options.partitions).toBe("all; (NO2 NO O3P O3) (NO3 N2O5) (HO2 OH)");
  expect(solution.report.steps.conservative).toBeLessThan(solution.report.steps.accepted / 5);
  expect(finalError(solution, STIFF.POLLU.final)).toBeLessThan(2e-3);
});

longTest("examples/method-decoupled.json", async () => {
  const solution = await solve(await loadProblem("examples/method-decoupled.json"));
  expect(finalError(solution, STIFF.HIRES.final)).toBeLessThan(2e-3);
});

longTest("a partition that cuts a fast equilibrium gives way to the classical formula", async () => {
  const { report, field } = await solve({
    equations: ["a' = k*(b - a) - a", "b' = k*(a - b)"],
    define: { k: 1e6 },
    initial: { a: 1, b: 1 },
    time: { span: [0, 2], tolerance: 1e-4 },
    ...named({ partitions: [[]] }),
  });
  expect(report.steps.rejected).toBeGreaterThan(0);
  expect(relativeGap(field("a").data.at(-1), Math.exp(-1))).toBeLessThan(1e-2);
});

longTest("on given steps it has its order, and an estimate of its error", async () => {
  const problem = (steps) => ({
    equations: "u' = -u*cos(t)",
    initial: { u: 1 },
    exact: { u: "exp(-sin(t))" },
    time: { span: [0, 6], steps },
    solver: { method: "decoupled", estimateError: true },
  });
  const [coarse, fine] = [(await solve(problem(200))).report, (await solve(problem(400))).report];
  expect(Math.log2(coarse.errors.u / fine.errors.u)).toBeCloseTo(2, 1);
  expect(relativeGap(fine.estimatedErrors.u, fine.errors.u)).toBeLessThan(0.1);
  const byMultigrid = await solve({ ...problem(200), time: { span: [0, 6], steps: 200, scheme: "bdf2" }, solver: {} });
  expect(distance((await solve(problem(200))).field("u").data, byMultigrid.field("u").data)).toBeLessThan(1e-5);
});

const line = { domain: { x: [0, 1] }, cells: 4 };
const given = { span: [0, 1], steps: 8 };
test.each([
  [{ ...line, equations: "dt(u) = dxx(u)", boundary: { all: "dn(u) = 0" } }, "equations[0]"],
  [{ ...line, boundary: { xmin: "u = 0" } }, "boundary.xmin"],
  [{ ...line, space: { scheme: "elements" } }, "space.scheme"],
  [
    {
      equations: "dt(u) = -A*u",
      data: {
        A: [
          [2, 1],
          [1, 2],
        ],
      },
    },
    "equations[0]",
  ],
  [{ equations: "dt(u) = -u[t - 1]", time: given }, "equations[0]"],
  [{ equations: "dt(u, 0.5) = -u", time: given }, "solver.method"],
  [{ equations: "dtt(u) = -u", time: given }, "time.scheme"],
  [{ equations: ["dt(u) = -v", "v = u"], initial: { u: 1, v: 1 } }, "equations[1]"],
  [{ time: { period: 1, steps: 8 } }, "time.period"],
  [{ time: { ...given, scheme: "bdf3" } }, "time.scheme"],
  [{ time: given, ...named({ firstStep: 0.1 }) }, "solver.method.firstStep"],
  [{ time: given, solver: { method: "decoupled", iterations: 2 } }, "solver.iterations"],
  [{ time: given, solver: { method: "decoupled", tolerance: "discretization" } }, "solver.tolerance"],
  [{ solver: { method: "decoupled", tolerance: 1e-10 } }, "solver.tolerance"],
  [{ solver: { method: "decoupled", acceleration: "krylov" } }, "solver.acceleration"],
  [named({ partitions: [] }), "solver.method.partitions"],
  [named({ partitions: [["u"]] }), "solver.method.partitions[0][0]"],
  [named({ partitions: [[["w"]]] }), "solver.method.partitions[0][0]"],
  [named({ partitions: [[], [["u"], ["u"]]] }), "solver.method.partitions[1][0]"],
  [named({ mode: 4 }), "solver.method.mode"],
])("%j is refused at %s", async (more, place) => {
  const decay = { equations: "dt(u) = -u", initial: { u: 1 }, time: { span: [0, 1], tolerance: 1e-3 }, ...named() };
  expect(await rejection(solve({ ...decay, ...more }))).toMatchObject({ place });
});
