// A part's steps through a window. Every scheme is a list of stages of one form, for the increment d of the field u,
// where p is the increment of the stage before:
//   inverse·M(d − carry·p) + B(damping·[d, p]) = weights·[F(u + d), F(u), F(u − p)] + the flux that comes in
// Increments keep their digits in float32, which the levels themselves would not.
import type { Scheme } from "../../problem/problem.js";
import { THREE_LEVEL_WEIGHTS } from "../../problem/second-order.js";

export interface Stage {
  readonly inverse: number;
  readonly carry: number;
  readonly damping: readonly [number, number];
  readonly weights: readonly [number, number, number];
  /** What a Robin condition holds, in terms of d, p and u: the velocity of a wave, or else the value. */
  readonly trace: readonly [number, number, number];
  /** The local error of the step that this stage ends, in terms of d and p. */
  readonly error?: readonly [number, number];
  /** The last half step of a wave's window. It gives the velocity times the step, and the field stays. */
  readonly closes?: boolean;
}

/** Waveforms have a row for the start of the window, and then one for each stage. */
export interface Clock {
  readonly scheme: Scheme;
  readonly isWave: boolean;
  readonly levels: Float64Array;
  /** Level n is the row n·stagesPerStep. */
  readonly stagesPerStep: number;
  readonly stages: readonly Stage[];
  /** The time of each row. */
  readonly times: Float64Array;
}

/** The diagonal of Alexander's SDIRK2, and the weight that its embedded formula has in its place. */
export const SDIRK_DIAGONAL = 1 - Math.SQRT1_2;
const EMBEDDED = 2 - 1.25 * Math.SQRT2;

const VALUE = { damping: [0, 0], weights: [1, 0, 0], trace: [1, 0, 1] } as const;

/** `stepBefore` is 0 at the start of a pass. Stages count time in `unit`. */
export function clockOf(
  scheme: Scheme,
  isWave: boolean,
  levels: Float64Array,
  stepBefore: number,
  unit: number,
): Clock {
  const steps = Array.from(levels.subarray(1), (t, n) => (t - levels[n]) / unit);
  const clock = { scheme, isWave, levels, stagesPerStep: 1, times: levels };
  if (isWave) {
    const step = (levels[steps.length] - levels[0]) / steps.length;
    const times = Float64Array.from([...levels, levels[steps.length] + step]);
    return { ...clock, times, stages: waveStages(scheme, steps.length, step / unit) };
  }
  if (scheme !== "sdirk2")
    return { ...clock, stages: steps.map((step, n) => stageOf(scheme, step, steps[n - 1] ?? stepBefore / unit)) };
  const a = SDIRK_DIAGONAL;
  const carry = (1 - 2 * a) / a;
  const error = [(a - EMBEDDED) / a, (-(a - EMBEDDED) / a) * (carry + 1)] as const;
  return {
    ...clock,
    stagesPerStep: 2,
    times: new Float64Array(2 * steps.length + 1).map(
      (_, row) => levels[row >> 1] + (row & 1 && a * unit * steps[row >> 1]),
    ),
    stages: steps.flatMap((step) => [
      { ...VALUE, inverse: 1 / (a * step), carry: 0 },
      { ...VALUE, inverse: 1 / (a * step), carry, error },
    ]),
  };
}

function stageOf(scheme: Scheme, step: number, before: number): Stage {
  if (scheme === "trapezoidal")
    return { ...VALUE, inverse: 1 / step, carry: 0, weights: [0.5, 0.5, 0], trace: [0.5, 0, 1] };
  const ratio = scheme === "bdf2" && before > 0 ? step / before : 0;
  return { ...VALUE, inverse: (1 + 2 * ratio) / (1 + ratio) / step, carry: ratio ** 2 / (1 + 2 * ratio) };
}

/** A window opens and closes with half a step. The two halves at a level add up to a whole one. */
function waveStages(scheme: Scheme, steps: number, step: number): Stage[] {
  const [outer, middle] = THREE_LEVEL_WEIGHTS[scheme] as readonly number[];
  const half = { inverse: 2 / step ** 2, carry: 1, trace: [1 / step, 0, 0] } as const;
  const whole: Stage = {
    inverse: 1 / step ** 2,
    carry: 1,
    damping: [0.5 / step, 0.5 / step],
    weights: [outer, middle, outer],
    trace: [0.5 / step, 0.5 / step, 0],
  };
  return [
    { ...half, damping: [1 / step, 0], weights: [2 * outer, middle, 0] },
    ...new Array<Stage>(steps - 1).fill(whole),
    { ...half, damping: [0, 1 / step], weights: [0, middle, 2 * outer], closes: true },
  ];
}

export const stepsOf = ({ levels }: Clock): number => levels.length - 1;
export const durationOf = ({ levels }: Clock): number => levels[levels.length - 1] - levels[0];
export const meanStepOf = (clock: Clock): number => durationOf(clock) / stepsOf(clock);

export function areAlike(a: Clock, b: Clock): boolean {
  const slack = 1e-9 * meanStepOf(a);
  return (
    (a.isWave || a.scheme === b.scheme) &&
    a.levels.length === b.levels.length &&
    a.levels.every((t, n) => Math.abs(t - b.levels[n]) <= slack)
  );
}
