import { refuseArgument, suggest } from "../errors.js";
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
  /** A checkpoint of the same problem, from which to go on. */
  resume?: Uint8Array;
}

export interface PassOptions {
  /** Begins at one of the time levels, from these values: a frame for each field, ordered [z, y, x]. */
  start?: { t: number; fields: Record<string, ArrayLike<number>> };
  /** Goes on past the end of the span, until the loop is left. */
  endless?: boolean;
}

const KEYS = ["device", "signal", "onProgress", "onIterate", "resume"];

function checkKeys(options: object, keys: readonly string[], advice = ""): void {
  if (typeof options !== "object" || options === null)
    refuseArgument(`Options are given as an object with keys from: ${keys.join(", ")}.`);
  const unknown = Object.keys(options).find((key) => !keys.includes(key));
  if (unknown !== undefined) refuseArgument(`"${unknown}" is not an option. ${suggest(unknown, keys)}${advice}`);
}

export function checkOptions(options: SolveOptions): void {
  checkKeys(options, KEYS, ' Settings of the method go under "solver" in the problem.');
  if (options.resume !== undefined && !ArrayBuffer.isView(options.resume))
    refuseArgument('The option "resume" must be the bytes of a checkpoint, as a Uint8Array.');
  if (options.device !== undefined && typeof options.device?.createBuffer !== "function")
    refuseArgument('The option "device" must be a GPUDevice. If it is a promise, await it.');
}

export function checkPassOptions(options: PassOptions): void {
  checkKeys(options, ["start", "endless"]);
  if (options.start !== undefined) checkKeys(options.start, ["t", "fields"]);
}
