// Mode analysis against published tables, as float64 calculations reproduce them, and against closed forms.
import { describe, expect, test } from "vitest";
import { predictFactor } from "../src/analysis/index.ts";
import { fractionalFormula } from "../src/analysis/modes/frequencies.ts";
import { RadiusFinder } from "../src/analysis/modes/radius.ts";
import { IS_LONG, longOnly } from "./support/long.js";
import { by, gradedRod, LEXICOGRAPHIC_W, modelProblem } from "./support/model-problem.js";
import { random, relativeGap } from "./support/numbers.js";

const predict = (keys, options) => predictFactor(modelProblem(keys), options);
const expectNear = (actual, expected, gap) => expect(Math.abs(actual - expected), String(actual)).toBeLessThan(gap);

describe("two grids", () => {
  const STEPS = [0.04, 0.02, 0.01, 0.005, 0.0025, 0.001];

  test.each([
    ["rectangle", [0.07, 0.0675, 0.0631, 0.0552, 0.0443, 0.0287], 0.5],
    ["triangle", [0.2658, 0.2595, 0.2472, 0.2263, 0.1906, 0.1187], 0.64],
  ])("Habibi and Mesforush's table 1 for the %s", async (element, row, long) => {
    for (const [i, step] of STEPS.entries()) {
      if (!IS_LONG && i % 5 !== 0) continue;
      const { finiteWindow, longWindow, ratio } = await predict({ ...LEXICOGRAPHIC_W, element, step }, { grids: 2 });
      expectNear(finiteWindow, row[i], 0.001);
      expectNear(longWindow, long, 0.005);
      expect(ratio).toBeCloseTo(1024 * step, 9);
    }
  });

  // The cubes' figures are a float64 calculation on a periodic grid, whose modes differ a little. The prisms' are the paper's.
  test.each([
    ["cube", 0.04, 0.1159],
    ["prism", 0.04, 0.1628],
    ...longOnly([
      ["cube", 0.005, 0.1479],
      ["cube", 0.001, 0.2587],
      ["prism", 0.005, 0.1407],
    ]),
  ])("their table 2 for the %s at step %f", async (element, step, expected) => {
    const keys = { ...LEXICOGRAPHIC_W, dimensions: 3, cells: 32, element, step };
    expectNear((await predict(keys, { grids: 2 })).finiteWindow, expected, 0.002);
  });

  test.each([
    [0.2, [0.119, 0.116, 0.116]],
    [0.4, [0.125, 0.123, 0.117]],
    [0.6, [0.107, 0.089, 0.069]],
    [0.8, [0.067, 0.045, 0.028]],
  ])("Hu, Rodrigo and Gaspar's table 2 for the order %f", async (order, row) => {
    for (const [i, expected] of row.entries())
      expectNear((await predict(gradedRod(order, 64 << i), { grids: 2 })).finiteWindow, expected, 0.001);
  });

  test.each([1, 2, 3, 4])("%i red-black sweeps in 1D reach Lubich and Ostermann's bound", async (sweeps) => {
    const k = 2 * sweeps - 1;
    const keys = { dimensions: 1, cells: 512, solver: { smoothing: [sweeps, 0] } };
    expectNear((await predict(keys, { grids: 2 })).longWindow, Math.sqrt(k ** k / (k + 1) ** (k + 1)) / 2, 0.001);
  });

  // Trottenberg, Oosterlee and Schüller, "Multigrid" (2001).
  test.each([
    ["red-black", {}, 0.074],
    ["lexicographic", by("multigrid", { ordering: "lexicographic" }), 0.193],
    ["3D red-black", { dimensions: 3, cells: 32 }, 0.194],
  ])("an endless step has the steady problem's factor: %s", async (_, keys, expected) => {
    const { finiteWindow } = await predict({ cells: 64, step: 1e6, scheme: "bdf1", ...keys }, { grids: 2 });
    expectNear(finiteWindow, expected, 0.002);
  });
});

describe("more grids", () => {
  test.each([
    ["V", [1, 1], 0.115],
    ["V", [2, 1], 0.079],
    ["W", [1, 1], 0.074],
    ["F", [1, 1], 0.074],
  ])("a %s%j cycle has the factor %f for long steps", async (cycle, smoothing, expected) => {
    const { longWindow, grids } = await predict({ cells: 128, step: 1, scheme: "bdf1", solver: { cycle, smoothing } });
    expect(grids).toBe(4);
    expectNear(longWindow, expected, 0.004);
  });

  test.each([
    ["bdf4", 0.23],
    ["bdf5", 0.85],
  ])("%s slows the cycle on a long window, as in Vandewalle's table 3.4", async (scheme, expected) => {
    const { finiteWindow, longWindow } = await predict({ step: 0.005, steps: 200, scheme });
    expect(finiteWindow).toBeLessThan(0.1);
    expectNear(longWindow, expected, 0.02);
  });

  test("the analysis follows the solver's choices", async () => {
    const anisotropic = { equation: "dt(u) = 0.01*dxx(u) + dyy(u)" };
    expect((await predict(anisotropic)).longWindow).toBeLessThan(0.2);
    expectNear((await predict({ ...anisotropic, ...by("multigrid", { coarsening: "full" }) })).longWindow, 0.94, 0.02);
    expect((await predict({ equation: "dt(u) = 0.001*laplacian(u) + dx(u)" })).options.ordering).toBe("downstream");
    expect(await predict({ step: 1e-6 })).toMatchObject({ grids: 1, options: { levels: 1 } });
    expect(await predict({ solver: { method: "auto" } })).toMatchObject({ method: "fft", longWindow: 0 });
  });
});

