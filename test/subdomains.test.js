// Subdomains against undivided stepping in float64, and against the figures of three papers.
import { expect, test } from "vitest";
import { largestGap } from "../reproduce/numbers.ts";
import {
  between,
  clocksOf,
  drivenRod,
  drivenString,
  iterateErrors,
  MATERIALS,
  pulse,
  twoMaterials,
  withSolver,
} from "../reproduce/problems/subdomains.ts";
import { dirichletNeumann } from "../reproduce/tables/dirichlet-neumann.ts";
import { schwarz } from "../reproduce/tables/schwarz.ts";
import { materials } from "../reproduce/tables/two-materials.ts";
import { requestDevice } from "../src/node/device.ts";
import { loadProblem } from "../src/node/index.ts";
import { clockOf } from "../src/time/parts/clock.ts";
import { fluxTransfer } from "../src/time/parts/transfers.ts";
import { solve } from "./support/gpu.js";
import { longOnly, longTest } from "./support/long.js";
import { distance, orders, random } from "./support/numbers.js";
import { reference } from "./support/reference.js";
import { nodes, stepLayers, steppedRod, steppedString } from "./support/subdomains.js";
import { testTables } from "./support/tables.js";

const METHODS = ["dirichlet-neumann", "neumann-neumann", "schwarz"];
const valuesOf = (solution) => solution.field("u").data;

/** The integral of a field over a part, at its first and last level. */
function integralsOf(part) {
  const [{ x }, data] = [part.axes, valuesOf(part)];
  return [0, data.length - x.length].map((first) =>
    x.slice(1).reduce((sum, at, i) => sum + ((at - x[i]) * (data[first + i] + data[first + i + 1])) / 2, 0),
  );
}

test.each(METHODS)("%s gives the undivided solution on matching grids", async (method) => {
  for (const scheme of ["bdf1", "trapezoidal", "bdf2", "sdirk2"]) {
    const rod = drivenRod(0.08);
    rod.time.scheme = scheme;
    const solution = await solve(withSolver(rod, { method, window: 12 }));
    expect(solution.report).toMatchObject({ status: "converged", method, windows: 2 });
    expect(distance(valuesOf(solution), steppedRod(rod))).toBeLessThan(1e-5);
  }
  const string = drivenString(1.5);
  expect(distance(valuesOf(await solve(withSolver(string, { method }))), steppedString(string))).toBeLessThan(1e-5);
  for (const [problem, stepped] of [
    [drivenRod(0.04), steppedRod],
    [drivenString(1.2), steppedString],
  ]) {
    const refined = valuesOf(await solve(withSolver(problem, { method, tolerance: 1e-12 })));
    expect(refined).toBeInstanceOf(Float64Array);
    expect(distance(refined, stepped(problem))).toBeLessThan(1e-12);
  }
});

test.each([1, 2, 3, 4, 5, 6, ...longOnly(nodes(7, 120, 113))])(
  "random layers give the undivided solution, seed %i",
  async (seed) => {
    const next = random(seed);
    const whole = (least, most) => least + Math.floor(next() * (most - least + 1));
    const isWave = seed % 2 === 0;
    const layers = Array.from({ length: whole(2, 5) }, () => ({
      ...{ width: 0.5 + next(), cells: whole(4, 16) },
      ...{ m: (isWave ? 3 : 100) ** (2 * next() - 1), k: (isWave ? 3 : 100) ** (2 * next() - 1) },
    }));
    const cuts = layers.reduce((all, { width }) => [...all, all.at(-1) + width], [0]);
    const least = Math.ceil(
      2 * Math.max(...layers.map(({ width, cells, m, k }) => (Math.sqrt(k / m) * cells) / width)),
    );
    const time = isWave
      ? { span: [0, 2], steps: least + whole(0, 20) }
      : { span: [0, 0.5], steps: whole(1, 24), scheme: ["bdf1", "trapezoidal", "bdf2", "sdirk2"][whole(0, 3)] };
    const solution = await solve({
      equations: `m*${isWave ? "dtt" : "dt"}(u) = div(k*grad(u))`,
      boundary: { xmin: "u = sin(t)^2", xmax: "dn(u) = 0" },
      initial: { u: "sin(x)" },
      time,
      subdomains: layers.map(({ cells, m, k }, p) => ({
        domain: { x: cuts.slice(p, p + 2) },
        cells,
        define: { m, k },
      })),
      solver: { method: ["auto", "schwarz", "auto"][seed % 3] },
    });
    const stepped = stepLayers({
      ...{
        x: solution.axes.x,
        time,
        ends: [(t) => Math.sin(t) ** 2, 0],
        initial: Math.sin,
        velocity: isWave && (() => 0),
      },
      medium: (x) => ["m", "k"].map((name) => layers[cuts.findLastIndex((cut) => cut < x)][name]),
    });
    expect(distance(valuesOf(solution), stepped)).toBeLessThan(1e-5);
  },
);

