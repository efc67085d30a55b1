// Factors measured on the GPU kernels, beside the predicted ones.
import { describe, expect, test } from "vitest";
import { by, gradedRod, LEXICOGRAPHIC_W, modelProblem } from "../reproduce/problems/model.ts";
import { measureFactor, predictFactor } from "../src/analysis/index.ts";
import { device } from "./support/gpu.js";
import { longOnly } from "./support/long.js";
import { relativeGap } from "./support/numbers.js";

const measure = (keys, options) => measureFactor(modelProblem(keys), { device, ...options });

async function compare(keys, options) {
  const [predicted, measured] = [await predictFactor(modelProblem(keys), options), await measure(keys, options)];
  const { method, steps, iterations } = predicted;
  expect(measured).toMatchObject({ of: "error", method, steps, iterations });
  const { levels, ...shared } = predicted.options;
  expect(measured.options).toMatchObject(shared);
  expect(levels ?? 0).toBeLessThanOrEqual(measured.options.levels ?? 0);
  return { ...predicted, factor: measured.factor };
}

describe("the measured factor is the expected one", () => {
  const [cube, few] = [
    { dimensions: 3, cells: 16, steps: 2 },
    { cells: 16, step: 0.001 },
  ];

  // The expected factor is that of the worst mode. The mean over all modes nears it from below.
  test.each([
    ["a V cycle", {}, 0.05],
    ["a W cycle on a long window", { step: 0.001, steps: 256, solver: { cycle: "W" } }, 0.05],
    ["an F(2,1) cycle", { solver: { cycle: "F", smoothing: [2, 1] } }, 0.05],
    ["a window too short for the coarsest grids", { step: 2e-5 }, 0.3],
    ["an odd number of cells", { cells: 25 }, 0.15],
    ["semi-coarsening", { equation: "dt(u) = 0.1*dxx(u) + dyy(u)" }, 0.05],
    ["a period", { time: { period: 0.01, steps: 16, scheme: "bdf2" } }, 0.1],
    // In 3D a smaller share of the modes is near the worst, so those take longer to lead.
    ["differences in 3D", cube, 0.1, { iterations: [31, 40] }],
    ["triangles", { element: "triangle", angles: [60, 60] }, 0.05],
    ["a fractional derivative", { equation: "dt(u, 0.6) = laplacian(u)", step: 1e-5 }, 0.2],
    ["Gauss-Seidel, long after float32 would have underflowed", { ...few, ...by("gauss-seidel") }, 0.03],
    ["convolution SOR", { cells: 16, ...by("convolution-sor") }, 0.02],
    ...longOnly([
      ["cubes", { ...cube, element: "cube" }, 0.1],
      ["cubes on a period", { ...cube, element: "cube", time: { period: 0.02, steps: 4 } }, 0.05],
      ["prisms", { ...cube, element: "prism", cells: 32 }, 0.15, { iterations: [31, 40] }],
      ["prisms on a period", { ...cube, element: "prism", time: { period: 0.02, steps: 4 } }, 0.1],
      ["rectangles", { element: "rectangle" }, 0.1],
      ["intervals", { dimensions: 1, cells: 64, element: "interval" }, 0.1],
      ["lexicographic rectangles", { ...LEXICOGRAPHIC_W, element: "rectangle", step: 0.001 }, 0.1],
      ["lexicographic triangles", { ...LEXICOGRAPHIC_W, element: "triangle", step: 0.001 }, 0.1],
      ["BDF5", { scheme: "bdf5", step: 0.005, steps: 200 }, 0.05],
      ["a reaction", { equation: "dt(u) = laplacian(u) - 500*u" }, 0.1],
      ["a cross term", { equation: "dt(u) = laplacian(u) + 1.2*dxy(u)" }, 0.15],
      ["convection", { equation: "dt(u) = 0.05*laplacian(u) - dx(u) + dy(u)/2", boundary: { all: "periodic" } }, 0.15],
      ["Robin sides", { boundary: { all: "dn(u) + 10*u = 0" } }, 0.1],
      ["half weighting", by("multigrid", { restriction: "half-weighting" }), 0.1],
      ["injection, which diverges", by("multigrid", { restriction: "injection" }), 0.1],
      ["Galerkin operators", by("multigrid", { coarseOperator: "galerkin" }), 0.05],
      ["the lagged smoother", { steps: 100, solver: { timeSolver: "lagged" } }, 0.1],
      ["Jacobi", { ...few, ...by("jacobi") }, 0.02],
      ["Chebyshev acceleration", { cells: 16, steps: 4, ...by("jacobi", {}, { acceleration: "chebyshev" }) }, 0.1],
      ["zebra lines", { cells: 16, ...by("gauss-seidel", { blocks: "line" }) }, 0.03],
      ["SOR", { cells: 16, ...by("sor", { omega: 1.3, form: "diagonal" }) }, 0.03],
    ]),
  ])("for %s", async (_, keys, gap, options = {}) => {
    const { factor, expected } = await compare(keys, options);
    expect(relativeGap(factor, expected), `${factor} against ${expected}`).toBeLessThan(gap);
  });

  test("on a graded mesh it is the finite window's", async () => {
    const { factor, finiteWindow } = await compare(gradedRod(0.4, 64));
    expect(relativeGap(factor, finiteWindow), `${factor} against ${finiteWindow}`).toBeLessThan(0.1);
  });
});

test("one iteration of Jacobi's method on a single node of a period has no error left", async () => {
  const keys = { cells: 2, time: { period: 1, steps: 4 }, ...by("jacobi") };
  expect((await measure(keys, { iterations: [1, 1] })).factor).toBeLessThan(1e-5);
});

test("the data of a problem play no part, and another step can stand in for its own", async () => {
  const plain = await measure({ cells: 16, step: 1e-3 });
  const keys = {
    cells: 16,
    equation: "dt(u) = laplacian(u) + 5",
    initial: { u: 300 },
    boundary: { all: "u = 300 + t" },
  };
  expect(relativeGap((await measure(keys, { step: 1e-3 })).factor, plain.factor)).toBeLessThan(1e-3);
});

test("what has no prediction is still measured", async () => {
  const region = { region: "(x - 0.5)^2 + (y - 0.5)^2 < 0.2", boundary: { all: "u = 0", region: "u = 0" } };
  const disc = await measure({ ...region, cells: 16, steps: 8 });
  const nonlinear = { equation: "dt(u) = dxx(u) - u^3", dimensions: 1, initial: { u: "sin(pi*x)" } };
  const solved = await measure(nonlinear);
  expect([disc.of, solved.of, solved.steps]).toEqual(["error", "movement", 32]);
  for (const { factor } of [disc, solved]) expect(Math.abs(Math.log(factor / 0.06))).toBeLessThan(1);
  await expect(measure(nonlinear, { step: 1 })).rejects.toThrow(/measured in a real solve/);
  await expect(measure({ ...nonlinear, initial: { u: 0 } })).rejects.toThrow(/solved at once/);
});

test("a measurement can be cancelled", async () => {
  await expect(measure({}, { signal: AbortSignal.abort() })).rejects.toMatchObject({ code: "cancelled" });
});
