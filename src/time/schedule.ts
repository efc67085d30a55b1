// A k-step formula needs k − 1 more levels than the problem gives. They come from k − 1 backward Euler steps so short
// that their error is below the formula's own. Each time there are 2k − 1 levels, the step doubles, and the order
// rises as far as that step needs. This takes no other kernel, and unlike extrapolation it keeps its order on stiff
// problems. Doubling at the full order would amplify rounding errors, a hundredfold for BDF6.
import type { Reach, TimeModel } from "../problem/model.js";
import { positionIn } from "../problem/time.js";
import { differenceWeights } from "./formulas.js";
import type { StepRecord } from "./record.js";

/** Steps with one formula, each 1/`split` of one of the problem's steps. `from` and `to` count such steps. */
export interface Stretch {
  readonly order: number;
  readonly split: number;
  readonly from: number;
  readonly to: number;
  /** The first step of a three-level formula, which takes a velocity in place of the level before. */
  readonly isLaunch?: boolean;
}

/** The start's errors stay this many powers of two below the formula's. */
const MARGIN_LOG2 = 4;
/** Float64 rounding: no error need be smaller. */
const ROUNDING_LOG2 = 52;

/** From level 0, and without an end. */
function stretchesOf(time: TimeModel, hasHistory: boolean): Stretch[] {
  const order = time.order;
  const steps = time.levels.length - 1;
  if (order === 1 || hasHistory) return [{ order, split: 1, from: 0, to: Infinity }];
  // A delay needs the past at whole steps. Its kinks limit the order to 2 anyway, unless the history fits the equation.
  if (time.reach)
    return Array.from({ length: order }, (_, n) => ({
      order: n + 1,
      split: 1,
      from: n,
      to: n + 1 < order ? n + 1 : Infinity,
    }));
  if (time.isSecondOrder)
    return [
      { order, split: 1, from: 0, to: 1, isLaunch: true },
      { order, split: 1, from: 1, to: Infinity },
    ];
  // With the span as the unit of time, a step δ of order q errs by about δ^(q+1), and the formula by steps^-order.
  const accuracy = Math.min(ROUNDING_LOG2, order * Math.log2(steps) + MARGIN_LOG2);
  const orderFor = (split: number): number =>
    Math.min(order, Math.ceil(accuracy / Math.log2(steps * split) - 1e-9) - 1);
  const stretches = [{ order, split: 1, from: order - 1, to: Infinity }];
  let split = 1;
  // For BDF2, one whole step of backward Euler keeps the order.
  while (order > 2 && orderFor(split) > 1) {
    split *= 2;
    stretches.unshift({ order: orderFor(split), split, from: order - 1, to: 2 * (order - 1) });
  }
  stretches.unshift({ order: 1, split, from: 0, to: order - 1 });
  return stretches;
}

/** The steps of one pass. A position in it is a level of the problem, or a fraction of one during the start. */
export class Schedule {
  /** The last level. */
  readonly end: number;
  private readonly stretches: Stretch[];

  /** `restart` is a level at which the values are given anew, so that a multistep formula must start itself there. */
  constructor(
    readonly time: TimeModel,
    readonly restart?: number,
    isEndless = false,
  ) {
    const end = (this.end = isEndless ? Infinity : time.levels.length - 1);
    this.stretches = stretchesOf(time, time.hasHistory && restart === undefined).map(
      ({ split, from, to, ...formula }) => ({
        ...formula,
        split,
        from: from + this.first * split,
        to: Math.min(to + this.first * split, end * split),
      }),
    );
  }

  get first(): number {
    return this.restart ?? 0;
  }

  /** At most `steps` steps from a position, and not past `limit`. */
  windowAt(position: number, steps: number, limit = Infinity): TimeWindow {
    const stretch = this.stretchAt(position);
    const from = position * stretch.split;
    return new TimeWindow(this.time, stretch, from, Math.min(stretch.to, from + steps, limit * stretch.split));
  }

  /** The levels of a window, newest first, that are the history of the next. */
  carriedFrom(window: TimeWindow | undefined): { newest: number; stride: number; levels: number[] } {
    const newest = window?.steps ?? 0;
    const stride = window && window.end < this.end ? window.stretch.split / this.stretchAt(window.end).split : 1;
    const length = carriedLevels(this.time);
    return { newest, stride, levels: Array.from({ length }, (_, age) => Math.max(1 - length, newest - age * stride)) };
  }

