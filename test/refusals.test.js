import { expect, test } from "vitest";
import { WaveRelaxError } from "../src/index.ts";
import { rejection, solve } from "./support/gpu.js";

const good = {
  equations: ["dt(u) = k*laplacian(u)"],
  define: { k: 1 },
  domain: { x: [0, 1], y: [0, 1] },
  cells: [8, 8],
  boundary: { all: "u = 0" },
  initial: { u: "x" },
  time: { span: [0, 1], steps: 4 },
};
const equation = (text) => ({ equations: [text] });
const pair = { initial: { u: 0, v: 0 }, boundary: { all: ["u = 0", "v = 0"] } };

test.each([
  [{ boundry: {} }, "unknown-key", "boundry", 'Did you mean "boundary"?'],
  [{ time: { spam: [0, 1], steps: 4 } }, "unknown-key", "time.spam", 'Did you mean "span"?'],
  [{ solver: { method: { name: "multigrid", omega: 1 } } }, "unknown-key", "solver.method.omega", "does not use"],
  [{ initial: undefined }, "invalid-problem", "initial", ""],
  [{ version: 2 }, "invalid-problem", "version", "format version"],
  [{ cells: [8, 2.5] }, "invalid-problem", "cells[1]", "whole number"],
  [{ cells: [8] }, "invalid-problem", "cells", "each of x, y"],
  [{ cells: [1e5, 1e5] }, "too-large", "output", "fewer cells"],
  [{ cells: [4000, 4000], output: { every: 4 } }, "too-large", "cells", "fewer cells"],
  [{ domain: { x: [1, 0], y: [0, 1] } }, "invalid-problem", "domain.x", "the smaller first"],
  [{ define: { k: Infinity } }, "invalid-problem", "define.k", "a number"],
  [{ define: { k: "a", a: "2*k" } }, "invalid-problem", "define.k", "k → a → k"],
  [{ define: { k: 1, x: 2 } }, "invalid-problem", "define.x", "coordinate"],
  [{ define: { k: 1, u: 2 } }, "invalid-problem", "define.u", "twice"],
  [{ time: { span: [0, 1] } }, "invalid-problem", "time.steps", "missing"],
  [{ time: { points: [0, 2, 1] } }, "invalid-problem", "time.points", "must rise"],
  [{ time: { span: [0, 1], steps: 4, scheme: "rk4" } }, "invalid-problem", "time.scheme", '"bdf6"'],
  [{ output: { times: [0.3] } }, "invalid-problem", "output.times[0]", "nearest is 0.25"],
  [{ solver: { tolerance: 1e-15 } }, "invalid-problem", "solver.tolerance", "from 1e-12"],
  [{ exact: { v: 0 } }, "invalid-problem", "exact.v", "not a field"],
  [{ initial: { u: "u + 1" } }, "invalid-problem", "initial.u", "must not depend on a field"],
  [{ initial: { u: "1/(x - 0.5)" } }, "invalid-problem", "initial.u", "Infinity at x = 0.5"],
  [{ data: { a: [1, 2, 3] } }, "invalid-problem", "data.a", "the shape [9, 9]"],
  [{ data: { a: [[1, 2], [3]] } }, "invalid-problem", "data.a", "differ in length"],
  [equation("dt(u) = laplacain(u)"), "unknown-name", "equations[0]", 'Did you mean "laplacian"?'],
  [equation("dt(u) - laplacian(u)"), "invalid-expression", "equations[0]", "two sides"],
  [equation("dt(u) = -k*laplacian(u)"), "invalid-problem", "equations[0]", "backward diffusion"],
  [equation("dt(u) + laplacian(u) = 0"), "invalid-problem", "equations[0]", "backward diffusion"],
  [equation("dt(u) = (0.5 - t)*laplacian(u)"), "invalid-problem", "equations[0]", "t = 0.75"],
  [equation("dt(u) = laplacian(u) + 3*dxy(u)"), "invalid-problem", "equations[0]", "along a diagonal"],
  [equation("dt(u) = -laplacian(laplacian(u))"), "unsupported", "equations[0]", "fourth derivative"],
  [equation("dt(u) = dx(dxx(u))"), "unsupported", "equations[0]", "third derivative"],
  [equation("dt(dtt(u)) = laplacian(u)"), "unsupported", "equations[0]", "At most second time derivatives"],
  [equation("0 = dx(u)"), "unsupported", "equations[0]", "but no second"],
  [equation("dt(u)^2 = laplacian(u)"), "unsupported", "equations[0]", "linearly"],
  [equation("dt(u) = dxx(u)*dyy(u)"), "unsupported", "equations[0]", "linearly"],
  [equation("(x - 0.5)*dt(u) = u"), "invalid-problem", "equations[0]", "is zero"],
  [equation("dt(u) = laplacian(u) + u/(x - 0.5)"), "invalid-problem", "equations[0]", "not finite at x = 0.5"],
  [pair, "invalid-problem", "equations", "Too few equations"],
  [{ ...pair, equations: ["dt(u) + dt(v) = 0", "dt(v) = 1"] }, "unsupported", "equations[0]", "both dt(u) and dt(v)"],
  [{ equations: ["dt(u) = 0", "dt(u) = 1"] }, "invalid-problem", "equations[1]", "already gives"],
  [{ boundary: { x: "u = 0", ymin: "u = 0" } }, "missing-boundary", "boundary", "u has no condition on ymax."],
  [{ boundary: undefined }, "missing-boundary", "boundary", "xmin, xmax, ymin, ymax"],
  [{ region: "x + y < 1.5", boundary: { x: "u = 0", y: "u = 0" } }, "missing-boundary", "boundary", "on region."],
  [{ boundary: { all: "u = 0", xmin: "periodic" } }, "invalid-problem", "boundary", "Only one of xmin and xmax"],
  [{ boundary: { all: "u = 0", z: "u = 0" } }, "invalid-problem", "boundary.z", "no z axis"],
  [{ boundary: { all: ["u = 0", "dn(u) = 0"] } }, "invalid-problem", "boundary.all[1]", "second condition"],
  [{ boundary: { all: "u^2 = 1" } }, "unsupported", "boundary.all", "linear in u"],
  [{ boundary: { all: "0 = 1" } }, "invalid-problem", "boundary.all", "mention a field"],
  [{ region: "x > 5" }, "invalid-problem", "region", "No node"],
  [{ region: "x + y < 1", boundary: { all: "dn(u) = 1" } }, "unsupported", "boundary.all", "no flux"],
])("%j is refused as %s at %s", async (change, code, place, message) => {
  const error = await rejection(solve({ ...good, ...change }));
  expect(error).toBeInstanceOf(WaveRelaxError);
  expect(error).toMatchObject({ code, place, message: expect.stringContaining(message) });
});

test.each([null, 3, "problem.json", []])("%j is not a problem", async (problem) => {
  expect(await rejection(solve(problem))).toMatchObject({ code: "invalid-problem", place: "problem" });
});

test("a misplaced option is refused", async () => {
  expect((await rejection(solve(good, { tolerance: 1e-3 }))).message).toContain('go under "solver"');
});

test("names that WGSL or JavaScript reserve are names like any other", async () => {
  const solution = await solve({
    equations: ["dt(target) = -constructor*target + toString + prototype"],
    define: { constructor: 2, toString: "ref*t", ref: 0, prototype: 0 },
    initial: { target: 1 },
    time: { span: [0, 1], steps: 1, scheme: "bdf1" },
  });
  expect(solution.sample("target", { t: 1 })).toBeCloseTo(1 / 3, 6);
});
