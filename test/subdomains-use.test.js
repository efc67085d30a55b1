// Subdomains as a user meets them: one solution, files, passes, checkpoints and refusals.
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { unzipSync } from "fflate";
import { load } from "npyjs";
import { expect, test, vi } from "vitest";
import { largestGap } from "../reproduce/numbers.ts";
import { withSolver } from "../reproduce/problems/subdomains.ts";
import { setDeviceSource } from "../src/gpu/device.ts";
import * as library from "../src/index.ts";
import { toCsv, toNpz } from "../src/io/index.ts";
import { requestDevice } from "../src/node/device.ts";
import { Journal } from "../src/node/journal.ts";
import { Recording } from "../src/node/recording.ts";
import { openSolver } from "../src/solve/create.ts";
import { run, scratchFolder } from "./support/command.js";
import { device, rejection, solve } from "./support/gpu.js";
import { distance } from "./support/numbers.js";

const folder = scratchFolder();
const valuesOf = (solution) => solution.field("u").data;
const allOf = (solution) => [solution, ...solution.parts].map((each) => [[...each.t], [...valuesOf(each)]]);

const [LEFT, RIGHT] = [
  { domain: { x: [0, 1] }, cells: 4, time: { steps: 8 } },
  { domain: { x: [1, 2] }, cells: 8, time: { steps: 12 }, define: { k: 2 } },
];
const RODS = {
  equations: "dt(u) = div(k*grad(u))",
  define: { k: 1, hot: 1 },
  boundary: { xmin: "u = hot", xmax: "u = 0" },
  initial: { u: "1 - x^2/4" },
  time: { span: [0, 1] },
  subdomains: [LEFT, RIGHT],
  solver: { window: 3 },
};
const STRING = { ...RODS, equations: "dtt(u) = div(k*grad(u))" };
const CHOSEN = {
  ...RODS,
  time: { span: [0, 1], tolerance: 1e-3 },
  subdomains: [LEFT, RIGHT].map((part) => ({ ...part, time: {} })),
  solver: { window: 30 },
};
const withRight = (more, problem = RODS) => ({ ...problem, subdomains: [LEFT, { ...RIGHT, ...more }] });

async function gather(windows, each) {
  const [t, values] = [[], []];
  for await (const window of windows) {
    const goesOn = await each?.(window);
    t.push(...window.t);
    values.push(...(await window.read("u")).data);
    if (goesOn === false) break;
  }
  return { t, values };
}

test("the parts are one solution, on all their nodes and at the finest one's times, and keep their own", async () => {
  const solution = await solve(RODS);
  expect([...solution.axes.x]).toEqual([0, 0.25, 0.5, 0.75, 1, 1.125, 1.25, 1.375, 1.5, 1.625, 1.75, 1.875, 2]);
  expect([solution, ...solution.parts].map((each) => each.field("u").shape)).toEqual([
    [13, 13],
    [9, 5],
    [13, 9],
  ]);
  const sampled = [...solution.t].flatMap((t) => Array.from(solution.axes.x, (x) => solution.sample("u", { t, x })));
  expect(largestGap(valuesOf(solution), sampled)).toBeLessThan(2e-7);
  expect(solution.sample("u", { t: 0.125, x: 0.25 })).toBe(valuesOf(solution.parts[0])[6]);
  expect(() => solution.sample("u", { t: 0, x: 2.5 })).toThrow("from 0 to 2");
  expect(new TextDecoder().decode(toCsv(solution)).trim().split("\n")).toHaveLength(1 + 13 * 13);
});

test("an interface carries k*dn(u) for a divergence, and dn(u) whatever multiplies dxx", async () => {
  const steady = async (equations) => {
    const solution = await solve({ ...RODS, equations, time: { span: [0, 100], scheme: "bdf1" } });
    return solution.sample("u", { t: 100, x: 1 });
  };
  expect(await steady("dt(u) = div(k*grad(u))")).toBeCloseTo(1 / 3, 5);
  expect(await steady("dt(u) = k*dxx(u)")).toBeCloseTo(1 / 2, 5);
});

