// A k-step formula needs k − 1 more levels than the problem gives. They come from k − 1 backward Euler steps so short
// that their error is below the formula's own. Each time there are 2k − 1 levels, the step doubles, and the order
// rises as far as that step needs. This takes no other kernel, and unlike extrapolation it keeps its order on stiff
// problems. Doubling at the full order would amplify rounding errors, a hundredfold for BDF6.
import type { TimeModel } from "../problem/model.js";
import { differenceWeights } from "./formulas.js";

/** Steps with one formula, each 1/`split` of one of the problem's steps. `from` and `to` count such steps. */
export interface Stretch {
  readonly order: number;
  readonly split: number;
  readonly from: number;
  readonly to: number;
}

/** The start's errors stay this many powers of two below the formula's. */
const MARGIN_LOG2 = 4;
/** Float64 rounding: no error need be smaller. */
const ROUNDING_LOG2 = 52;

export function scheduleOf(time: TimeModel): Stretch[] {
  const order = time.order;
  const steps = time.levels.length - 1;
  if (order === 1 || time.hasHistory) return [{ order, split: 1, from: 0, to: steps }];
  // With the span as the unit of time, a step δ of order q errs by about δ^(q+1), and the formula by steps^-order.
  const accuracy = Math.min(ROUNDING_LOG2, order * Math.log2(steps) + MARGIN_LOG2);
  const orderFor = (split: number): number =>
    Math.min(order, Math.ceil(accuracy / Math.log2(steps * split) - 1e-9) - 1);
  const stretches = [{ order, split: 1, from: order - 1, to: steps }];
  let split = 1;
  // For BDF2, one whole step of backward Euler keeps the order.
  while (order > 2 && orderFor(split) > 1) {
    split *= 2;
    stretches.unshift({ order: orderFor(split), split, from: order - 1, to: 2 * (order - 1) });
  }
  stretches.unshift({ order: 1, split, from: 0, to: order - 1 });
  return stretches
    .map((stretch) => ({ ...stretch, to: Math.min(stretch.to, steps * stretch.split) }))
    .filter(({ from, to }) => from < to);
}

/** How many levels, the newest included, must be carried from window to window. */
export function carriedLevels(time: TimeModel): number {
  const order = time.order;
  return order > 2 && !time.hasHistory ? 2 * order - 1 : order;
}

/** The time at a fractional level. Before the start, the first step repeats. */
export function timeAt({ levels }: TimeModel, position: number): number {
  if (Number.isInteger(position) && position >= 0) return levels[position];
  const lower = Math.max(0, Math.floor(position));
  return levels[lower] + (position - lower) * (levels[lower + 1] - levels[lower]);
}

/** Steps that are solved at once: levels `from + 1` to `to` of a stretch. */
export class TimeWindow {
  constructor(
    private readonly time: TimeModel,
    readonly stretch: Stretch,
    readonly from: number,
    readonly to: number,
  ) {}

  get steps(): number {
    return this.to - this.from;
  }

  /** In units of the mean step. */
  get duration(): number {
    return (this.timeOf(this.steps) - this.timeOf(0)) / this.time.meanStep;
  }

  /** Level 0 is the one before the first unknown. Levels past the end repeat the last. */
  timeOf(level: number): number {
    return timeAt(this.time, Math.min(this.to, this.from + level) / this.stretch.split);
  }

  /** The difference weights of the step to a level, in units of the mean step. */
  weightsOf(level: number): number[] {
    const { order, split } = this.stretch;
    const newest = Math.max(1, Math.min(this.steps, level));
    const ago = (j: number): number =>
      this.time.even ? -j / split : (this.timeOf(newest - j) - this.timeOf(newest)) / this.time.meanStep;
    return differenceWeights(Array.from({ length: order + 1 }, (_, j) => ago(j)));
  }
}
