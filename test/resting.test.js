// A Node program that waits for the GPU. It has a process of its own, whose globals no test has touched.
import { expect, test } from "vitest";
import { run } from "./support/command.js";

const PROGRAM = `
import { createHook } from "node:async_hooks";
import { solve } from "waverelax";
import { requestDevice } from "waverelax/node";

const device = await requestDevice();
const own = setImmediate;
const seen = { polls: 0, rests: 0, changes: 0 };
const look = () => (seen.changes += setImmediate !== own);
const { wait } = Atomics;
Atomics.wait = (...given) => (seen.rests++, wait(...given));
createHook({ init: (_, type) => (seen.polls += type === "Immediate") }).enable();

const timer = setInterval(look, 1);
const problem = { equations: "u' = -u", initial: { u: 1 }, time: { span: [0, 1], steps: 1, scheme: "bdf1" } };
const solution = await solve(problem, { device, onProgress: look });
await device.queue.onSubmittedWorkDone().then(look);
clearInterval(timer);
console.log(JSON.stringify({ ...seen, end: solution.sample("u", { t: 1 }) }));
device.destroy();
`;

test("every poll rests first, and the program never sees another setImmediate", async () => {
  const { status, stdout, stderr } = await run(process.execPath, ["--input-type=module", "--eval", PROGRAM]);
  expect(status, stderr).toBe(0);
  const { polls, rests, changes, end } = JSON.parse(stdout);
  expect(end).toBeCloseTo(0.5, 5);
  expect(changes).toBe(0);
  expect(rests).toBeGreaterThan(0);
  // The last poll may still be waiting.
  expect(polls - rests).toBeLessThanOrEqual(1);
});
