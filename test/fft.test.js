// FFT with cyclic reduction, as a direct solver and as a preconditioner.
import { describe, expect, test, vi } from "vitest";
import { fft } from "../reproduce/tables/fft.ts";
import { fftRadii } from "../src/analysis/index.ts";
import { createSolver } from "../src/index.ts";
import { methodFor } from "../src/methods/choice.ts";
import { readProblem } from "../src/problem/read.ts";
import { System } from "../src/space/system.ts";
import { expectStepping } from "./support/equality.js";
import { device, rejection, solve } from "./support/gpu.js";
import { IS_LONG, longOnly } from "./support/long.js";
import { distance, orders, random } from "./support/numbers.js";
import { randomProblem } from "./support/random-problem.js";
import { reference } from "./support/reference.js";
import { testTables } from "./support/tables.js";

const { sin, cos, exp, abs, PI } = Math;
const AXES = ["x", "y", "z"];
const ONE_PASS = { method: "fft", iterations: 1 };
const SIDES = {
  v: ["u = cos(3*t + x)", { value: ({ t, x }) => cos(3 * t + x) }],
  f: ["dn(u) = sin(t)", { flux: ({ t }) => sin(t) }],
  n: ["dn(u) = 0", { flux: () => 0 }],
  r: ["dn(u) = 2*(1 - u)", { flux: (_, u) => 2 * (1 - u) }],
  p: ["periodic", "periodic"],
};

/** A problem whose data have all modes. `sides` has two letters of `SIDES` per axis, and `rate` is text and code. */
function box(cells, sides, { time, solver, rate, isWave } = {}) {
  const axes = AXES.slice(0, cells.length);
  const kinds = Object.fromEntries(
    sides.split(" ").flatMap((pair, a) => [0, 1].map((i) => [axes[a] + ["min", "max"][i], SIDES[pair[i]]])),
  );
  const [text, code] = rate ?? [
    `${axes.map((axis, a) => `${0.01 * (a + 1)}*d${axis}${axis}(u)`).join(" + ")} - 0.5*u`,
    (_, u) => axes.reduce((sum, __, a) => sum + 0.01 * (a + 1) * u.second(a), -0.5 * u.value),
  ];
  return [
    {
      equations: `${isWave ? "dtt" : "dt"}(u) = ${text} + cos(5*t + 2*x)`,
      domain: Object.fromEntries(axes.map((axis) => [axis, [0, 1]])),
      cells,
      boundary: Object.fromEntries(Object.entries(kinds).map(([name, [condition]]) => [name, condition])),
      initial: {
        u: `sin(${axes.map((axis, a) => `${901 + a}*${axis}^2`).join(" + ")})`,
        ...(isWave && { "dt(u)": "x" }),
      },
      time: { span: [0, 0.1], steps: 9, ...time },
      solver: solver ?? ONE_PASS,
    },
    {
      rate: (p, u) => code(p, u) + cos(5 * p.t + 2 * p.x),
      initial: (p) => sin(axes.reduce((sum, axis, a) => sum + (901 + a) * p[axis] ** 2, 0)),
      ...(isWave && { velocity: ({ x }) => x }),
      side: (name) => kinds[name][1],
    },
  ];
}

async function expectOnePass(problem, equations) {
  const solution = await solve(problem);
  expect(solution.report.options.use).toBe("direct");
  expect(distance(solution.field("u").data, reference(problem, equations)[0])).toBeLessThan(1e-5);
  return solution.report;
}

const diffusion = (text, k) => [`div((${text})*grad(u))`, (p, u) => u.divergence(p, k)];
const PAIRS = ["vv", "ff", "vf", "fv", "pp"];