describe("one grid", () => {
  const [cosine, diagonal] = [Math.cos(Math.PI / 16), 4 * 256];
  /** Jacobi's radius on one trapezoidal step. */
  const oneStep = (cosine * diagonal) / (diagonal + 2 / 0.01);
  const young = (radius) => 2 / (1 + Math.sqrt(1 - radius ** 2)) - 1;

  test.each([
    [by("jacobi"), oneStep, cosine],
    [by("jacobi", { omega: 0.5 }), (1 + oneStep) / 2, (1 + cosine) / 2],
    [by("gauss-seidel"), oneStep ** 2, cosine ** 2],
    [by("gauss-seidel", { ordering: "lexicographic" }), oneStep ** 2, cosine ** 2],
    [by("gauss-seidel", { blocks: "line" }), (cosine / (2 - cosine + 200 / 512)) ** 2, (cosine / (2 - cosine)) ** 2],
    [{ ...by("jacobi"), boundary: { all: "dn(u) = 0" } }, oneStep / cosine, 1],
    [
      { ...by("jacobi"), boundary: { x: "periodic", ymin: "u = 0", ymax: "dn(u) = 0" } },
      undefined,
      Math.cos(Math.PI / 64) ** 2,
    ],
    [{ ...by("jacobi"), equation: "dt(u) = laplacian(u) - 16*dx(u)" }, undefined, (cosine * (1 + Math.sqrt(0.75))) / 2],
  ])("%j has its closed forms", async (keys, finite, long) => {
    const { finiteWindow, longWindow, periodic } = await predict({ cells: 16, ...keys });
    if (finite) expect(finiteWindow).toBeCloseTo(finite, 6);
    expect(longWindow).toBeCloseTo(long, 6);
    expect(periodic).toBeCloseTo(long, 6);
  });

  test("a kernel keeps on a long window what a number gains on one step only", async () => {
    const [scalar, kernel] = await Promise.all(
      ["sor", "convolution-sor"].map((name) => predict({ cells: 16, ...by(name) })),
    );
    expectNear(scalar.finiteWindow, young(oneStep), 1e-4);
    expect(scalar.longWindow).toBeGreaterThan(1);
    expectNear(kernel.longWindow, young(cosine), 0.01);
  });

  test("Vandewalle's SOR on 20 cells has the factor 0.952", async () => {
    expectNear((await predict({ cells: 20, ...by("sor", { form: "diagonal" }), step: 1 })).longWindow, 0.952, 0.002);
  });

  test("Chebyshev acceleration has its polynomial's factor on one step", async () => {
    const { finiteWindow } = await predict({ cells: 16, ...by("jacobi", {}, { acceleration: "chebyshev" }) });
    expect(finiteWindow).toBeCloseTo(1 / Math.cosh(5 * Math.acosh(1 / oneStep)), 6);
  });
});

test("random problems have ordered factors, which depend on neither units nor the names of the axes", async () => {
  const next = random(4);
  for (let round = 0; round < (IS_LONG ? 60 : 4); round++) {
    const [k, decay, step] = [next.between(0.2, 1), next.pick([0, 30]), 10 ** next.between(-4, -1)];
    const solver = next.pick([{ cycle: "V" }, { cycle: "W", smoothing: [1, 0] }, { method: "gauss-seidel" }]);
    const keys = { cells: next.pick([16, 24, 25]), scheme: next.pick(["trapezoidal", "bdf1", "bdf2"]), solver };
    const a = await predict({ ...keys, step, equation: `dt(u) = ${k}*dxx(u) + dyy(u) - ${decay}*u` });
    const b = await predict(
      { ...keys, side: 2, equation: `3*dt(u) = 4*dxx(u) + 4*${k}*dyy(u) - ${decay}*u` },
      { step: 3 * step },
    );
    for (const key of ["finiteWindow", "longWindow", "periodic"])
      expect(relativeGap(a[key], b[key])).toBeLessThan(0.02);
    expect(a.expected).toBeGreaterThanOrEqual(a.finiteWindow);
    expect(Math.max(a.expected, a.periodic)).toBeLessThanOrEqual(a.longWindow);
  }
});

