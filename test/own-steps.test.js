// What the driver offers, on passes that choose their own steps.
import { describe, expect, test } from "vitest";
import { setDeviceSource } from "../src/gpu/device.ts";
import * as library from "../src/index.ts";
import { requestDevice } from "../src/node/device.ts";
import { device, rejection, solve } from "./support/gpu.js";
import { longOnly, longTest } from "./support/long.js";

/** Each node decays to 1 at the rate k·(1 + x). */
const decay = (method, more) => ({
  equations: "dt(u) = k*(1 + x)*(1 - u)",
  define: { k: 1 },
  domain: { x: [0, 1] },
  cells: 4,
  initial: { u: 3 },
  exact: { u: "1 + 2*exp(-k*(1 + x)*t)" },
  time: { span: [0, 2], tolerance: 1e-4 },
  solver: { method, window: 8 },
  ...more,
});
const decayed = (from, time) => [0, 1, 2, 3, 4].map((i) => 1 + (from[i] - 1) * Math.exp(-(1 + i / 4) * time));
const output = { times: Array.from({ length: 41 }, (_, n) => n / 20) };

const VARIANTS = [
  ["multigrid, keeping its steps", decay("multigrid")],
  ["multigrid, with output times", decay("multigrid", { output })],
  ["decoupled, as auto has it", decay("auto", { output })],
  [
    "decoupled, on given steps",
    decay("decoupled", { time: { span: [0, 2], steps: 2000 }, solver: { method: "decoupled" } }),
  ],
  ...longOnly([
    ["fitted-jacobi, keeping its steps", decay("fitted-jacobi", { time: { span: [0, 2], tolerance: 2e-5 } })],
    ["fitted-jacobi, with output times", decay("fitted-jacobi", { output })],
  ]),
];

async function levelsOf(windows, each) {
  const levels = [];
  for await (const window of windows) {
    const { data } = await window.read("u");
    window.t.forEach((t, n) => levels.push({ t, u: [...data.subarray(5 * n, 5 * n + 5)] }));
    if (each?.(levels.at(-1))) break;
  }
  return levels;
}

const expectNear = (actual, expected) =>
  expect(Math.max(...actual.map((value, i) => Math.abs(value - expected[i])))).toBeLessThan(2e-3);
const contents = ({ t, field, report: { steps, windows, history, errors } }) => ({
  ...{ t, steps, windows, history, errors },
  u: field("u").data,
});

describe.each(VARIANTS)("%s", (_, problem) => {
  test("reports its progress and its errors, and resumes to the same bits", async () => {
    const fractions = [];
    const calm = await solve(problem, { onProgress: ({ fraction }) => fractions.push(fraction) });
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
    expect(fractions.at(-1)).toBe(1);
    expect(calm.report.history.length).toBe(calm.report.windows);
    expect(calm.report.errors.u).toBeGreaterThan(0);
    expect(calm.report.errors.u).toBeLessThan(2e-3);

    const controller = new AbortController();
    const onProgress = ({ t }) => t > 0.5 && controller.abort();
    const { code, solution, checkpoint } = await rejection(solve(problem, { signal: controller.signal, onProgress }));
    expect(code).toBe("cancelled");
    expect(solution.t.length).toBeLessThan(calm.t.length);
    expect(solution.t).toEqual(calm.t.slice(0, solution.t.length));
    expect(contents(await solve(problem, { resume: checkpoint }))).toEqual(contents(calm));
  });

  test("starts from given values at any time, goes on past the end, and takes other parameters on the way", async () => {
    const solver = await library.createSolver(problem, { device });
    const start = { t: 0.123, fields: { u: [0, 2, 4, 2, 3] } };
    const endless = await levelsOf(solver.windows({ start, endless: true }), ({ t }) => t > 2.5);
    expect(endless[0]).toEqual({ t: 0.123, u: start.fields.u });
    expect(endless.at(-1).t).toBeGreaterThan(2.5);
    for (const { t, u } of endless) expectNear(u, decayed(start.fields.u, t - 0.123));

    let turn;
    const levels = await levelsOf(solver.windows(), (last) => {
      if (last.t > 0.3 && !turn) solver.setParameters({ k: (turn = last) && 3 });
    });
    expectNear(levels.at(-1).u, decayed(turn.u, 3 * (2 - turn.t)));
    solver.dispose();
  });

  longTest("goes on when its device is destroyed", async () => {
    let [current, isDue] = [undefined, true];
    setDeviceSource(async () => (current = await requestDevice()));
    const onProgress = ({ t }) => {
      if (isDue && t > 0.5) current.destroy();
      isDue &&= t <= 0.5;
    };
    const shaken = await library.solve(problem, { onProgress });
    expect(shaken.report.recoveries).toBe(1);
    expect(contents(shaken)).toEqual(contents(await solve(problem)));
  });
});