test("output keeps each n-th of a part's own levels, or the same times in all", async () => {
  const [all, every, times] = [
    await solve(RODS),
    await solve({ ...RODS, output: { every: 5 } }),
    await solve({ ...RODS, output: { times: [1 / 3] } }),
  ];
  expect([every, ...every.parts].map(({ t }) => Array.from(t, (at) => Math.round(24 * at)))).toEqual([
    [0, 10, 20, 24],
    [0, 15, 24],
    [0, 10, 20, 24],
  ]);
  expect([times, ...times.parts].map(({ t }) => t.length)).toEqual([3, 3, 3]);
  for (const x of [0.5, 1.5])
    expect(times.sample("u", { t: 1 / 3, x })).toBeCloseTo(all.sample("u", { t: 1 / 3, x }), 6);
});

test("the command writes the whole and each part, as the library does", async () => {
  writeFileSync(join(folder, "rods.json"), JSON.stringify(RODS));
  const outputs = ["npz", "png", "pvd"].flatMap((ending) => ["--out", `rods.${ending}`]);
  const { status, stdout } = await run(
    process.execPath,
    [resolve("dist/cli.js"), "solve", "rods.json", "--json", ...outputs],
    { cwd: folder },
  );
  expect([status, JSON.parse(stdout).method]).toEqual([0, "dirichlet-neumann"]);
  const files = unzipSync(readFileSync(join(folder, "rods.npz")));
  expect(Object.keys(files)).toEqual(
    ["", "_0", "_1"].flatMap((end) => ["t", "x", "u"].map((name) => `${name}${end}.npy`)),
  );
  expect((await load(files["u_0.npy"].slice().buffer)).shape).toEqual([9, 5]);
  expect(files).toEqual(unzipSync(toNpz(await solve(RODS))));
});

function interruption(windows) {
  const controller = new AbortController();
  return {
    signal: controller.signal,
    onProgress: ({ window, iteration }) => window === windows && iteration > 0 && controller.abort(),
  };
}

test.each([
  ["heat", RODS],
  ["a wave", STRING],
  ["chosen steps", CHOSEN],
  ["refinement", withSolver(RODS, { tolerance: 1e-11 })],
])("a checkpoint gives the answer of an undisturbed solve: %s", async (_, problem) => {
  const error = await rejection(solve(problem, interruption(2)));
  expect(error).toMatchObject({ code: "cancelled", report: { windows: 2 } });
  const [resumed, calm] = [await solve(problem, { resume: error.checkpoint }), await solve(problem)];
  expect(allOf(resumed)).toEqual(allOf(calm));
  expect(resumed.report.history).toEqual(calm.report.history);
  expect((await rejection(solve(withRight({ cells: 6 }, problem), { resume: error.checkpoint }))).message).toContain(
    'another "subdomains"',
  );
});

test("a journal that is resumed holds each part's levels once", async () => {
  const path = join(folder, "rods.checkpoint");
  const record = async (journal, options) => {
    const solver = await openSolver(RODS, { device, ...options });
    const recording = new Recording(solver, journal, { keepsLevels: true, needsLevels: true });
    await recording.run().catch(() => recording.save());
    const levels = recording.result.parts.map(({ t, read }) => [[...t], [...read("u", 0, t.length)]]);
    for (const close of [() => journal.close(), () => solver.dispose()]) close();
    return levels;
  };
  expect((await record(new Journal([path]), interruption(2)))[0][0]).toHaveLength(5);
  const { journal, state } = Journal.open(path);
  expect(await record(journal, { resume: state })).toEqual(allOf(await solve(RODS)).slice(1));
});

test("a solver that made its device goes on when that is lost, in a window or before it is read", async () => {
  let current;
  setDeviceSource(async () => (current = await requestDevice()));
  const solver = await library.createSolver(RODS, {
    onProgress: ({ window, iteration }) =>
      window === 1 && iteration === 0 && !solver.report.recoveries && current.destroy(),
  });
  const { values } = await gather(solver.windows(), ({ t }) => void (t.at(-1) === 0.75 && current.destroy()));
  solver.dispose();
  expect(solver.report).toMatchObject({ status: "converged", recoveries: 2, windows: 4 });
  expect(values).toEqual([...valuesOf(await solve(RODS))]);
});

