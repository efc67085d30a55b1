// Jacobi, Gauss-Seidel, SOR, convolution SOR and Chebyshev acceleration.
import { describe, expect, test } from "vitest";
import { chebyshevCoefficients, continuousKernel, discreteKernel } from "../src/analysis/index.ts";
import { expectStepping } from "./support/equality.js";
import { errorNorms, errorProblem, factorOf, MODEL_ERROR } from "./support/factors.js";
import { rejection, solve } from "./support/gpu.js";
import { IS_LONG, longOnly } from "./support/long.js";
import { distance, orders, random, relativeGap } from "./support/numbers.js";
import { randomProblem } from "./support/random-problem.js";
import { reference } from "./support/reference.js";

const { sin, cos, PI } = Math;

const plate = (solver, { cubic = 0, time, boundary = { xmin: "u = y*cos(t)", xmax: "dn(u) = 1 - u" } } = {}) => [
  {
    equations: `dt(u) = div((1 + x*y)*grad(u)) - ${cubic}*u^3 + 4*sin(3*y + t)`,
    domain: { x: [0, 1], y: [0, 1] },
    cells: [7, 6],
    boundary: { y: "u = x", ...boundary },
    initial: { u: "x" },
    time: { span: [0, 0.5], steps: 14, ...time },
    solver,
  },
  {
    rate: (p, u) => u.divergence(p, ({ x, y }) => 1 + x * y) - cubic * u.value ** 3 + 4 * sin(3 * p.y + p.t),
    initial: ({ x }) => x,
    side: (name) =>
      name[0] === "y"
        ? { value: ({ x }) => x }
        : name === "xmin"
          ? { value: ({ y, t }) => y * cos(t) }
          : { value: () => 1 },
  },
];
const fixed = { xmin: "u = y*cos(t)", xmax: "u = 1" };

test.each([
  [{ method: "jacobi" }],
  [
    { method: { name: "jacobi", omega: 0.8, form: "diagonal" }, timeSolver: "cyclic-reduction", window: 200 },
    { time: { steps: 140 } },
  ],
  [{ method: { name: "jacobi", blocks: { axis: "y", size: 3 } }, acceleration: "chebyshev" }],
  [{ method: "gauss-seidel", tolerance: 1e-10 }, { time: { scheme: "bdf2" } }],
  [
    { method: { name: "gauss-seidel", ordering: "lexicographic", blocks: "line" } },
    {
      cubic: 3,
      time: { span: undefined, steps: undefined, points: [0, 0.01, 0.03, 0.06, 0.1, 0.15, 0.22], scheme: "bdf2" },
    },
  ],
  [{ method: "sor" }],
  [{ method: { name: "sor", form: "diagonal", blocks: "line" } }],
  [{ method: "convolution-sor" }, { cubic: 3 }],
  [{ method: { name: "convolution-sor", kernel: "one-pole" } }, { time: { scheme: "bdf3" } }],
  [{ method: { name: "convolution-sor", blocks: "line" }, acceleration: "krylov" }],
])("%j with %j equals stepping", async (solver, variant) => {
  const report = await expectStepping(...plate(solver, { ...variant, boundary: fixed }));
  expect(report.method).toBe(solver.method.name ?? solver.method);
});

test("a line around a periodic axis, with two fields, is solved in one sweep", async () => {
  const problem = {
    equations: ["u_t = u_xx + 0.3*v_xx - 2*v + u_x", "v_t = (2 + sin(9*t))*v_xx + 5*u"],
    domain: { x: [0, 1] },
    cells: 9,
    boundary: { x: "periodic" },
    initial: { u: "sin(2*pi*x)", v: "cos(4*pi*x)" },
    time: { span: [0, 0.1], steps: 7 },
    solver: { method: { name: "jacobi", blocks: "line" }, iterations: 1 },
  };
  const solution = await solve(problem);
  reference(problem, {
    rate: ({ t }, u, v) => [
      u.laplacian + 0.3 * v.laplacian - 2 * v.value + u.first(0),
      (2 + sin(9 * t)) * v.laplacian + 5 * u.value,
    ],
    initial: ({ x }) => [sin(2 * PI * x), cos(4 * PI * x)],
    side: () => "periodic",
  }).forEach((expected, f) => expect(distance(solution.field("uv"[f]).data, expected)).toBeLessThan(1e-5));
});

test("the sweeps serve a periodic problem", async () => {
  const [problem] = plate({}, { boundary: fixed });
  const periodic = (method) => solve({ ...problem, time: { period: "2*pi", steps: 12 }, solver: { method } });
  const { data } = (await periodic("multigrid")).field("u");
  for (const method of ["jacobi", "sor"])
    expect(distance((await periodic(method)).field("u").data, data)).toBeLessThan(2e-5);
});

