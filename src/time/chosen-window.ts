import type { AdaptiveModel, TimeModel } from "../problem/model.js";
import { positionIn } from "../problem/time.js";
import { differenceWeights } from "./formulas.js";
import type { StepRecord } from "./record.js";
import { carriedLevels, TimeWindow } from "./schedule.js";

export type AdaptiveTime = TimeModel & { readonly adaptive: AdaptiveModel };

export const firstRecord = ({ levels }: TimeModel): StepRecord => ({ times: [levels[0]], accepted: 0, rejected: 0 });

/** The first time after `t` that a step must hit. Past the span, they keep their mean spacing. */
export function stopAfter({ stops }: AdaptiveModel, t: number): number {
  const last = stops.length - 1;
  const spacing = (stops[last] - stops[0]) / last;
  const stopAt = (i: number): number => stops[i] ?? stops[last] + (i - last) * spacing;
  let index = Math.max(0, Math.floor(t < stops[last] ? positionIn(stops, t) : last + (t - stops[last]) / spacing) - 1);
  while (stopAt(index) <= t) index++;
  return stopAt(index);
}

/** A window whose times were chosen during the solve. `from` and `to` count the levels of the pass. */
export class ChosenWindow extends TimeWindow {
  constructor(
    protected override readonly time: AdaptiveTime,
    private readonly before: StepRecord,
    readonly times: readonly number[],
  ) {
    const [from, to] = [before.accepted, before.accepted + times.length];
    super(time, { order: time.order, split: 1, from, to }, from, to);
  }

  /** The oldest level that has a value of its own. */
  get oldest(): number {
    return 1 - this.before.times.length;
  }

  /** Only the end of the span lies at its position, however near another time comes. */
  override positionOf(level: number): number {
    const { levels } = this.time;
    const [t, last] = [this.timeOf(level), levels.length - 1];
    const position = positionIn(levels, t);
    return t < levels[last] ? Math.min(position, last * (1 - Number.EPSILON)) : position;
  }

  override timeOf(level: number): number {
    return level > 0
      ? this.times[Math.min(level, this.steps) - 1]
      : this.before.times[-Math.max(level, this.oldest) + 0];
  }

  override get keptLevels(): number[] {
    const { adaptive } = this.time;
    const { every } = adaptive;
    return this.times.flatMap((t, i) =>
      (every && (this.from + i + 1) % every === 0) || stopAfter(adaptive, this.timeOf(i)) === t ? [i + 1] : [],
    );
  }

  /** A multistep formula starts at order 1, and gains one with each level. */
  orderAt(level: number): number {
    return Math.min(this.time.order, level - this.oldest);
  }

  override weightsOf(level: number): number[] {
    const newest = Math.max(1, Math.min(this.steps, level));
    const ago = (j: number): number => (this.timeOf(newest - j) - this.timeOf(newest)) / this.time.meanStep;
    return differenceWeights(Array.from({ length: this.orderAt(newest) + 1 }, (_, j) => ago(j)));
  }

  upTo(steps: number): ChosenWindow {
    return new ChosenWindow(this.time, this.before, this.times.slice(0, steps));
  }

  /** Makes the record that the next window goes on from. */
  close(changes: Partial<StepRecord>, isEndless: boolean): void {
    const { before, time } = this;
    const times = [...this.times.toReversed(), ...before.times].slice(0, carriedLevels(time));
    this.record = { ...before, times, accepted: this.to, ...changes };
    if (!time.adaptive.every || isEndless) return;
    const kept = before.kept?.times ?? [this.timeOf(0)];
    kept.length = before.kept?.count ?? 1;
    for (const level of this.keptLevels) kept.push(this.timeOf(level));
    this.record = { ...this.record, kept: { times: kept, count: kept.length } };
  }
}
