// time.tolerance with the relaxation methods, against float64 stepping.
import { describe, expect, test } from "vitest";
import { createSolver } from "../src/index.ts";
import { loadProblem } from "../src/node/files.ts";
import { device, rejection, solve } from "./support/gpu.js";
import { IS_LONG, longOnly, longTest } from "./support/long.js";
import { distance, random } from "./support/numbers.js";
import { reference } from "./support/reference.js";

const TIMES = [0.001, 0.1, 1 / 3, 0.6, 0.65, 1.7];

/** A cold rod's ends are held at zero, and a heater is switched on for a while. */
const rod = (time, more) => ({
  equations: "dt(u) = k*dxx(u) + power*x*exp(-((t - 0.6)/0.05)^2)",
  define: { k: 0.5, power: 20 },
  domain: { x: [0, 1] },
  cells: 12,
  boundary: { all: "u = 0" },
  initial: { u: 1 },
  time: { span: [0, 2], ...time },
  ...more,
});
const ROD = {
  rate: ({ x, t }, u) => [0.5 * u.laplacian + 20 * x * Math.exp(-(((t - 0.6) / 0.05) ** 2))],
  initial: () => [1],
  side: () => ({ value: () => 0 }),
};

/** Float64 steps that crowd towards the start, at the given times. */
function finely(problem, code, times, steps = 4000) {
  const end = times.at(-1);
  const graded = Array.from({ length: steps }, (_, n) => end * (n / steps) ** 2);
  const points = [...new Set([...graded.filter((t) => times.every((kept) => Math.abs(t - kept) > 1e-9)), ...times])];
  points.sort((a, b) => a - b);
  const [values] = reference({ ...problem, time: { points } }, code);
  const frame = values.length / points.length;
  return [...times].flatMap((t) => [...values.slice(points.indexOf(t) * frame, (points.indexOf(t) + 1) * frame)]);
}

describe("the error follows the tolerance, at exactly the output times", () => {
  const exact = finely(rod(), ROD, [0, ...TIMES, 2], IS_LONG ? 16000 : 4000);
  test.each([
    ["bdf2", [1e-2, 1e-3, 1e-4, ...longOnly([1e-5, 1e-6])]],
    ...longOnly([
      ["trapezoidal", [1e-2, 1e-3, 1e-4, 1e-5, 1e-6]],
      ["bdf1", [1e-2, 1e-3]],
      ["bdf3", [1e-3, 1e-5]],
      ["bdf5", [1e-5]],
    ]),
  ])("%s", async (scheme, tolerances) => {
    for (const tolerance of tolerances) {
      const solution = await solve(rod({ tolerance, scheme }, { output: { times: TIMES } }));
      expect([...solution.t]).toEqual([0, ...TIMES, 2]);
      expect(solution.report.status).toBe("converged");
      const error = distance(solution.field("u").data, exact);
      expect(error).toBeLessThan(1.5 * tolerance);
      if (!["bdf3", "bdf5"].includes(scheme)) expect(error).toBeGreaterThan(tolerance / 30);
    }
  });

  test("an absolute tolerance is in the field's units", async () => {
    const large = { define: { k: 0.5, power: 20e3 }, initial: { u: 1e3 }, output: { times: TIMES } };
    const { data } = (await solve(rod({ tolerance: { absolute: 1 } }, large))).field("u");
    const error = Math.max(...exact.map((value, i) => Math.abs(data[i] - 1e3 * value)));
    expect(error).toBeLessThan(1.5);
    expect(error).toBeGreaterThan(0.03);
  });
});

test("without output times the result holds every step, and equals float64 stepping on those", async () => {
  const { t, field, report } = await solve(rod({ tolerance: 1e-3 }));
  expect(t.length).toBe(report.steps.accepted + 1);
  expect(report.steps.rejected).toBeGreaterThan(0);
  const stepAt = (time) => t.find((next) => next > time) - t.findLast((last) => last <= time);
  expect(stepAt(0)).toBeLessThan(stepAt(0.6) / 10);
  expect(stepAt(0.6)).toBeLessThan(stepAt(1.9) / 4);
  const [expected] = reference(rod({ points: [...t], scheme: "bdf2" }), ROD);
  expect(distance(field("u").data, expected)).toBeLessThan(1e-5);

  const sparse = await solve(rod({ tolerance: 1e-3 }, { output: { every: 7 } }));
  expect([...sparse.t]).toEqual([...t].filter((_, n) => n % 7 === 0 || n === t.length - 1));
});

