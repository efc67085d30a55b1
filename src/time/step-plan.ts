// From the errors of one window to the steps of the next.
import { stopAfter, type AdaptiveTime, type ChosenWindow } from "./chosen-window.js";
import type { Aim, StepRecord } from "./record.js";

/** Per order, how much longer than the one before a step may be. Beyond it, BDF amplifies errors. */
const GROWTH = [1.5, 1.4, 1.2, 1.1, 1.04, 1.02];
const SAFETY = 0.85;
/** Where no error shows, steps aim to become this many times as long. */
const BOLDEST = 4;
const FEWEST_STEPS = 16;
/** Steps within this factor of each other count as even. */
const EVEN = 1.25;
const FEWEST_EVEN_STEPS = 4;
/** In mean steps of the scale. */
const FIRST_STEP = 1 / 64;

export function firstAim({ order, meanStep }: AdaptiveTime): Aim {
  return { step: FIRST_STEP * meanStep, slope: GROWTH[order - 1] - 1, steps: FEWEST_STEPS, floors: [] };
}

export interface PlanLimits {
  readonly steps: number;
  readonly longestStep: number;
  /** The window ends with the first step that reaches this time. */
  readonly until: number;
  /** The method needs steps of about one length in a window. */
  readonly isEven: boolean;
}

/** The times of a window. The steps before a stop shrink alike, so that none is much shorter than its neighbour. */
export function planTimes(time: AdaptiveTime, { times: past }: StepRecord, aim: Aim, limits: PlanLimits): number[] {
  const times: number[] = [];
  let [t, last] = [past[0], past[0] - (past[1] ?? -Infinity)];
  while (times.length < Math.min(aim.steps, limits.steps) && (t < limits.until || times.length === 0)) {
    const aimed = Math.max(aim.step / BOLDEST, aim.step + aim.slope * (t - past[0]));
    const first = times[0] - past[0];
    const allowed = limits.isEven && times.length > 0 ? first : GROWTH[time.order - 1] * last;
    const stop = stopAfter(time.adaptive, t);
    const count = Math.ceil((stop - t) / Math.min(aimed, allowed, limits.longestStep) - 1e-6);
    // However short the aim, time moves.
    last = Math.max((stop - t) / Math.max(1, count), 4 * Number.EPSILON * Math.abs(t));
    // It ends where steps must shrink, or could grow.
    const couldGrow = times.length >= FEWEST_EVEN_STEPS && Math.min(aimed, limits.longestStep) > EVEN * first;
    if (limits.isEven && (couldGrow || EVEN * last < first)) break;
    times.push((t = count > 1 ? Math.min(stop, t + last) : stop));
  }
  return times;
}

/** A step's error over what it may be, and the power of the step that this goes as. */
export interface StepError {
  readonly ratio: number;
  readonly power: number;
}

function idealSteps(window: ChosenWindow, errors: readonly StepError[], aim: Aim): number[] {
  return errors.map(({ ratio, power }, i) => {
    const step = window.timeOf(i + 1) - window.timeOf(i);
    return Math.min(BOLDEST * Math.max(step, aim.step), SAFETY * step * ratio ** (-1 / power));
  });
}

/** The shortest ideal steps of the window's two halves give the trend. Longer ones may lie where a derivative changes sign. */
export function aimAfter(window: ChosenWindow, errors: readonly StepError[], aim: Aim, mostSteps: number): Aim {
  const ideal = idealSteps(window, errors, aim);
  const half = ideal.length >> 1;
  const steps = Math.min(Math.max(FEWEST_STEPS, mostSteps), 2 * aim.steps);
  if (half < 2) return { ...aim, step: Math.min(...ideal), slope: 0, steps };
  const early = ideal.lastIndexOf(Math.min(...ideal.slice(0, half)), half - 1);
  const late = ideal.lastIndexOf(Math.min(...ideal.slice(half)));
  const at = (level: number): number => window.timeOf(level);
  const trend = (ideal[late] - ideal[early]) / Math.max(at(late) - at(early), at(half) - at(half >> 1));
  const slope = trend > 0 ? SAFETY * trend : trend;
  const forecast = Math.max(ideal[late] / 2, ideal[late] + slope * (at(ideal.length - 1) - at(late)));
  return { ...aim, step: Math.min(forecast, ideal[ideal.length - 1]), slope, steps };
}

/** For the steps that replace the one with this index, which erred too much. */
export function aimInstead(window: ChosenWindow, errors: readonly StepError[], aim: Aim, index: number): Aim {
  const step = window.timeOf(index + 1) - window.timeOf(index);
  const isStart = index === window.oldest;
  const ideal = Math.min(...idealSteps(window, errors, aim).slice(index, index + (isStart ? 1 : 3)));
  return {
    ...aim,
    step: Math.max(step / (isStart ? 100 : 8), ideal),
    slope: isStart ? aim.slope : Math.min(0, aim.slope),
    steps: Math.max(FEWEST_STEPS, aim.steps / 2),
  };
}