test.each(Array.from({ length: IS_LONG ? 60 : 3 }, (_, i) => i))(
  "random problem %i is within its tolerance by a random method",
  async (seed) => {
    const next = random(seed);
    const { problem, equations } = randomProblem(500 + seed);
    const method = {
      name: next.pick(["jacobi", "gauss-seidel", "sor", "convolution-sor"]),
      blocks: next.pick(["point", "line"]),
    };
    const cells = problem.cells.map((count) => Math.min(count, 12));
    const outcome = await expectStepping({ ...problem, cells, solver: { ...problem.solver, method } }, equations).catch(
      (error) => error,
    );
    // These methods may fail, but must say so.
    if (outcome instanceof Error) expect(outcome).toMatchObject({ name: "SolveError" });
  },
);

test("a slow method is not called converged while its error only creeps", () =>
  expectStepping(
    {
      equations: "u_t = u_xx",
      domain: { x: [0, 1] },
      cells: 24,
      boundary: { all: "u = 1" },
      initial: { u: 0 },
      time: { span: [0, 2], steps: 4, scheme: "bdf1" },
      solver: { method: "jacobi" },
    },
    { rate: (_, u) => u.laplacian, initial: () => 0, side: () => ({ value: () => 1 }) },
  ));

test("the order of accuracy is the formula's", async () => {
  const errors = [];
  for (const cells of [6, 12, 24]) {
    const problem = {
      equations: "u_t = u_xx",
      domain: { x: [0, PI] },
      cells,
      boundary: { all: "u = 0" },
      initial: { u: "sin(x)" },
      exact: { u: "exp(-t)*sin(x)" },
    };
    errors.push(
      (await solve({ ...problem, time: { span: [0, 1], steps: cells }, solver: { method: "convolution-sor" } })).report
        .errors.u,
    );
  }
  for (const order of orders(errors)) expect(order).toBeCloseTo(2, 1);
});

describe("Vandewalle's factors", () => {
  const model = (cells, method) => errorProblem({ cells, span: 1, steps: 100, error: MODEL_ERROR, solver: { method } });

  test.each([
    [5, 11, 20, 0.802, 0.639],
    [10, 21, 40, 0.949, 0.901],
    [15, 51, 100, 0.977, 0.955],
    ...longOnly([
      [20, 151, 200, 0.987, 0.974],
      [30, 151, 200, 0.994, 0.989],
      [40, 151, 200, 0.997, 0.994],
      [50, 151, 200, 0.998, 0.996],
    ]),
  ])("of table 3.1 hold on %i² cells", async (cells, first, last, jacobi, gaussSeidel) => {
    expect(Math.abs((await factorOf(model(cells, "jacobi"), first, last)) - jacobi)).toBeLessThan(0.003);
    expect(Math.abs((await factorOf(model(cells, "gauss-seidel"), first, last)) - gaussSeidel)).toBeLessThan(0.003);
  });

  test.each([
    [1.2, 0.849],
    [1.3, 0.809],
    [1.5, 1.002],
    [1.6, 1.144],
  ])("of SOR with the diagonal divided by %d hold", async (omega, expected) => {
    expect(
      Math.abs((await factorOf(model(10, { name: "sor", form: "diagonal", omega }), 21, 40)) - expected),
    ).toBeLessThan(0.005);
  });
});

describe("Reichelt's example 3.1", () => {
  /** The sweeps to an error of 1e-6 of the solution's size. */
  async function sweepsFor(steps, method, most) {
    const problem = {
      equations: "u_t = u_xx",
      domain: { x: [0, 33] },
      cells: 33,
      boundary: { xmin: "u = if(t <= 256, 1 - cos(2*pi*t/256), 0)", xmax: "u = 0" },
      initial: { u: 0 },
      time: { span: [0, 2048], steps, scheme: "bdf1" },
    };
    const exact = (await solve({ ...problem, solver: { tolerance: 1e-12 } })).field("u").data;
    const size = Math.max(...exact.filter((_, i) => i % 34));
    const errors = [];
    const onIterate = async (iterate) => {
      const { data } = await iterate.read("u");
      errors.push(data.reduce((most, value, i) => Math.max(most, Math.abs(value - exact[i])), 0) / size);
    };
    await solve({ ...problem, solver: { method, iterations: most, window: steps } }, { onIterate });
    return errors.findIndex((error) => error < 1e-6);
  }

  test.each([
    [64, 77, 251],
    ...longOnly([
      [128, 77, 345],
      [256, 78, 476],
      [512, 78, 645],
    ]),
  ])("on %i steps takes %i convolution sweeps, and %i scalar ones", async (steps, convolution, scalar) => {
    expect(relativeGap(await sweepsFor(steps, "convolution-sor", 85), convolution)).toBeLessThan(0.03);
    expect(relativeGap(await sweepsFor(steps, "sor", scalar + 20), scalar)).toBeLessThan(0.03);
  });
});