test("any output times are hit exactly, in windows of any length", async () => {
  for (let seed = 1; seed <= (IS_LONG ? 20 : 3); seed++) {
    const next = random(seed);
    const times = Array.from({ length: next.whole(1, 30) }, () => next.between(0, 2));
    times.push(times[0] + 1e-9, times[0]);
    const solver = { window: next.pick([1, 2, 5, 64]) };
    const solution = await solve(rod({ tolerance: 1e-2 }, { output: { times }, solver }));
    expect([...solution.t]).toEqual([...new Set([0, ...times, 2])].sort((a, b) => a - b));
    expect(distance(solution.field("u").data, finely(rod(), ROD, solution.t, 500))).toBeLessThan(1.5e-2);
  }
});

test("a field that starts from rest does not hold the steps back", async () => {
  const problem = rod({ tolerance: 1e-3 }, { initial: { u: 0 }, output: { times: TIMES } });
  const { t, field, report } = await solve(problem);
  expect(distance(field("u").data, finely(problem, { ...ROD, initial: () => [0] }, t))).toBeLessThan(1.5e-3);
  expect(report.steps.accepted).toBeLessThan(600);
});

longTest("refinement, other methods, elements, regions and waves take a tolerance too", async () => {
  for (const solver of [
    { tolerance: 1e-10 },
    { method: "fft" },
    { method: "gauss-seidel" },
    { method: "jacobi", acceleration: "chebyshev" },
    { method: { name: "sor", blocks: "line" } },
    { acceleration: "krylov" },
    { timeSolver: "cyclic-reduction" },
  ]) {
    const { t, field } = await solve(rod({ tolerance: 1e-3 }, { solver }));
    const [expected] = reference(rod({ points: [...t], scheme: "bdf2" }), ROD);
    expect(distance(field("u").data, expected)).toBeLessThan(solver.tolerance ?? 1e-5);
  }
  const plane = { domain: { x: [0, 1], y: [0, 1] }, equations: "dt(u) = laplacian(u) + 9*u*(1 - u)" };
  for (const more of [
    { space: { scheme: "elements" } },
    { ...plane, region: "x^2 + y^2 < 0.9" },
    { equations: "dtt(u) = dxx(u)", initial: { u: "sin(pi*x)" } },
  ]) {
    const output = { times: [0.1, 0.6, 1.7] };
    const fine = await solve(rod({ steps: 4000 }, { ...more, output }));
    const solution = await solve(rod({ tolerance: 1e-3 }, { ...more, output }));
    expect(distance(solution.field("u").data, fine.field("u").data)).toBeLessThan(5e-3);
  }
});

longTest("matrices, mass matrices, collocation, triangles and constraints take a tolerance too", async () => {
  const band = (size, [a, b]) =>
    Array.from({ length: size }, (_, i) => Array.from({ length: size }, (_, j) => [b, a][Math.abs(i - j)] ?? 0));
  const rows = (size, equations) => ({
    equations,
    data: { A: band(size, [-30, 60]), B: band(size, [1 / 6, 2 / 3]) },
    initial: { u: "cos(i/5)" },
    ...{ domain: undefined, cells: undefined, boundary: undefined },
  });
  const chebyshev = { space: { scheme: "chebyshev" } };
  const plane = { domain: { x: [0, 1], y: [0, 1] }, cells: 8, equations: "dt(u) = 0.2*laplacian(u) + sin(5*t)" };
  for (const more of [
    rows(9, "dt(u) + A*u = sin(5*t)"),
    rows(200, "B*dt(u) + A*u = sin(5*t) - u^3"),
    rows(9, "B*dtt(u) + A*u = 0"),
    { ...rows(9, "dt(u) + A*u = sin(5*t)"), solver: { method: { name: "gauss-seidel", blocks: "all" } } },
    { ...rows(9, "B*dt(u) + A*u = sin(5*t)"), solver: { method: "jacobi" } },
    chebyshev,
    { ...chebyshev, equations: "dt(u) = dxx(u) + 9*u*(1 - u)" },
    { ...chebyshev, ...plane },
    { ...chebyshev, equations: "dt(u) + dx(u) = 0", boundary: { xmin: "u = cos(3*t)" } },
    { ...plane, space: { scheme: "elements", element: "triangle" }, boundary: { all: "u = x*cos(t)" } },
    {
      equations: ["dt(u) = dxx(u) + v", "dxx(v) = -9*u"],
      initial: { u: 1, v: 0 },
      boundary: { all: ["u = 0", "v = 0"] },
    },
  ]) {
    const output = { times: [0.1, 0.6, 1.7] };
    const fine = await solve(rod({ steps: 4000, scheme: "bdf3" }, { ...more, output, solver: {} }));
    const solution = await solve(rod({ tolerance: 1e-3 }, { ...more, output }));
    // A wave keeps the errors of all its steps.
    const bound = more.equations?.includes("dtt") ? 5e-3 : 1e-3;
    expect(distance(solution.field("u").data, fine.field("u").data)).toBeLessThan(bound);
  }
});

