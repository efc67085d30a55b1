// Finite elements on the GPU: equality with float64 stepping, order of accuracy, and convergence factors.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { elements } from "../reproduce/tables/elements.ts";
import { elementReference } from "./support/elements.js";
import { errorProblem, factorOf } from "./support/factors.js";
import { solve } from "./support/gpu.js";
import { IS_LONG, longOnly } from "./support/long.js";
import { distance, orders } from "./support/numbers.js";
import { testTables } from "./support/tables.js";

const { sin, cos, exp } = Math;
const DIMENSIONS = { interval: 1, rectangle: 2, triangle: 2, cube: 3, prism: 3 };

/** A grid of unequal, odd counts. With angles, its cells are square before they are skewed. */
function gridOf(element, angles) {
  const cells = [[13], [7, 5], [4, 3, 3]][DIMENSIONS[element] - 1];
  const ends = [
    [0.2, 1.2],
    [-0.3, angles ? cells[1] / cells[0] - 0.3 : 0.6],
    [0, 0.7],
  ];
  const domain = Object.fromEntries(cells.map((_, a) => ["xyz"[a], ends[a]]));
  return { domain, cells, space: { scheme: "elements", element, angles, convection: "central" } };
}

const lacking = (element) => Object.fromEntries([..."xyz".slice(DIMENSIONS[element])].map((axis) => [axis, 0]));
const padded =
  (compute) =>
  (p, ...rest) =>
    compute({ ...p, y: p.y ?? 0, z: p.z ?? 0 }, ...rest);
const scaled = (factor, vector) => vector.map((part) => factor * part);

async function expectStepping(problem, equations) {
  const solution = await solve(problem);
  expect(solution.report.status).toBe("converged");
  elementReference(problem, equations).forEach((expected, f) => {
    expect(distance(solution.field(solution.fields[f]).data, expected)).toBeLessThan(problem.solver?.tolerance ?? 1e-5);
  });
  return solution.report;
}

/** A varying diffusivity, convection, decay, a source, a moving value on xmin, and a Robin condition elsewhere. */
function plate(element, angles, { time, solver, ...rest } = {}) {
  const k = ({ x, y, z }) => 0.3 + 0.2 * x * x + 0.1 * sin(y + z);
  const problem = {
    ...gridOf(element, angles),
    equations: "dt(u) = div(k*grad(u)) - x*dx(u) - (1 + x)*u + sin(3*x + y - z)*cos(t)",
    define: { k: "0.3 + 0.2*x^2 + 0.1*sin(y + z)" },
    boundary: { all: "k*dn(u) = x + y*t - 2*u", xmin: "u = 1 + sin(3*t + y)" },
    initial: { u: "1 + sin(3*t + y) + (x - 0.2)*cos(z)" },
    time: { span: [0, 0.4], steps: 10, ...time },
    solver,
    ...rest,
  };
  Object.assign(problem.define, lacking(element));
  const value = padded(({ t, y }) => 1 + sin(3 * t + y));
  return [
    problem,
    {
      flux: padded((p, _, [gradient]) => [scaled(k(p), gradient)]),
      drift: ({ x }, _, [[slope]]) => [-x * slope],
      reaction: padded(({ t, x, y, z }, [u]) => [-(1 + x) * u + sin(3 * x + y - z) * cos(t)]),
      initial: padded((p) => [value(p) + (p.x - 0.2) * cos(p.z)]),
      side: (name) => (name === "xmin" ? { value } : { flux: padded(({ t, x, y }, [u]) => x + y * t - 2 * u) }),
    },
  ];
}

const plainFlux = (k) => (p, values, gradients) => gradients.map((gradient, f) => k[f] && scaled(k[f], gradient));

