import { describe, expect, test } from "vitest";
import { chebyshev } from "../reproduce/tables/chebyshev.ts";
import { loadData } from "../src/io/index.ts";
import { loadProblem } from "../src/node/files.ts";
import { gapTo, range, stepDense, times } from "./support/dense-stepper.js";
import { rejection, solve } from "./support/gpu.js";
import { IS_LONG, longOnly, longTest } from "./support/long.js";
import { denseOf, finiteElements, sparseOf } from "./support/matrices.js";
import { distance, orders, random } from "./support/numbers.js";
import { testTables } from "./support/tables.js";

describe("a finite-element system equals stepping", () => {
  const { points, A, B, dense } = finiteElements(6, random(1));
  const [mass, stiffness] = dense();
  const [f, start] = [points.map(([x, y]) => Math.exp(x - y)), points.map(([x]) => Math.cos(3 * x))];
  const problem = {
    equations: "B*dt(u) + k*A*u = B*(f*cos(t) - u)",
    define: { k: 0.4 },
    data: { A, B, f, start },
    initial: { u: "start" },
  };
  const rate = (t, u) => {
    const source = times(
      mass,
      u.map((value, i) => f[i] * Math.cos(t) - value),
    );
    return times(stiffness, u).map((value, i) => source[i] - 0.4 * value);
  };

  test.each([
    [{}, {}],
    [{}, { method: "multigrid" }],
    [{}, { method: "multigrid", tolerance: 1e-11, window: 7 }],
    [{}, { method: { name: "gauss-seidel", blocks: { size: 5 } } }],
    ...longOnly([
      [{}, { method: "multigrid", timeSolver: "cyclic-reduction" }],
      [{}, { method: "multigrid", cycle: "W", acceleration: "krylov" }],
      [{}, { method: { name: "jacobi", omega: 0.7 } }],
      [{}, { method: { name: "sor", ordering: "lexicographic" } }],
      [{}, { method: "convolution-sor" }],
      [{}, { method: { name: "convolution-sor", blocks: { size: 7 } } }],
      [{ scheme: "bdf2" }, {}],
      [{ scheme: "bdf3", startup: "history" }, { method: "multigrid" }],
      [{ grading: 2 }, {}],
      [{ grading: 2 }, { method: { name: "gauss-seidel", blocks: "all" } }],
    ]),
  ])("with %j and %j", async (time, solver) => {
    const solution = await solve({ ...problem, time: { span: [0, 1], steps: 18, ...time }, solver });
    const levels = stepDense({
      t: solution.t,
      scheme: time.scheme,
      hasHistory: time.startup,
      mass,
      rate,
      initial: () => start,
    });
    expect(solution.report.status).toBe("converged");
    expect(solution.field("u").shape).toEqual([19, 49]);
    expect(gapTo(solution, "u", levels)).toBeLessThan(solver.tolerance ?? 1e-5);
  });

  longTest("over a period", async () => {
    for (const timeSolver of ["march", "cyclic-reduction"]) {
      const solution = await solve({ ...problem, time: { period: "2*pi", steps: 14 }, solver: { timeSolver } });
      const first = [...solution.field("u").data.subarray(0, 49)];
      expect(gapTo(solution, "u", stepDense({ t: solution.t, mass, rate, initial: () => first }))).toBeLessThan(2e-5);
    }
  });

  test.each([0, ...longOnly([0.3])])("with dtt and the damping %d", async (damping) => {
    const equations = `B*dtt(u) + ${damping}*A*dt(u) + A*u = 0`;
    const solution = await solve({ ...problem, equations, time: { span: [0, 1], steps: 12 } });
    const levels = stepDense({
      t: solution.t,
      mass: denseOf(98, (i, j) => (i < 49 ? i === j : mass[i - 49][j - 49])),
      initial: () => [...start, ...start.map(() => 0)],
      rate: (_, u) => [
        ...u.slice(49),
        ...times(
          stiffness,
          start.map((_, i) => -u[i] - damping * u[49 + i]),
        ),
      ],
    });
    expect(gapTo(solution, "u", levels, (level) => level.slice(0, 49))).toBeLessThan(1e-5);
  });
});

