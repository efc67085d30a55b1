// The parts' levels, and the times at which a window can end: those that are levels of all.
import { brief, WaveRelaxError } from "../../errors.js";
import type { Part, TimeModel } from "../../problem/model.js";
import { positionIn } from "../../problem/time.js";
import { timeAt } from "../schedule.js";

/** In steps. */
const SLACK = 1e-7;

/** Where a time lies among the levels, also past the end of an even span. */
export function positionOf(time: TimeModel, t: number): number {
  const position = time.even ? (t - time.levels[0]) / time.meanStep : positionIn(time.levels, t);
  return Math.abs(position - Math.round(position)) < SLACK ? Math.round(position) : position;
}

/** The two times, and the levels between them. */
export function levelsBetween(time: TimeModel, from: number, to: number): Float64Array {
  const [first, last] = [Math.floor(positionOf(time, from)), Math.ceil(positionOf(time, to))];
  return new Float64Array(last - first + 1).map((_, n) =>
    n === 0 ? from : first + n === last ? to : timeAt(time, first + n),
  );
}

export class Timeline {
  private readonly fixed: readonly Part[];
  private readonly coarsest: TimeModel | undefined;

  /** `end` is infinite for an endless pass. `loadOf` gives the share of the memory that one of a part's steps takes. */
  constructor(
    parts: readonly Part[],
    readonly end: number,
    private readonly loadOf: (part: Part) => number,
  ) {
    this.fixed = parts.filter(({ model }) => !model.time.adaptive);
    [this.coarsest] = this.fixed.map(({ model }) => model.time).sort((a, b) => a.levels.length - b.levels.length);
  }

  isShared(t: number): boolean {
    return this.fixed.every(({ model }) => Number.isInteger(positionOf(model.time, t)));
  }

  /** The last shared time up to `limit` that memory allows or, if there is none, the first after `from`. */
  endOfWindow(from: number, limit: number): number {
    const { coarsest, end } = this;
    if (!coarsest) return limit > end - SLACK * (end - from) ? end : limit;
    let best: number | undefined;
    for (let level = Math.floor(positionOf(coarsest, from)) + 1; best !== end; level++) {
      const t = level === coarsest.levels.length - 1 && end < Infinity ? end : timeAt(coarsest, level);
      if (best !== undefined && t > limit + SLACK * (t - from)) break;
      if (t !== end && !this.isShared(t)) continue;
      if (this.loadBetween(from, t) > 1) return best ?? this.refuse(from, t);
      best = t;
    }
    return best;
  }

  private stepsBetween({ model: { time } }: Part, from: number, to: number): number {
    return Math.ceil(positionOf(time, to) - positionOf(time, from));
  }

  private loadBetween(from: number, to: number): number {
    return this.fixed.reduce((load, part) => load + this.loadOf(part) * (this.stepsBetween(part, from, to) + 2), 0);
  }

  private refuse(from: number, to: number): never {
    const part = this.fixed.reduce((a, b) => (this.stepsBetween(b, from, to) > this.stepsBetween(a, from, to) ? b : a));
    if (this.stepsBetween(part, from, to) === 1)
      throw new WaveRelaxError(
        "too-large",
        "One step of the parts does not fit this device. Use fewer cells.",
        "cells",
      );
    const unit = 2 ** Math.ceil(Math.log2(2 * this.loadBetween(from, this.end < Infinity ? this.end : to)));
    const steps = unit * Math.ceil((part.model.time.levels.length - 1) / unit);
    throw new WaveRelaxError(
      "too-large",
      `A window ends at a level of all parts. After t = ${brief(from)} the next is ${brief(to)}, too far for this device. ` +
        `Make each part's steps a multiple of ${unit}: here ${steps}.`,
      `${part.place}.time`,
    );
  }
}
