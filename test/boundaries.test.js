import { describe, expect, test } from "vitest";
import { expectStepping } from "./support/equality.js";
import { solve, useMethod } from "./support/gpu.js";
import { IS_LONG, longOnly } from "./support/long.js";
import { orders, random } from "./support/numbers.js";

useMethod("multigrid");

const { sin, cos, PI } = Math;
const AXES = ["x", "y", "z"];
const box = (dimensions) => Object.fromEntries(AXES.slice(0, dimensions).map((axis) => [axis, [0, 1]]));

describe("equal to stepping with ghost nodes", () => {
  const KINDS = {
    value: ["u = cos(t) + x", { value: ({ x, t }) => cos(t) + x }],
    neumann: ["dn(u) = t - x", { flux: ({ x, t }) => t - x }],
    robin: ["2*dn(u) + 3*u = t", { flux: ({ t }, u) => (t - 3 * u) / 2 }],
    radiating: ["dn(u) = 1 - u^4", { flux: (_, u) => 1 - u ** 4 }],
    periodic: ["periodic", "periodic"],
  };
  test.each([
    [[37], ["robin", "value"]],
    [[65], ["periodic", "periodic"]],
    [[2], ["neumann", "radiating"]],
    [
      [13, 7],
      ["neumann", "neumann", "neumann", "neumann"],
    ],
    [
      [11, 12],
      ["value", "robin", "radiating", "neumann"],
    ],
    [
      [9, 5],
      ["periodic", "periodic", "periodic", "periodic"],
    ],
    [
      [2, 3],
      ["periodic", "periodic", "value", "neumann"],
    ],
    [
      [40, 3],
      ["robin", "neumann", "periodic", "periodic"],
    ],
    [
      [6, 5, 7],
      ["value", "value", "value", "value", "value", "value"],
    ],
    [
      [5, 4, 3],
      ["periodic", "periodic", "robin", "value", "neumann", "radiating"],
    ],
  ])("%j cells with sides %j", (cells, kinds) => {
    const sides = kinds.map((kind, i) => [AXES[i >> 1] + (i % 2 ? "max" : "min"), KINDS[kind]]);
    return expectStepping(
      {
        equations: "dt(u) = laplacian(u) - 0.5*(1 + x)*dx(u) + sin(2*pi*x - t)",
        domain: box(cells.length),
        cells,
        boundary: Object.fromEntries(sides.map(([name, [text]]) => [name, text])),
        initial: { u: `1 + 0.3*cos(2*pi*${AXES[cells.length - 1]})` },
        time: { span: [0, 1], steps: 14 },
      },
      {
        rate: ({ x, t }, u) => u.laplacian - 0.5 * (1 + x) * u.first(0) + sin(2 * PI * x - t),
        initial: (p) => 1 + 0.3 * cos(2 * PI * p[AXES[cells.length - 1]]),
        side: (name) => Object.fromEntries(sides)[name][1],
      },
    );
  });
});

test("a constant drift on a flux side takes the difference to the inner neighbour", () => {
  const slope = ({ x, h: [h] }, u) =>
    x < h / 2 ? (u.at(1) - u.value) / h : x > 1 - h / 2 ? (u.value - u.at(-1)) / h : u.first(0);
  return expectStepping(
    {
      equations: "dt(u) = dxx(u) - 4*dx(u)",
      domain: box(1),
      cells: [15],
      boundary: { all: "dn(u) = 1 - 3*u" },
      initial: { u: "x" },
      time: { span: [0, 0.3], steps: 12 },
    },
    {
      rate: (p, u) => u.laplacian - 4 * slope(p, u),
      initial: ({ x }) => x,
      side: () => ({ flux: (_, u) => 1 - 3 * u }),
    },
  );
});

describe("random manufactured solutions are second order", () => {
  const KINDS = ["value", "neumann", "robin", "nonlinear", "periodic"];
  const pairings = KINDS.flatMap((first, i) => KINDS.slice(i).map((second) => [first, second]));

  test.each(pairings.filter((_, i) => IS_LONG || i % 2 === 0))(
    "with %s sides on x and %s sides on y",
    async (...kinds) => {
      const next = random(pairings.findIndex((pairing) => String(pairing) === String(kinds)));
      const [a, b] = kinds.map((kind) => (kind === "periodic" ? 2 * PI : next.between(2, 4)));
      const [p, q] = [next.between(0, 6), next.between(0, 6)];
      const boundary = {};
      kinds.forEach((kind, i) => {
        for (const [side, sign] of [
          ["min", -1],
          ["max", 1],
        ]) {
          const slope = `(${sign})*d${AXES[i]}(w)`;
          const texts = {
            value: "u = w",
            neumann: `dn(u) = ${slope}`,
            robin: `dn(u) + 2*u = ${slope} + 2*w`,
            nonlinear: `dn(u) + u^3 = ${slope} + w^3`,
            periodic: "periodic",
          };
          boundary[AXES[i] + side] = texts[kind];
        }
      });
      const errors = [];
      for (const cells of [24, 48]) {
        const { report } = await solve({
          equations: "dt(u) = div(k*grad(u)) + 0.4*dxy(u) + dy(u) + f",
          define: {
            a,
            b,
            p,
            q,
            w: "sin(a*x + p + t)*cos(b*y + q)",
            k: "1.5 + 0.5*sin(a*x + q)*sin(b*y)",
            f: "dt(w) - dx(k*dx(w)) - dy(k*dy(w)) - 0.4*dxy(w) - dy(w)",
          },
          domain: box(2),
          cells,
          boundary,
          initial: { u: "w" },
          exact: { u: "w" },
          time: { span: [0, 0.05], steps: cells / 2 },
        });
        errors.push(report.errors.u);
      }
      expect(orders(errors)[0]).toBeGreaterThan(1.8);
      expect(orders(errors)[0]).toBeLessThan(2.3);
    },
  );
});

