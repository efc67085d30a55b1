import { describe, expect, test } from "vitest";
import { STAND_IN, stokes } from "../reproduce/tables/stokes.ts";
import { splittingFactors } from "../src/analysis/index.ts";
import { setDeviceSource } from "../src/gpu/device.ts";
import { createSolver, solve as solveOnOwnDevice } from "../src/index.ts";
import { toCsv, toNpz } from "../src/io/index.ts";
import { requestDevice } from "../src/node/device.ts";
import { loadProblem } from "../src/node/files.ts";
import { gapTo, range, times } from "./support/dense-stepper.js";
import { device, rejection, solve } from "./support/gpu.js";
import { IS_LONG, longOnly, longTest } from "./support/long.js";
import { denseOf, finiteElements } from "./support/matrices.js";
import { distance, orders, random } from "./support/numbers.js";
import { closedBox, standIn, stepSaddle, taylorHood, transpose } from "./support/stokes.js";
import { testTables } from "./support/tables.js";

const { sin, cos, PI } = Math;
const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
const dabsor = (options, more) => ({ method: { name: "dabsor", ...options }, ...more });

async function expectLevels(problem, system, stepping) {
  const solution = await solve(problem);
  expect(solution.report).toMatchObject({ status: "converged", method: "dabsor" });
  const levels = stepSaddle(system, { t: [...solution.t], ...stepping });
  const tolerance = problem.solver?.tolerance ?? 1e-5;
  expect(gapTo(solution, "w", levels, ({ x }) => x)).toBeLessThan(tolerance);
  // The first pressure takes a derivative of the data, which a difference quotient gives to ten digits.
  const first = solution.field("p").data.subarray(0, levels[0].y.length);
  const range = largest(levels.flatMap(({ y }) => y));
  expect(largest(levels[0].y.map((value, i) => value - first[i]))).toBeLessThan(Math.max(tolerance, 1e-8) * range);
  expect(gapTo(solution, "p", levels.with(0, { y: [...first] }), ({ y }) => y)).toBeLessThan(tolerance);
  return solution;
}

testTables(stokes);

describe("the set-up that stands in for Yang's", () => {
  const { system, problem } = STAND_IN;

  test("the published sweep keeps its windows short, and the default needs only one", async () => {
    const stepping = { order: 1, hasHistory: true };
    const published = await expectLevels({ ...problem(12), solver: dabsor() }, system, stepping);
    expect(published.report).toMatchObject({ windows: 3, retries: 0, options: { schur: "diagonal" } });
    const automatic = await expectLevels(problem(12), system, stepping);
    expect(automatic.report).toMatchObject({ windows: 1, options: { schur: "cahouet-chabard" } });
  });

  test.each([
    ["bdf1", { tolerance: 1e-11 }],
    ...longOnly([
      ...[2, 3, 4, 5, 6].flatMap((order) => [{}, dabsor()].map((solver) => [`bdf${order}`, solver])),
      ["bdf1", dabsor({ schur: "tridiagonal" })],
      ["bdf1", dabsor({ parameters: "paper" })],
      ["bdf2", dabsor({ omega: 0.8, tau: 8 })],
      ["bdf2", dabsor({}, { tolerance: 1e-10 })],
      ["bdf2", { acceleration: "krylov", start: { random: 1 } }],
      ["bdf2", { timeSolver: "cyclic-reduction", window: 5 }],
    ]),
  ])("%s with %j equals stepping", async (scheme, solver) => {
    await expectLevels({ ...problem(9, scheme), solver }, system, { order: Number(scheme.at(-1)), hasHistory: true });
  });

  longTest("BDF3 to BDF6 start themselves without losing order", async () => {
    const small = standIn(4);
    for (const order of [3, 4, 6]) {
      const errors = [];
      for (const steps of [16, 32]) {
        const { report } = await solve({
          ...small.problem(steps),
          time: { span: [0, 0.1], steps, scheme: `bdf${order}` },
          exact: { w: "X*decay", p: "Y*decay" },
          solver: { tolerance: 1e-12 },
        });
        errors.push(report.errors);
      }
      // The pressure takes the start's derivatives, and so is one order lower there.
      const [ofVelocity, ofPressure] = ["w", "p"].map((name) => orders(errors.map((error) => error[name]))[0]);
      expect(ofVelocity).toBeGreaterThan(order - 0.4);
      expect(ofPressure).toBeGreaterThan(order - 1.4);
    }
  });

  test("each field has its own length, in the result and in files", async () => {
    const solution = await solve({
      ...problem(2),
      exact: { p: "Y*decay" },
      output: { integrals: { rows: "1 + 0.001*p/Y" } },
    });
    const { data, shape } = solution.field("p");
    expect([solution.field("w").shape, shape]).toEqual([
      [3, 288],
      [3, 144],
    ]);
    expect(solution.sample("p", { t: 0.012, x: 143 })).toBe(data.at(-1));
    expect(() => solution.sample("p", { t: 0.012, x: 144 })).toThrow(/from 0 to 143/);
    const exact = [...solution.t].flatMap((t) => problem(2).data.Y.map((value) => value * Math.exp(-11.6348 * t)));
    expect(solution.report.errors.p).toBeCloseTo(largest(exact.map((value, i) => value - data[i])), 4);
    expect(solution.integrals.rows[0]).toBeCloseTo(144 * (1 + 0.001 * Math.exp(-0.116348)), 4);
    const rows = new TextDecoder().decode(toCsv(solution)).split("\n");
    expect(Math.fround(rows[1 + 288 + 143].split(",")[3])).toBe(data[144 + 143]);
    expect(rows[1 + 288 + 144].split(",")[3]).toBe("");
    expect(new TextDecoder().decode(toNpz(solution))).toContain("'shape': (3, 144)");
  });
});

