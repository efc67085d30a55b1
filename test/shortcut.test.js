// What coarse grids cannot see must still be found before half a cycle is called enough.
import { expect, test, vi } from "vitest";
import { judgeHalf } from "../src/solve/stopping.ts";
import { dampingRate } from "../src/space/damping.ts";
import { readProblem } from "../src/problem/read.ts";
import { System } from "../src/space/system.ts";
import { solve } from "./support/gpu.js";
import { IS_LONG } from "./support/long.js";
import { distance } from "./support/numbers.js";

vi.mock("../src/solve/stopping.ts", { spy: true });

const TOLERANCE = 3e-4;

const plate = ({ source = "0", initial = "0", boundary, stretch = 1 }, size, solver) => ({
  equations: `dt(u) = ${stretch}*dxx(u) + dyy(u) + 20*bump*cos(t) + size*(${source})`,
  define: { size, bump: "sin(pi*x)*sin(pi*y)", n: 128 },
  domain: { x: [0, 1], y: [0, 1] },
  cells: 128,
  boundary: { all: "u = 0", ...boundary },
  initial: { u: `bump + size*(${initial})` },
  time: { span: [0, 0.5], steps: 64 },
  solver: { method: "multigrid", ...solver },
});

// Each changes the solution by about `size`.
const HIDDEN = {
  "stripes in the source": { source: "4*n^2*cos(n*pi*x)*bump" },
  "a wave that only the second grid holds": { source: "n^2*sin(n*pi*x/4)*bump" },
  ...(IS_LONG && {
    "a chequerboard in the source": { source: "8*n^2*cos(n*pi*x)*cos(n*pi*y)*bump" },
    "a wave that only the finest grid holds": { source: "4*n^2*sin(n*pi*x/2)*cos(n*pi*y/2)*bump" },
    "a dipole": { source: "n^2*if(abs(y - 65/n) < 0.1/n and abs(x - 0.5) < 1.1/n, sign(x - 0.5), 0)" },
    "stripes at the start": { initial: "sin(n*pi*x/2)*bump" },
    "a spike at the start": { initial: "if(abs(x - 65/n) + abs(y - 65/n) < 0.1/n, 1, 0)" },
    "a rough side": { boundary: { ymin: "u = 20*size*sin(n*pi*x/2)*t" } },
    "stripes along the weaker axis": { source: "2*n^2*cos(n*pi*x)*bump", stretch: 0.5 },
  }),
};

test.each(Object.entries(HIDDEN))("half a cycle does not miss %s", async (_, hidden) => {
  const verdicts = [];
  for (const share of IS_LONG ? [0.03, 0.1, 0.2, 0.4, 0.8, 1.5, 3, 10] : [0.03, 3]) {
    const size = share * TOLERANCE;
    judgeHalf.mockClear();
    const { field } = await solve(plate(hidden, size, { tolerance: TOLERANCE }));
    verdicts.push(judgeHalf.mock.results[0]?.value?.kind);
    const converged = await solve(plate(hidden, size, { iterations: 3 }));
    const error = distance(field("u").data, converged.field("u").data);
    expect(error).toBeLessThan(TOLERANCE / 2);
  }
  expect(verdicts[0]).toBe("converged");
  expect(verdicts.at(-1)).toBeUndefined();
});

const rod = (equations, side = "u = 0") => ({
  equations,
  domain: { x: [0, 1] },
  cells: 32,
  boundary: { all: side },
  initial: { u: "0.1*sin(pi*x)" },
  time: { span: [0, 1], steps: 20 },
});

test("diffusion counts against growth only where it is sure to drain an error", async () => {
  const rateOf = async (...parts) => 20 * dampingRate(new System(await readProblem(rod(...parts))), 0);
  const slowest = (2 * 32 * Math.sin(Math.PI / 64)) ** 2;
  expect(await rateOf("dt(u) = dxx(u) + 5*u - u^3")).toBeCloseTo(0.75 * slowest, 8);
  expect(await rateOf("4*dt(u) = dxx(u) - u^3")).toBeCloseTo((0.75 * slowest) / 4, 8);
  expect(await rateOf("dt(u) = dxx(u) - u^3", "dn(u) = 0")).toBe(0);
  expect(await rateOf("dt(u) = dxx(u) + dx(u) - u^3")).toBe(0);
  expect(await rateOf("dt(u) = dx(u^2*dx(u))")).toBe(0);
});