describe("one pass equals stepping", () => {
  // Products with a matrix, butterflies of several radices, and Bluestein's convolution.
  const counts = [2, 17, 32, 65, 67, ...longOnly([3, 12, 13, 14, 18, 49, 64, 77, 90, 121, 134, 256, 257, 360])];
  test.each(counts)("on a line of %i cells, between all kinds of side", async (cells) => {
    for (const sides of PAIRS) await expectOnePass(...box([cells], sides));
  });

  test.each([
    [[16, 5], "vf pp"],
    [[3, 67], "ff fv"],
    [[2, 3, 16], "pp vv vf"],
    ...longOnly([
      [[67, 14], "pp vv"],
      [[14, 2, 13], "fv ff pp"],
      [[3, 4, 71], "vv pp ff"],
    ]),
  ])("on %j cells with the sides %s", (cells, sides) => expectOnePass(...box(cells, sides)));

  test.each([
    { time: { scheme: "bdf3" } },
    { time: { span: undefined, steps: undefined, points: [0, 0.01, 0.03, 0.06, 0.1, 0.15, 0.22], scheme: "bdf2" } },
    { time: { steps: 140 }, solver: { ...ONE_PASS, timeSolver: "cyclic-reduction" } },
    { isWave: true },
    ...longOnly([
      ...["bdf1", "bdf2", "bdf6"].map((scheme) => ({ time: { scheme } })),
      ...["leapfrog", "linear-acceleration"].map((scheme) => ({ isWave: true, time: { scheme } })),
      { isWave: true, solver: { ...ONE_PASS, timeSolver: "cyclic-reduction" } },
      { time: { scheme: "bdf2", steps: 140 }, solver: { ...ONE_PASS, timeSolver: "cyclic-reduction" } },
    ]),
  ])("with %j", (variant) => expectOnePass(...box([6, 5], "vf pp", variant)));

  test.each(Array.from({ length: IS_LONG ? 30 : 2 }, (_, i) => i))("on random box %i", (seed) => {
    const next = random(seed);
    const axes = AXES.slice(0, next.whole(1, 3));
    const cells = axes.map(() => next.whole(2, [200, 20, 7][axes.length - 1]));
    const sides = axes.map(() => next.pick(PAIRS)).join(" ");
    return expectOnePass(...box(cells, sides, { time: { steps: next.whole(1, 20) } }));
  });

  test.each([
    ["y", "vf vv", diffusion("if(y < 0.43, 0.01, 1)", ({ y }) => (y < 0.43 ? 0.01 : 1))],
    ["x", "vv pp", ["0.2*laplacian(u) - dx(u)", (_, u) => 0.2 * u.laplacian - u.first(0)]],
    ["x", "rr vf", ["0.2*laplacian(u)", (_, u) => 0.2 * u.laplacian]],
  ])("in layers along %s, with the sides %s", async (axis, sides, rate) => {
    expect((await expectOnePass(...box([6, 7], sides, { rate }))).options.layers).toBe(axis);
  });

  // A mode is multiplied by a known number in each step, so lines too long for the reference can be checked.
  test.each([4096, ...longOnly([4099, 100_000])])("on a line of %i cells, beyond workgroup memory", async (cells) => {
    const [waves, steps] = [[3, 1777], 4];
    const solution = await solve({
      equations: `dt(u) = ${cells ** -2}*dxx(u)`,
      domain: { x: [0, 1] },
      cells,
      boundary: { all: "u = 0" },
      initial: { u: waves.map((k) => `sin(${k}*pi*x)`).join(" + ") },
      time: { span: [0, steps], steps, scheme: "bdf1" },
      solver: ONE_PASS,
    });
    const decayed = (k, j) => sin((k * PI * j) / cells) / (1 + 4 * sin((k * PI) / 2 / cells) ** 2) ** steps;
    const expected = Array.from({ length: cells + 1 }, (_, j) => decayed(waves[0], j) + decayed(waves[1], j));
    expect(distance(solution.field("u").data.subarray(-cells - 1), expected)).toBeLessThan(1e-6);
  });

  test.each(["march", ...longOnly(["cyclic-reduction"])])("over a period, by %s", async (timeSolver) => {
    const rate = ["laplacian(u) - 4*u", (_, u) => u.laplacian - 4 * u.value];
    const [problem, equations] = box([5, 4], "ff pp", { rate, time: { span: [0, 6 * PI], steps: 66, scheme: "bdf2" } });
    const time = { period: "2*pi", steps: 22, scheme: "bdf2" };
    const { data } = (await solve({ ...problem, time, solver: { ...ONE_PASS, timeSolver } })).field("u");
    // By the third period the transient has died out.
    expect(distance(data, reference(problem, equations)[0].subarray(-data.length))).toBeLessThan(1e-5);
  });
});

test("the order of accuracy is 2", async () => {
  const errors = [];
  for (const cells of [8, 16, 32]) {
    const { report } = await solve({
      equations: "u_t = u_xx",
      domain: { x: [0, PI / 2] },
      cells,
      boundary: { xmin: "u = 0", xmax: "dn(u) = 0" },
      initial: { u: "sin(x)" },
      exact: { u: "exp(-t)*sin(x)" },
      time: { span: [0, 1], steps: cells / 2 },
      solver: { method: "fft" },
    });
    expect(report.iterations).toBe(2);
    errors.push(report.errors.u);
  }
  for (const order of orders(errors)) expect(abs(order - 2)).toBeLessThan(0.05);
});