describe("a system from matrices", () => {
  /** Finite elements with a random constraint, whose rows the user has scaled at will. */
  function randomSystem(seed) {
    const next = random(seed);
    const [M, stiffness] = finiteElements(next.whole(3, 5), next).dense();
    const [n, m, floats] = [M.length, next.whole(3, 7), seed % 2 === 0];
    const A = denseOf(n, (i, j) => stiffness[i][j] + M[i][j]);
    const vector = (length) => range(length).map(() => next.between(-1, 1));
    const B = range(n).map(() => vector(m));
    if (floats) for (const row of B) row[0] -= row.reduce((a, b) => a + b);
    const [F, X, scales] = [vector(n), vector(n), vector(m)];
    const G = times(transpose(B), vector(n));
    const wave = (values, of) => (t) => values.map((value) => value * of(t));
    const [C, H] = [
      transpose(B).map((row, j) => row.map((value) => value * scales[j])),
      G.map((g, j) => g * scales[j]),
    ];
    return {
      system: { M, A, B, floats, f: wave(F, cos), g: wave(G, (t) => 1 + sin(t)), slope: G, initial: () => X },
      problem: {
        equations: ["C*w = H*(1 + sin(t))", "-2*M*dt(w) = 2*(A*w + B*p - F*cos(t))"],
        data: { M, A, B, C, F, H, X },
        initial: { p: 3, w: "X" },
      },
    };
  }

  test.each([1, 2, ...longOnly(range(12).map((i) => i + 3))])(
    "equals stepping from a consistent start, seed %i",
    async (seed) => {
      const { system, problem } = randomSystem(seed);
      const isSteady = seed % 4 > 1;
      const time = {
        span: [0, 1],
        steps: 10,
        ...(isSteady && { startup: "steady" }),
        ...(seed % 3 === 0 && { grading: 1.5 }),
      };
      await expectLevels({ ...problem, time }, system, { isSteady });
    },
  );

  longTest("equals stepping with Taylor and Hood's elements", async () => {
    const { M, A, B, X } = taylorHood(12);
    const F = times(M, X);
    const system = {
      M,
      A,
      B,
      floats: true,
      f: (t) => F.map((value) => value * cos(t)),
      g: () => B[0].map(() => 0),
      initial: () => X,
    };
    const problem = {
      equations: ["M*dt(w) + A*w + B*p = M*X*cos(t)", "transpose(B)*w = 0"],
      data: { M, A, B, X },
      initial: { w: "X", p: 0 },
    };
    for (const end of [1e-3, 1]) await expectLevels({ ...problem, time: { span: [0, end], steps: 6 } }, system);
  });

  const B = [
    [1, 0],
    [-1, 1],
    [0, -1],
  ];
  const small = {
    equations: ["dt(w) + A*w + B*p = 1", "transpose(B)*w = 0"],
    data: { A: denseOf(3, (i, j) => [2, -1][Math.abs(i - j)]), B },
    initial: { w: 0, p: 0 },
    time: { span: [0, 1], steps: 4 },
  };
  const withData = (data) => ({ data: { ...small.data, ...data } });
  const withEquation = (i, text, more) => ({ equations: small.equations.with(i, text), ...more });
  const floating = withData({ B: [1, 2, 3].map((k) => [k, -k]) });

  test.each([
    [withData({ B: [1, 2, 3].map((k) => [k, 2 * k]) }), "equations[1]", /singular, or nearly so.*p at row/],
    [withData({ B: [1, 2, 3].map((k) => [k, 0]) }), "equations[1]", /singular: no equation feels p at row i = 1/],
    [withEquation(1, "transpose(B)*w = 1", floating), "equations[1]", /does not sum to zero at t = 0/],
    [withEquation(1, "transpose(B)*w = max(0, t - 0.6)", floating), "equations[1]", /does not sum to zero at t = 0.75/],
    [withEquation(1, "B*w = 0"), "equations[1]", /sizes do not fit: B has 2 columns, but A has 3 rows/],
    [withEquation(0, "dt(w) + A*w + B*p = f", withData({ f: [1, 2] })), "equations[0]", /f has 2 entries/],
    [
      withEquation(1, "C*w = 0", withData({ C: denseOf(2, () => 1).map((row) => [...row, 1]) })),
      "equations[1]",
      /must be the transpose/,
    ],
    [withEquation(0, "dt(w) + A*w + B*p = w^2"), "equations[0]", /must be linear, so w\^2/],
    [withEquation(0, "dt(w) + t*A*w + B*p = 0"), "equations[0]", /do not change with time/],
    [withEquation(0, "dt(w) = A*w + B*p"), "equations[0]", /Check the signs/],
    [withEquation(0, "dt(w) + A*w + B*p = 1.5*w"), "equations[0]", /not positive semi-definite/],
    [withData({ A: denseOf(3, (i, j) => [2, -1][j - i]) }), "equations[0]", /must be symmetric/],
    [
      { equations: ["dt(w) = v", "dt(v) + A*w + B*p = 1", small.equations[1]], initial: { w: 0, v: 0, p: 0 } },
      "equations[2]",
      /index 2 or more/,
    ],
    [{ solver: dabsor({ tau: 100 }) }, "solver.method", /multiplies the error by about/],
    [{ solver: { method: "multigrid" } }, "solver", /is solved by "dabsor"/],
    [
      { equations: "dt(w) = -w", data: {}, initial: { w: 1 }, solver: dabsor() },
      "solver.method",
      /for a constraint with a multiplier/,
    ],
  ])("refuses case %#", async (change, place, message) => {
    const error = await rejection(solve({ ...small, ...change }));
    expect(error.message).toMatch(message);
    expect(error.place).toBe(place);
  });
});

