// A step's local error, as a weighted sum of levels: a divided difference stands for the derivative that the formula misses.
import { range } from "../space/grid.js";
import type { ChosenWindow } from "./chosen-window.js";

export interface ErrorProbe {
  readonly levels: readonly number[];
  /** They add up to zero. */
  readonly weights: readonly number[];
  /** The error goes as the step to this power. */
  readonly power: number;
}

/**
 * For the step to a level. With a `stride`, the derivative comes from levels so far apart, around that one,
 * which divides the effect of rounding by the stride to the probe's power.
 */
export function errorProbe(window: ChosenWindow, level: number, stride = 1): ErrorProbe {
  const { steps, oldest } = window;
  const isTrapezoidal = window.rateWeights.length > 1;
  const order = isTrapezoidal ? 2 : window.orderAt(level);
  // The first steps borrow later levels. With too few, a lower difference errs on the safe side.
  const power = Math.min(order + 1, steps - oldest);
  const spacing = Math.max(1, Math.min(stride, Math.floor((steps - oldest) / power)));
  const centred = spacing > 1 ? level + Math.floor((spacing * power) / 2) : level;
  const newest = Math.max(oldest + spacing * power, Math.min(steps, centred));
  const levels = range(power + 1).map((j) => newest - j * spacing);

  const step = window.timeOf(level) - window.timeOf(level - 1);
  const ageOf = (other: number): number => (window.timeOf(level) - window.timeOf(other)) / step;
  const back = range(order).map((j) => ageOf(level - 1 - j));
  const ofBdf = (): number => back.reduce((a, b) => a * b) / back.reduce((total, age) => total + 1 / age, 0);
  const constant = power <= order ? 1 : isTrapezoidal ? 1 / 2 : ofBdf();
  const ages = levels.map(ageOf);
  const weights = ages.map((age, j) => ages.reduce((w, other, i) => (i === j ? w : w / (other - age)), constant));
  return { levels, weights, power };
}

/**
 * The local error that lets a solution which decays over one unit of time err by `share` of its range in all.
 * It is that share times the step that goes with it, so the global error is in proportion to the tolerance.
 */
export function localShare(share: number, window: ChosenWindow): number {
  const { order } = window.stretch;
  const step = window.rateWeights.length > 1 ? Math.sqrt(12 * share) : ((order + 1) * share) ** (1 / order);
  return share * Math.min(0.25, step / (window.rateWeights.length > 1 ? 1 : order));
}
