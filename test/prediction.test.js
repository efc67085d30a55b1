// Mode analysis against closed forms and known factors.
import { describe, expect, test } from "vitest";
import { by, modelProblem } from "../reproduce/problems/model.ts";
import { predictFactor } from "../src/analysis/index.ts";
import { fractionalFormula } from "../src/analysis/modes/frequencies.ts";
import { RadiusFinder } from "../src/analysis/modes/radius.ts";
import { IS_LONG } from "./support/long.js";
import { random, relativeGap } from "./support/numbers.js";

const predict = (keys, options) => predictFactor(modelProblem(keys), options);
const expectNear = (actual, expected, gap) => expect(Math.abs(actual - expected), String(actual)).toBeLessThan(gap);

describe("two grids", () => {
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