longTest("examples/heater-pulse.json takes its short steps where the heater is on", async () => {
  const problem = await loadProblem("examples/heater-pulse.json");
  const solution = await solve(problem);
  const stepsIn = (from, to) => solution.t.filter((t) => t > from && t <= to).length;
  expect(stepsIn(0.9, 1.1)).toBeGreaterThan(3 * stepsIn(1.8, 2));
  const fine = await solve({ ...problem, time: { span: [0, 2], steps: 400 }, output: { times: [] } });
  const point = { t: 2, x: 0.5, y: 0.5 };
  expect(solution.sample("u", point)).toBeCloseTo(fine.sample("u", point), 3);
});

longTest("a solution that blows up, or data that end, are named with their time", async () => {
  const burning = { equations: "dt(u) = dxx(u) + u^2", boundary: { all: "dn(u) = 0" } };
  const blown = await rejection(solve(rod({ tolerance: 1e-3 }, burning)));
  expect(blown.code).toBe("blow-up");
  expect(blown.where.t).toBeCloseTo(1, 2);
  const ended = await rejection(solve(rod({ tolerance: 1e-3 }, { equations: "dt(u) = dxx(u) + sqrt(0.7 - t)" })));
  expect(ended).toMatchObject({ code: "not-finite", where: { term: "sqrt(0.7 - t)" } });
  expect(ended.solution.t.at(-1)).toBeCloseTo(0.7, 6);
});

test("solver.t has the output times beforehand, or else the steps so far and the end", async () => {
  const planned = await createSolver(rod({ tolerance: 1e-2 }, { output: { times: TIMES } }), { device });
  expect([...planned.t]).toEqual([0, ...TIMES, 2]);
  planned.dispose();
  const solver = await createSolver(rod({ tolerance: 1e-2 }), { device });
  expect([...solver.t]).toEqual([0, 2]);
  const seen = [];
  for await (const { t } of solver.windows()) {
    seen.push(...t);
    expect([...solver.t]).toEqual([...new Set([...seen, 2])]);
  }
  solver.dispose();
});

test.each([
  [{ steps: 10 }, {}, "time.steps"],
  [{ grading: 2 }, {}, "time.grading"],
  [{ span: undefined, period: 1 }, {}, "time.period"],
  [{ startup: "history" }, {}, "time.startup"],
  [{ span: undefined }, {}, "time.span"],
  [{ tolerance: 0 }, {}, "time.tolerance"],
  [{ tolerance: {} }, {}, "time.tolerance"],
  [{ tolerance: { absolute: -1 } }, {}, "time.tolerance.absolute"],
  [{ scheme: "leapfrog" }, { equations: "dtt(u) = dxx(u)" }, "time.scheme"],
  [{}, { equations: "dt(u, 0.5) = dxx(u)" }, "time.tolerance"],
  [{}, { equations: "dt(u) = dxx(u) - u[t - 1]" }, "time.tolerance"],
  [{}, { output: { times: [1, 3] } }, "output.times[1]"],
  [{}, { solver: { iterations: 2 } }, "solver.iterations"],
  [{}, { solver: { estimateError: true } }, "solver.estimateError"],
  [{}, { solver: { tolerance: "discretization" } }, "solver.tolerance"],
  [{}, { solver: { method: "convolution-sor" } }, "solver.method"],
])("a tolerance with %j and %j is refused at %s", async (time, more, place) => {
  expect(await rejection(solve(rod({ tolerance: 1e-3, ...time }, more)))).toMatchObject({ place });
});