describe("equality with float64 stepping", () => {
  const SKEWED = ["triangle", [50, 70]];
  const GRADED = { span: undefined, steps: undefined, points: [0, 0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3] };
  const lines = (name, blocks = "line") => ({ solver: { method: { name, blocks } } });
  test.each([
    ["interval", undefined, {}],
    ["rectangle", undefined, {}],
    ["triangle", undefined, {}],
    [...SKEWED, {}],
    ["cube", undefined, { solver: { method: "gauss-seidel" }, time: { steps: 4 } }],
    ["prism", [50, 70], { solver: { method: "gauss-seidel" }, time: { steps: 4 } }],
    [...SKEWED, { solver: { tolerance: 1e-11, window: 4 } }],
    [...SKEWED, { solver: { method: { name: "multigrid", ordering: "lexicographic" } } }],
    [...SKEWED, { solver: { method: "jacobi" } }],
    [...SKEWED, lines("convolution-sor")],
    ["interval", undefined, { time: { scheme: "bdf5", startup: "history" }, solver: { method: "gauss-seidel" } }],
    ["interval", undefined, { solver: { timeSolver: "cyclic-reduction", method: "gauss-seidel" } }],
    ...longOnly([
      ["cube", undefined, {}],
      ["prism", undefined, {}],
      ["prism", [50, 70], {}],
      ["triangle", [35, 110], {}],
      [...SKEWED, { time: { scheme: "bdf3" }, solver: { window: 4 } }],
      [...SKEWED, { time: { scheme: "bdf2", startup: "history" }, solver: { tolerance: 1e-11 } }],
      [...SKEWED, { time: { ...GRADED, scheme: "bdf2" } }],
      [...SKEWED, { time: GRADED, ...lines("gauss-seidel", { axis: "y" }) }],
      [...SKEWED, { time: { scheme: "bdf3" }, ...lines("sor", { size: 3 }) }],
      [...SKEWED, { solver: { timeSolver: "cyclic-reduction" } }],
      [...SKEWED, { solver: { timeSolver: "lagged" } }],
      [...SKEWED, { solver: { acceleration: "krylov" } }],
      [...SKEWED, { solver: { method: "jacobi", acceleration: "chebyshev" } }],
      [...SKEWED, { solver: { method: "convolution-sor" } }],
      [...SKEWED, { solver: { method: { name: "multigrid", restriction: "half-weighting" } } }],
      [...SKEWED, { solver: { method: { name: "multigrid", smoother: "point" }, cycle: "W" } }],
      ...["jacobi", "sor", "convolution-sor"].flatMap((name) => [
        ["rectangle", undefined, lines(name, "point")],
        ["rectangle", undefined, lines(name)],
      ]),
    ]),
  ])("%s %j %j", async (...settings) => void (await expectStepping(...plate(...settings))));

  test.each([
    ["interval", undefined, { tolerance: 1e-10 }],
    ...longOnly([
      ["interval", undefined, { method: { name: "gauss-seidel", blocks: "line" } }],
      [...SKEWED, {}],
      ["rectangle", undefined, {}],
    ]),
  ])("a periodic, nonlinear system in which one field does not diffuse: %s %j %j", async (element, angles, solver) => {
    const problem = {
      ...gridOf(element, angles),
      equations: ["dt(u) = 0.02*laplacian(u) - u*dx(u) + 3*u - u^3 - v", "dt(v) = u - v*x"],
      boundary: { all: "periodic" },
      initial: { u: "sin(2*pi*x)", v: "0.3*cos(2*pi*x)" },
      time: { span: [0, 0.3], steps: 10 },
      solver,
    };
    await expectStepping(problem, {
      flux: plainFlux([0.02]),
      drift: (_, [u], [[slope]]) => [-u * slope, 0],
      reaction: ({ x }, [u, v]) => [3 * u - u ** 3 - v, u - v * x],
      initial: ({ x }) => [sin(2 * Math.PI * x), 0.3 * cos(2 * Math.PI * x)],
      side: () => "periodic",
    });
  });

  test.each([
    ["interval", undefined, "trapezoidal", {}],
    ...longOnly([
      ["interval", undefined, "leapfrog", {}],
      ["interval", undefined, "trapezoidal", { method: "jacobi", acceleration: "timestep" }],
      [...SKEWED, "linear-acceleration", { tolerance: 1e-10 }],
    ]),
  ])("a wave that a side drives: %s %j %s %j", async (element, angles, scheme, solver) => {
    const problem = {
      ...gridOf(element, angles),
      equations: "dtt(u) = laplacian(u) - 2*u",
      boundary: { all: "dn(u) = 0", xmin: "u = sin(4*t)" },
      initial: { u: 0, "dt(u)": "4*exp(0.2 - x)" },
      time: { span: [0, 0.5], steps: 14, scheme },
      solver,
    };
    const driven = { value: ({ t }) => sin(4 * t), slope: () => 4 };
    const report = await expectStepping(problem, {
      flux: plainFlux([1]),
      reaction: (_, [u]) => [-2 * u],
      initial: () => [0],
      velocity: ({ x }) => [4 * exp(0.2 - x)],
      side: (name) => (name === "xmin" ? driven : undefined),
    });
    expect(report.method).not.toBe("fft");
  });

  test.each([
    ["interval", undefined, "trapezoidal"],
    ...longOnly([
      [...SKEWED, "trapezoidal"],
      ["interval", undefined, "bdf2"],
    ]),
  ])("a period is the limit of stepping: %s %j %s", async (element, angles, scheme) => {
    const [steps, periods] = [10, 24];
    const problem = {
      ...gridOf(element, angles),
      equations: "dt(u) = 0.05*laplacian(u) - 2*u + x",
      boundary: { all: "dn(u) = 0", xmin: "u = sin(2*pi*t)" },
      initial: { u: 0 },
    };
    const { data } = (await solve({ ...problem, time: { period: 1, steps, scheme } })).field("u");
    const [expected] = elementReference(
      { ...problem, time: { span: [0, periods], steps: steps * periods, scheme } },
      {
        flux: plainFlux([0.05]),
        reaction: ({ x }, [u]) => [x - 2 * u],
        initial: () => [0],
        side: (name) => (name === "xmin" ? { value: ({ t }) => sin(2 * Math.PI * t) } : undefined),
      },
    );
    expect(distance(data, expected.subarray(-data.length))).toBeLessThan(1e-5);
  });
});

