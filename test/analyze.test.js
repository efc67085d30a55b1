// The built command `waverelax analyze`, as a user runs it.
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { modelProblem } from "../reproduce/problems/model.ts";
import { run, scratchFolder } from "./support/command.js";

const folder = scratchFolder();
const NO_ADAPTER =
  process.platform === "linux"
    ? { VK_ICD_FILENAMES: "/nowhere.json", VK_DRIVER_FILES: "/nowhere.json" }
    : { WAVERELAX_CHROME: "/nowhere" };
const ROD = {
  equation: "dt(u) = k*dxx(u)",
  define: { k: 1 },
  dimensions: 1,
  cells: 8,
  steps: 1,
  step: 1,
  scheme: "bdf1",
};

function analyze(keys, args, env) {
  writeFileSync(join(folder, "rod.json"), JSON.stringify(modelProblem({ ...ROD, ...keys }), null, 1));
  return run(process.execPath, [resolve("dist/cli.js"), "analyze", "rod.json", ...args], { cwd: folder, env });
}

test("it prints the prediction beside the measurement", async () => {
  const { status, stdout } = await analyze({}, ["--json", "--set", "k=0.5", "--method", "jacobi"]);
  const { prediction, measurement } = JSON.parse(stdout);
  const radius = (Math.cos(Math.PI / 8) * 64) / 65;
  expect(status).toBe(0);
  expect(prediction).toMatchObject({ method: "jacobi", ratio: 64, stiffness: 64 });
  expect(prediction.finiteWindow).toBeCloseTo(radius, 9);
  expect(measurement.factor).toBeCloseTo(radius, 4);
});

test("predicting needs no device, and without one the measurement ends with status 3", async () => {
  const alone = await analyze({ cells: 256, scheme: "trapezoidal" }, ["--predict-only", "--grids", "2"], NO_ADAPTER);
  expect([alone.status, alone.stderr]).toEqual([0, ""]);
  expect(alone.stdout).toMatch(/V\(1,1\) cycles\n[^]*on 2 grids\n[^]*long +0\.162 /);
  const { status, stdout } = await analyze({}, ["--json"], NO_ADAPTER);
  expect(status).toBe(3);
  expect(JSON.parse(stdout)).toMatchObject({ prediction: { method: "multigrid" }, error: { code: "no-adapter" } });
});

test("where the analysis does not apply, it says why and still measures", async () => {
  const varying = { equation: "dt(u) = (1 + x)*dxx(u)" };
  const { status, stdout } = await analyze(varying, []);
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /nothing\. rod\.json:3:3: .*needs constant coefficients[^]*measured +\d.* in iterations 11 to 20/,
  );
  const alone = await analyze(varying, ["--predict-only"]);
  expect([alone.status, alone.stdout]).toEqual([2, ""]);
  expect(alone.stderr).toMatch(/needs constant coefficients.*\[unsupported\]/);
});

test("a solve that fails ends with status 1", async () => {
  const keys = { equation: "dt(u) = dxx(u) + u^2", initial: { u: 1000 } };
  const { status, stdout } = await analyze(keys, ["--json"]);
  expect(status).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({ prediction: null, reason: expect.stringContaining("nonlinear") });
});

test.each([
  [["--method", "jacoby"], 'Did you mean "jacobi"'],
  [["--grids", "two"], "Expected a number of grids"],
  [["--out", "a.npz"], "--out is an option of solve"],
  [["--set", "c=1"], 'not under "define"'],
  [["--set", "k=1+"], "define.k"],
])("%j is bad input", async (args, message) => {
  const { status, stderr } = await analyze({}, args, NO_ADAPTER);
  expect(stderr).toContain(message);
  expect(status).toBe(2);
});
