// Uneven axes, conditions on parts of a side, and integrals, on ordinary problems.
import { describe, expect, test } from "vitest";
import { evenNodes, stepDae } from "./support/dae-stepper.js";
import { rejection, solve } from "./support/gpu.js";
import { longOnly, longTest } from "./support/long.js";
import { distance, orders, random } from "./support/numbers.js";

const stretched = (cells, strength = 3) => ({
  nodes: evenNodes(cells).map((s) => Math.expm1(strength * s) / Math.expm1(strength)),
});
const mostCycles = ({ history }) => Math.max(...history.map(({ length }) => length));

/** A plate with a heater on part of one wall, and another part that is cooled. */
const plate = (domain, more) => ({
  equations: ["dt(u) = laplacian(u)"],
  domain,
  boundary: {
    all: "dn(u) = 0",
    ymin: [
      { where: "x < 0.3", equations: "u = 1 + t" },
      { where: "x < 0.7", equations: ["dn(u) = -2*u"] },
    ],
  },
  initial: { u: 0 },
  time: { span: [0, 0.5], steps: 8, scheme: "bdf2" },
  ...more,
});

describe("a heater on part of a wall", () => {
  const randomNodes = (next, cells) =>
    evenNodes(cells).map((s, i) => s + (i % cells && next.between(-0.3, 0.3) / cells));
  const gridOf = (seed) => [randomNodes(random(seed), 5 + seed), randomNodes(random(seed + 50), 7 - (seed % 3))];

  /** By the box method. */
  function stepped(xs, ys) {
    const nodes = ys.flatMap((y, j) => xs.map((x, i) => ({ x, i, j, isHeated: j === 0 && x < 0.3 })));
    const balance = (at, i, difference, inflow) =>
      (inflow + [-1, 1].reduce((sum, s) => sum + (difference(s) / Math.abs(at[i + s] - at[i]) || 0), 0)) /
      (((at[i + 1] ?? at[i]) - (at[i - 1] ?? at[i])) / 2);
    const rate = (t, u) =>
      nodes.map(({ x, i, j, isHeated }, k) =>
        isHeated
          ? 1 + t - u[k]
          : balance(xs, i, (s) => u[k + s] - u[k], 0) +
            balance(ys, j, (s) => u[k + s * xs.length] - u[k], j === 0 && x < 0.7 ? -2 * u[k] : 0),
      );
    const masses = nodes.map(({ isHeated }) => Number(!isHeated));
    return stepDae({ masses, rate, initial: masses.map(() => 0), span: [0, 0.5], steps: 8 }).flat();
  }

  test.each([
    [1, {}],
    [2, {}],
    ...longOnly([
      [3, { tolerance: 1e-11 }],
      [4, { method: "convolution-sor" }],
      [5, { method: { name: "gauss-seidel", blocks: "line" } }],
      [6, { method: { name: "multigrid", coarseOperator: "rediscretized" }, start: "fmg" }],
      [7, { start: "fmg", timeSolver: "cyclic-reduction" }],
    ]),
  ])("on random grid %i, with %j, it gives the levels of stepping", async (seed, solver) => {
    const [xs, ys] = gridOf(seed);
    const solution = await solve(plate({ x: { nodes: xs }, y: { nodes: ys } }, { solver }));
    expect([...solution.axes.x]).toEqual(xs);
    expect(distance(solution.field("u").data, stepped(xs, ys))).toBeLessThan(solver.tolerance ?? 1e-5);
  });

  test("the fluxes through a side add up to what the plate gains", async () => {
    const [xs, ys] = gridOf(1);
    const integrals = { heat: "u", gain: { of: "dn(u)", on: "ymin" }, length: { of: 1, on: "xmax" } };
    const solution = await solve(plate({ x: { nodes: xs }, y: { nodes: ys } }, { output: { integrals } }));
    const { heat, gain, length } = solution.integrals;
    expect(length[0]).toBeCloseTo(1, 12);
    for (let n = 2; n <= 8; n++)
      expect(gain[n]).toBeCloseTo(16 * (1.5 * heat[n] - 2 * heat[n - 1] + 0.5 * heat[n - 2]), 3);
  });

  longTest("multigrid keeps its pace and the tolerance where no coarse grid has the contact", async () => {
    const boundary = { all: "dn(u) = 0", ymin: [{ where: "abs(x - 0.38) < 0.02", equations: "u = 1 + t" }] };
    for (const equations of [["dt(u) = laplacian(u)"], ["laplacian(u) = x"], ["dt(u) = div((1 + u)*grad(u))"]]) {
      const problem = plate({ x: [0, 1], y: [0, 1] }, { cells: 64, boundary, equations });
      const [plain, precise] = [await solve(problem), await solve({ ...problem, solver: { tolerance: 1e-9 } })];
      expect(mostCycles(plain.report), equations[0]).toBeLessThan(30);
      expect(distance(plain.field("u").data, precise.field("u").data)).toBeLessThan(1e-5);
    }
  });
});