test.each(METHODS)("%s keeps the heat between insulated ends, however long the step", async (method) => {
  for (const span of [1e3, 1e6]) {
    const solution = await solve({
      ...{
        equations: "dt(u) = div(k*grad(u))",
        boundary: { all: "dn(u) = 0" },
        initial: { u: "x" },
        solver: { method },
      },
      time: { span: [0, span], steps: 4, scheme: "bdf1" },
      subdomains: between([0, 1, 2], 1 / 16, (p) => ({ define: { k: 1 + 2 * p } })),
    });
    expect(solution.sample("u", { t: span, x: 0 })).toBeCloseTo(1, 5);
  }
});

longTest("random rods meet the tolerance with steps of any length", async () => {
  for (let seed = 1; seed <= 250; seed++) {
    const next = random(5000 + seed);
    const layers = Array.from({ length: 1 + Math.floor(3 * next()) }, () => ({
      cells: Math.round(4 * 100 ** next()),
      m: 1e3 ** (next() - 0.5),
      k: 1e3 ** (next() - 0.5),
    }));
    const [hasElements, isInsulated] = [next() < 0.3, next() < 0.5];
    const time = {
      span: [0, 1e-2 * 1e7 ** next()],
      steps: 1 + Math.floor(20 * next() ** 2),
      scheme: ["bdf1", "trapezoidal", "bdf2", "sdirk2"][Math.floor(4 * next())],
    };
    const solution = await solve({
      equations: "m*dt(u) = div(k*grad(u))",
      space: { scheme: hasElements ? "elements" : "differences" },
      boundary: { xmin: isInsulated ? "dn(u) = 0" : "u = 0", xmax: "dn(u) = 0" },
      initial: { u: "sin(2*x)" },
      time,
      subdomains: layers.map(({ cells, m, k }, p) => ({ domain: { x: [p, p + 1] }, cells, define: { m, k } })),
      solver: { method: Math.floor(4 * next()) === 2 ? "schwarz" : "auto" },
    });
    const stepped = stepLayers({
      ...{
        x: solution.axes.x,
        time,
        hasElements,
        initial: (x) => Math.sin(2 * x),
        ends: [isInsulated ? 0 : () => 0, 0],
      },
      medium: (x) => [layers[Math.floor(x)].m, layers[Math.floor(x)].k],
    });
    expect(distance(valuesOf(solution), stepped), `seed ${seed}`).toBeLessThan(1e-5);
  }
});

test("SDIRK2 also solves a problem without subdomains, or says why not", async () => {
  const { time, ...rod } = drivenRod(0.08);
  const problem = {
    ...rod,
    subdomains: undefined,
    domain: { x: [0, 5] },
    cells: 250,
    time: { ...time, scheme: "sdirk2" },
  };
  const solution = await solve(problem);
  expect([solution.report.method, solution.parts]).toEqual(["stepping", undefined]);
  expect(distance(valuesOf(solution), steppedRod(problem))).toBeLessThan(1e-5);
  await expect(solve({ ...problem, initial: { u: 0, v: 0 } })).rejects.toThrow(
    '"sdirk2" does not take more than one field',
  );
});

