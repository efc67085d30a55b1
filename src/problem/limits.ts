// Bounds on input, far above real use. The "Sizes" table of docs/accuracy.md states them.
import { WaveRelaxError } from "../errors.js";

/** The fields of a point are solved as one block, whose code grows with the cube of this. */
export const MOST_FIELDS = 32;
export const MOST_STEPS = 10_000_000;
export const MOST_TIMES = MOST_STEPS + 1;
export const MOST_DEFINITIONS = 2000;
export const LONGEST_NAME = 100;
export const MOST_SHADER_OPERATIONS = 10_000;
export const MOST_PARTS = 1024;
export const MOST_ARRAYS = 100;
/** In all arrays of a problem together. */
export const MOST_VALUES = 32_000_000;

/** Kernels count a matrix's entries in floats, and its columns and weights must fit one binding. */
export const MOST_ENTRIES = 15_000_000;

/** A count as a message shows it. */
export const counted = (count: number): string => count.toLocaleString("en-US");

/** A key as an error's place shows it. */
export const shortened = (key: string): string => (key.length > LONGEST_NAME ? `${key.slice(0, LONGEST_NAME)}…` : key);

export function checkValueCount(count: number, place: string): void {
  if (count <= MOST_VALUES) return;
  const message =
    `The arrays of a problem may hold at most ${counted(MOST_VALUES)} values together, and this makes ${counted(count)}. ` +
    "An array is interpolated, so a coarser one may do.";
  throw new WaveRelaxError("too-large", message, place);
}
export const TIGHTEST_TOLERANCE = 1e-12;