const w = "(1 + t)*exp(x)*cos(y + 0.5)";
const known = (cells, more) => ({
  equations: ["dt(u) + 2*dx(u) = div(k*grad(u)) + 0.3*dxy(u) + f"],
  define: { w, k: "1 + x*y", f: "dt(w) + 2*dx(w) - dx(k*dx(w)) - dy(k*dy(w)) - 0.3*dxy(w)" },
  domain: { x: stretched(cells), y: stretched(cells, -2) },
  boundary: { all: "u = w", xmax: ["dn(u) = dx(w)", { where: "y < 2", equations: "dn(u) + u = dx(w) + w" }] },
  initial: { u: "w" },
  exact: { u: "w" },
  time: { span: [0, 0.5], steps: 4 },
  ...more,
});

longTest("a solution is second order on stretched axes, by differences and by elements", async () => {
  for (const space of [{}, { scheme: "elements" }, { scheme: "elements", element: "triangle" }]) {
    const reports = [(await solve(known(16, { space }))).report, (await solve(known(32, { space }))).report];
    expect(orders(reports.map(({ errors }) => errors.u))[0]).toBeCloseTo(2, 0);
  }
});

longTest("integrals are second order, and the estimate of the error holds", async () => {
  const integrals = { flux: { of: "normal(k*grad(u))", on: "xmin" }, energy: "dx(u)^2" };
  const exact = {
    flux: -1.5 * (Math.sin(1.5) - Math.sin(0.5)),
    energy: 2.25 * ((Math.E ** 2 - 1) / 2) * (0.5 + (Math.sin(3) - Math.sin(1)) / 4),
  };
  const more = { output: { integrals }, solver: { tolerance: 1e-8, estimateError: true } };
  const solutions = [await solve(known(16, more)), await solve(known(32, more))];
  for (const name of Object.keys(exact))
    expect(orders(solutions.map((own) => Math.abs(own.integrals[name][4] - exact[name])))[0], name).toBeCloseTo(2, 0);
  expect(solutions[1].report.estimatedErrors.u / solutions[1].report.errors.u).toBeCloseTo(1, 0);
});

longTest("multigrid keeps its pace on cells that differ a thousandfold", async () => {
  for (const cells of [32, 128]) {
    const domain = { x: stretched(cells, 7), y: [0, 1] };
    const { report } = await solve(
      plate(domain, { cells, boundary: { all: "u = 0" }, initial: { u: "x*(1 - x)*y*(1 - y)" } }),
    );
    expect(mostCycles(report)).toBeLessThan(12);
  }
});

longTest("a periodic axis, a region, a wave and a period may be uneven", async () => {
  const wavy = (cells) => ({
    nodes: evenNodes(cells).map((s) => s + 0.1 * Math.sin(2 * Math.PI * s + 1) - 0.1 * Math.sin(1)),
  });
  const define = { w: "cos(2*pi*t)*sin(2*pi*x)", k: "2 + cos(2*pi*x)" };
  const forced = (left) => [`${left}(u) = dx(k*dx(u)) + ${left}(w) - dx(k*dx(w))`];
  for (const more of [
    { boundary: { x: "periodic" } },
    { boundary: { all: "u = w" }, region: "x < 0.83" },
    { boundary: { all: "u = w" }, equations: forced("dtt") },
    { boundary: { all: "u = w" }, time: { period: 1, steps: 512 } },
  ]) {
    const errors = [];
    for (const cells of [16, 64]) {
      const time = { span: [0, 0.25], steps: 128 };
      const problem = { equations: forced("dt"), define, domain: { x: wavy(cells) }, initial: { u: "w" }, time };
      errors.push((await solve({ ...problem, exact: { u: "w" }, ...more })).report.errors.u);
    }
    expect(orders(errors)[0] / 2, JSON.stringify(more)).toBeCloseTo(2, 0);
  }
});