describe("as a preconditioner", () => {
  // It is even about the sides, where the reference has ghost nodes.
  const smooth = diffusion("exp(cos(pi*x)*cos(pi*y))", ({ x, y }) => exp(cos(PI * x) * cos(PI * y)));
  test.each([
    [{}, "vv vv", smooth],
    [{ method: { name: "fft", scaling: 0.5, layers: "none" }, tolerance: 1e-10 }, "vv vv", smooth],
    [{ acceleration: "chebyshev" }, "vn nv", smooth],
    [{}, "vf pp", ["0.1*laplacian(u) - 30*u^3", (_, u) => 0.1 * u.laplacian - 30 * u.value ** 3]],
    ...longOnly([
      [{ acceleration: "krylov" }, "nn vv", smooth],
      [
        {},
        "ff ff",
        ["(1 + 9*x*y)*laplacian(u) - 40*x*u", ({ x, y }, u) => (1 + 9 * x * y) * u.laplacian - 40 * x * u.value],
      ],
      [{}, "vv vv", diffusion("if(x + y < 0.93, 0.1, 10)", ({ x, y }) => (x + y < 0.93 ? 0.1 : 10))],
      [{}, "vv vn", smooth, true],
    ]),
  ])("%j with the sides %s equals stepping", async (solver, sides, rate, isWave) => {
    const report = await expectStepping(...box([7, 6], sides, { rate, isWave, solver: { method: "fft", ...solver } }));
    expect(report).toMatchObject({ method: "fft", options: { use: "preconditioner" } });
  });

  test("two fields with different sides equal stepping", () =>
    expectStepping(
      {
        equations: ["u_t = u_xx - 3*v", "v_t = 0.1*v_xx + 2*u"],
        domain: { x: [0, 1] },
        cells: 16,
        boundary: { xmin: ["u = 1", "dn(v) = 0"], xmax: ["u = 0", "v = 1"] },
        initial: { u: "1 - x", v: "x^2" },
        time: { span: [0, 1], steps: 10 },
        solver: { method: "fft" },
      },
      {
        rate: (_, u, v) => [u.laplacian - 3 * v.value, 0.1 * v.laplacian + 2 * u.value],
        initial: ({ x }) => [1 - x, x * x],
        side: (name, f) => (name === "xmax" ? { value: () => f } : f ? { flux: () => 0 } : { value: () => 1 }),
      },
    ));

  // The fast mode is gone in one iteration. The mean moves by under the tolerance in each, and has far to go.
  test("an error that creeps through a fast exchange is not called converged", () =>
    expectStepping(
      {
        equations: ["u_t = u_xx + 50*(v - u) + 0.004", "v_t = v_xx + 50*(u - v)"],
        domain: { x: [0, 1] },
        cells: 16,
        boundary: { all: ["dn(u) = 0", "dn(v) = 0"] },
        initial: { u: "cos(16*pi*x)", v: "cos(16*pi*x)" },
        time: { span: [0, 1], steps: 4, scheme: "bdf1" },
        solver: { method: "fft", tolerance: 1e-4 },
      },
      {
        rate: (_, u, v) => [u.laplacian + 50 * (v.value - u.value) + 0.004, v.laplacian + 50 * (u.value - v.value)],
        initial: ({ x }) => [cos(16 * PI * x), cos(16 * PI * x)],
        side: () => ({ flux: () => 0 }),
      },
    ));

  test("random problems are within their tolerance, or refused, or said to fail", async () => {
    const seeds = Array.from({ length: IS_LONG ? 60 : 5 }, (_, i) => 700 + i);
    let solved = 0;
    for (const seed of seeds) {
      const { problem, equations } = randomProblem(seed);
      const solver = { ...problem.solver, method: "fft" };
      const outcome = await expectStepping({ ...problem, solver }, equations).catch((error) => error);
      if (!(outcome instanceof Error)) solved++;
      else if (outcome.name !== "SolveError") expect(outcome.message, `seed ${seed}`).toContain("The FFT method");
    }
    expect(solved).toBeGreaterThanOrEqual(0.4 * seeds.length);
  });
});

testTables(fft);

describe("the spectral radii", () => {
  test("are 0 for constant coefficients, and known for one unknown", () => {
    expect(fftRadii({ cells: [3, 4, 5] }, { step: 1 })).toEqual({ stiffness: 0, mass: 0, continuous: 0, discrete: 0 });
    expect(fftRadii({ cells: [2], mass: (x) => 1 + 4 * x * x }).mass).toBeCloseTo(1 - 2 / 3, 5);
  });

  test.each([
    [[], "cells"],
    [[{ cells: [1] }], "from 2"],
    [[{ cells: [64, 64] }], "3969"],
    [[{ cells: [4], mass: 2 }], "function"],
    [[{ cells: [4], reaction: () => 1 }], "reaction"],
    [[{ cells: [4], diffusion: (x) => x }], "is 0 at 0"],
    [[{ cells: [4] }, { step: 0 }], "step"],
  ])("are refused for %j", (given, words) => expect(() => fftRadii(...given)).toThrow(words));
});