longTest("the workgroups that a hardware adapter gets give the same answers", async () => {
  const problems = [drivenRod(0.08), drivenString(1), await loadProblem("examples/quenched-plate.json")];
  const other = await requestDevice();
  Object.defineProperty(other, "adapterInfo", { value: {} });
  for (const problem of problems) {
    const solution = await solve(problem, { device: other });
    expect(solution.report.adapter.software).toBe(false);
    expect(distance(valuesOf(solution), valuesOf(await solve(problem)))).toBeLessThan(1e-5);
  }
  other.destroy();
});

test("parts may have uneven nodes", async () => {
  const grids = [
    [0, 0.1, 0.4, 0.45, 0.5],
    [0.5, 0.52, 0.6, 0.8, 1],
  ];
  const time = { span: [0, 0.2], steps: 10 };
  const solution = await solve({
    ...drivenRod(1),
    initial: { u: "x*(1 - x)" },
    time,
    subdomains: grids.map((x) => ({ domain: { x: { nodes: x } } })),
  });
  const x = [...new Set(grids.flat())];
  expect([...solution.axes.x]).toEqual(x);
  const stepped = stepLayers({
    x,
    medium: () => [1, 1],
    ends: [(t) => t * t, (t) => t * Math.exp(-t)],
    initial: (at) => at * (1 - at),
    time,
  });
  expect(distance(valuesOf(solution), stepped)).toBeLessThan(1e-5);
});

test("overlapping parts give the undivided solution, the sooner the wider the overlap", async () => {
  const rod = drivenRod(0.08);
  const counts = [];
  for (const overlap of [0.04, 0.2]) {
    const subdomains = [
      [0, 2 + overlap],
      [2, 5],
    ].flatMap((ends) => between(ends, 0.02));
    const solution = await solve({ ...rod, subdomains });
    expect(solution.report).toMatchObject({ method: "schwarz", options: { transmission: "overlap" } });
    expect(distance(valuesOf(solution), steppedRod(rod))).toBeLessThan(1e-5);
    counts.push(solution.report.iterations);
  }
  expect(counts[1]).toBeLessThan(counts[0] / 2);
});

test("a nonlinear equation with drift and a source gives the undivided solution", async () => {
  const problem = {
    equations: "dt(u) + (1 + x)*dx(u) = (1 + t)*div((1 + u^2/8)*grad(u)) + u*(1 - u) + sin(x*t)",
    ...{ domain: { x: [0, 1] }, cells: 16, initial: { u: "sin(pi*x)" } },
    boundary: { xmin: "u = t", xmax: "u = 0" },
    time: { span: [0, 0.05], steps: 10, scheme: "bdf1" },
  };
  const [expected] = reference(problem, {
    rate: (p, u) => [
      (1 + p.t) * u.divergence(p, (_, mean) => 1 + mean ** 2 / 8) -
        (1 + p.x) * u.first(0) +
        u.value * (1 - u.value) +
        Math.sin(p.x * p.t),
    ],
    initial: ({ x }) => [Math.sin(Math.PI * x)],
    side: (name) => ({ value: ({ t }) => (name === "xmin" ? t : 0) }),
  });
  for (const method of ["auto", "schwarz"]) {
    const solution = await solve({ ...problem, subdomains: between([0, 0.375, 1], 1 / 16), solver: { method } });
    expect(distance(valuesOf(solution), expected)).toBeLessThan(1e-5);
  }
});

