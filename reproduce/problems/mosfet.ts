// The transistor that stands in for those of Reichelt, White and Allen.
import { stepTransistor } from "../../bench/transistor.js";
import type { Problem, Solution } from "../../src/index.js";
import { loadProblem } from "../../src/node/files.js";
import { largest, largestGap } from "../numbers.js";

export interface Pulses {
  drainPulse: number;
  gatePulse: number;
}
type Stepped = ReturnType<typeof stepTransistor>;

export const DRAIN: Pulses = { drainPulse: 20, gatePulse: 0 };
export const GATE: Pulses = { drainPulse: 0, gatePulse: 40 };

const EXAMPLE = await loadProblem("examples/mosfet.json");

export const pulsed = (pulses: Pulses, more?: Partial<Problem>): Problem => ({
  ...EXAMPLE,
  define: { ...EXAMPLE.define, ...pulses },
  ...more,
});

const references = new Map<Pulses, Stepped>();

/** Float64 stepping from near a solution's first level. It is slow, so each pulse is stepped once. */
export function steppedMosfet({ fields, field, axes }: Solution, pulses: Pulses, isLong: boolean): Stepped {
  const start = fields.map((name) => field(name).data);
  if (!references.has(pulses))
    references.set(pulses, stepTransistor({ xs: axes.x!, ys: axes.y!, ...pulses }, start, 64, isLong ? 1e-10 : 1e-6));
  return references.get(pulses)!;
}

export const currentError = (currents: ArrayLike<number>, expected: ArrayLike<number> & Iterable<number>): number =>
  largestGap(expected, currents) / largest(expected);
