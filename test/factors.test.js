// Convergence factors on the GPU kernels, against tables of Vandewalle, "Parallel Multigrid Waveform Relaxation
// for Parabolic Problems" (1993), as float64 calculations reproduce them.
import { describe, expect, test } from "vitest";
import { IS_LONG, longOnly } from "./support/long.js";
import { errorProblem, factorOf, MODEL_ERROR } from "./support/factors.js";

const model = (options) => errorProblem({ cells: 32, span: 1, steps: 100, error: MODEL_ERROR, ...options });

test.each([
  ["V", [1, 1], 0.113],
  ["V", [2, 1], 0.077],
  ["W", [1, 1], 0.059],
  ["W", [2, 1], 0.043],
  ["F", [1, 1], 0.059],
])("table 3.3: %s%j has the factor %f", async (cycle, smoothing, expected) => {
  expect(Math.abs((await factorOf(model({ cells: 64, solver: { cycle, smoothing } }))) - expected)).toBeLessThan(0.005);
});

test.each([
  ["trapezoidal", 3, 8, 0.112],
  ["bdf1", 3, 8, 0.112],
  ["bdf2", 3, 8, 0.112],
  ["bdf3", 3, 8, 0.112],
  ["trapezoidal", 11, 20, 0.107],
  ["bdf4", 3, 8, 0.11],
  ["bdf4", 21, 30, 0.233],
  ["bdf5", 3, 8, 0.39],
  ["bdf5", 6, 20, 0.83],
])("table 3.4: %s, iterations %i to %i, has the factor %f", async (scheme, first, last, expected) => {
  expect(Math.abs((await factorOf(model({ steps: 200, scheme }), first, last)) - expected)).toBeLessThan(0.005);
});

test("the factor does not grow with the grid", async () => {
  const factors = [];
  for (const cells of [32, 128, IS_LONG ? 512 : 256]) factors.push(await factorOf(model({ cells, steps: 8 })));
  expect(Math.max(...factors)).toBeLessThan(0.125);
  expect(factors[2]).toBeLessThan(factors[0] + 0.005);
});

describe("table 9.1: the lagged smoother", () => {
  test.each([
    // The factors never settle: the book has 0.36, 0.45 and 0.75.
    ["bdf1", 0.33],
    ...longOnly([
      ["bdf2", 0.48],
      ["trapezoidal", 0.77],
    ]),
  ])("%s has the factor %f", async (scheme, expected) => {
    expect(
      Math.abs((await factorOf(model({ scheme, solver: { timeSolver: "lagged" } }), 21, 40)) - expected),
    ).toBeLessThan(0.05);
  });
});
