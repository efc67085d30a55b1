// Judges a window's iteration from its movements. If each iteration shrinks the error by a factor ρ and the
// last one moved no value by more than m, no value is further than m·ρ/(1 − ρ) from the limit.
// A residual cannot serve: in float32 it stalls near 1e-7/h².
import { CEILING } from "../../shaders/common.js";

/** What one field's error is measured against. */
export interface Yardstick {
  /** The error allowed over the whole span. */
  readonly total: number;
  /** The part of it that this window may use. */
  readonly allowed: number;
  /** The spacing of float32 numbers at the largest stored value, and at the largest value that a user sees. */
  readonly storedUlp: number;
  readonly resultUlp: number;
}

export type Verdict =
  /** `bounds` has each field's error bound. */
  | { readonly kind: "converged"; readonly factor: number; readonly bounds: number[] }
  /** `isSlow`: it may yet converge, but a shorter window is likely to be quicker. */
  | { readonly kind: "unfinished"; readonly moreIterations: number; readonly isSlow: boolean }
  | { readonly kind: "stagnated"; readonly bounds: number[] }
  | { readonly kind: "diverged" | "not-finite" };

/** Rounding alone moves a converged value by about this many units in the last place. */
const NOISE_ULPS = 2;
/** No window is asked for an error bound below this. */
const FLOOR_ULPS = 4;
/** A factor that no iteration has shown yet is taken as this many times the assumed one. */
const UNMEASURED_MARGIN = 2;
/** How many iterations a trend is taken over. */
const TREND = 3;
/** This many iterations without progress, at a size that rounding can explain, are stagnation. */
const STALL = 4;
const LOUDEST_NOISE_ULPS = 1000;
export const SLOW_FACTOR = 0.7;
/** Errors may rise for a while before they fall, so divergence means a rise far beyond that. */
const DIVERGED_GROWTH = 1e6;

/** The spacing of float64 numbers, in that of float32 ones. */
export const FLOAT64_ULP = 2 ** -29;

export function ulpOf(magnitude: number): number {
  return 2 ** (Math.max(-120, Math.floor(Math.log2(magnitude))) - 23);
}

export const isVouchedFor = (assumedFactor: number): boolean => assumedFactor <= 0.3;

export const isSane = (value: number): boolean => Math.abs(value) < CEILING;

/**
 * Judges the first half of a cycle that is vouched for: its sweeps have moved the iterate, and its coarse correction is
 * `pending`. With that added it would be a cycle of half the smoothing, whose factor is the root of a whole one's.
 */
export function judgeHalf(
  moved: readonly number[],
  pending: readonly number[],
  yardsticks: readonly Yardstick[],
  assumedFactor: number,
): Extract<Verdict, { kind: "converged" }> | undefined {
  const factor = Math.sqrt(UNMEASURED_MARGIN * assumedFactor);
  const gain = factor / (1 - factor);
  const bounds = moved.map((own, f) => pending[f] + gain * (own + pending[f]));
  const holds = yardsticks.every(
    ({ allowed, storedUlp }, f) =>
      bounds[f] - gain * NOISE_ULPS * storedUlp <= Math.max(allowed, FLOOR_ULPS * storedUlp),
  );
  return holds ? { kind: "converged", factor: 0, bounds } : undefined;
}

/** `movements` is [iteration][field]. Each may be the sum over `stride` iterations, and then so is their noise. */
export function judge(
  movements: readonly (readonly number[])[],
  yardsticks: readonly Yardstick[],
  assumedFactor: number,
  steps: number,
  stride = 1,
): Verdict {
  if (!movements.flat().every(isSane)) return { kind: "not-finite" };
  const latest = movements[movements.length - 1];
  // Movement beyond the noise, in units of what is allowed.
  const sizes = movements.map((moved) =>
    Math.max(
      ...yardsticks.map(
        ({ allowed, storedUlp }, f) =>
          Math.max(0, moved[f] - NOISE_ULPS * storedUlp) / Math.max(allowed, FLOOR_ULPS * storedUlp),
      ),
    ),
  );
  const size = sizes[sizes.length - 1];
  const ratios = sizes.slice(1).map((next, i) => (next === 0 ? 0 : next / sizes[i]));
  const measured = Math.max(0, ...ratios.slice(-2));
  // One iteration shows no factor. It is enough only where theory vouches for the method, and then with a margin.
  const unmeasured = isVouchedFor(assumedFactor) ? UNMEASURED_MARGIN * assumedFactor : 1;
  const factor = Math.max(assumedFactor, ratios.length > 0 ? measured : unmeasured);
  const gain = factor / (1 - factor);

  if (size === 0 || (factor < 1 && size * gain <= 1)) {
    return { kind: "converged", factor: measured, bounds: latest.map((moved) => moved * (factor < 1 ? gain : 1)) };
  }
  const trend = sizes.length > TREND ? (size / sizes[sizes.length - 1 - TREND]) ** (1 / TREND) : measured;
  const isWithin = (bound: (yardstick: Yardstick) => number): boolean =>
    yardsticks.every((yardstick, f) => latest[f] <= bound(yardstick));
  // The trapezoidal rule does not damp rounding errors, so on rough data they add up along the window.
  const isHarmlessNoise = isWithin(({ total, resultUlp }) =>
    Math.max(2 * NOISE_ULPS * resultUlp, Math.min(total / 2, 16 * Math.sqrt(steps) * resultUlp)),
  );
  const hasStalled = Math.min(...sizes.slice(-STALL)) > SLOW_FACTOR * Math.min(...sizes.slice(0, -STALL));
  if ((hasStalled || (sizes.length > TREND && trend > 0.99)) && isHarmlessNoise)
    return { kind: "converged", factor: 0, bounds: [...latest] };
  const mayBeNoise = isWithin(({ resultUlp }) => (LOUDEST_NOISE_ULPS + 16 * (stride - 1)) * resultUlp);
  if (hasStalled && mayBeNoise) return { kind: "stagnated", bounds: latest.map((moved) => 4 * moved) };
  if (size > DIVERGED_GROWTH * Math.max(1, Math.min(...sizes))) return { kind: "diverged" };

  const pace = Math.max(0.05, ratios.length > 0 ? ratios[ratios.length - 1] : assumedFactor / 2);
  const needed =
    pace < 1 && factor < 1 ? Math.log(size * (ratios.length > 0 ? gain : assumedFactor)) / -Math.log(pace) : 1;
  const isRising = sizes.length >= TREND && size > 10 * Math.max(1, Math.min(...sizes));
  // Over-relaxation stalls at some tens of last places, on a window of any length.
  const isCrawling =
    !(stride > 1 && mayBeNoise) && sizes.length >= 2 * TREND && trend > SLOW_FACTOR && size * trend ** (2 * TREND) > 10;
  // Convergence often speeds up, so an early forecast is not trusted far.
  const moreIterations = Math.max(1, Math.min(Math.round(needed), Math.max(2, sizes.length >> 1)));
  return { kind: "unfinished", moreIterations, isSlow: isRising || isCrawling };
}
