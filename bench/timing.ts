import { ownDevice } from "../src/gpu/device.js";
import type { Solver } from "../src/index.js";

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return (performance.now() - began) / 1000;
}

/** After a round to warm up, each round times every contender once, so that a slow moment hits them alike. */
export async function race(contenders: readonly (() => Promise<unknown>)[], rounds: number): Promise<number[][]> {
  const times: number[][] = [];
  for (let round = 0; round <= rounds; round++) {
    times.push([]);
    for (const contender of contenders) times[round].push(await secondsOf(contender));
  }
  return times.slice(1);
}

/** Relative to the reference's range. */
export function distance(values: ArrayLike<number>, reference: ArrayLike<number>): number {
  let [worst, least, most] = [0, Infinity, -Infinity];
  for (let i = 0; i < reference.length; i++) {
    worst = Math.max(worst, Math.abs(values[i] - reference[i]));
    least = Math.min(least, reference[i]);
    most = Math.max(most, reference[i]);
  }
  return worst / (most - least);
}

/** Like the baselines, this leaves the solution on the GPU. */
export async function pass(solver: Solver): Promise<void> {
  for await (const window of solver.windows()) void window;
}

/** Runs `work` on a device of its own. Work that the device rejected would look very fast, so that throws. */
export async function onDevice<T>(work: (device: GPUDevice) => Promise<T>): Promise<T> {
  const device = await ownDevice();
  device.pushErrorScope("validation");
  try {
    const [outcome] = await Promise.allSettled([work(device)]);
    const rejected = await device.popErrorScope();
    if (rejected) throw new Error(rejected.message);
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  } finally {
    device.destroy();
  }
}

/** A table of measurements. The first row has the columns' names. */
export interface Sheet {
  readonly title: string;
  readonly adapter: string;
  readonly rows: readonly (readonly string[])[];
}

export const milliseconds = (seconds: number): string => `${(1000 * seconds).toFixed(seconds < 0.01 ? 2 : 0)} ms`;