describe("without flux, the integral stays", () => {
  const integrals = ({ data, shape: [levels, height, width] }, onBox) =>
    Array.from({ length: levels }, (_, n) =>
      data.subarray(n * width * height, (n + 1) * width * height).reduce((total, value, i) => {
        const share = (index, count) => (onBox && index % (count - 1) === 0 ? 0.5 : 1);
        return total + (value || 0) * share(i % width, width) * share(Math.floor(i / width), height);
      }, 0),
    );

  test.each([
    ["dt(u) = laplacian(u)", { all: "dn(u) = 0" }],
    ["dt(u) = div(if(x + y < 0.9, 100, 0.1)*grad(u))", { all: "dn(u) = 0" }],
    ["dt(u) = laplacian(u^2)", { all: "dn(u) = 0" }],
    ["dt(u) = div((1.1 + sin(2*pi*x))*grad(u)) - dx(30*u^2)", { all: "periodic" }],
    ["dt(u) = 0.01*laplacian(u) + dx(u)", { x: "0.01*dx(u) + u = 0", y: "dn(u) = 0" }],
    ["dt(u) + dx(3*u) = 0.05*laplacian(u)", { x: "0.05*dx(u) = 3*u", y: "dn(u) = 0" }],
    ["dt(u) = laplacian(u)", { region: "dn(u) = 0" }, "0.01 < (x - 0.5)^2 + (y - 0.5)^2 < 0.2"],
  ])("%s with %j", async (equations, boundary, region) => {
    const solution = await solve({
      equations,
      domain: box(2),
      cells: [30, 23],
      region,
      boundary,
      initial: { u: "0.2 + exp(-30*((x - 0.3)^2 + (y - 0.6)^2))" },
      time: { span: [0, 0.3], steps: 30, scheme: "bdf2" },
    });
    const [first, ...later] = integrals(solution.field("u"), !region);
    for (const integral of later) expect(Math.abs(integral / first - 1)).toBeLessThan(1e-5);
    expect(solution.sample("u", { t: 0.3, x: 0.3, y: 0.6 })).toBeLessThan(0.8);
  });
});

describe("regions", () => {
  test.each([
    ["a disc", 2, "x^2 + y^2 < 0.9", [24, 48, 96]],
    ["a disc whose edge meets nodes", 2, "x^2 + y^2 <= 1", [20, 40, 80]],
    ["a box with a hole", 2, "(x - 0.1)^2 + 2*y^2 > 0.2", [24, 48, 96]],
    ["an L", 2, "x < 0 or y < 0", [12, 24, 48]],
    ...longOnly([["a ball", 3, "x^2 + y^2 + z^2 < 0.9", [10, 20, 40]]]),
  ])("values on the edge of %s are second order", async (_, dimensions, region, sizes) => {
    const errors = [];
    for (const cells of sizes) {
      const { report } = await solve({
        equations: "dt(u) = laplacian(u) + dx(u) + dt(w) - laplacian(w) - dx(w)",
        define: { w: "(1 + t)*sin(2*x + 1)*cos(3*y)" },
        domain: Object.fromEntries(AXES.slice(0, dimensions).map((axis) => [axis, [-1, 1]])),
        cells,
        region,
        boundary: { all: "u = w" },
        initial: { u: "w" },
        exact: { u: "w" },
        time: { span: [0, 0.5], steps: 4, scheme: "bdf1" },
      });
      errors.push(report.errors.u);
    }
    expect(Math.log2(errors[0] / errors[2]) / 2).toBeGreaterThan(1.8);
  });

  test("a disc decays at the rate of its first Bessel mode, and is NaN outside", async () => {
    const solution = await solve({
      equations: "dt(u) = laplacian(u)",
      domain: { x: [-1, 1], y: [-1, 1] },
      cells: 48,
      region: "x^2 + y^2 < 1",
      boundary: { region: "u = 0" },
      initial: { u: "1 - x^2 - y^2" },
      time: { span: [0, 0.6], steps: 120 },
    });
    const centre = (t) => solution.sample("u", { t, x: 0, y: 0 });
    expect(Math.log(centre(0.5) / centre(0.6)) / 0.1).toBeCloseTo(2.404825558 ** 2, 1.7);
    expect(solution.sample("u", { t: 0.6, x: 0.9, y: 0.9 })).toBeNaN();
  });

  test("nonlinear fields with a wall and a value on one edge reach their known end", async () => {
    const solution = await solve({
      equations: ["dt(u) = laplacian(u) + u*(1 - u)*v", "dt(v) = div((1 + v^2)*grad(v))"],
      domain: { x: [-1, 1], y: [-1, 1] },
      cells: 30,
      region: "x^2 + y^2 < 0.8",
      boundary: { region: ["dn(u) = 0", "v = 2"] },
      initial: { u: "0.5 + 0.3*x", v: "1 + y" },
      time: { span: [0, 8], steps: 40, scheme: "bdf2" },
    });
    expect(solution.sample("u", { t: 8, x: 0.4, y: 0 })).toBeCloseTo(1, 4);
    expect(solution.sample("v", { t: 8, x: 0, y: 0 })).toBeCloseTo(2, 4);
  });
});