describe("Hu's", () => {
  const spectrum = { radius: cos(PI / 16), diagonal: 512 };

  test.each([
    ["trapezoidal", [0.702, 1.231, 1.008, 0.176, -0.805, -1.803]],
    ["bdf3", [0.71, 1.261, 1.069, 0.249, -0.729, -1.727]],
  ])("table 1 holds for %s", (scheme, row) =>
    row.forEach((expected, i) => {
      const step = 10 ** -(i + 1);
      expect(
        Math.abs(Math.log10((discreteKernel(spectrum, { step, scheme }, 1)[0] - 1) / step) - expected),
      ).toBeLessThan(0.001);
    }),
  );

  test.each([
    ["bdf1", [1.272581, 0.155839, 0.083515, 0.048132, 0.030088]],
    ["trapezoidal", [1.170326, 0.269955, 0.094858, 0.032897, 0.035044]],
    ["bdf2", [1.210939, 0.1956, 0.111377, 0.054927, 0.028848]],
    ["bdf3", [1.182246, 0.227353, 0.130646, 0.045491, 0.016754]],
  ])("kernel for %s has the taps of a damped Fourier transform", (scheme, expected) => {
    const taps = discreteKernel(spectrum, { step: 0.01, scheme }, 100);
    expected.forEach((tap, n) => expect(taps[n]).toBeCloseTo(tap, 5));
    expect(taps.reduce((a, b) => a + b)).toBeCloseTo(1.67351, 4);
  });

  test.each([
    [1e-3, 10.2],
    [1e-4, 1.5],
    [1e-5, 0.157],
  ])("discrete kernel with the step %d is within %d of the continuous one", (step, gap) => {
    const taps = discreteKernel(spectrum, { step }, Math.round(0.02 / step));
    const gaps = taps.map((tap, n) => Math.abs((tap - Number(n === 0)) / step - continuousKernel(spectrum, n * step)));
    expect(Math.max(...gaps) / gap).toBeCloseTo(1, 1);
  });

  /** The mean factor between reductions of 1e-3 and 1e-8. */
  async function factorFor(cells, steps, more = {}) {
    const rod = {
      ...errorProblem({
        equation: "u_t = u_xx",
        cells,
        span: 1,
        steps,
        error: 1,
        solver: { method: "convolution-sor" },
      }),
      domain: { x: [0, 1] },
    };
    const norms = await errorNorms({ ...rod, ...more }, 4 * cells);
    const [first, last] = [1e-3, 1e-8].map((reduction) => norms.findIndex((norm) => norm < reduction * norms[0]));
    return (norms[last] / norms[first]) ** (1 / (last - first));
  }

  test.each([
    [8, 100, 0.431],
    [16, 100, 0.66],
    [32, 100, 0.814],
    ...longOnly([[64, 100, 0.902]]),
    ...longOnly(
      [500, 1000].flatMap((steps) => [0.431, 0.661, 0.814, 0.902].map((factor, i) => [8 << i, steps, factor])),
    ),
  ])("table 3 holds on %i cells and %i steps", async (cells, steps, expected) => {
    expect(Math.abs((await factorFor(cells, steps)) - expected)).toBeLessThan(0.005);
  });

  test.each([
    [8, 0.337],
    [16, 0.586],
  ])("factor for five-point lines holds on %i² cells", async (cells, expected) => {
    const more = {
      equations: "u_t = laplacian(u)",
      domain: { x: [0, 1], y: [0, 1] },
      solver: { start: { fields: { u: 1 } }, method: { name: "convolution-sor", blocks: "line" } },
    };
    expect(Math.abs((await factorFor(cells, 100, more)) - expected)).toBeLessThan(0.005);
  });
});

test("an estimated spectrum keeps convolution SOR far ahead on a varying coefficient", async () => {
  const sweeps = {};
  for (const [name, method] of Object.entries({
    optimal: { name: "convolution-sor" },
    fit: { name: "convolution-sor", kernel: "one-pole" },
    plain: { name: "gauss-seidel" },
  })) {
    const problem = errorProblem({
      equation: "u_t = div((1 + 9*x^2)*grad(u)) - 3*u_x",
      cells: 16,
      span: 0.5,
      steps: 32,
      error: "t",
      solver: { method },
    });
    sweeps[name] = Math.log(1e-5) / Math.log(await factorOf(problem, 1, 30));
  }
  expect(Math.max(sweeps.optimal, sweeps.fit)).toBeLessThan(sweeps.plain / 4);
});