describe("typed Stokes equations", () => {
  const STOKES = ["dt(u) = nu*laplacian(u) - dx(p) + f", "dt(v) = nu*laplacian(v) - dy(p) + g", "dx(u) + dy(v) = 0"];
  const box = (define, more) => ({
    equations: STOKES,
    define: { nu: 0.3, f: 0, g: 0, ...define },
    domain: { x: [0, 1], y: [0, 1] },
    cells: 8,
    boundary: { all: ["u = U", "v = V"] },
    initial: { u: 0, v: 0, p: 0 },
    time: { span: [0, 0.5], steps: 6 },
    ...more,
  });
  const stirred = (more) =>
    box(
      { U: "(1 + sin(3*t))*(x + y^2)", V: "(1 + sin(3*t))*(x^2 - y)", f: "cos(t)*x*y", g: "sin(3*x)" },
      { domain: { x: [0, 1.5], y: [0, 1] }, cells: [14, 11], initial: { u: "x*y", v: "cos(x)", p: 7 }, ...more },
    );
  const stirring = {
    cells: [14, 11],
    size: [1.5, 1],
    nu: () => 0.3,
    wall: (x, y, t) => [x + y * y, x * x - y].map((value) => (1 + sin(3 * t)) * value),
    force: (x, y, t) => [cos(t) * x * y, sin(3 * x)],
    start: (x, y) => [x * y, cos(x)],
  };
  const stirredBox = closedBox(stirring);
  const expectBox = (solution, { system, inside, isInner }, stepping, tolerance = 1e-5) => {
    const levels = stepSaddle(system, { t: [...solution.t], ...stepping }).map(inside);
    ["u", "v", "p"].forEach((name, f) => {
      const values = solution.field(name).data.filter((_, k) => isInner(k));
      expect(
        distance(
          values,
          levels.flatMap((level) => level[f]),
        ),
        name,
      ).toBeLessThan(tolerance);
    });
  };

  test("equal stepping on a staggered grid, from a first guess that is not consistent", async () => {
    const solution = await solve(stirred());
    expect(solution.report).toMatchObject({ status: "converged", method: "dabsor" });
    expect(solution.fields).toEqual(["u", "v", "p"]);
    expectBox(solution, stirredBox);
  });

  test("take a few sweeps at a low viscosity, where the estimated spectrum is all but one point", async () => {
    const { report } = await solve(stirred({ define: { ...stirred().define, nu: 1e-4 }, cells: 16 }));
    expect(report).toMatchObject({ status: "converged", retries: 0, options: { acceleration: "none" } });
    expect(report.options.radius).toBeLessThan(0.4);
  });

  test("start from the steady state, and refine", async () => {
    const time = { span: [0, 0.5], steps: 4, startup: "steady" };
    expectBox(await solve(stirred({ time, solver: { tolerance: 1e-11 } })), stirredBox, { isSteady: true }, 1e-11);
  });

  longTest("equal stepping with uneven steps, short steps and the published sweep", async () => {
    for (const more of [
      { time: { span: [0, 0.5], steps: 9, grading: 2 } },
      { time: { span: [0, 1e-4], steps: 20 } },
      { time: { span: [0, 20], steps: 5 } },
      { time: { span: [0, 0.01], steps: 8 }, solver: dabsor() },
      { time: { span: [0, 0.01], steps: 4, grading: 2 }, solver: dabsor({ schur: "tridiagonal" }) },
    ])
      expectBox(await solve(stirred(more)), stirredBox);
  });

  test.each(
    longOnly([
      [1e-4, 100, 0],
      [1e3, 0.3, 0],
      [100, 1e6, 0],
      [0.3, 0.3, 1e3],
      [0.3, 0.3, 1e6],
    ]),
  )(
    "equal stepping with the viscosities %f in a disc and %f around it, and a drag of %f",
    async (inner, outer, drag) => {
      const plain = stirred();
      const solution = await solve({
        ...plain,
        equations: [
          "dt(u) = div(k*grad(u)) - drag*disc*u - dx(p) + f",
          "dt(v) = div(k*grad(v)) - drag*disc*v - dy(p) + g",
          STOKES[2],
        ],
        define: {
          ...plain.define,
          inner,
          outer,
          drag,
          disc: "(x - 0.7)^2 + (y - 0.5)^2 < 0.1",
          k: "if(disc, inner, outer)",
        },
      });
      const isInDisc = (x, y) => (x - 0.7) ** 2 + (y - 0.5) ** 2 < 0.1;
      const nu = (x, y) => (isInDisc(x, y) ? inner : outer);
      expectBox(solution, closedBox({ ...stirring, nu, drag: (x, y) => drag * isInDisc(x, y) }));
    },
  );

  // From a stream function. On the grid, the flow through the sides sums to zero only to second order.
  const manufactured = (cells, more) => ({
    ...box({
      U: "3*sin(2*x + 0.3)*cos(3*y)*cos(t)",
      V: "-2*cos(2*x + 0.3)*sin(3*y)*cos(t)",
      P: "cos(pi*x)*exp(y)*cos(t)",
      f: "dt(U) - nu*laplacian(U) + dx(P)",
      g: "dt(V) - nu*laplacian(V) + dy(P)",
    }),
    cells,
    initial: { u: "U", v: "V", p: 0 },
    time: { span: [0, 0.25], steps: cells / 2 },
    exact: { u: "U", v: "V", p: "P" },
    ...more,
  });

  test("a manufactured flow is second order, free of divergence, and has no chequerboard", async () => {
    const solutions = [];
    for (const cells of [12, 24, ...longOnly([48])]) solutions.push(await solve(manufactured(cells)));
    const expectOrder = (errors) => orders(errors).forEach((order) => expect(Math.abs(order - 2)).toBeLessThan(0.2));
    for (const name of ["u", "v"]) expectOrder(solutions.map(({ report }) => report.errors[name]));
    const lastErrors = solutions.map((solution) => {
      const side = solution.axes.x.length;
      const placeOf = (k) => [k % side, Math.floor(k / side)];
      const [u, v, p] = ["u", "v", "p"].map((name) => solution.field(name).data.subarray(-side * side));
      const inner = range(side * side).filter((k) => placeOf(k).every((i) => i > 1 && i < side - 2));
      // At a node, this is the mean outflow of the four cells around it.
      const outflow = largest(inner.map((k) => (u[k + 1] - u[k - 1] + v[k + side] - v[k - side]) / 2));
      expect(outflow).toBeLessThan(1e-5 * largest(u));
      const errors = Array.from(p, (value, k) => {
        const [x, y] = placeOf(k).map((i) => i / (side - 1));
        return value - cos(PI * x) * Math.exp(y) * cos(0.25);
      });
      // A chequerboard, or stripes, would make the error's fourth differences 16 times its size.
      const roughness = largest(
        [1, side].flatMap((d) =>
          inner.map((k) => [1, -4, 6, -4, 1].reduce((sum, w, i) => sum + w * errors[k + (i - 2) * d], 0)),
        ),
      );
      const rms = Math.sqrt(errors.reduce((sum, error) => sum + error * error, 0) / errors.length);
      expect(roughness).toBeLessThan(largest(errors));
      return rms;
    });
    orders(lastErrors).forEach((order) => expect(order).toBeGreaterThan(1.6));
  });

  const withU = (U, V, P, more) => (cells) => ({
    ...manufactured(cells, more),
    define: { ...manufactured(cells).define, U, V, P, ...more.define },
  });
  const varying = (name, force, slope) =>
    `dt(${name}) = div(k*grad(${name})) - (1 + x)*${name} - ${slope}(p/2) + ${force}`;
  const force = (name, slope) =>
    `dt(${name}) - dx(k*dx(${name})) - dy(k*dy(${name})) + (1 + x)*${name} + ${slope}(P)/2`;

  test.each(
    longOnly([
      ["an open side", { boundary: { all: ["u = U", "v = V"], xmax: ["dn(u) = dx(U)", "p = P"] } }],
      [
        "two open sides",
        { boundary: { x: ["u = U", "dx(v) = dx(V)"], y: ["dy(u) = dy(U)", "dy(v) = dy(V)", "p = P"] } },
      ],
      [
        "a periodic axis",
        { boundary: { x: "periodic", y: ["u = U", "v = V"] } },
        ["sin(2*pi*x)*cos(y)*cos(t)", "-2*pi*cos(2*pi*x)*sin(y)*cos(t)", "sin(2*pi*x)*y"],
      ],
      [
        "a viscosity that varies, a drag and a source",
        {
          equations: ["dx(u) + dy(v) = dx(U) + dy(V)", varying("v", "g", "dy"), varying("u", "f", "dx")],
          define: { k: "1 + x*y^2", f: force("U", "dx"), g: force("V", "dy") },
          initial: { p: 0, v: "V", u: "U" },
        },
        ["sin(2*x + y - t)", "cos(x - 3*y)", "cos(pi*x)"],
      ],
    ]),
  )("a manufactured flow with %s is second order", async (_, more, fields) => {
    const { U, V, P } = manufactured(8).define;
    const reports = [];
    for (const cells of [16, 32]) reports.push((await solve(withU(...(fields ?? [U, V, P]), more)(cells))).report);
    for (const name of ["u", "v"]) expect(orders(reports.map(({ errors }) => errors[name]))[0]).toBeGreaterThan(1.75);
  });

  longTest("a manufactured flow in three dimensions is second order", async () => {
    const [fields, reports] = [{ u: "U", v: "V", w: "W" }, []];
    const equations = Object.entries(fields).map(
      ([name, exact], a) => `dt(${name} - ${exact}) = laplacian(${name} - ${exact}) - d${"xyz"[a]}(p - x*y*z)`,
    );
    for (const cells of [6, 12]) {
      const { report } = await solve({
        equations: [...equations, "dx(u) + dy(v) + dz(w) = 0"],
        define: { U: "sin(2*y + z)*cos(t)", V: "x*y*cos(t)", W: "(cos(2*x) - x*z)*cos(t)" },
        domain: { x: [0, 1], y: [0, 1], z: [0, 1] },
        cells,
        boundary: { all: ["u = U", "v = V", "w = W"] },
        initial: { ...fields, p: 0 },
        time: { span: [0, 0.1], steps: 4 },
        exact: fields,
      });
      reports.push(report);
    }
    for (const name of ["u", "w"]) expect(orders(reports.map(({ errors }) => errors[name]))[0]).toBeGreaterThan(1.7);
  });

  longTest("fields that are zero throughout stay at rounding level", async () => {
    const atRest = await solve(box({ U: 0, V: 0, g: -9.81 }));
    expect(largest(atRest.field("u").data)).toBeLessThan(1e-12);
    expect(atRest.sample("p", { t: 0.5, x: 0.25, y: 0 })).toBeCloseTo(9.81 / 2, 5);
    const sheared = await solve(box({ U: "y", V: 0 }, { initial: { u: "y", v: 0, p: 0 } }));
    for (const name of ["v", "p"]) expect(largest(sheared.field(name).data)).toBeLessThan(1e-12);
    expect(largest((await solve(box({ U: 0, V: 0 }))).field("p").data)).toBe(0);
  });

  longTest("a steady start keeps the mean flow of a periodic box, if nothing drives it", async () => {
    const periodic = (f) =>
      box(
        { f },
        {
          boundary: { all: "periodic" },
          initial: { u: "2 + sin(2*pi*y)", v: 0, p: 0 },
          time: { span: [0, 1], steps: 2, startup: "steady" },
        },
      );
    const solution = await solve(periodic("cos(2*pi*y)"));
    const [a, b] = [0, 0.5].map((y) => solution.sample("u", { t: 0, x: 0, y }));
    expect((a + b) / 2).toBeCloseTo(2, 4);
    expect(solution.sample("u", { t: 1, x: 0, y: 0 })).toBeCloseTo(a, 5);
    expect((await rejection(solve(periodic(1)))).message).toMatch(/no steady state/);
  });

  test("resume from a checkpoint, take other parameters, and start from given values", async () => {
    const problem = stirred({ solver: { window: 2 } });
    const solver = await createSolver(problem, { device });
    const lastOf = async (windows, each = async () => {}) => {
      let last;
      for await (const window of windows) {
        const fields = {};
        for (const name of solver.fields) fields[name] = (await window.read(name)).data.subarray(-15 * 12);
        await each((last = { t: window.t.at(-1), fields }));
      }
      return last;
    };
    let [middle, resume] = [];
    const end = await lastOf(solver.windows(), async (level) => {
      if (level.t === 0.25) [middle, resume] = [level, await solver.checkpoint()];
    });
    const resumed = await createSolver(problem, { device, resume });
    const again = await lastOf(resumed.windows());
    for (const name of solver.fields) expect(distance(again.fields[name], end.fields[name])).toBeLessThan(1e-5);
    // The values at the nodes are means, so this start is another one to second order.
    expect(distance((await lastOf(solver.windows({ start: middle }))).fields.u, end.fields.u)).toBeLessThan(2e-3);
    const changed = await lastOf(solver.windows(), async ({ t }) => t === 0.25 && solver.setParameters({ nu: 3 }));
    expect(distance(changed.fields.p, end.fields.p)).toBeGreaterThan(0.1);
    expect(solver.report.status).toBe("converged");
    for (const own of [solver, resumed]) own.dispose();
  });

  longTest("give Poiseuille's flow from an inlet on parts of a side, with its integrals", async () => {
    const inlet = ["y < 0.5", "y >= 0.5"].map((where) => ({ where, equations: "u = 6*y*(1 - y)" }));
    const { integrals, sample } = await solve(
      box(
        {},
        {
          cells: [8, 32],
          boundary: { all: ["u = 0", "v = 0"], xmin: inlet, xmax: ["dn(u) = 0", "p = 0"] },
          time: { span: [0, 1], steps: 2, startup: "steady" },
          output: {
            integrals: { energy: "u^2/2", outflow: { of: "u", on: "xmax" }, shear: { of: "dn(u)", on: "ymin" } },
          },
        },
      ),
    );
    expect(integrals.energy[2]).toBeCloseTo(0.6, 2);
    expect(integrals.outflow[2]).toBeCloseTo(1, 2);
    expect(integrals.shear[2]).toBeCloseTo(-6 * (1 - 1 / 32), 1);
    expect(sample("p", { t: 1, x: 0.5, y: 0.5 })).toBeCloseTo(12 * 0.3 * 0.5, 1);
  });

  longTest("go on after the device is lost, and past the end of the span", async () => {
    let [current, isDue] = [undefined, true];
    setDeviceSource(async () => (current = await requestDevice()));
    const problem = stirred({ solver: { window: 2 } });
    const onProgress = ({ window, iteration }) => {
      if (!isDue || window !== 2 || iteration === 0) return;
      isDue = false;
      current.destroy();
    };
    const shaken = await solveOnOwnDevice(problem, { onProgress });
    expect(shaken.report.recoveries).toBe(1);
    expectBox(shaken, stirredBox);

    const longer = await solve(stirred({ time: { span: [0, 0.75], steps: 9 } }));
    const solver = await createSolver(problem, { device });
    for await (const window of solver.windows({ endless: true })) {
      if (window.t.at(-1) < 0.74) continue;
      const [actual, expected] = [await window.read("p"), longer.field("p")].map(({ data }) => data.subarray(-15 * 12));
      expect(distance(actual, expected)).toBeLessThan(2e-5);
      break;
    }
    solver.dispose();
  });

  longTest("estimate the error of the discretisation", async () => {
    const { report } = await solve(manufactured(24, { solver: { estimateError: true, tolerance: "discretization" } }));
    expect(report.estimatedErrors.u / report.errors.u).toBeCloseTo(1, 0.3);
  });

  const walls = (more) => ({ boundary: { all: ["u = 0", "v = 0"], ...more } });
  const momentum = (text) => ({ equations: STOKES.with(0, text) });
  test.each([
    [walls({ xmin: "u = 6*y*(1 - y)" }), "boundary", /does not sum to zero: 1 goes one way and 0 the other/],
    [walls({ xmin: "u = 1", xmax: "u = 0.99" }), "boundary", /does not sum to zero: 1 goes one way and 0.99/],
    [walls({ xmin: "u = 1", xmax: "u = 1 + max(0, t - 0.3)" }), "boundary", /does not sum to zero at t = 0.333/],
    [walls({ xmin: "u = if(y < 0.01, 100, 0)", xmax: "u = 1" }), "cells", /too coarse/],
    [{ equations: STOKES.with(2, "dx(u) + dy(v) = 1") }, "boundary", /and from sources does not sum to zero/],
    [{ boundary: { all: "u = 0" } }, "boundary", /v has no condition on xmin/],
    [walls({ xmax: "dn(u) = 0" }), "boundary", /p needs a value there/],
    [walls({ xmax: "dn(p) = 0" }), "boundary.xmax", /takes no condition on p/],
    [walls({ ymin: "dn(u) = -u" }), "boundary.ymin", /must be a known function/],
    [momentum("dt(u) + u*dx(u) = laplacian(u) - dx(p)"), "equations[0]", /nonlinear term u\*dx\(u\)/],
    [momentum("dt(u) = laplacian(u) - dx(p) + v"), "equations[0]", /this term in v is not supported/],
    [momentum("dt(u) = -laplacian(u) - dx(p)"), "equations[0]", /negative viscosity/],
    [momentum("dt(u) = laplacian(u) + dx(p)"), /equations/, /transpose|signs/],
    [momentum("dt(u) = laplacian(u) - p"), "equations[2]", /index is 2/],
    [momentum("dt(u) = laplacian(u) - dx(p) + 1/(y - 1/16)"), "equations[0]", /not finite/],
    [
      { equations: STOKES.with(2, "dx(u) + dx(v) = 0") },
      "equations[2]",
      /The constraint of Stokes' equations is dx\(u\) \+ dy\(v\)/,
    ],
    [{ equations: STOKES.with(2, "dx(u) = 0") }, "equations[2]", /transpose/],
    [{ domain: { x: { nodes: [0, 0.2, 0.5, 1] }, y: [0, 1] }, cells: [3, 8] }, "domain.x", /needs an even grid/],
    [walls({ ymax: [{ where: "x < 0.5", equations: "dn(u) = 0" }] }), "boundary.ymax", /one kind of condition/],
    [{ region: "x + y < 1.5" }, "region", /whole box/],
    [{ time: { period: 1, steps: 8 } }, "time.period", /cannot have a period/],
    [{ time: { span: [0, 1], tolerance: 1e-3 } }, "time.tolerance", /needs given steps/],
    [{ time: { span: [0, 1], steps: 4, scheme: "trapezoidal" } }, "time.scheme", /"bdf1" to "bdf6"/],
    [{ space: { scheme: "elements" } }, "space.scheme", /needs "differences"/],
  ])("refuse case %#", async (change, place, message) => {
    const error = await rejection(solve(box({ U: 0, V: 0 }, change)));
    expect(error.message).toMatch(message);
    expect(error.place).toMatch(place);
  });
});