const STRIP = { domain: { x: [0, 1], y: [0, 1] }, cells: [20, 8], initial: { u: "sin(pi*x)*(1 + cos(2*pi*y))" } };
const FORMS = {
  upwinding: { equations: "dt(u) + 3*dx(u) = 0.02*dxx(u)" },
  "a Robin side and graded steps": {
    equations: "dt(u) + (1 + x)*dx(u) = 0.1*div((1 + x)*grad(u)) - t*u + sin(x*t)",
    boundary: { xmin: "u = t", xmax: "dn(u) + u = t" },
    time: { span: [0, 0.5], steps: 20, grading: 2 },
  },
  "a cross derivative": {
    ...STRIP,
    equations: "dt(u) = laplacian(u) + dy(u) + 0.3*dxy(u) + cos(t)*y",
    boundary: { x: "u = t*y", ymin: "u = x*t", ymax: "dn(u) = 1" },
  },
  "a periodic y": {
    ...STRIP,
    equations: "dtt(u) = laplacian(u) - u",
    boundary: { x: "u = 0", y: "periodic" },
    time: { span: [0, 1], steps: 30, scheme: "leapfrog" },
  },
  triangles: {
    ...STRIP,
    equations: "dt(u) = div((1 + y)*grad(u)) - u + t",
    space: { scheme: "elements", element: "triangle" },
    boundary: { x: "u = t", y: "dn(u) = 0" },
    time: { span: [0, 0.5], steps: 10, scheme: "bdf1" },
  },
  "a wave on elements": {
    equations: "dtt(u) = dxx(u) + t",
    space: { scheme: "elements" },
    time: { span: [0, 1], steps: 40, scheme: "leapfrog" },
  },
  "a damped wave with implicit steps": {
    equations: "dtt(u) + 0.5*dt(u) = dxx(u)",
    boundary: { xmin: "u = sin(t)^2", xmax: "dn(u) + dt(u) = 0" },
    time: { span: [0, 2], steps: 20, scheme: "trapezoidal" },
  },
  "linear acceleration": {
    equations: "dtt(u) = (1 + x)*dxx(u) + t",
    time: { span: [0, 1], steps: 30, scheme: "linear-acceleration" },
  },
  "a value on part of a side": {
    ...STRIP,
    equations: "dt(u) = laplacian(u)",
    boundary: { x: "dn(u) = 0", ymin: ["dn(u) = 0", { where: "x < 0.42", equations: "u = t" }], ymax: "dn(u) = 0" },
  },
  "an array that spans the domain": { equations: "dt(u) = div(k*grad(u))", data: { k: [1, 3, 0.5, 2] } },
  "an instability that the solution lacks": {
    equations: "dt(u) = dxx(u) + 35*u",
    ...{ boundary: { all: "u = 0" }, initial: { u: "sin(2*pi*x)" }, time: { span: [0, 0.4], steps: 40 } },
  },
};
for (const [name, form] of Object.entries(FORMS)) {
  longTest(`all methods give the undivided solution with ${name}`, async () => {
    const problem = {
      domain: { x: [0, 1] },
      cells: 20,
      boundary: { all: "u = x*t" },
      initial: { u: "sin(pi*x)" },
      time: { span: [0, 0.5], steps: 20 },
      ...form,
    };
    const expected = valuesOf(await solve(withSolver(problem, { tolerance: 1e-11 })));
    for (const [method, overlap, tolerance] of [
      ...METHODS.map((each) => [each, 0, 1e-5]),
      ["auto", 0.1, 1e-5],
      ["auto", 0, 1e-9],
    ]) {
      const subdomains = [
        [0, 0.3 + overlap],
        [0.3, 0.55 + overlap],
        [0.55, 1],
      ]
        .flatMap((ends) => between(ends, 0.05))
        .map((part) => ({ ...part, cells: problem.domain.y ? [part.cells, 8] : part.cells }));
      expect(
        distance(valuesOf(await solve({ ...problem, subdomains, solver: { method, tolerance } })), expected),
      ).toBeLessThan(tolerance);
    }
  });
}

testTables(schwarz, dirichletNeumann, materials);

test.each([
  [2, 128, 1.2],
  [8, 128, 1.5],
  ...longOnly([
    [8, 512, 1.2],
    [64, 512, 1.5],
    [64, 1024, 1.5],
  ]),
])(
  "two Schwarz iterations a window reach the truncation error on %i parts of %i cells in all",
  async (count, cells, factor) => {
    const onParts = (parts) => ({
      ...pulse({
        subdomains: between(nodes(0, 2, parts), 2 / cells),
        span: 2,
        steps: 1.125 * cells,
        centre: 0.5,
        sharpness: 50,
      }),
      exact: { u: "(exp(-50*(x - t - 0.5)^2) - exp(-50*(x + t - 0.5)^2))/2" },
    });
    const truncation = (await solve(onParts(1))).report.errors.u;
    const { report } = await solve(withSolver(onParts(count), { iterations: 2 }));
    expect(report.errors.u).toBeLessThan(factor * truncation);
    expect(report.iterations).toBe(2 * report.windows);
  },
);