test("multigrid's iterations hardly grow with the mesh, and the error falls at second order", async () => {
  const reports = [];
  for (const cells of IS_LONG ? [16, 32, 64, 128] : [16, 32]) {
    const { points, A, B } = finiteElements(cells, random(2));
    const { report } = await solve({
      equations: "B*dt(u) + A*u = 0",
      data: { A, B, mode: points.map(([x, y]) => Math.cos(Math.PI * x) * Math.cos(Math.PI * y)) },
      initial: { u: "mode" },
      exact: { u: "mode*exp(-2*pi^2*t)" },
      time: { span: [0, 0.1], steps: cells, scheme: "bdf2" },
    });
    expect(report).toMatchObject({ status: "converged", method: "multigrid", windows: 2 });
    expect(report.history.at(-1).length).toBeLessThan(22);
    reports.push(report);
  }
  for (const order of orders(reports.map(({ errors }) => errors.u))) expect(order).toBeGreaterThan(1.6);
});

test("random networks with nonlinear, delayed and transposed coupling equal stepping", async () => {
  const next = random(3);
  for (let i = 0; i < (IS_LONG ? 30 : 3); i++) {
    const size = next.whole(2, 20);
    const W = denseOf(size, () => next() < 3 / size && next.between(-1, 1));
    const solution = await solve({
      equations: ["dt(u) = W*tanh(v[t - 0.3]) - u^3", "dt(v) = u*(transpose(W)*u) - (2 + W)*v + sin(i*t)"],
      data: { W: i % 2 ? W : sparseOf(W) },
      initial: { u: "cos(i)", v: 1 },
      time: { span: [0, 2], steps: 16 },
      solver: { window: next.whole(1, 16), tolerance: next.pick([1e-5, 1e-10]) },
    });
    const levels = stepDense({
      t: solution.t,
      initial: () => [...range(size).map(Math.cos), ...range(size).map(() => 1)],
      rate(t, both, past) {
        const [u, v] = [both.slice(0, size), both.slice(size)];
        const [back, spread] = [
          times(
            denseOf(size, (i, j) => W[j][i]),
            u,
          ),
          times(W, v),
        ];
        return [
          ...times(
            W,
            past(t - 0.3)
              .slice(size)
              .map(Math.tanh),
          ).map((value, i) => value - u[i] ** 3),
          ...v.map((value, i) => u[i] * back[i] - 2 * value - spread[i] + Math.sin(i * t)),
        ];
      },
    });
    expect(gapTo(solution, "u", levels, (level) => level.slice(0, size))).toBeLessThan(solution.report.tolerance);
    expect(gapTo(solution, "v", levels, (level) => level.slice(size))).toBeLessThan(solution.report.tolerance);
  }
});

testTables(chebyshev);

test("examples/network.json reaches the endemic state", async () => {
  const problem = await loadProblem("examples/network.json");
  const last = [...(await solve(problem)).field("infected").data.subarray(-problem.data.A.length)];
  const pressure = times(problem.data.A, last).map((sum) => problem.define.contact * sum);
  expect(
    distance(
      last,
      pressure.map((rate) => rate / (rate + problem.define.recovery)),
    ),
  ).toBeLessThan(1e-3);
});

test("a problem file names Matrix Market files, for its vectors too", async () => {
  const files = {
    "a.mtx": "%%MatrixMarket matrix coordinate integer symmetric\n2 2 3\n1 1 2\n2 1 -1\n2 2 2\n",
    "f.mtx": "%%MatrixMarket matrix array real general\n2 1\n3\n0\n",
  };
  const problem = {
    equations: "dt(u) + A*u = f",
    data: { A: "a.mtx", f: "f.mtx" },
    initial: { u: 0 },
    time: { span: [0, 20], steps: 40 },
  };
  const solution = await solve(await loadData(problem, async (name) => new TextEncoder().encode(files[name])));
  expect([0, 1].map((x) => solution.sample("u", { t: 20, x }))).toEqual([expect.closeTo(2, 4), expect.closeTo(1, 4)]);
});

