import { brief, WaveRelaxError } from "../errors.js";
import { valueAt } from "../expression/evaluate.js";
import type { Extent } from "../gpu/meter.js";
import { isFractional } from "../problem/fractional.js";
import { FLOAT32_TOLERANCE } from "../problem/settings.js";
import { TIGHTEST_TOLERANCE } from "../problem/limits.js";
import { takesOwnSteps } from "../problem/model.js";
import { growthRate } from "../space/growth.js";
import type { System } from "../space/system.js";
import type { TimeWindow } from "../time/schedule.js";
import { FLOAT64_ULP, ulpOf, type Yardstick, type Gauge } from "./stopping.js";

/** The part of the tolerance that stopping may use. The rest is left for rounding. */
export const ITERATION_SHARE = 0.75;
/** About a hundredth of the field's size. */
const HOPELESS_ULPS = 1e5;
const NEGLIGIBLE = 1e-12;
/** How far a nonlinear problem will magnify an error is not known, so a window leaves it only this part of its share. */
export const CAUTION = 1e-2;
/** Below this, the corrections of a field fall among the numbers that a GPU may flush to zero. */
export const SMALLEST_FIELD = 1e-30;

export interface BudgetState {
  /** The error allowed, relative to each field's range. */
  readonly tolerance: number;
  /** Refinement goes as far as it can, because the problem magnifies errors. */
  readonly isSharpened: boolean;
  /** Per field, from the first finished window on: its extent, and its error bound as far as growth is known. */
  readonly seen?: readonly Extent[];
  readonly spent?: readonly number[];
}

/**
 * Shares the tolerance out over the windows. An error made in one window stays in all later ones, and may grow,
 * so each gets the part that it is of the span. The range is that seen so far, which can only be too small.
 */
export class ErrorBudget {
  readonly tolerance: number;
  readonly isSharpened: boolean;
  /** The audit found that a linear instability has magnified rounding errors beyond the tolerance. */
  isOutgrown = false;
  private seen: readonly Extent[] | undefined;
  private spent: readonly number[] | undefined;
  private system!: System;
  private growthRates: number[] = [];
  private leastRanges: number[] = [];

  constructor(system: System, { tolerance, isSharpened, seen, spent }: BudgetState) {
    [this.tolerance, this.isSharpened, this.seen, this.spent] = [tolerance, isSharpened, seen, spent];
    this.use(system);
  }

  get state(): BudgetState {
    const { tolerance, isSharpened, seen, spent } = this;
    return { tolerance, isSharpened, seen, spent };
  }

  get needsRefinement(): boolean {
    const { model } = this.system;
    return (
      model.settings.isChecked && !takesOwnSteps(model) && (this.isSharpened || this.tolerance < FLOAT32_TOLERANCE)
    );
  }

  get canSharpen(): boolean {
    return !this.isSharpened && this.tolerance > TIGHTEST_TOLERANCE && !takesOwnSteps(this.system.model);
  }

  /** Per field, the range over the finished windows. */
  get ranges(): number[] {
    return (this.seen ?? []).map(({ least, most }) => most - least);
  }

  use(system: System): void {
    this.system = system;
    this.growthRates = system.offsets.map((_, f) => growthRate(system, f));
    // A periodic solution may be zero, and then the iterates only ever shrink from the first guess.
    this.leastRanges = system.model.fields.map(({ initial }, f) =>
      system.model.time.period === "known" ? NEGLIGIBLE * Math.max(...system.extremes(initial, f).map(Math.abs)) : 0,
    );
  }

  /** A field's range with a window of these stored extents included. */
  rangeWith(extents: readonly Extent[], field: number): number {
    const { least, most } = this.widened(extents[field], field);
    return most - least;
  }

  rangesWith(extents: readonly Extent[]): number[] {
    return extents.map((_, f) => this.rangeWith(extents, f));
  }

  /** For the iteration in float32. */
  gauge(window: TimeWindow): Gauge {
    const { tolerance } = this.needsRefinement ? this.system.model.settings : this;
    return {
      rangeOf: (extents, f) => this.rangeWith(extents, f),
      yardsticks: (extents) => this.yardsticks(window, extents, tolerance),
    };
  }

  refinedYardsticks(window: TimeWindow, extents: readonly Extent[]): Yardstick[] {
    return this.yardsticks(window, extents, this.isSharpened ? TIGHTEST_TOLERANCE : this.tolerance);
  }