test.each([2, 8, ...longOnly([64])])("on one long window, %i parts take as many Schwarz iterations", async (count) => {
  const problem = {
    equations: "dtt(u) = dxx(u)",
    boundary: { xmin: "u = exp(-50*(t - 0.6)^2)", xmax: "dt(u) + dn(u) = 0" },
    ...{ initial: { u: 0 }, time: { span: [0, 3], steps: 192 }, subdomains: between(nodes(0, 2, count), 1 / 64) },
  };
  const stepped = stepLayers({
    x: nodes(0, 2, 128),
    medium: () => [1, 1],
    ends: [(t) => Math.exp(-50 * (t - 0.6) ** 2), 1],
    initial: () => 0,
    velocity: () => 0,
    time: problem.time,
  });
  const errors = await iterateErrors(
    solve,
    withSolver(problem, { method: "schwarz", iterations: count, window: 192 }),
    stepped,
  );
  expect(errors[count - 1]).toBeGreaterThan(0.9);
  expect(errors[count]).toBeLessThan(1e-5);
});

test("Schwarz gets past the errors that a central velocity cannot see", async () => {
  const problem = {
    ...drivenString(1),
    initial: { u: "x*(5 - x)*exp(-3*(x - 2)^2)" },
    boundary: { all: "u = 0" },
    time: { span: [0, 1], steps: 72 },
  };
  const solution = await solve(withSolver(problem, { method: "schwarz" }));
  const stepped = stepLayers({
    x: nodes(0, 5, 250),
    medium: () => [1, 1],
    ends: [() => 0, () => 0],
    initial: (x) => x * (5 - x) * Math.exp(-3 * (x - 2) ** 2),
    velocity: () => 0,
    time: problem.time,
  });
  expect(distance(valuesOf(solution), stepped)).toBeLessThan(1e-5);
  expect(solution.report).toMatchObject({ options: { transmission: "local with inertia" }, retries: 1 });
});

test("Dirichlet-Neumann succeeds on a long wave through windows", async () => {
  const solution = await solve(withSolver(drivenString(8.5), { method: "dirichlet-neumann" }));
  expect(solution.report.windows).toBeGreaterThan(4);
  expect(distance(valuesOf(solution), steppedString(drivenString(8.5)))).toBeLessThan(1e-5);
});

longTest("a wave so long that float32 would lose its phase is refined", async () => {
  const problem = {
    equations: "dtt(u) = dxx(u)",
    boundary: { all: "u = 0" },
    initial: { u: "x*(2 - x)*exp(-50*(x - 0.7)^2)" },
    time: { span: [0, 400], steps: 21503 },
    subdomains: between([0, 1, 2], 0.02),
  };
  const solution = await solve(problem);
  const stepped = stepLayers({
    x: nodes(0, 2, 100),
    medium: () => [1, 1],
    ends: [() => 0, () => 0],
    initial: (x) => x * (2 - x) * Math.exp(-50 * (x - 0.7) ** 2),
    velocity: () => 0,
    time: problem.time,
  });
  expect(solution.report.refinements).toBeGreaterThan(0);
  expect(distance(valuesOf(solution), stepped)).toBeLessThan(1e-5);
  expect((await solve({ ...problem, equations: "dtt(u) = dxx(u) - u^3" })).report.status).toBe("sensitive");
});

test("the softer side takes the value, wherever it lies, and the other choice fails by name", async () => {
  const problem = twoMaterials(["steel", "air"], clocksOf([10, 10]), { cells: 20, scheme: "bdf1" });
  const { report } = await solve(problem);
  expect(report.options.dirichlet).toEqual([1]);
  expect(report.iterations).toBeLessThanOrEqual(4);
  await expect(
    solve(withSolver(problem, { method: { name: "dirichlet-neumann", ordering: "sweep", theta: 0.5 } })),
  ).rejects.toMatchObject({ code: "diverged" });
});