test("examples/driven-cavity.json", async () => {
  const problem = await loadProblem("examples/driven-cavity.json");
  const solution = await solve(IS_LONG ? problem : { ...problem, cells: 16, time: { span: [0, 0.5], steps: 4 } });
  expect(solution.report).toMatchObject({ status: "converged", method: "dabsor", retries: 0 });
  const at = (name, x, y) => solution.sample(name, { t: 0.5, x, y });
  expect(at("u", 0.5, 1)).toBeCloseTo(1, 5);
  expect(at("u", 0.5, 0.5)).toBeLessThan(-0.05);
  expect(at("v", 0.25, 0.75)).toBeCloseTo(-at("v", 0.75, 0.75), 4);
});

describe("splittingFactors", () => {
  longTest("gives the factors of DABSOR on the set-up that stands in for Yang's", () => {
    const { A, B } = STAND_IN.system;
    const [n, m, tau] = [A.length, B[0].length, 6.8014];
    const Q = transpose(B).map((column) => times(transpose(B), column).map((value) => value / A[0][0]));
    const mass = denseOf(n + m, (i, j) => Number(i === j && i < n));
    const blocks = (right, corner) =>
      denseOf(n + m, (i, j) =>
        i < n ? (j < n ? A[i][j] : right * B[i][j - n]) : j < n ? -B[j][i - n] : corner * Q[i - n][j - n],
      );
    const factors = splittingFactors(
      { mass, stiffness: blocks(1, 0) },
      { mass, stiffness: blocks(0, 1 / tau) },
      { step: 0.001, scheme: "bdf1" },
    );
    expect(Math.abs(factors.finiteWindow - 0.1377)).toBeLessThan(0.001);
    expect(Math.abs(factors.longWindow - 187)).toBeLessThan(1);
  });

  test("equals the closed forms of Jacobi's method and of one mode of DABSOR", () => {
    const [mass, diagonal] = [1, 2].map((value) => denseOf(20, (i, j) => value * (i === j)));
    const stiffness = denseOf(20, (i, j) => [2, -1][Math.abs(i - j)]);
    const jacobi = (scheme) =>
      splittingFactors({ mass, stiffness }, { mass, stiffness: diagonal }, { step: 0.5, scheme });
    expect(jacobi("bdf2").finiteWindow).toBeCloseTo((2 * cos(PI / 21)) / 5, 5);
    expect(jacobi("trapezoidal").longWindow).toBeCloseTo(cos(PI / 21), 5);
    const onLocus = range(20000).map((i) => {
      const [re, im] = [cos, sin].map((wave) =>
        [137 / 60, -5, 5, -10 / 3, 5 / 4, -1 / 5].reduce(
          (sum, weight, j) => sum + 2 * weight * wave((j * i * PI) / 20000),
          0,
        ),
      );
      return (2 * cos(PI / 21)) / Math.hypot(re + 2, im);
    });
    expect(jacobi("bdf5").longWindow).toBeCloseTo(largest(onLocus), 3);

    const pencil = (...stiffness) => ({
      mass: [
        [1, 0],
        [0, 0],
      ],
      stiffness,
    });
    const mode = (decay) =>
      splittingFactors(pencil([decay, 1], [-1, 0]), pencil([decay, 0], [-1, 1 / 9]), { step: 0.1, scheme: "bdf1" });
    expect(mode(2).finiteWindow).toBeCloseTo(1 - 9 / 12, 9);
    expect(mode(2).longWindow).toBeCloseTo(9 / 2 - 1, 9);
    expect([0, -2].map((decay) => mode(decay).longWindow)).toEqual([Infinity, Infinity]);
    expect(() => mode(-10)).toThrow(/singular on a step/);
    expect(() => mode(NaN)).toThrow(/stiffness of the system must have 2 rows of 2 finite numbers/);
  });
});
