import { describe, expect, test } from "vitest";
import { collocation, exampleWith } from "../reproduce/tables/collocation.ts";
import { loadProblem } from "../src/node/files.ts";
import { gapTo, range, stepDense, times } from "./support/dense-stepper.js";
import { rejection, solve } from "./support/gpu.js";
import { longOnly, longTest } from "./support/long.js";
import { denseOf } from "./support/matrices.js";
import { testTables } from "./support/tables.js";

const EXAMPLE = await loadProblem("examples/collocation.json");

testTables(collocation);

test.each(["jacobi", "auto"])(
  "64 cells with α = 1, too many for one float32 window of sweeps, converge by %s",
  async (method) => {
    const { report } = await solve({ ...exampleWith(1, 0, 1, 64), solver: { method, window: 100 } });
    expect(report.status).toBe("converged");
    expect(report.errors.u).toBeLessThan(1e-5);
  },
);

longTest("with α = 0 Jacobi cannot converge on 64 cells, and says so", async () => {
  const error = await rejection(solve({ ...exampleWith(1, 0, 0, 64), solver: { method: "jacobi" } }));
  expect(error.message).toMatch(/cannot converge .* about 1\.03/);
});

describe("Burgers' equation equals stepping", () => {
  const N = 14;
  const x = range(N + 1).map((i) => -Math.cos((Math.PI * i) / N));
  const sign = (i) => (-1) ** i * (i % N ? 1 : 2);
  const D = denseOf(N + 1, (i, j) => i !== j && sign(i) / sign(j) / (x[i] - x[j]));
  D.forEach((row, i) => (row[i] = -row.reduce((a, b) => a + b)));
  const rate = (t, inner) => {
    const u = [Math.sin(t), ...inner];
    const slope = times(D, u);
    return times(D, slope.with(N, -2 * u[N]))
      .map((value, i) => 0.2 * value - u[i] * slope[i])
      .slice(1);
  };

  test.each([{}, { tolerance: 1e-11 }, ...longOnly([{ method: "gauss-seidel" }, { timeSolver: "cyclic-reduction" }])])(
    "with %j",
    async (solver) => {
      const solution = await solve({
        equations: "dt(u) + dx(u^2/2) = 0.2*dxx(u)",
        domain: { x: [-1, 1] },
        cells: N,
        space: { scheme: "chebyshev" },
        boundary: { xmin: "u = sin(t)", xmax: "dn(u) + 2*u = 0" },
        initial: { u: "(1 - x^2)^2" },
        time: { span: [0, 1], steps: 20, scheme: "bdf2" },
        solver,
      });
      const levels = stepDense({
        t: solution.t,
        scheme: "bdf2",
        rate,
        initial: () => x.slice(1).map((x) => (1 - x * x) ** 2),
      });
      expect(gapTo(solution, "u", levels, (level, n) => [Math.sin(solution.t[n]), ...level])).toBeLessThan(
        solver.tolerance ?? 1e-5,
      );
    },
  );
});

test("the error falls faster than any power, in 2D and with a flux side", async () => {
  const errorWith = async (cells) => {
    const { report } = await solve({
      equations: "dt(u) = div((1 + x^2)*grad(u)) + dt(w) - dx((1 + x^2)*dx(w)) - (1 + x^2)*dyy(w)",
      define: { w: "t*sin(2*x + y)" },
      domain: { x: [0, 1], y: [-1, 2] },
      cells,
      space: { scheme: "chebyshev" },
      boundary: { all: "u = w", ymax: "dn(u) = dy(w)" },
      initial: { u: 0 },
      exact: { u: "w" },
      time: { span: [0, 0.2], steps: 4 },
      solver: { tolerance: 1e-12 },
    });
    return report.errors.u;
  };
  expect(await errorWith(4)).toBeGreaterThan(1e-4);
  expect(await errorWith(8)).toBeLessThan(1e-5);
  expect(await errorWith(14)).toBeLessThan(1e-11);
});

test.each([
  [{ boundary: { all: "periodic" } }, /no periodic sides/],
  [{ cells: 1000 }, /at most 256 cells/],
  [{ equations: "dt(u) = dx(if(x < 0, 1, 2)*dx(u))" }, /jumps.*Use "differences"/s],
  [{ equations: "dt(u) = dx(u)", boundary: { xmin: "dn(u) = 0" } }, /flows in through xmax/],
  [{ equations: "dt(u) = dx(u)", boundary: { all: "u = 0" } }, /flows out through xmin/],
  [{ space: { scheme: "chebyshev", alpha: 1 }, boundary: { all: "dn(u) = 1" } }, /no flux can be given/],
  [{ equations: "dt(u) = dxx(u) + u[t, x + 1]" }, /uneven/],
  [{ solver: { method: "multigrid" } }, /no coarse grids/],
  [{ solver: { estimateError: true } }, /no estimate/],
])("%j is refused", async (change, message) => {
  expect((await rejection(solve({ ...EXAMPLE, ...change }))).message).toMatch(message);
});