test.each([
  ["steel", 1, "bdf1", 1],
  ["water", 10, "sdirk2", 2],
  ...longOnly([
    ["water", 10, "bdf1", 1],
    ["steel", 1, "sdirk2", 2],
  ]),
])("air beside %s, with %i times its steps, by %s has order %i", async (name, ratio, scheme, order) => {
  const cells = 50;
  const medium = (x) => Object.values(MATERIALS[x < 0 ? "air" : name]);
  const fine = stepLayers({
    ...{ x: nodes(-1, 1, 2 * cells), medium, ends: [() => 0, () => 0], hasElements: true },
    ...{
      initial: (x) => 500 * Math.sin(((x + 1) * Math.PI) / 2),
      time: { span: [0, 100], steps: 2048, scheme: "sdirk2" },
    },
  }).slice(-2 * cells - 1);
  const errors = [];
  for (const steps of [4, 8, 16]) {
    const problem = twoMaterials(["air", name], clocksOf([ratio * steps, steps]), { cells, span: 100, scheme });
    const last = valuesOf(await solve(withSolver(problem, { tolerance: 1e-12 }))).slice(-fine.length);
    errors.push(Math.hypot(...last.map((value, i) => value - fine[i])));
  }
  for (const observed of orders(errors)) expect(Math.abs(observed - order)).toBeLessThan(0.15);
});

test("each part chooses its own steps, and the error follows the tolerance", async () => {
  const medium = (x) => Object.values(MATERIALS[x < 0 ? "air" : "water"]);
  const fine = stepLayers({
    ...{ x: nodes(-1, 1, 40), medium, ends: [() => 0, () => 0], hasElements: true },
    ...{
      initial: (x) => 500 * Math.sin(((x + 1) * Math.PI) / 2),
      time: { span: [0, 1e4], steps: 4000, scheme: "sdirk2" },
    },
  }).slice(-41);
  for (const absolute of [1e-1, 1e-3]) {
    const solution = await solve(
      twoMaterials(
        ["air", "water"],
        [0, 1].map(() => ({ tolerance: { absolute } })),
        { cells: 20 },
      ),
    );
    const [air, water] = solution.report.options.steps;
    expect(solution.parts.map(({ t }) => t.length - 1)).toEqual([air, water]);
    expect(air).toBeGreaterThan(1.5 * water);
    expect(largestGap(valuesOf(solution).slice(-41), fine)).toBeLessThan(absolute);
  }
});

test("a flux keeps its integral between any two clocks, and a wave's is the paper's projection", () => {
  const wave = (steps) => clockOf("leapfrog", true, Float64Array.from(nodes(0, 1, steps)), 0, 1);
  const apply = (transfer, rows) =>
    transfer.map((blend) => blend.reduce((sum, [row, weight]) => sum + weight * rows[row], 0));
  expect(largestGap(apply(fluxTransfer(wave(3), wave(2)), [0, 1, 2, 3, 4]), [4 / 3, 5 / 2, 11 / 3])).toBeLessThan(
    1e-14,
  );

  const next = random(7);
  const weights = { bdf1: [1], trapezoidal: [1], sdirk2: [Math.SQRT1_2, 1 - Math.SQRT1_2] };
  const integral = ({ scheme, levels }, stages) =>
    stages.reduce((sum, flux, s) => {
      const n = Math.floor(s / weights[scheme].length);
      return sum + flux * weights[scheme][s % weights[scheme].length] * (levels[n + 1] - levels[n]);
    }, 0);
  for (let trial = 0; trial < 100; trial++) {
    const [from, to] = [0, 1].map(() => {
      const levels = Float64Array.from([0, 1, ...Array.from({ length: 12 * next() }, next)]).sort();
      return clockOf(Object.keys(weights)[Math.floor(3 * next())], false, levels, 0, 1);
    });
    const fluxes = from.stages.map(next);
    expect(integral(to, apply(fluxTransfer(from, to), [0, ...fluxes]))).toBeCloseTo(integral(from, fluxes), 11);
  }
});

