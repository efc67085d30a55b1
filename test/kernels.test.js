// Generated WGSL against float64, and the norms against planted faults.
import { expect, test } from "vitest";
import { partialDerivative } from "../src/expression/derivative.ts";
import { evaluate, valueAt } from "../src/expression/evaluate.ts";
import { variable } from "../src/expression/tree.ts";
import { printWgsl } from "../src/expression/wgsl.ts";
import { COPY_DST, COPY_SRC, STORAGE } from "../src/gpu/flags.ts";
import { Gpu } from "../src/gpu/gpu.ts";
import { readProblem } from "../src/problem/read.ts";
import { checkedSystem, Engine } from "../src/solve/engine.ts";
import { TimeWindow } from "../src/time/schedule.ts";
import { parse, randomExpression } from "./support/expressions.js";
import { device } from "./support/gpu.js";
import { random } from "./support/numbers.js";

const COUNT = 1024;
const NAMES = ["x", "y", "t"];

async function bothWays(tree, draw) {
  const inputs = Float32Array.from({ length: 3 * COUNT }, draw);
  const { helpers, steady, changing, results } = printWgsl(
    [tree],
    ({ name }) => `data[${(NAMES.indexOf(name) * COUNT) / 4}u + id.x]`,
  );
  const code = `var<storage, read_write> data: array<vec4f>; ${helpers}
    @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) { ${steady} ${changing} data[id.x] = ${results[0]}; }`;
  const gpu = new Gpu(device);
  const kernel = gpu.kernel({ label: "expression", code });
  await gpu.compiled();
  const buffer = gpu.allocate("data", inputs.byteLength, STORAGE | COPY_SRC | COPY_DST);
  gpu.write(buffer, inputs);
  gpu.run([
    {
      kernel,
      bindGroup: device.createBindGroup({ layout: kernel.layout, entries: [{ binding: 0, resource: { buffer } }] }),
      workgroups: [COUNT / 256, 1, 1],
    },
  ]);
  const actual = new Float32Array(COUNT);
  await gpu.read(buffer, actual);
  gpu.release(buffer);
  const exact = evaluate(
    tree,
    new Map(NAMES.map((name, i) => [name, Float64Array.from(inputs.subarray(i * COUNT, (i + 1) * COUNT))])),
    COUNT,
  );
  return Array.from(actual, (value, i) => [value, valueAt(exact, i)]);
}

const worst = (pairs, floor) =>
  Math.max(...pairs.map(([actual, exact]) => Math.abs(actual - exact) / Math.max(floor, Math.abs(exact))));

// The error is relative to the value, or to the floor where the value is smaller.
test.each([
  ["sin(x)", -300, 300, 1, 3e-7],
  ["cos(x)", -300, 300, 1, 3e-7],
  ["sin(x)", -1e-4, 1e-4, 0, 3e-7],
  ["tan(x)", -1.5, 1.5, 0, 1e-6],
  ["exp(x)", -80, 80, 0, 3e-7],
  ["log(x)", 0.9, 1.1, 0, 5e-7],
  ["log(x)", 0, 1e20, 0, 3e-7],
  ["tanh(x)", -100, 100, 0, 5e-7],
  ["tanh(x)", -1e-3, 1e-3, 0, 5e-7],
  ["sinh(x)/cosh(x)", -3, 3, 0, 1e-6],
  ["x^3", -5, 5, 0, 3e-7],
  ["x^-6", -5, 5, 0, 1e-6],
  ["x^floor(y)", -3, 3, 0, 3e-6],
  ["x^y", 0, 4, 0, 3e-6],
  ["atan(x)", -10, 10, 0, 5e-7],
  ["atan2(x, y)", -1, 1, 0, 5e-7],
  ["asin(x) - acos(y)", -1, 1, 1, 1e-6],
  ["erf(x)", -5, 5, 0, 5e-7],
  ["erfc(x)", -3, 4, 0, 3e-6],
  ["gamma(x)", 0.01, 6, 0, 1e-5],
  ["gamma(x)", -2.9, -2.1, 0, 1e-5],
  ["mod(x, 1.5) + sign(x)*abs(y) + min(x, y) - max(y, t)", -4, 4, 4, 1e-6],
  ["if(x < y and not y >= t or x == t, sqrt(y - x), 2)", -4, 4, 0, 5e-7],
])("%s on [%f, %f] is accurate", async (text, low, high, floor, bound) => {
  const next = random(3);
  expect(worst(await bothWays(parse(text), () => next.between(low, high)), floor)).toBeLessThan(bound);
});

test.each(["sqrt(x)", "log(x)", "x^0.5", "asin(x - 1)", "max(sqrt(x), 1)", "exp(log(x))", "tanh(sqrt(x))"])(
  "%s is NaN for negative x",
  async (text) => {
    const pairs = await bothWays(parse(text), (_, i) => -1 - i);
    expect(pairs.every(([actual]) => Number.isNaN(actual))).toBe(true);
  },
);

test("random expressions and their derivatives agree with float64", async () => {
  const next = random(4);
  for (let i = 0; i < 25; i++) {
    const tree = parse(`x*t + ${randomExpression(next, 3)}`);
    for (const each of [tree, partialDerivative(tree, variable("x"))]) {
      expect(worst(await bothWays(each, () => next.between(-2, 2)), 1)).toBeLessThan(2e-5);
    }
  }
});

test.each([0x7fc00000, 0xffc00000, 0x7f800000, 0xff800000])(
  "the norms show the bits %i, wherever they are planted",
  async (bits) => {
    const model = await readProblem({
      equations: "dt(u) = dxx(u)",
      domain: { x: [0, 1] },
      cells: 71,
      boundary: { all: "u = 0" },
      initial: { u: "x" },
      time: { span: [0, 1], steps: 8 },
    });
    const engine = new Engine(new Gpu(device), model);
    const workspace = await engine.workspaceFor(checkedSystem(model));
    const { u, moved } = workspace.state;
    for (const [buffer, word] of [
      [u.buffer, 32],
      [u.buffer, 95],
      [u.buffer, u.buffer.size / 4 - 1],
      [moved, 1],
      [moved, 70],
    ]) {
      workspace.loadInitial();
      workspace.begin(new TimeWindow(model.time, { order: 1, split: 1, from: 0, to: 8 }, 0, 8), workspace.relaxation);
      engine.gpu.write(buffer, Uint32Array.of(bits), 4 * word);
      engine.gpu.run([workspace.meter.movement(0)]);
      const { extents, movements } = await workspace.meter.read(1);
      expect(Number.isFinite(buffer === moved ? movements[0][0] : extents[0].most - extents[0].least)).toBe(false);
    }
    engine.dispose();
  },
);