test("new parameters compile nothing, and leave alone those that a part defines", async () => {
  const solver = await library.createSolver(RODS, { device });
  const compiling = vi.spyOn(device, "createComputePipelineAsync");
  solver.setParameters({ k: 5, hot: 3 });
  const { values } = await gather(solver.windows());
  expect(compiling).not.toHaveBeenCalled();
  compiling.mockRestore();
  solver.dispose();
  expect(values).toEqual([...valuesOf(await solve({ ...RODS, define: { k: 5, hot: 3 } }))]);
  expect(solver.report.gpuBytes).toBeGreaterThan(0);
});

test("a pass may start from given values and go on past the span", async () => {
  const longer = await solve({
    ...RODS,
    time: { span: [0, 2] },
    subdomains: [LEFT, RIGHT].map((part) => ({ ...part, time: { steps: 2 * part.time.steps } })),
  });
  const solver = await library.createSolver(RODS, { device });
  const start = { t: 0.5, fields: { u: valuesOf(longer).slice(6 * 13, 7 * 13) } };
  const { t, values } = await gather(solver.windows({ start, endless: true }), (window) => window.t.at(-1) < 1.99);
  expect(largestGap(t, longer.t.slice(6))).toBeLessThan(1e-12);
  expect(distance(values, valuesOf(longer).slice(6 * 13))).toBeLessThan(1e-5);
  // Not a level of the left part, whose first step is then shorter.
  const between = await gather(
    solver.windows({ start: { t: 7 / 12, fields: { u: valuesOf(longer).slice(7 * 13, 8 * 13) } } }),
  );
  expect(distance(between.values, valuesOf(longer).slice(7 * 13, 13 * 13))).toBeLessThan(5e-3);
  solver.dispose();
});

test("a window is copied on the GPU as it is read, and only until the solver moves on", async () => {
  const solver = await library.createSolver(withSolver(RODS, { tolerance: 1e-9 }), { device });
  const windows = solver.windows();
  const { value: window } = await windows.next();
  const buffer = device.createBuffer({ size: 8 + 4 * 4 * 13, usage: 0x1 | 0x8 });
  window.copyTo("u", buffer, 8);
  const { data } = await window.read("u");
  await buffer.mapAsync(0x1);
  expect(largestGap(data, new Float32Array(buffer.getMappedRange()).subarray(2))).toBeLessThan(2e-7);
  await windows.next();
  await expect(window.read("u")).rejects.toThrow("moved on");
  solver.dispose();
});

test("a limit on iterations is a failure that carries the report", async () => {
  const error = await rejection(solve(withSolver(RODS, { method: "schwarz", maxIterations: 3 })));
  expect(error).toMatchObject({ code: "iteration-limit", report: { status: "iteration-limit", iterations: 3 } });
});