describe("Chebyshev acceleration", () => {
  test.each([
    [0.5435797728, [0.04146867762031, -0.56137569461335, 1.51990701699304]],
    [0.66666368, [0.12194809947461, -1.09754273532893, 1.97559463585432]],
  ])("has Liu and Wu's coefficients", (near, expected) => {
    // Their matrix has 25 blocks of order 4, and the step is 0.02. All its parts share the eigenvectors of sines.
    const [inner, outer] = [2 * cos(PI / 5), 2 * cos(PI / 26)];
    const between = (28.375 + inner) * outer;
    const radius = near < 0.6 ? between / (150 - 25 * inner) : (25 * inner + between) / 150;
    expect(radius).toBeCloseTo(near, 7);
    chebyshevCoefficients(radius, 5).forEach((value, k) =>
      expect(Math.abs(value - (k % 2 ? expected[k >> 1] : 0))).toBeLessThan(1e-12),
    );
  });

  test("combines Jacobi's iterates with those coefficients, and has the factor of theory on one step", async () => {
    const rod = (solver) => ({
      ...errorProblem({ equation: "u_t = u_xx", cells: 12, span: 0.02, steps: 1, scheme: "bdf1", solver }),
      domain: { x: [0, 1] },
    });
    const iterates = [];
    await solve(rod({ method: "jacobi", iterations: 5 }), {
      onIterate: async (iterate) => iterates.push((await iterate.read("u")).data),
    });
    const cycled = await solve(rod({ acceleration: "chebyshev", iterations: 1 }));
    const radius = (288 * cos(PI / 12)) / (288 + 50);
    const weights = chebyshevCoefficients(radius, 5);
    expect(cycled.report).toMatchObject({ method: "jacobi", options: { radius: expect.closeTo(radius, 9) } });
    expect(
      distance(
        cycled.field("u").data,
        iterates[0].map((_, i) => weights.reduce((sum, weight, k) => sum + weight * iterates[k][i], 0)),
      ),
    ).toBeLessThan(1e-4);
    expect(await factorOf(rod({ acceleration: "chebyshev" }), 5, 10)).toBeCloseTo(
      1 / Math.cosh(5 * Math.acosh(1 / radius)),
      2,
    );
  });
});

test.each([
  [{ method: "convolution-sor" }, { grading: 2 }, "needs even steps", '"multigrid"'],
  [{ method: "convolution-sor" }, { span: undefined, period: "2*pi" }, "periodic", '"sor"'],
  [
    { method: { name: "jacobi", blocks: "line" } },
    { span: undefined, period: "2*pi" },
    "no periodic closure",
    '"point"',
  ],
  [{ method: { name: "jacobi", blocks: { axis: "z" } } }, {}, "no z axis", '"point"'],
  [{ method: "jacobi", cycle: "W" }, {}, 'solver.cycle: "jacobi" does not use this option', '"multigrid"'],
  [{ method: { name: "gauss-seidel", omega: 1.2 } }, {}, "solver.method.omega", '"sor", "jacobi"'],
  [{ method: "multigrid", acceleration: "chebyshev" }, {}, 'does not use acceleration "chebyshev"', '"jacobi"'],
  [{ method: { name: "auto", omega: 1.2 }, start: "fmg" }, {}, "No method that fits the other options", '"multigrid"'],
  [{ acceleration: { name: "krylov", degree: 3 } }, {}, "solver.acceleration.degree", "does not use"],
  [{ acceleration: "timestep" }, {}, "needs equations with dtt", '"krylov"'],
])("%j with %j is refused, with an alternative", async (solver, time, reason, alternative) => {
  const { message } = await rejection(solve(plate(solver, { time })[0]));
  expect(message).toContain(reason);
  expect(message).toContain(alternative);
});

test("the analysis refuses what it cannot compute", () => {
  expect(() => discreteKernel({ radius: 1, diagonal: 2 }, { step: 1 }, 4)).toThrow("radius must be");
  expect(() => discreteKernel({ radius: 0.5, diagonal: 2 }, { step: 1, scheme: "rk4" }, 4)).toThrow("scheme must be");
  expect(() => chebyshevCoefficients(0.5, 1e9)).toThrow("degree must be");
});
