import { describe, expect, test } from "vitest";
import { collocationBound, delayBound } from "../src/analysis/index.ts";
import { collocationMatrices } from "../src/space/collocation-matrices.ts";
import { random, relativeGap } from "./support/numbers.js";

describe("collocation matrices", () => {
  const times = (matrix, values) =>
    values.map((_, i) => values.reduce((total, value, j) => total + matrix[i * values.length + j] * value, 0));
  const largestGap = (a, b) => Math.max(...a.map((value, i) => Math.abs(value - b[i])));

  test("two cells give the differences of a parabola", () => {
    const { nodes, first, second } = collocationMatrices(2, 0);
    expect([...nodes]).toEqual([-1, 0, 1]);
    expect(largestGap(first, [-1.5, 2, -0.5, -0.5, 0, 0.5, 0.5, -2, 1.5])).toBeLessThan(1e-14);
    expect(largestGap(second, [1, -2, 1, 1, -2, 1, 1, -2, 1])).toBeLessThan(1e-14);
  });

  test.each([
    [24, 0, 1e-10],
    [33, 0.5, 1e-9],
    [96, 0.9, 1e-8],
    [512, 0, 1e-5],
  ])("%i cells with alpha %f differentiate a smooth function to %f", (cells, alpha, accuracy) => {
    const { nodes, first, second } = collocationMatrices(cells, alpha);
    const wave = (order) => nodes.map((x) => 2 ** order * Math.sin(2 * x + 1 + (order * Math.PI) / 2));
    expect(largestGap(times(first, wave(0)), wave(1))).toBeLessThan(accuracy / cells);
    expect(largestGap(times(second, wave(0)), wave(2))).toBeLessThan(accuracy);
    expect(largestGap(nodes, nodes.map((x) => -x).reverse())).toBe(0);
  });

  test("alpha 1 gives even nodes, and no slope at the ends", () => {
    const { nodes, first } = collocationMatrices(200, 1);
    expect(
      largestGap(
        nodes,
        nodes.map((_, i) => i / 100 - 1),
      ),
    ).toBeLessThan(1e-15);
    expect(Math.max(...first.subarray(0, 201).map(Math.abs))).toBe(0);
  });
});

// Zubik-Kowal and Vandewalle, "Waveform Relaxation for Functional-Differential Equations" (1999).
describe("the bound for delay equations", () => {
  const jacobi = { own: -25, coupling: 25, memory: 1 };

  test("example 1 after 60 sweeps, by both theorems", () => {
    const scale = (t) => 1 / (1 + 2 * t);
    const functions = Object.fromEntries(Object.entries(jacobi).map(([name, m]) => [name, (t) => m * scale(t)]));
    expect(1000 * delayBound({ ...jacobi, scale }, 10, 60).bound).toBeCloseTo(6.43, 2);
    expect(1000 * delayBound(functions, 10, 60).bound).toBeCloseTo(6.43, 2);
    expect(relativeGap(1000 * delayBound(jacobi, 10, 60).bound, 1.05e4)).toBeLessThan(0.005);
  });

  test("constants that are not proportional count with their largest ratios", () => {
    const { bound } = delayBound({ own: (t) => -1 - t, coupling: (t) => (1 + t) * Math.sin(t), memory: 0.5 }, 3, 2);
    expect(relativeGap(bound, 1.5 ** 2 * (1 - 8.5 * Math.exp(-7.5)))).toBeLessThan(1e-9);
  });

  test("it equals its integral for either sign of the own constant, also where the closed form cancels", () => {
    const next = random(3);
    for (let i = 0; i < 60; i++) {
      const own = next.pick([0, 1e-9, -1e-9, next.between(-60, 0), next.between(0, 20)]);
      const [coupling, t, k] = [next.between(0.1, 30), next.between(0.1, 2), next.whole(1, 120)];
      const integrand = (s) => {
        let value = coupling * Math.exp(own * s);
        for (let j = 1; j < k; j++) value *= (coupling * s) / j;
        return value;
      };
      let sum = 0;
      for (let n = 0; n <= 4000; n++) sum += (n % 4000 ? 2 + 2 * (n % 2) : 1) * integrand((t * n) / 4000);
      expect(relativeGap(delayBound({ own, coupling }, t, k).bound, (sum * t) / 12_000)).toBeLessThan(1e-7);
    }
  });

  test("extremes neither overflow nor hang", () => {
    expect(delayBound({ own: -1e6, coupling: 1e6 }, 1, 1e6).bound).toBeCloseTo(0.5, 3);
    expect(delayBound({ own: -1e300, coupling: 1e300 }, 1e300, 5).bound).toBe(1);
    expect(delayBound({ own: 1e300, coupling: 1 }, 1e300, 5).bound).toBe(Infinity);
    expect(delayBound({ own: 0, memory: 1, scale: (t) => Math.exp(-2 * t) }, 1e9, 2).bound).toBeCloseTo(0.125, 9);
    expect([delayBound(jacobi, 1, 0).bound, delayBound(jacobi, 0, 1).bound]).toEqual([1, 0]);
  });
});

describe("the bound on mapped Chebyshev grids", () => {
  const boundsOf = (diffusion, drift) =>
    [0, 0.9, 1].map((alpha) => collocationBound({ cells: 32, alpha, length: 20, diffusion, drift, memory: 5 }, 1, 47));

  test.each([
    [1, 0, [278.6, 87.23, 16.78]],
    [1, 1, [294.1, 95.83, 19.47]],
    [0, 1, [68.2, 36.99, 11.41]],
    [0, -1, [68.2, 36.99, 11.41]],
  ])("diffusion %f and drift %f have the couplings %j", (diffusion, drift, expected) => {
    expect(boundsOf(diffusion, drift).map(({ coupling }) => Number(coupling.toPrecision(4)))).toEqual(expected);
  });

  test("only alpha 1 brings the bound below the first error within 47 sweeps", () => {
    expect(boundsOf(1, 0).map(({ bound }) => bound < 1)).toEqual([false, false, true]);
  });
});

test.each([
  [() => delayBound(undefined, 1, 1), /must be an object/],
  [() => delayBound({ own: -1, memry: 1 }, 1, 1), /Did you mean "memory"/],
  [() => delayBound({ coupling: 1 }, 1, 1), /"own" must be a finite number, but is undefined/],
  [() => delayBound({ own: -1, coupling: -1 }, 1, 1), /"coupling" must be 0 or above/],
  [() => delayBound({ own: (t) => t - 1 }, 2, 1), /"own" must be below 0, but is 0 at t = 1/],
  [() => delayBound({ own: -1, scale: (t) => 1 / t }, 1, 1), /"scale" .* Infinity at t = 0/],
  [() => delayBound({ own: -1 }, -1, 1), /time must be 0 or above/],
  [() => delayBound({ own: -1 }, 1, 1.5), /sweeps must be a count/],
  [() => collocationBound({ cells: 1 }, 1, 1), /cells must be from 2 to 1024/],
  [() => collocationBound({ cells: 8, alpha: 1.1 }, 1, 1), /"alpha" must be from 0 to 1/],
  [() => collocationBound({ cells: 8, diffusion: -1 }, 1, 1), /"diffusion" must be 0 or above/],
  [() => collocationBound({ cells: 8, length: 1e-200 }, 1, 1), /overflow/],
])("bad arguments are named, case %#", (call, message) => {
  expect(call).toThrow(expect.objectContaining({ code: "invalid-argument", message: expect.stringMatching(message) }));
});
