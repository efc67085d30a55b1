// Subdomains against undivided stepping in float64, and against the figures of three papers.
import { expect, test } from "vitest";
import { loadProblem } from "../src/node/index.ts";
import { clockOf } from "../src/time/parts/clock.ts";
import { fluxTransfer } from "../src/time/parts/transfers.ts";
import { solve } from "./support/gpu.js";
import { longOnly, longTest } from "./support/long.js";
import { distance, orders, random, relativeGap } from "./support/numbers.js";
import { reference } from "./support/reference.js";
import {
  between,
  drivenRod,
  drivenString,
  largestGap,
  MATERIALS,
  pulse,
  stepLayers,
  twoMaterials,
  withSolver,
} from "./support/subdomains.js";

const METHODS = ["dirichlet-neumann", "neumann-neumann", "schwarz"];
const valuesOf = (solution) => solution.field("u").data;
const nodes = (from, to, cells) => Array.from({ length: cells + 1 }, (_, i) => from + ((to - from) * i) / cells);

const steppedRod = ({ time }) =>
  stepLayers({
    x: nodes(0, 5, 250),
    medium: () => [1, 1],
    ends: [(t) => t * t, (t) => t * Math.exp(-t)],
    initial: (x) => x * (5 - x),
    time,
  });
const steppedString = ({ time }) =>
  stepLayers({
    x: nodes(0, 5, 250),
    medium: () => [1, 1],
    ends: [(t) => t * t, (t) => t * t * Math.exp(-t)],
    initial: () => 0,
    velocity: () => 0,
    time,
  });
const steppedPulse = (x, time, centre, sharpness, medium = () => [1, 1]) =>
  stepLayers({
    ...{ x, time, medium, initial: () => 0 },
    ends: [x[0], x.at(-1)].map((end) => Math.sqrt(medium(end)[0])),
    velocity: (at) => -2 * sharpness * (centre - at) * Math.exp(-sharpness * (centre - at) ** 2),
  });

/** Each iterate's distance from some values, from iterate 0 on. */
async function errorsOf(problem, solver, expected) {
  const errors = [];
  await solve(withSolver(problem, solver), {
    onIterate: async (iterate) => errors.push(largestGap((await iterate.read("u")).data, expected)),
  });
  return errors;
}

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

test.each([
  [50, 2.6128e-4],
  [100, 2.7305e-5],
  [200, 3.2361e-6],
  ...longOnly([
    [400, 3.9852e-7],
    [800, 4.9548e-8],
  ]),
])(
  "two Schwarz iterations on %i points leave the error of table 8.1 of Gander, Halpern and Nataf",
  async (points, error) => {
    const problem = pulse({
      subdomains: between([0, 1, 2], 1 / (points / 2 - 1)),
      span: 2,
      steps: points - 1,
      centre: 0.5,
      sharpness: 50,
    });
    const solution = await solve(withSolver(problem, { iterations: 2, ...(points > 100 && { tolerance: 1e-12 }) }));
    expect(solution.report).toMatchObject({ method: "schwarz", status: "stopped", windows: 1 });
    expect(
      relativeGap(largestGap(valuesOf(solution), steppedPulse(solution.axes.x, problem.time, 0.5, 50)), error),
    ).toBeLessThan(0.02);
  },
);

test("with a jump inside a part, Schwarz follows their table 8.3, and nonlocal conditions their table 8.2", async () => {
  const over = (span) =>
    pulse({
      subdomains: between([0, 2, 4, 6], 0.05),
      span,
      steps: 40 * span,
      centre: 5,
      sharpness: 10,
      c: "if(x < 1, 2, 1)",
    });
  const local = await errorsOf(over(2), { iterations: 3 }, steppedPulse(nodes(0, 6, 120), over(2).time, 5, 10));
  [0.502, 0.50135, 1.2089e-3, 9.0654e-6].forEach((error, k) => expect(relativeGap(local[k], error)).toBeLessThan(0.05));

  const limit = valuesOf(await solve(over(8)));
  const [plain, exact] = [
    await errorsOf(over(8), { iterations: 3, window: 320 }, limit),
    await errorsOf(
      over(8),
      { iterations: 5, window: 320, method: { name: "schwarz", transmission: "nonlocal" } },
      limit,
    ),
  ];
  expect(plain[3]).toBeGreaterThan(0.1);
  [4.03e-3, 3.98e-3, 3.95e-5].forEach((error, k) => expect(relativeGap(exact[k + 3], error)).toBeLessThan(0.12));
});

