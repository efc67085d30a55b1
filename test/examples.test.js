// The files in examples/. Expected values are those of float64 calculations on Vandewalle's problems.
import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { discretization } from "../reproduce/tables/discretization.ts";
import { loadProblem } from "../src/node/files.ts";
import { solve } from "./support/gpu.js";
import { IS_LONG } from "./support/long.js";
import { relativeGap } from "./support/numbers.js";
import { expectCase } from "./support/tables.js";

const visited = new Set();
function example(name, check) {
  visited.add(`${name}.json`);
  test(name, async () => {
    const problem = await loadProblem(`examples/${name}.json`);
    expect(problem.title).toBeTypeOf("string");
    expect(problem.solver !== undefined).toBe(name.startsWith("method-"));
    await check((cells, time, solver) =>
      solve({
        ...problem,
        ...(cells && { cells }),
        time: { ...problem.time, ...time },
        solver: solver ?? problem.solver,
      }),
    );
  });
}

function lastLevel(solution, name = solution.fields[0]) {
  const { data } = solution.field(name);
  return data.subarray(data.length - data.length / solution.t.length);
}

const shareWhere = (values, holds) => values.filter(holds).length / values.length;

example("cross-derivative", async (run) => {
  for (const [cells, error] of [
    [16, 8.653e-3],
    [32, 2.332e-3],
    [64, 7.699e-4],
  ]) {
    expect(relativeGap((await run(cells)).report.errors.u, error)).toBeLessThan(0.03);
  }
});

example("varying-plate", async (run) => {
  expect(relativeGap((await run(16, { span: [0, 1] })).report.errors.u, 7.833e-3)).toBeLessThan(0.03);
  expect(relativeGap((await run()).report.errors.u, 1.093e-4)).toBeLessThan(0.03);
});

example("radiative-cooling", async (run) => {
  for (const [cells, corner, origin] of [
    [16, 449.176, 467.718],
    [32, 449.166, 467.714],
  ]) {
    const values = lastLevel(await run(cells));
    expect(Math.abs(values.at(-1) - corner)).toBeLessThan(1e-3);
    expect(Math.abs(values[0] - origin)).toBeLessThan(1e-3);
  }
});

example("brusselator", async (run) => {
  for (const [cells, t, steps, X, Y] of [
    [16, 1, 25, 1.72124, 2.78657],
    [32, 1, 50, 1.72113, 2.78662],
    [16, 3, 75, 2.05061, 3.2874],
  ]) {
    const solution = await run(cells, { span: [0, t], steps });
    expect(Math.abs(solution.sample("X", { t, x: 0.5, y: 0.5 }) - X)).toBeLessThan(2e-5);
    expect(Math.abs(solution.sample("Y", { t, x: 0.5, y: 0.5 }) - Y)).toBeLessThan(2e-5);
  }
});

for (const each of discretization.tables.flatMap(({ cases }) => cases)) example(each.name, () => expectCase(each));

/** The patterns take long to form, so the quick suite only begins them. */
const expectStart = async (run, span, steps) =>
  expect((await run(undefined, { span: [0, span], steps })).report.status).toBe("converged");

example("gray-scott", async (run) => {
  if (!IS_LONG) return expectStart(run, 120, 20);
  const v = lastLevel(await run());
  expect(shareWhere(v, (value) => value > 0.25)).toBeGreaterThan(0.2);
  expect(shareWhere(v, (value) => value < 0.15)).toBeGreaterThan(0.2);
});

example("fitzhugh-nagumo", async (run) => {
  if (!IS_LONG) return expectStart(run, 30, 20);
  // A plain front would have left the box long before.
  const excited = shareWhere(lastLevel(await run()), (value) => value > 0.5);
  expect(excited).toBeGreaterThan(0.03);
  expect(excited).toBeLessThan(0.3);
});

example("allen-cahn", async (run) => {
  const u = lastLevel(await run());
  for (const phase of [-1, 1]) expect(shareWhere(u, (value) => Math.abs(value - phase) < 0.1)).toBeGreaterThan(0.15);
});

example("burgers", async (run) => {
  const solution = await run();
  const u = lastLevel(solution).subarray(1);
  expect(u.reduce((a, b) => a + b) / u.length).toBeCloseTo(0.25, 5);
  // The shock moves with the mean speed, from 1/2 to 3/4.
  expect(solution.sample("u", { t: 1, x: 0.75 })).toBeCloseTo(0.25, 1);
  expect(solution.sample("u", { t: 1, x: 0.7 }) - solution.sample("u", { t: 1, x: 0.8 })).toBeGreaterThan(0.7);
});

example("heat-3d", async (run) => {
  const solution = await run();
  const at = (x, y, z) => solution.sample("u", { t: 0.5, x, y, z });
  expect(at(0.3, 0.2, 0.6)).toBeCloseTo(at(0.3, 0.4, 0.8), 5);
  expect(at(0.25, 0.5, 0.5)).toBeGreaterThan(2 * at(0.75, 0.5, 0.5));
});

example("heat", async (run) => {
  // Early on, no heat has reached the sides, and the source has given 40π·0.004 per unit of time.
  const values = lastLevel(await run(undefined, { span: [0, 0.05], steps: 8 }));
  expect(relativeGap(values.reduce((a, b) => a + b) / 64 ** 2, 0.16 * Math.PI * 0.05)).toBeLessThan(1e-3);
});

example("inclusion", async (run) => {
  const solution = await run();
  expect(solution.sample("u", { t: 0.25, x: 0.3, y: 0.45 })).toBeCloseTo(
    solution.sample("u", { t: 0.25, x: 0.7, y: 0.45 }),
    3,
  );
  expect(solution.sample("u", { t: 0.25, x: 0.5, y: 0.45 })).toBeCloseTo(0.5, 1);
});