const STRIPS = { ...RODS, domain: { x: [0, 2], y: [0, 1] }, boundary: { all: "u = 0" } };
test.each([
  [
    "a gap",
    withRight({ domain: { x: [1.25, 2] } }),
    "subdomains[1].domain.x",
    "gap after subdomains[0]. Start this part at 1,",
  ],
  ["a domain that is not filled", { ...RODS, domain: { x: [0, 3] } }, "subdomains[1].domain.x", "End this one at 3"],
  ["the wrong order", { ...RODS, subdomains: [RIGHT, LEFT] }, "subdomains[1].domain.x", "left to right"],
  ["a step past the limit", withRight({ time: { steps: 10 } }, STRING), "subdomains[1].time.steps", "Take 12 steps"],
  [
    "a common step past it",
    { ...withRight({ time: {} }, STRING), time: { span: [0, 1], steps: 8 } },
    "time.steps",
    /Take 12 steps.*subdomains\[1\]/,
  ],
  ["rows that cannot meet", STRIPS, "subdomains[1].cells", '"cells": [8, 4]'],
  ["layers along y", withRight({ domain: { x: [1, 2], y: [1, 2] } }, STRIPS), "subdomains[1].domain.y", "swap x and y"],
  ["another span", withRight({ time: { span: [0, 2], steps: 4 } }), "subdomains[1].time", "[0, 1]"],
  ["a fault in a part's definition", withRight({ define: { k: "2*q" } }), "subdomains[1].define.k", "q"],
  [
    "two materials in an overlap",
    withRight({ domain: { x: [0.5, 2] } }),
    "subdomains[1].domain.x",
    "start this one at 1",
  ],
  [
    "an overlap for Dirichlet-Neumann",
    withSolver(withRight({ domain: { x: [0.5, 2] }, define: {} }), { method: "dirichlet-neumann" }),
    "subdomains[1].domain.x",
    "Start this one at 1",
  ],
  ["no diffusion on an interface", withRight({ define: { k: 0 } }), "subdomains[1]", "diffusivity is zero"],
  ["no parts", { ...RODS, subdomains: [] }, "subdomains", "at least one"],
  ["two fields", { ...RODS, initial: { u: 0, v: 0 } }, "initial", "more than one field"],
  ["a region", { ...RODS, region: "x < 1" }, "region", "a region"],
  ["a ring", { ...RODS, boundary: { x: "periodic" } }, "boundary", "periodic x"],
  ["a period", { ...RODS, time: { period: 1 } }, "time.period", "period"],
  ["a delay", { ...RODS, equations: "dt(u) = dxx(u) - u[t - 1]" }, "equations[0]", "delays"],
  [
    "a fractional derivative",
    { ...RODS, equations: "dt(u, 0.5) = dxx(u)", time: { span: [0, 1] } },
    undefined,
    "ractional",
  ],
  ["a constraint", { ...RODS, equations: "0 = dxx(u)" }, undefined, "time derivative"],
  ["a factor with the field", { ...RODS, equations: "dt(u) = u*dxx(u)" }, "equations[0]", "Put that into k"],
  ["factors out of step", { ...RODS, equations: "dt(u) = (k + t)*dxx(u)" }, "subdomains[1]", "changes with time"],
  ["BDF3", { ...RODS, time: { span: [0, 1], scheme: "bdf3" } }, "time.scheme", '"sdirk2"'],
  ["BDF2 on two clocks", { ...RODS, time: { span: [0, 1], scheme: "bdf2" } }, "time.scheme", "different clocks"],
  ["integrals", { ...RODS, output: { integrals: { heat: "u" } } }, "output.integrals", "integrals"],
  ["another method", withSolver(RODS, { method: "multigrid" }), "solver.method", '"schwarz"'],
  ["an acceleration", withSolver(RODS, { acceleration: "krylov" }), "solver.acceleration", "do not take"],
  ["an estimate", withSolver(RODS, { estimateError: true }), "solver.estimateError", "do not take"],
  ['"discretization"', withSolver(RODS, { tolerance: "discretization" }), "solver.tolerance", "discretization"],
  [
    "another method's option",
    withSolver(RODS, { method: { name: "schwarz", theta: 0.5 } }),
    "solver.method.theta",
    "does not use",
  ],
  [
    "an option for waves",
    withSolver(RODS, { method: { name: "schwarz", transmission: "nonlocal" } }),
    "solver.method.transmission",
    "dtt",
  ],
  [
    "its method without parts",
    { ...withSolver(RODS, { method: "schwarz" }), ...LEFT, time: { span: [0, 1], steps: 4 }, subdomains: undefined },
    "solver.method",
    '"subdomains"',
  ],
])("%s is refused by name", async (_, problem, place, text) => {
  const error = await rejection(solve(problem));
  expect(error).toBeInstanceOf(library.WaveRelaxError);
  expect(error.message).toMatch(text);
  if (place) expect(error.place).toBe(place);
});

test.each([
  ["2*u*(1 - u^2)", "converged"],
  ["30*u*(1 - u^2)", "sensitive"],
])("with the reaction %s, errors are followed, and the result is called %s", async (reaction, status) => {
  // The solution is odd, and with the stronger reaction an even error outgrows it.
  const whole = {
    equations: `dt(u) = dxx(u) + ${reaction}`,
    domain: { x: [0, 1] },
    cells: 16,
    boundary: { all: "u = 0" },
    initial: { u: "sin(2*pi*x)" },
    time: { span: [0, 1], steps: 64 },
  };
  const subdomains = [
    { domain: { x: [0, 0.25] }, cells: 4 },
    { domain: { x: [0.25, 1] }, cells: 12 },
  ];
  const solution = await solve({ ...whole, subdomains, solver: { window: 16 } });
  const gap = distance(valuesOf(solution), valuesOf(await solve({ ...whole, solver: { tolerance: 1e-11 } })));
  const { sensitivity = { error: 1e-5 } } = solution.report;
  expect(solution.report.status).toBe(status);
  expect(gap).toBeLessThan(sensitivity.error);
  expect(gap > 1e-5).toBe(status === "sensitive");
});
