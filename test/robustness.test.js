// The problems that defeat the classical point smoother, with the default options.
import { describe, expect, test } from "vitest";
import { errorProblem, factorOf } from "./support/factors.js";
import { longOnly, longTest } from "./support/long.js";
import { useMethod } from "./support/gpu.js";

useMethod("multigrid");

const ROUGH_ERROR = "1e10*(sin(pi*x/2)*(1 + x^2) + 0.2*sin(40*x^2)*cos(77*y) + y)*(1 - exp(-5*t))";
const anisotropic = (epsilon) => `dt(u) = ${epsilon}*dxx(u) + dyy(u)`;
const DEGENERATE = "dt(u) = x*dxx(u) + y*dyy(u)";

describe("with default options the factor is small, on a coarse and a fine grid", () => {
  const inclusion = (where) => `dt(u) = div(if(${where}, 1e4, 1)*grad(u))`;
  const disc = "(x - 0.5)^2 + (y - 0.5)^2 < 0.24";
  test.each([
    ...[1, 0.5, 1e-2, 1e3, ...longOnly([0.1, 1e-4, 2])].map((epsilon) => [
      `table 3.8, ε = ${epsilon}`,
      0.25,
      { equation: anisotropic(epsilon) },
    ]),
    ["table 8.11", 0.25, { equation: DEGENERATE }],
    ...[1, 0.1, 1e-2, 1e-5, ...longOnly([10, 1e-3, 1e-4])].map((epsilon) => [
      `table 3.9, ε = ${epsilon}`,
      0.35,
      { equation: `dt(u) = ${epsilon}*laplacian(u) - dx(u) - dy(u)`, steps: 40, space: { convection: "upwind" } },
    ]),
    ["a layer", 0.35, { equation: inclusion("x < 0.37") }],
    ["a square inclusion", 0.35, { equation: inclusion("abs(x - 0.45) < 0.2 and abs(y - 0.57) < 0.21") }],
    ["a round inclusion", 0.35, { equation: inclusion("(x - 0.5)^2 + (y - 0.5)^2 < 0.09") }],
    ["a chequerboard", 0.35, { equation: inclusion("(x - 0.5)*(y - 0.5) > 0") }],
    ["a disc", 0.35, { region: disc }],
    ["a disc with a wall", 0.35, { region: disc, boundary: { all: "dn(u) = 0" } }],
    ["a thin strip without flux", 0.25, { domain: { x: [0, 1], y: [0, 0.01] }, boundary: { all: "dn(u) = 0" } }],
  ])("%s: at most %f", async (name, bound, options) => {
    const factors = [];
    for (const cells of [32, 128]) {
      // Sweeps along a strong flow leave nothing to measure after a few cycles.
      const last = name.includes("3.9") ? 5 : 8;
      factors.push(
        await factorOf(errorProblem({ cells, span: 1, steps: 16, error: ROUGH_ERROR, ...options }), 3, last),
      );
    }
    expect(Math.max(...factors)).toBeLessThan(bound);
  });

  longTest("nor does it grow with convection on 512² cells", async () => {
    const equation = "dt(u) = 1e-3*laplacian(u) - dx(u) - dy(u)";
    const problem = errorProblem({
      equation,
      cells: 512,
      span: 1,
      steps: 4,
      error: ROUGH_ERROR,
      space: { convection: "upwind" },
    });
    expect(await factorOf(problem, 3, 5)).toBeLessThan(0.15);
  });

  test.each([
    [[100, 37], "u = 0"],
    [[97, 101], "u = 0"],
    [[65, 129], "dn(u) = 0"],
    [[67, 59], "periodic"],
    [[1001], "u = 0"],
    [[23, 17, 29], "u = 0"],
  ])("%j cells with %s: at most 0.25", async (cells, all) => {
    const domain = Object.fromEntries(cells.map((_, a) => ["xyz"[a], [0, 1]]));
    const error = cells.length > 1 ? ROUGH_ERROR : "1e10*t*(1 + sin(50*x^2))";
    expect(await factorOf(errorProblem({ cells, domain, boundary: { all }, span: 1, steps: 16, error }))).toBeLessThan(
      0.25,
    );
  });
});
