// Problems as a book has them, with default options, and the warnings where the defaults suit them badly.
import { describe, expect, test } from "vitest";
import { rejection, solve } from "./support/gpu.js";
import { distance } from "./support/numbers.js";

const PLUME = {
  equations: "C_t + U*C_x = D*C_xx",
  define: { U: 2, D: 2, G: "exp(-(x - U*t)^2/(4*D*t))/sqrt(t/50)" },
  domain: { x: [-100, 700] },
  cells: 128,
  boundary: { all: "C = 0" },
  initial: { C: "G" },
  exact: { C: "G" },
  time: { span: [50, 250], steps: 400 },
};

const QUENCH = {
  equations: "dt(T) = 1.2e-5*dxx(T)",
  domain: { x: [0, 0.05] },
  cells: 50,
  boundary: { xmin: "dx(T) = 0", xmax: "T = 300" },
  initial: { T: 800 },
  time: { span: [0, 60], steps: 60 },
};

const warningsOf = async (problem) => (await solve(problem)).report.warnings;

describe("upwinding", () => {
  test("that smears a plume is named, with cells that end it", async () => {
    const { report } = await solve(PLUME);
    expect(report.warnings).toEqual([
      expect.stringMatching(/smears C along x, with 3.1 times .* about 400 cells on x/),
    ]);
    const finer = (await solve({ ...PLUME, cells: 400 })).report;
    expect(finer.warnings).toBeUndefined();
    expect(finer.errors.C).toBeLessThan(report.errors.C / 10);
  });

  test("that was asked for, or acts at few nodes, brings no warning", async () => {
    expect(await warningsOf({ ...PLUME, space: { convection: "upwind" } })).toBeUndefined();
    const option = await solve({
      equations: "V_t = 0.02*x^2*V_xx + 0.05*x*V_x - 0.05*V",
      domain: { x: [0, 300] },
      cells: 300,
      boundary: { xmin: "V = 0", xmax: "V = 300 - 100*exp(-0.05*t)" },
      initial: { V: "max(x - 100, 0)" },
      time: { span: [0, 1], steps: 50 },
    });
    expect([option.report.convection, option.report.warnings]).toEqual(["hybrid", undefined]);
    // Black and Scholes' price.
    expect(option.sample("V", { t: 1, x: 100 })).toBeCloseTo(10.4506, 2);
  });
});

describe("a jump at the start", () => {
  test("is named if the trapezoidal rule then rings", async () => {
    const { report, field } = await solve(QUENCH);
    expect(report.warnings).toEqual([expect.stringMatching(/T starts with a jump near x = 0.048, .*"bdf2"/)]);
    expect(Math.min(...field("T").data)).toBeLessThan(200);
  });

  test("along y, within a region, is found too", async () => {
    const disc = {
      equations: "dt(u) = laplacian(u)",
      domain: { x: [-1, 1], y: [-1, 1] },
      region: "x^2 + y^2 < 0.9",
      cells: 16,
      boundary: { all: "dn(u) = 0" },
      time: { span: [0, 1], steps: 4 },
    };
    expect(await warningsOf({ ...disc, initial: { u: "y > 0.3" } })).toHaveLength(1);
    expect(await warningsOf({ ...disc, initial: { u: "2 + x + y" } })).toBeUndefined();
  });

  test.each([
    ["BDF2", { time: { ...QUENCH.time, scheme: "bdf2" } }],
    ["short steps", { time: { span: [0, 1], steps: 60 } }],
    [
      "a smooth start on few cells",
      { cells: 4, initial: { T: "300 + 500*cos(10*pi*x)" }, time: { span: [0, 600], steps: 6 } },
    ],
  ])("brings no warning with %s", async (_, change) =>
    expect(await warningsOf({ ...QUENCH, ...change })).toBeUndefined(),
  );
});

test.each([
  ["cylinder", 1],
  ["sphere", 2],
])("the advice for the axis of a %s solves it", async (body, power) => {
  const radial = (right) => ({
    equations: `dt(u) = ${right}`,
    define: { w: `x^2 + ${2 * (power + 1)}*t` },
    domain: { x: [0, 1] },
    cells: 8,
    boundary: { xmin: "dn(u) = 0", xmax: "u = w" },
    initial: { u: "w" },
    exact: { u: "w" },
    time: { span: [0, 1], steps: 4 },
  });
  const { message } = await rejection(solve(radial(`dxx(u) + ${power}/x*dx(u)`)));
  const [advice] = new RegExp(`if\\([^i]*(?= in a ${body})`).exec(message);
  expect((await solve(radial(advice))).report.errors.u).toBeLessThan(1e-4);
});

test("u_t is a first velocity, unless it has an equation of its own", async () => {
  const swing = { initial: { u: 0, u_t: "sech(0)" }, exact: { u: "sin(t)" }, time: { span: [0, 1], steps: 50 } };
  const second = await solve({ ...swing, equations: "u_tt + u = 0" });
  const first = await solve({ ...swing, equations: ["dt(u) = u_t", "dt(u_t) = -u"] });
  expect([second.fields, first.fields]).toEqual([["u"], ["u", "u_t"]]);
  for (const { report } of [second, first]) expect(report.errors.u).toBeLessThan(1e-4);
});

test("a span that runs backwards is refused with the remedy", async () => {
  expect((await rejection(solve({ ...QUENCH, time: { span: [1, 0], steps: 4 } }))).message).toContain("T - t");
});

describe("waves on one axis", () => {
  const wave = (equations, initial, boundary = { x: "periodic" }) => ({
    equations,
    initial,
    boundary,
    domain: { x: [-10, 10] },
    cells: 48,
    time: { span: [0, 5], steps: 24 },
  });
  const PULSE = "exp(-x^2/4)";
  const TELEGRAPH = wave("u_tt + 0.5*u_t = u_xx", { u: "exp(-x^2)" }, { all: "u = 0" });

  test.each([
    ["the telegraph equation", TELEGRAPH],
    ["sine-Gordon", wave("u_tt = u_xx - sin(u)", { u: `3*${PULSE}` })],
    ["Schrödinger", wave(["a_t = -b_xx + x^2/20*b", "b_t = a_xx - x^2/20*a"], { a: PULSE, b: 0 })],
  ])("%s is solved by one line, to multigrid's answer in fewer iterations", async (_, problem) => {
    const [chosen, other] = [await solve(problem), await solve({ ...problem, solver: { method: "multigrid" } })];
    expect(chosen.report).toMatchObject({ status: "converged", options: { blocks: "lines along x" } });
    expect(chosen.report.iterations).toBeLessThan(other.report.iterations);
    for (const name of chosen.fields)
      expect(distance(chosen.field(name).data, other.field(name).data)).toBeLessThan(1e-5);
  });

  test("a method that is named keeps its own blocks", async () => {
    const { report } = await solve({ ...TELEGRAPH, solver: { method: "gauss-seidel" } });
    expect(report.options.blocks).toBe("point");
  });

  test("a window that reaches the default limit of iterations is tried again shorter", async () => {
    const long = { ...TELEGRAPH, cells: 200, time: { span: [0, 10], steps: 200 } };
    const [chosen, other] = [await solve(long), await solve({ ...long, solver: { method: "multigrid" } })];
    expect(distance(other.field("u").data, chosen.field("u").data)).toBeLessThan(1e-5);
  });
});