test.each([
  [{ region: "x + y < 1.5", boundary: { all: "u = 0" } }, {}, "region"],
  [{ equations: "dt(u) = laplacian(u) + dxy(u)" }, {}, "cross derivative"],
  [{ equations: "dt(u) = div((1 + u^2)*grad(u))" }, {}, "position alone"],
  [{ equations: "dt(u) = laplacian(u) - dx(u) - dy(u)" }, {}, "convection along x and convection along y"],
  [{ boundary: { all: "dn(u) = -u" } }, {}, "Robin side on x and"],
  [{ boundary: { all: "u = 0", xmax: "dn(u) = -u" } }, { method: { name: "fft", layers: "none" } }, "Robin side on x"],
  [{ equations: "dt(u) = div(if(x + y < 1, 1, 1e6)*grad(u))" }, {}, "too slowly"],
  [{ equations: "dt(u) = laplacian(u) - u^3", time: { period: 1, steps: 8 } }, {}, "over a period"],
  [
    { equations: "dt(u) = laplacian(u) - u", time: { period: 1, steps: 8 } },
    { method: { name: "fft", layers: "x" } },
    "closure",
  ],
  [{}, { method: { name: "fft", layers: "z" } }, "no z axis"],
  [{}, { timeSolver: "lagged" }, "exactly"],
  [{ equations: "u' = -u", domain: undefined, cells: undefined, boundary: undefined, initial: { u: 1 } }, {}, "domain"],
])("%j with %j is refused, with a reason and an alternative", async (change, solver, reason) => {
  const error = await rejection(solve({ ...box([6, 6], "nn nn")[0], ...change, solver: { method: "fft", ...solver } }));
  expect(error.code).toBe("unsupported");
  expect(error.message).toContain(reason);
  expect(error.message).toMatch(/Use "/);
});

describe('"auto"', () => {
  const [wave] = box([6, 5], "vf pp", { isWave: true, solver: {} });
  const [cube] = box([4, 3, 5], "vf pp vv", { solver: {} });

  test.each([
    ["a wave", box([6, 5], "vf pp", { isWave: true, solver: {} })],
    [
      "a string that varies",
      box([9], "vr", { isWave: true, solver: {}, rate: ["(1 + x)*dxx(u)", ({ x }, u) => (1 + x) * u.laplacian] }),
    ],
    ["heat on a small square", box([6, 5], "vf pp", { solver: {} })],
    ["heat in 3D", box([4, 3, 5], "vf pp vv", { solver: { tolerance: 1e-9, window: 4 } })],
  ])("takes the FFT for %s", async (_, given) => {
    expect(await expectStepping(...given)).toMatchObject({ method: "fft", options: { use: "direct" } });
  });

  test.each([
    [{ ...wave, equations: "dt(u) = laplacian(u)", initial: { u: 1 }, cells: 256 }],
    [{ ...wave, equations: "dtt(u) = laplacian(u) - x*u" }],
    [{ ...wave, equations: "dtt(u) = laplacian(u) - u^3" }],
    [{ ...wave, boundary: { all: "dn(u) = -u" } }],
    [{ ...cube, cells: [4, 3, 17] }],
    ...[
      { cycle: "V" },
      { smoothing: [1, 1] },
      { start: "constant" },
      { timeSolver: "auto" },
      { acceleration: "none" },
      { iterations: 0 },
      { maxIterations: 50 },
      { method: { name: "auto", coarsening: "full" } },
    ].map((solver) => [{ ...wave, solver }]),
  ])("leaves case %# to multigrid", async (problem) =>
    expect(methodFor(new System(await readProblem(problem)))).toBe("multigrid"),
  );
});

test("other parameters change the layers and the scaling, and compile nothing", async () => {
  const rate = ["div(exp(a*x + b*y)*grad(u))"];
  const [problem] = box([5, 14], "vv vv", { rate, solver: { method: "fft" } });
  const solver = await createSolver({ ...problem, define: { a: 0, b: 1 } }, { device });
  const chosen = async () => {
    for await (const window of solver.windows()) expect(window.t).toHaveLength(10);
    expect(solver.report.status).toBe("converged");
    return solver.report.options;
  };
  expect(await chosen()).toMatchObject({ use: "direct", layers: "y" });
  const compiled = vi.spyOn(device, "createShaderModule");
  for (const [values, options] of [
    [
      { a: 0, b: 0 },
      { use: "direct", layers: "none" },
    ],
    [
      { a: 1, b: 0 },
      { use: "direct", layers: "x" },
    ],
    [
      { a: 1, b: 1 },
      { use: "preconditioner", scaling: 0.25 },
    ],
  ]) {
    solver.setParameters(values);
    expect(await chosen()).toMatchObject(options);
  }
  expect(compiled).not.toHaveBeenCalled();
  compiled.mockRestore();
  solver.dispose();
});