  private stretchAt(position: number): Stretch {
    return this.stretches.find(({ to, split }) => position * split < to) as Stretch;
  }
}

/** How many levels, the newest included, must be carried from window to window. */
export function carriedLevels(time: TimeModel): number {
  const { order, reach } = time;
  if (!reach) return order > 2 ? 2 * order - 1 : order;
  if (!pastLevels.has(time)) pastLevels.set(time, levelsWithin(time, reach));
  return (pastLevels.get(time) as number) + order + 1;
}

const pastLevels = new WeakMap<TimeModel, number>();

function levelsWithin({ levels }: TimeModel, { longest, beforeStart }: Reach): number {
  const back = (t: number, n: number): number => n - positionIn(levels, Math.max(t - longest, levels[0] - beforeStart));
  return Math.ceil(levels.reduce((most, t, n) => Math.max(most, back(t, n)), 0) - 1e-6);
}

/** The time at which `initial` gives a level of the first history, counted back from 0. */
export function initialTime(time: TimeModel, level: number): number {
  if (time.reach) return timeAt(time, level);
  return timeAt(time, time.hasHistory || time.isSecondOrder ? Math.max(level, 1 - time.order) : 0);
}

/** The time at which the sides give their values to a level of the first history. Only a delay reads the earlier ones. */
export const initialSideTime = (time: TimeModel, level: number): number => timeAt(time, time.reach ? level : 0);

/** The time at a fractional level. Before the start the first step repeats, and after the end the last. */
export function timeAt({ levels, even, meanStep }: TimeModel, position: number): number {
  const last = levels.length - 1;
  if (position > last) return levels[last] + (position - last) * (even ? meanStep : levels[last] - levels[last - 1]);
  if (Number.isInteger(position) && position >= 0) return levels[position];
  const lower = Math.max(0, Math.floor(position));
  return levels[lower] + (position - lower) * (levels[lower + 1] - levels[lower]);
}

/** Steps that are solved at once: levels `from + 1` to `to` of a stretch. */
export class TimeWindow {
  /** If the steps were chosen during the solve: what the next window goes on from. */
  record?: StepRecord;

  constructor(
    private readonly time: TimeModel,
    readonly stretch: Stretch,
    readonly from: number,
    readonly to: number,
  ) {}

  get steps(): number {
    return this.to - this.from;
  }

  /** The position of the last level. */
  get end(): number {
    return this.to / this.stretch.split;
  }

  /** In units of the mean step. */
  get duration(): number {
    return (this.timeOf(this.steps) - this.timeOf(0)) / this.time.meanStep;
  }

  /** Level 0 is the one before the first unknown. Levels past the end repeat the last. */
  timeOf(level: number): number {
    return timeAt(this.time, Math.min(this.to, this.from + level) / this.stretch.split);
  }

  /** Whether level 0 is the last level. */
  get closes(): boolean {
    return this.time.period === "known";
  }

  /** The time at which a level takes its data. Both ends of a period take the same, even if the forcing jumps there. */
  dataTimeOf(level: number): number {
    const oldest = this.time.isSecondOrder && !this.stretch.isLaunch ? -1 : 0;
    return this.timeOf(this.closes && level >= this.steps ? 0 : Math.max(oldest, level));
  }

  /** The weights of F. A launch is Newmark's step, with the level before set to u − τ·dt(u). */
  get rateWeights(): readonly number[] {
    const [newest] = this.time.rateWeights;
    return this.stretch.isLaunch ? [newest, 0.5 - newest, 0] : this.time.rateWeights;
  }

  /** The difference weights of the step to a level, in units of the mean step. */
  weightsOf(level: number): number[] {
    if (this.time.isSecondOrder) return [1, -1];
    const { order, split } = this.stretch;
    const newest = Math.max(1, Math.min(this.steps, level));
    const ago = (j: number): number =>
      this.time.even ? -j / split : (this.timeOf(newest - j) - this.timeOf(newest)) / this.time.meanStep;
    return differenceWeights(Array.from({ length: order + 1 }, (_, j) => ago(j)));
  }
}
