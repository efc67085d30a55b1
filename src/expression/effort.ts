// A few lines of definitions and derivatives can stand for a tree of any size. So the work of reading is counted, and
// ends in an error well before it would take a second. The count does not depend on the machine or on earlier calls.
import { WaveRelaxError } from "../errors.js";

/** In visits to a node. */
const MOST_EFFORT = 4_000_000;
export const EFFORT_TO_BUILD = 32;

let left = Infinity;
let place: string | undefined;

/** Runs synchronous work within the limit. Elsewhere nothing is limited. */
export function withLimitedEffort<T>(work: () => T): T {
  [left, place] = [MOST_EFFORT, undefined];
  try {
    return work();
  } finally {
    left = Infinity;
  }
}

/** Names the key that the error will blame. */
export function workOn(key: string): void {
  place = key;
}

export function spend(effort: number): void {
  if ((left -= effort) >= 0) return;
  throw new WaveRelaxError(
    "too-large",
    "With definitions and derivatives written out, the expressions up to here are too large to work with. " +
      'Use fewer terms or nested derivatives, or give a known function as an array under "data".',
    place,
  );
}