test.each([
  [2, 128, 1.2],
  [8, 128, 1.5],
  ...longOnly([
    [8, 512, 1.2],
    [64, 512, 3],
    [64, 1024, 3],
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
  const errors = await errorsOf(problem, { method: "schwarz", iterations: count, window: 192 }, stepped);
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

test.each(["sweep", "red-black", "centre-out"])(
  "Dirichlet-Neumann in the order %s ends on a wave after 2 and 5 iterations",
  async (ordering) => {
    for (const [span, last] of [
      [0.5, 2],
      [2, 5],
    ]) {
      const solver = {
        method: { name: "dirichlet-neumann", ordering },
        iterations: last,
        start: { fields: { u: "t^2" } },
      };
      const errors = await errorsOf(drivenString(span), solver, steppedString(drivenString(span)));
      expect(errors[last - 1]).toBeCloseTo(0.25, 3);
      expect(errors[last]).toBeLessThan(2e-5);
    }
  },
);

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

test.each([
  [0.2, [5.99, 0.184, 3.06e-3, 5.24e-6]],
  ...longOnly([
    [2, [5.99, 0.543, 0.276, 0.109, 4.14e-2, 1.7e-2, 3.32e-3, 4.09e-4, 1.05e-4, 1.09e-5, 8.05e-7]],
    [8, [59.4, 0.768, 0.427, 0.209, 7.9e-2, 1.93e-2, 1.27e-2]],
  ]),
])("on five rods up to T = %f, Dirichlet-Neumann's traces converge as in float64", async (span, [first, ...ratios]) => {
  const [problem, errors] = [drivenRod(span), []];
  const stepped = steppedRod(problem);
  const solver = { method: "dirichlet-neumann", iterations: ratios.length + 1, start: { fields: { u: "t^2" } } };
  // An iterate has the traces before it on its Dirichlet sides, which face away from the centre.
  const onIterate = async (iterate) => {
    const parts = await iterate.readParts();
    const gaps = [
      [1, 0],
      [2, 0],
      [2, 50],
      [3, 50],
    ].flatMap(([p, column]) =>
      Array.from(iterate.t.subarray(1), (_, n) =>
        Math.abs(parts[p].values[51 * (n + 1) + column] - stepped[251 * (n + 1) + 50 * p + column]),
      ),
    );
    errors.push(gaps.reduce((a, b) => Math.max(a, b)));
  };
  await solve(withSolver(problem, solver), { onIterate });
  expect(relativeGap(errors[1], first)).toBeLessThan(0.02);
  ratios.forEach((ratio, k) => expect(relativeGap(errors[k + 2] / errors[1], ratio)).toBeLessThan(0.02));
});

test.each([
  [0.24, 1],
  [0.48, 2],
  ...longOnly([
    [1, 4],
    [2, 8],
  ]),
])("on strips up to T = %f, a wave's traces are exact after %i iterations", async (span, count) => {
  const problem = {
    equations: "dtt(u) = laplacian(u)",
    ...{ domain: { x: [0, 1], y: [0, Math.PI] }, cells: 20, boundary: { all: "u = 0" } },
    initial: { u: "x*y*(x - 1)*(y - pi)*(5*x - 2)*(4*x - 3)" },
    time: { span: [0, span], steps: Math.round(span / 0.04), scheme: "leapfrog" },
  };
  const [expected] = reference(problem, {
    rate: (_, u) => [u.laplacian],
    initial: ({ x, y }) => [x * y * (x - 1) * (y - Math.PI) * (5 * x - 2) * (4 * x - 3)],
    velocity: () => [0],
    side: () => ({ value: () => 0 }),
  });
  const subdomains = between([0, 0.4, 0.75, 1], 0.05).map((part) => ({ ...part, cells: [part.cells, 20] }));
  const solver = {
    method: { name: "dirichlet-neumann", ordering: "centre-out" },
    iterations: count + 1,
    start: { fields: { u: "t*sin(y)" } },
  };
  const errors = await errorsOf({ ...problem, subdomains }, solver, expected);
  expect(errors[count + 1]).toBeLessThan(5e-6);
  expect(errors[count - 1]).toBeGreaterThan(1e-4);
});

// Steps, Θ of the two methods, and the interface's last temperature by implicit Euler and by SDIRK2.
const PAIRS = [
  [
    ["air", "water"],
    [1000, 100],
    [0.99664915, 3.339624e-3],
    [497.63718, 497.63809],
  ],
  [
    ["air", "steel"],
    [100, 100],
    [0.99956896, 4.308522e-4],
    [353.39493, 353.18189],
  ],
  [
    ["water", "steel"],
    [100, 1000],
    [0.88632086, 0.1007562],
    [368.70866, 368.71304],
  ],
];
const clocksOf = (steps) => steps.map((count) => ({ steps: count }));
const atInterface = (solution) => solution.sample("u", { t: 1e4, x: 0 });

test.each(PAIRS)(
  "%j get the optimal parameters, and the interface temperature of float64",
  async (names, steps, thetas, [euler, sdirk]) => {
    const problem = twoMaterials(names, clocksOf(steps), { scheme: "bdf1" });
    const solution = await solve(withSolver(problem, { method: { name: "auto", transfer: "linear" } }));
    expect(solution.report).toMatchObject({ method: "dirichlet-neumann", options: { dirichlet: [0] } });
    expect(Math.abs(solution.report.options.theta[0] - thetas[0])).toBeLessThan(1e-7);
    expect(Math.abs(atInterface(solution) - euler)).toBeLessThan(5e-3);
    expect(
      Math.abs(atInterface(await solve(twoMaterials(names, clocksOf(steps), { scheme: "sdirk2" }))) - sdirk),
    ).toBeLessThan(5e-3);
    const { report } = await solve(withSolver(problem, { method: "neumann-neumann", iterations: 0 }));
    expect(Math.abs(report.options.theta[0] - thetas[1])).toBeLessThan(1e-7);
  },
);

test("the softer side takes the value, wherever it lies, and the other choice fails by name", async () => {
  const problem = twoMaterials(["steel", "air"], clocksOf([10, 10]), { cells: 20, scheme: "bdf1" });
  const { report } = await solve(problem);
  expect(report.options.dirichlet).toEqual([1]);
  expect(report.iterations).toBeLessThanOrEqual(4);
  await expect(
    solve(withSolver(problem, { method: { name: "dirichlet-neumann", ordering: "sweep", theta: 0.5 } })),
  ).rejects.toMatchObject({ code: "diverged" });
});

for (const [[names, steps], bound] of PAIRS.map((pair, i) => [pair, [1e-2, 1e-4, 0.1][i]])) {
  longTest(`on strips, ${names.join(" and ")} converge as fast as Meisrimel, Monge and Birken report`, async () => {
    const ends = [];
    const onIterate = async (iterate) =>
      ends.push((await iterate.readParts())[1].values.slice(-101 * 101).filter((_, i) => i % 101 === 0));
    const problem = {
      ...twoMaterials(names, clocksOf(steps), { cells: 100, isStrip: true, scheme: "bdf1" }),
      output: { every: 1000 },
    };
    const { report } = await solve(withSolver(problem, { iterations: bound < 1e-3 ? 2 : 3 }), { onIterate });
    const [theta] = report.options.theta;
    let trace = ends[0];
    const updates = ends.slice(1).map((end) => {
      const update = end.map((value, j) => theta * (value - trace[j]));
      trace = trace.map((value, j) => value + update[j]);
      return Math.hypot(...update);
    });
    const rate = (updates.at(-1) / updates[0]) ** (1 / (updates.length - 1));
    console.log("RATE", names, rate, updates, report.seconds);
    expect(rate).toBeLessThan(bound);
  });
}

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
  console.log("ORDER", name, scheme, orders(errors));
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

for (const [shape, ratios] of [
  ["500*sin((x + 1)*pi/2)", [25.4, 1.14, 1 / 2.54]],
  ["800*sin((x + 1)*pi)^2", [20.8, 1.08, 1 / 3.26]],
]) {
  longTest(`from ${shape}, the chosen steps have the ratios of the PI controller in float64`, async () => {
    for (const [i, [names]] of PAIRS.entries()) {
      const problem = twoMaterials(
        names,
        [0, 1].map(() => ({ tolerance: { absolute: 1e-4 } })),
        { cells: 20, isStrip: true, shape },
      );
      const { report } = await solve(withSolver(problem, { tolerance: 1e-4 }));
      const [left, right] = report.options.steps;
      console.log("STEPS", names, left, right, left / right / ratios[i], report.retries, report.seconds);
      expect.soft(relativeGap(left / right, ratios[i])).toBeLessThan(0.1);
    }
  });
}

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