test("the spectral radius of a triangular matrix is that of its diagonal", () => {
  const next = random(2);
  for (let round = 0; round < 200; round++) {
    const size = next.whole(1, 10);
    const entry = (i, j) => (j < i || next() < 0.2 ? [0, 0] : [next.between(-1, 1), next.between(-1, 1)]);
    const rows = Array.from({ length: size }, (_, i) => Array.from({ length: size }, (__, j) => entry(i, j)));
    rows[0][0] = [0.6, -0.3];
    const apply = (v) =>
      v.set(
        rows.flatMap((row) =>
          row.reduce(
            ([x, y], [a, b], j) => [x + a * v[2 * j] - b * v[2 * j + 1], y + a * v[2 * j + 1] + b * v[2 * j]],
            [0, 0],
          ),
        ),
      );
    expectNear(new RadiusFinder(size).radius(apply), Math.max(...rows.map((row, i) => Math.hypot(...row[i]))), 1e-5);
  }
});

test("the symbol of the L1 formula is the sum of its series", () => {
  // Γ(3/2) = √π/2.
  const weight = (j) => (j < 0 ? 0 : (2 * (Math.sqrt(j + 1) - Math.sqrt(j))) / Math.sqrt(Math.PI));
  for (const [damping, angle] of [
    [0.02, 0],
    [0.02, 0.3],
    [0.5, Math.PI],
    [6, 2],
  ]) {
    let [re, im] = [0, 0];
    for (let j = 0; j < 2000; j++) {
      const term = (weight(j) - weight(j - 1)) * Math.exp(-damping * j);
      [re, im] = [re + term * Math.cos(angle * j), im - term * Math.sin(angle * j)];
    }
    const [x, y] = fractionalFormula(0.5, weight(0))(damping, angle).slope;
    expect(Math.hypot(x - re, y - im)).toBeLessThan(1e-3 * Math.hypot(re, im));
  }
});

test.each([
  [
    { equation: "dt(u) = div((1 + x)*grad(u))" },
    "equations[0]",
    /constant coefficients, and those at x = .* differ from/,
  ],
  [{ equation: "(1 + y)*dt(u) = laplacian(u)", element: "triangle" }, "equations[0]", /constant coefficients/],
  [{ equation: "dt(u) = (1 + t)*laplacian(u)" }, "equations[0]", /varies with time/],
  [{ equation: "dt(u) = laplacian(u) - u^3" }, "equations[0]", /nonlinear terms/],
  [{ equation: "dt(u) = laplacian(u) + 50*u" }, "equations[0]", /reaction outgrows/],
  [{ equation: "dtt(u) = laplacian(u)", initial: { u: 0, "dt(u)": 0 } }, "equations[0]", /dtt/],
  [{ equation: "dt(u) = -u", boundary: undefined }, "equations[0]", /derivative in space/],
  [{ equation: "dt(u) = -u", dimensions: 0 }, "equations[0]", /no domain/],
  [{ region: "x < 0.7", boundary: { all: "u = 0", region: "u = 0" } }, "region", /has a region/],
  [{ boundary: { all: "dn(u) = u" } }, "boundary", /Robin side here feeds/],
  [
    {
      equations: ["u' = dxx(u) + v", "v' = dxx(v)"],
      dimensions: 1,
      initial: { u: 0, v: 0 },
      boundary: { all: "periodic" },
    },
    "equations",
    /one field, and this problem has 2/,
  ],
  [{ equation: "dt(u) = laplacian(u) - u[t - 0.1]" }, "equations[0]", /does not cover u\[t - 0.1\]/],
  [{ time: { span: [0, 1], tolerance: 1e-3 } }, "time.tolerance", /know the steps/],
  [{ cells: 8, space: { scheme: "chebyshev" }, solver: {} }, "space.scheme", /even grid/],
  [
    {
      equation: "dt(u) = A*u",
      data: {
        A: [
          [-2, 1],
          [1, -2],
        ],
      },
      dimensions: 0,
    },
    "equations[0]",
    /matrices couple/,
  ],
  [{ cells: 3 }, "cells", /Use more cells/],
  [{ solver: { acceleration: "krylov" } }, "solver.acceleration", /"krylov"/],
  [by("jacobi", { blocks: { size: 4 } }), "solver.method.blocks", /pieces of lines/],
  [{ ...by("sor", { ordering: "lexicographic" }), element: "rectangle" }, "solver.method.ordering", /over-relaxing/],
  [
    { ...by("jacobi"), equation: "dt(u) = laplacian(u) + dx(u)", element: "rectangle" },
    "solver.method",
    /convection along x/,
  ],
])("%j is refused at %s", async (keys, place, message) => {
  await expect(predict(keys)).rejects.toMatchObject({
    code: "unsupported",
    place,
    message: expect.stringMatching(message),
  });
});

test.each([
  [{ grid: 2 }, /Did you mean "grids"/],
  [{ grids: 1 }, /grids must be from 2/],
  [{ grids: 9 }, /can take 7 of this problem's grids/],
  [{ step: 0 }, /step must be above 0/],
  [{ iterations: [5, 4] }, /a first and a last/],
])("the options %j are refused", async (options, message) => {
  await expect(predict({ cells: 256 }, options)).rejects.toThrow(message);
});