test.each(METHODS)("%s keeps the heat of parts with their own start, grid, clock and scheme", async (method) => {
  const capacities = [4, 1, 2];
  const solution = await solve({
    equations: "m*dt(u) = div(k*grad(u))",
    ...{ boundary: { all: "dn(u) = 0" }, initial: { u: "start" }, time: { span: [0, 0.5] }, solver: { method } },
    subdomains: [
      { domain: { x: [0, 1] }, cells: 10, define: { m: 4, k: 3, start: 100 }, time: { steps: 6, scheme: "bdf1" } },
      { domain: { x: [1, 2] }, cells: 17, define: { m: 1, k: 0.2, start: 20 }, time: { steps: 22, scheme: "sdirk2" } },
      { domain: { x: [2, 3] }, cells: 8, define: { m: 2, k: 1, start: 0 }, time: { steps: 14 } },
    ],
  });
  const heats = solution.parts.map((part, p) => integralsOf(part).map((integral) => capacities[p] * integral));
  expect(heats.map(([first]) => Math.round(1e4 * first) / 1e4)).toEqual([400, 20, 0]);
  expect(heats[0][1]).toBeLessThan(390);
  expect(heats.reduce((sum, [, last]) => sum + last, 0) / 420).toBeCloseTo(1, 5);
});

test.each(METHODS)("%s passes a wave between different grids and clocks with order 2", async (method) => {
  const errors = [];
  for (const fine of [2, 4]) {
    const { report } = await solve({
      equations: "dtt(u) = c^2*dxx(u)",
      boundary: { all: "dt(u) + c*dn(u) = 0" },
      define: { sharpness: 50 },
      initial: {
        u: "exp(-sharpness*(x - 0.5)^2)*(x <= 1)",
        "dt(u)": "2*sharpness*(x - 0.5)*exp(-sharpness*(x - 0.5)^2)*(x <= 1)",
      },
      // At half the speed, two thirds of the pulse go on, and a third comes back upside down.
      exact: {
        u: "if(x <= 1, exp(-sharpness*(x - t - 0.5)^2) - exp(-sharpness*(1.5 - x - t)^2)/3, 2/3*exp(-sharpness*(2*x - 1.5 - t)^2))",
      },
      time: { span: [0, 1] },
      subdomains: [
        { domain: { x: [0, 1] }, cells: 50 * fine, define: { c: 1 }, time: { steps: 60 * fine } },
        { domain: { x: [1, 1.5] }, cells: 40 * fine, define: { c: 0.5 }, time: { steps: 44 * fine } },
      ],
      solver: { method },
    });
    errors.push(report.errors.u);
  }
  expect(errors[0]).toBeLessThan(2e-3);
  expect(orders(errors)[0]).toBeGreaterThan(1.8);
});

test("the layered medium passes on the share of the pulse that its speeds call for", async () => {
  const solution = await solve(await loadProblem("examples/layered-medium.json"));
  expect(solution.report).toMatchObject({ status: "converged", method: "schwarz" });
  // At 2/3 of the speed the pulse is 4/5 as high, and it takes 0.5 + 0.75 to reach x = 1.5.
  expect(solution.sample("u", { t: 1.25, x: 1.5 })).toBeCloseTo(0.8, 1);
  expect(solution.sample("u", { t: 1, x: 0.5 })).toBeCloseTo(-0.2, 2);
  const [left, right] = [1, 2].map((p) => solution.parts[p].sample("u", { t: 9, x: 2 }));
  expect(Math.abs(left - right)).toBeLessThan(1e-3);
});

test("the quenched plate cools alike on both faces, and most where the water comes in", async () => {
  const solution = await solve(await loadProblem("examples/quenched-plate.json"));
  expect(solution.report).toMatchObject({
    status: "converged",
    method: "dirichlet-neumann",
    options: { dirichlet: [0, 2] },
  });
  const at = (t, x, y) => solution.sample("u", { t, x, y });
  expect([at(0, 0, 0), at(0, 0.002, 0)]).toEqual([850, 20]);
  expect(Math.abs(at(4, -0.0012, 0.003) - at(4, 0.0012, 0.003))).toBeLessThan(0.02);
  expect(at(4, 0, 0)).toBeLessThan(at(4, 0, 0.006) - 10);
  expect(at(4, 0, 0.006)).toBeLessThan(250);
});