example("pierced-disc", async (run) => {
  expect(shareWhere(lastLevel(await run()), Number.isFinite)).toBeCloseTo((0.96 * Math.PI * 48 ** 2) / 97 ** 2, 2);
});

example("vortex", async (run) => {
  const solution = await run();
  expect(solution.report.convection).toBe("hybrid");
  expect(solution.field("c").data.every((value) => value > -1e-4 && value <= 1)).toBe(true);
});

example("van-der-pol", async (run) => {
  // For μ = 2 the period is 7.63 and the amplitude 2.02.
  expect((await run()).sample("x", { t: 2 * 7.63 })).toBeCloseTo(2.02, 1);
});

/** The largest error at t = 0. */
function firstError(solution, exact) {
  const { x, y } = solution.axes;
  const errors = solution
    .field("u")
    .data.slice(0, x.length * y.length)
    .map((value, i) => value - exact(x[i % x.length], y[Math.floor(i / x.length)]));
  return Math.max(...errors.map(Math.abs));
}

example("periodic-source", async (run) => {
  for (const [cells, first, overall, bdf2] of [
    [16, 2.876e-3, 5.281e-3, 5.817e-3],
    [32, 7.11e-4, 1.339e-3, 1.557e-3],
    [64, 1.773e-4, 3.348e-4, 3.988e-4],
  ]) {
    const solution = await run(cells, { steps: cells });
    expect(
      relativeGap(
        firstError(solution, () => 1),
        first,
      ),
    ).toBeLessThan(0.02);
    expect(relativeGap(solution.report.errors.u, overall)).toBeLessThan(0.02);
    expect(
      relativeGap(
        firstError(await run(cells, { steps: cells, scheme: "bdf2" }), () => 1),
        bdf2,
      ),
    ).toBeLessThan(0.02);
  }
});

example("thermal-wave", async (run) => {
  // sin(πx)·Im(sinh(κ(1 − y))/sinh κ), with κ² = π² + 10πi.
  const [size, angle] = [Math.sqrt(Math.hypot(Math.PI ** 2, 10 * Math.PI)), Math.atan2(10, Math.PI) / 2];
  const [a, b] = [size * Math.cos(angle), size * Math.sin(angle)];
  const sinh = (s) => [Math.sinh(a * s) * Math.cos(b * s), Math.cosh(a * s) * Math.sin(b * s)];
  const exact = (x, y) => {
    const [[p, q], [r, s]] = [sinh(1 - y), sinh(1)];
    return (Math.sin(Math.PI * x) * (q * r - p * s)) / (r * r + s * s);
  };
  expect(exact(0.5, 3 / 16)).toBeCloseTo(-0.2498, 5);
  expect(relativeGap(firstError(await run(), exact), 4.717e-4)).toBeLessThan(0.02);
  expect(relativeGap(firstError(await run(undefined, { scheme: "bdf2" }), exact), 5.007e-4)).toBeLessThan(0.02);
});

example("forced-brusselator", async (run) => {
  const solution = await run();
  const centre = (name, t) => solution.sample(name, { t, x: 0.5, y: 0.5 });
  const X = Array.from(solution.t, (t) => centre("X", t));
  [5.4208, 1.2926, 2.8718, 5.645].forEach((expected, i) =>
    expect([X[0], centre("Y", 0), Math.min(...X), Math.max(...X)][i]).toBeCloseTo(expected, 3),
  );
});

example("brusselator-orbit", async (run) => {
  expect(Math.abs((await run()).report.period - 3.6431)).toBeLessThan(0.005);
});

for (const [name, options, error] of [
  ["jacobi", { acceleration: "chebyshev" }, 2e-3],
  ["gauss-seidel", { blocks: "lines along y" }, 1e-3],
  ["timestep", { acceleration: "timestep" }, 0.05],
]) {
  example(`method-${name}`, async (run) => {
    const { report } = await run();
    expect(report.options).toMatchObject(options);
    expect(report.errors.u).toBeLessThan(error);
  });
}

example("method-sor", async (run) => expect((await run()).report.options.omega).toBeCloseTo(1.5859, 4));

example("method-convolution-sor", async (run) => {
  const solution = await run(undefined, { steps: 256 });
  expect(solution.report.options.radius).toBeCloseTo(Math.cos(Math.PI / 33), 9);
  expect(Math.max(...solution.field("u").data.filter((_, i) => i % 34))).toBeCloseTo(1.8402, 4);
});

example("method-fft", async (run) => {
  const solution = await run();
  expect(solution.report).toMatchObject({ method: "fft", iterations: 2, options: { use: "direct", layers: "y" } });
  // In the end the mean over x is that of three resistances in a row: 0.375, 0.25/0.02 and 0.375.
  expect(solution.sample("u", { t: 12, x: 0.5, y: 0.375 })).toBeCloseTo(1 - 0.375 / 13.25, 3);
});

example("string", async (run) => expect((await run()).sample("u", { t: 1, x: 0.6 })).toBeCloseTo(-1, 1));

test("every file in examples/ is tested, here or with its method", () => {
  const text = ["test", "reproduce/tables", "reproduce/problems"]
    .flatMap((folder) => readdirSync(folder).map((name) => `${folder}/${name}`))
    .filter((path) => /\.(test\.js|ts)$/.test(path))
    .map((path) => readFileSync(path, "utf8"))
    .join();
  const problems = readdirSync("examples").filter((name) => name.endsWith(".json"));
  expect(problems.filter((name) => !visited.has(name) && !text.includes(`examples/${name}`))).toEqual([]);
});