  private yardsticks(window: TimeWindow, extents: readonly Extent[], tolerance: number): Yardstick[] {
    const { time } = this.system.model;
    return extents.map((extent, f) => {
      const { least, most } = this.widened(extent, f);
      const total = tolerance * Math.max(most - least, this.leastRanges[f]);
      // How far a nonlinear or coupled problem will magnify an error is not known, so it leaves as little as it can.
      const isLast = window.timeOf(window.steps) === time.levels[time.levels.length - 1];
      const mayMagnify = !isLast && this.system.mayMagnifyErrors(f);
      // With a fractional derivative, much happens in steps that are next to nothing of the span.
      const length = isFractional(this.system.model) ? window.steps : window.duration;
      const share = (length / (time.levels.length - 1)) * (mayMagnify ? CAUTION : 1);
      return {
        total,
        allowed: (ITERATION_SHARE * total * share) / this.growthAfter(window.timeOf(window.steps), f),
        storedUlp: ulpOf(Math.max(-extent.least, extent.most)),
        resultUlp: ulpOf(Math.max(-least, most)),
      };
    });
  }

  /** Whether the errors that float32 makes in the equations' terms call for refinement. Throws if they are beyond it. */
  checkCancellation(window: TimeWindow, extents: readonly Extent[], errors: readonly number[]): boolean {
    const isTooLarge = this.yardsticks(window, extents, this.tolerance).map(({ total, resultUlp }, f) => {
      const { name, place } = this.system.model.fields[f];
      if (errors[f] > HOPELESS_ULPS * resultUlp) {
        const message =
          `Float32 loses nearly all digits in this equation, enough to change ${name} by ${errors[f].toPrecision(1)}. ` +
          "Look for a difference of almost equal terms, such as exp(u) - 1 for a tiny u, and write it another way.";
        throw new WaveRelaxError("precision", message, place);
      }
      return errors[f] > Math.max(total / 4, 2 * resultUlp);
    });
    return isTooLarge.includes(true);
  }

  /** Books a finished window, with the bounds on its errors. */
  spend(window: TimeWindow, extents: readonly Extent[], bounds: readonly number[]): void {
    this.spent = bounds.map((bound, f) => {
      // Rounding errs in the initial values too, and those have the whole span to grow in.
      const earlier = this.spent?.[f] ?? this.initialRounding(f) * this.growthAfter(window.timeOf(0), f);
      return earlier + bound * (this.growthAfter(window.timeOf(window.steps), f) - 1);
    });
    this.see(extents);
  }

  see(extents: readonly Extent[]): void {
    this.seen = extents.map((extent, f) => this.widened(extent, f));
  }

  /** At the end, with the ranges known: throws if rounding cannot have met the tolerance. */
  audit(): void {
    const { fields } = this.system.model;
    this.seen?.forEach(({ least, most }, f) => {
      const { name } = fields[f];
      const spent = this.spent?.[f] ?? 0;
      // What is too small for float32 has become zero on the GPU, and shows only in the data.
      const size = Math.max(-least, most) || this.sizeOfData(f);
      if (size > 0 && size < SMALLEST_FIELD && this.leastRanges[f] < SMALLEST_FIELD) {
        throw new WaveRelaxError(
          "precision",
          `${name} is at most ${brief(size)}, too small for float32. Use other units for it.`,
        );
      }
      if (this.growthRates[f] > 0 && spent > Math.max(this.tolerance * (most - least), 8 * this.lastPlace(size))) {
        this.isOutgrown = true;
        throw new WaveRelaxError(
          "precision",
          `The equation for ${name} is unstable: rounding errors grow faster than this solution does, ` +
            `to as much as ${brief(spent)}. Use a shorter span or a looser tolerance.`,
        );
      }
    });
  }

  /** The largest of a field's initial values and, at the end of the span, of its sources and boundary values. */
  private sizeOfData(field: number): number {
    const { model } = this.system;
    const t = model.time.levels[model.time.levels.length - 1];
    const given = [...this.system.sources(), ...this.system.boundaryValues()].filter((data) => data.field === field);
    const sizes = given.map((data) => {
      const values = this.system.valuesOf(data, t);
      return data.nodes.reduce((most, _, i) => Math.max(most, Math.abs(valueAt(values, i))), 0);
    });
    return Math.max(...sizes, ...this.system.extremes(model.fields[field].initial, field).map(Math.abs));
  }

  private initialRounding(field: number): number {
    if (this.growthRates[field] === 0) return 0;
    const [least, most] = this.system.extremes(this.system.model.fields[field].initial, field);
    const size = Math.max(this.system.offsets[field] - least, most - this.system.offsets[field]);
    return size === 0 ? 0 : this.lastPlace(size) / 2;
  }

  private lastPlace(size: number): number {
    return ulpOf(size) * (this.needsRefinement ? FLOAT64_ULP : 1);
  }

  private growthAfter(t: number, field: number): number {
    const { time } = this.system.model;
    const stepsLeft = Math.max(0, time.levels[time.levels.length - 1] - t) / time.meanStep;
    return Math.exp(Math.min(300, this.growthRates[field] * stepsLeft));
  }

  private widened({ least, most }: Extent, field: number): Extent {
    const offset = this.system.offsets[field];
    return {
      least: Math.min(this.seen?.[field].least ?? Infinity, least + offset),
      most: Math.max(this.seen?.[field].most ?? -Infinity, most + offset),
    };
  }
}