describe("order of accuracy", () => {
  /** The source makes `exact` the solution. The rule for time is exact for it, so only space errs. */
  async function orderOf(element, angles, { rate, sides, cells, solver }) {
    const axes = [..."xyz".slice(0, DIMENSIONS[element])];
    const errors = [];
    for (const count of cells) {
      const { report } = await solve({
        equations: `dt(u) = ${rate("u")} + dt(w) - (${rate("w")})`,
        define: { w: `(1 + t)*cos(0.3 + ${axes.map((axis, a) => `${2 - a / 2}*${axis}`).join(" - ")})` },
        domain: Object.fromEntries(axes.map((axis) => [axis, [0, 1]])),
        cells: count,
        space: { scheme: "elements", element, angles },
        boundary: { all: "u = w", ...sides },
        initial: { u: "w" },
        exact: { u: "w" },
        time: { span: [0, 0.2], steps: 4, scheme: "bdf1" },
        solver: { tolerance: 1e-6, ...solver },
      });
      errors.push(report.errors.u);
    }
    return orders(errors).at(-1);
  }

  const ALL = [["interval"], ["rectangle"], ["triangle"], ["triangle", [50, 70]], ["cube"], ["prism", [50, 70]]];
  test.each([...ALL.slice(0, 1), ...longOnly(ALL.slice(1))])("heat on %s %j", async (element, angles) => {
    const cells = DIMENSIONS[element] < 3 ? [16, 32] : [8, 16];
    const order = await orderOf(element, angles, { rate: (u) => `laplacian(${u})`, cells });
    expect(Math.abs(order - 2)).toBeLessThan(0.1);
  });

  test.each(longOnly(ALL.slice(1, 4)))("nonlinear fluxes, dxy and flux sides on %s %j", async (element, angles) => {
    const rate = (u) =>
      `div((1 + ${u}^2)*grad(${u})) + 0.5*dxy(${u}) + x^2*dyy(${u}) - dx(${u}^2/2) + dy(${u})^2 - sin(${u})`;
    const [across, up] = [sin, cos].map((part) => part(((angles?.[1] ?? 90) * Math.PI) / 180));
    const sides = { xmax: `dn(u) = ${across}*dx(w) + ${up}*dy(w) + w^3 - u^3`, ymin: "dn(u) = -dy(w)" };
    // Where two flux sides meet, the largest error on triangles is of the order h² log h.
    expect(await orderOf(element, angles, { rate, sides, cells: [16, 32] })).toBeGreaterThan(1.75);
  });
});

testTables(elements);

describe("convergence factors", () => {
  test.each(
    [
      [[23, 25], undefined, "u = 0", 0.22],
      [[61, 7], undefined, "u = 0", 0.12],
      [21, [60, 60], "u = 0", 0.08],
      [[23, 20], undefined, "dn(u) = 0", 0.2],
      [[23, 20], undefined, "periodic", 0.2],
    ].slice(0, IS_LONG ? 5 : 3),
  )("V(1,1) on %j triangles %j with %s stays below %f", async (cells, angles, all, bound) => {
    const space = { scheme: "elements", element: "triangle", angles };
    const problem = errorProblem({ cells, span: all === "u = 0" ? 1 : 100, steps: 8, space, boundary: { all } });
    expect(await factorOf(problem, 9, 12)).toBeLessThan(bound);
  });
});

describe("examples", () => {
  const load = (path) => JSON.parse(readFileSync(path, "utf8"));

  test("a wall of two materials settles to the exact profile, with its kink", async () => {
    const solution = await solve(load("examples/elements-layers.json"));
    for (const [x, expected] of [
      [0.25, 6 / 11],
      [0.5, 1 / 11],
      [0.75, 1 / 22],
    ])
      expect(solution.sample("u", { t: 0.8, x, y: 0.2 })).toBeCloseTo(expected, 4);
  });

  test("the rhombus holds all the heat of its source, until some reaches a cold side", async () => {
    const solution = await solve(load("examples/elements-rhombus.json"));
    const level = solution.field("u").data.subarray(4 * 49 ** 2, 5 * 49 ** 2);
    const heat = (level.reduce((a, b) => a + b) * Math.sqrt(3)) / 2 / 48 ** 2;
    expect(heat / (40 * Math.PI * 0.01 * solution.t[4])).toBeCloseTo(1, 2);
  });
});