test("a splitting that cannot converge says so", async () => {
  const problem = {
    equations: "dt(u) + 100*A*u = 0",
    data: { A: denseOf(3, (i, j) => (i === j ? 1 : 0.9)) },
    initial: { u: "1 + i" },
    time: { span: [0, 1], steps: 8, scheme: "bdf1" },
  };
  const error = await rejection(solve({ ...problem, solver: { method: "jacobi" } }));
  expect(error).toMatchObject({ code: "diverged", place: "solver.method" });
  expect(error.message).toMatch(/"jacobi" cannot converge .* each sweep multiplies the error by about 1\.[5-7]/);
  expect((await solve(problem)).report.status).toBe("converged");
});

const SQUARE = [
  [2, -1],
  [-1, 2],
];
test.each([
  [{ data: { A: SQUARE, f: [1, 2, 3] } }, "data.f", /f has 3 rows, but A has 2/],
  [{ data: { A: [...SQUARE, [0, 1]] } }, "data.A", /3 by 2/],
  [
    {
      data: {
        A: [
          [1, 0],
          [NaN, 1],
        ],
      },
    },
    "data.A",
    /row 1 and column 0/,
  ],
  [{ data: { A: { indptr: [0, 1, 2], indices: [0, 2], data: [1, 1] } } }, "data.A", /indices\[1\] is 2/],
  [{ data: { A: { indptr: [0, 2, 1], indices: [0], data: [1] } } }, "data.A", /indptr\[2\] is 1/],
  [{ data: { A: { indptr: [0, 1, 2], indices: [0], data: [1, 1] } } }, "data.A", /as many/],
  [{ data: { A: { indptr: [0, 1, 2], indices: [0, 1] } } }, "data.A", /as many|is not one/],
  [{ data: { A: "a.mtx" } }, "data.A", /names a file/],
  [{ data: { A: sparseOf(SQUARE) }, domain: { x: [0, 1] }, cells: 2 }, "data.A", /takes no "domain"/],
  [{ equations: "dt(u) = u*A" }, "equations[0]", /A is a matrix/],
  [{ equations: "dt(u) = A*A*u" }, "equations[0]", /product of two matrices/],
  [{ equations: "dt(u) = exp(A)*u" }, "equations[0]", /added and scaled/],
  [{ equations: "dt(u) = dx(u)" }, "equations[0]", /no x axis/],
  [{ equations: "(A - 2)*dt(u) = u" }, "equations[0]", /is zero or not finite at row i = 0/],
  [{ equations: "t*A*dt(u) = u" }, "equations[0]", /must not depend on time/],
  [{ initial: { u: "A*i" } }, "initial.u", /Only equations/],
  [{ solver: { method: "fft" } }, "solver.method", /even grid/],
  [{ solver: { start: "fmg" } }, "solver.start", /needs a grid/],
])("%j is refused", async (change, place, message) => {
  const good = {
    equations: "dt(u) + A*u = 0",
    data: { A: SQUARE },
    initial: { u: 1 },
    time: { span: [0, 1], steps: 4 },
  };
  const error = await rejection(solve({ ...good, ...change }));
  expect(error.message).toMatch(message);
  expect(error.place).toBe(place);
});

longTest("a fractional derivative gives with matrices what it gives with a field for each row", async () => {
  const time = { span: [0, 1], steps: 12, grading: 2 };
  const byFields = await solve({
    equations: ["dt(a, 0.6) = b - 2*a", "dt(b, 0.6) = 3*a - 4*b"],
    initial: { a: 1, b: 2 },
    time,
  });
  const problem = {
    equations: "dt(u, 0.6) = A*u",
    data: {
      A: [
        [-2, 1],
        [3, -4],
      ],
    },
    initial: { u: "1 + i" },
    time,
  };
  const levels = range(13).map((n) => ["a", "b"].map((name) => byFields.field(name).data[n]));
  expect(gapTo(await solve(problem), "u", levels)).toBeLessThan(1e-5);
});
