import { suggest, WaveRelaxError } from "../errors.js";
import type { Levels } from "./levels.js";

export interface Progress {
  /** The part of the steps that is finished, from 0 to 1. */
  readonly fraction: number;
  /** The time up to which the solution is finished. */
  readonly t: number;
  /** The window being solved, counted from 0, and the iterations done on it. */
  readonly window: number;
  readonly iteration: number;
}

export interface Iterate extends Levels {
  readonly window: number;
  /** 0 is the first iterate, before any iteration. */
  readonly iteration: number;
}

export interface SolveOptions {
  /** Stays yours: the solver frees its own buffers and leaves the device alone. Without it, the solver makes one. */
  device?: GPUDevice;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  /** Sees each iterate. The solver waits for a promise that it returns. */
  onIterate?: (iterate: Iterate) => unknown;
}

const KEYS = ["device", "signal", "onProgress", "onIterate"];

export function checkOptions(options: SolveOptions): void {
  const unknown = Object.keys(options).find((key) => !KEYS.includes(key));
  if (unknown !== undefined) {
    throw new WaveRelaxError(
      "invalid-argument",
      `"${unknown}" is not an option. ${suggest(unknown, KEYS)} Settings of the method go under "solver" in the problem.`,
    );
  }
  if (options.device !== undefined && typeof options.device?.createBuffer !== "function") {
    throw new WaveRelaxError(
      "invalid-argument",
      'The option "device" must be a GPUDevice. If it is a promise, await it.',
    );
  }
}