test("an array with a value for each node lies on the nodes, and sums need no grid", async () => {
  const still = { equations: ["dt(u) = 0"], initial: { u: "a" }, time: { span: [0, 1], steps: 1 } };
  const output = { integrals: { total: "u", late: { of: "u*t", where: "u0 > 4" } } };
  const shared = { ...still, data: { a: [3, 5, 4] }, define: { u0: "a" }, output };
  const onGrid = await solve({ ...shared, domain: { x: { nodes: [0, 1, 4] } } });
  expect([...onGrid.field("u").data.subarray(0, 3)]).toEqual([3, 5, 4]);
  expect([...onGrid.integrals.total, ...onGrid.integrals.late]).toEqual([17.5, 17.5, 0, 10]);
  expect([...(await solve(shared)).integrals.total]).toEqual([12, 12]);
});

const square = { x: [0, 1], y: [0, 1] };
const heater = { where: "x < 0.3", equations: "u = 1" };
const onWall = (...ymin) => ({ boundary: { x: "u = 0", ymax: "u = 0", ymin } });
const summed = (entry, more) => ({ output: { integrals: { a: entry } }, ...more });

test.each([
  [{ domain: { ...square, x: { nodes: [0, 0.5, 0.4, 1] } } }, "domain.x.nodes[2]", "must rise"],
  [{ domain: { ...square, x: { nodes: [0, 1] } } }, "domain.x.nodes", "three nodes"],
  [{ domain: { ...square, x: stretched(4) }, cells: [8, 8] }, "cells", "make 4 cells"],
  [{ domain: { ...square, x: stretched(4) }, cells: undefined }, "cells", "missing"],
  [{ domain: { ...square, x: stretched(4) }, space: { scheme: "chebyshev" } }, "domain.x", "places the nodes"],
  [{ domain: { ...square, x: stretched(4) }, solver: { method: "fft" } }, "solver.method", "even grid"],
  [{ equations: ["dt(u) = laplacian(u) - u[t - 1, x + 0.1, y]"] }, "equations[0]", "reads another place"],
  [{ solver: { method: "fft" } }, "solver.method", "one kind of condition"],
  [{ space: { scheme: "chebyshev" } }, "boundary.ymin[0].equations", "one kind of condition"],
  [onWall(heater), "boundary", "x = 0.375, y = 0, outside its parts"],
  [onWall("u = 0", { ...heater, where: "x > 2" }), "boundary.ymin[1].where", "No node"],
  [onWall("u = 0", { ...heater, where: "x < t" }), "boundary.ymin[1].where", "time"],
  [onWall("u = 0", { ...heater, where: "u < 1" }), "boundary.ymin[1].where", "field"],
  [onWall({ ...heater, equations: ["u = 1", "u = 2"] }), "boundary.ymin[0].equations[1]", "second condition"],
  [{ region: "x < 0.8", boundary: { all: ["dn(u) = 0", heater] } }, "boundary.all[1].equations", "all around"],
  [summed("dn(u)"), "output.integrals.a", "over a side"],
  [summed("laplacian(u)"), "output.integrals.a", "first derivatives"],
  [summed("u[t - 1]"), "output.integrals.a", "a delay"],
  [summed({ of: "u", on: "zmin" }), "output.integrals.a.on", "no side zmin"],
  [summed({ of: "u", on: "xmin", where: "x > 0.5" }), "output.integrals.a.where", "No node"],
  [{ output: { integrals: { u: "u" } } }, "output.integrals.u", "name of a field"],
])("refusal %#", async (more, place, words) => {
  const error = await rejection(solve(plate(square, { cells: 8, ...more })));
  expect(error.message).toContain(words);
  expect(error.place).toBe(place);
});
