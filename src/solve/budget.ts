import { brief, WaveRelaxError } from "../errors.js";
import { bind, evaluate, evaluateOnce, valueAt } from "../expression/evaluate.js";
import { ZERO } from "../expression/tree.js";
import type { Extent } from "../gpu/meter.js";
import { growthRate } from "../space/growth.js";
import type { System } from "../space/system.js";
import type { TimeWindow } from "../time/schedule.js";
import type { Gauge } from "./iterate.js";
import { ulpOf, type Yardstick } from "./stopping.js";

/** The part of the tolerance that stopping may use. The rest is left for rounding. */
const ITERATION_SHARE = 0.75;
const CAUTION = 1e-2;
/** Below this, the corrections of a field fall among the numbers that a GPU may flush to zero. */
const SMALLEST_FIELD = 1e-30;

/**
 * Shares the tolerance out over the windows. An error made in one window stays in all later ones, and may grow,
 * so each gets the part that it is of the span. The range is that seen so far, which can only be too small.
 */
export class ErrorBudget {
  private readonly seen: Extent[];
  private readonly spent: number[];
  private system!: System;
  private growthRates: number[] = [];

  constructor(system: System) {
    this.seen = system.offsets.map(() => ({ least: Infinity, most: -Infinity }));
    this.spent = system.offsets.map(() => 0);
    this.use(system);
  }

  use(system: System): void {
    this.system = system;
    this.growthRates = system.offsets.map((_, f) => growthRate(system, f));
  }

  /** A field's range with a window of these stored extents included. */
  rangeWith(extents: readonly Extent[], field: number): number {
    const { least, most } = this.widened(extents[field], field);
    return most - least;
  }

  /** For the iteration in float32. */
  gauge(window: TimeWindow): Gauge {
    const { tolerance } = this.system.model.settings;
    return {
      rangeOf: (extents, f) => this.rangeWith(extents, f),
      yardsticks: (extents) => this.yardsticks(window, extents, tolerance),
    };
  }

  yardsticks(window: TimeWindow, extents: readonly Extent[], tolerance: number): Yardstick[] {
    const { time } = this.system.model;
    return extents.map((extent, f) => {
      const { least, most } = this.widened(extent, f);
      const total = tolerance * (most - least);
      // How far a nonlinear or coupled problem will magnify an error is not known, so it leaves as little as it can.
      const isLast = window.timeOf(window.steps) === time.levels[time.levels.length - 1];
      const mayMagnify = !isLast && this.system.equations[f].rest !== ZERO;
      const share = (window.duration / (time.levels.length - 1)) * (mayMagnify ? CAUTION : 1);
      return {
        total,
        allowed: (ITERATION_SHARE * total * share) / this.growthAfter(window.timeOf(window.steps), f),
        storedUlp: ulpOf(Math.max(-extent.least, extent.most)),
        resultUlp: ulpOf(Math.max(-least, most)),
      };
    });
  }

  /** Books a finished window, with the bounds on its errors. */
  spend(window: TimeWindow, extents: readonly Extent[], bounds: readonly number[]): void {
    extents.forEach((extent, f) => {
      // Rounding errs in the initial values too, and those have the whole span to grow in.
      const initial =
        this.seen[f].least === Infinity ? this.initialRounding(f) * this.growthAfter(window.timeOf(0), f) : 0;
      this.spent[f] += initial + bounds[f] * (this.growthAfter(window.timeOf(window.steps), f) - 1);
      this.seen[f] = this.widened(extent, f);
    });
  }

  /** Throws if a field under a root is negative by more than its error can explain. */
  checkRoots(window: TimeWindow, extents: readonly Extent[]): void {
    const { model, mesh } = this.system;
    for (const { roots, place } of model.fields) {
      for (const { field, exponent, text } of roots) {
        const f = model.fields.findIndex(({ name }) => name === field);
        const { least, most } = this.widened(extents[f], f);
        if (
          least >= -2 * model.settings.tolerance * (most - least) ||
          Number.isInteger(evaluateOnce(exponent, mesh.geometry))
        )
          continue;
        const message =
          `${text} is not defined: ${field} falls to ${brief(least)} by t = ${brief(window.timeOf(window.steps))}. ` +
          `If it should not, take more steps or use "bdf1".`;
        throw new WaveRelaxError("not-finite", message, place);
      }
    }
  }

  /** At the end, with the ranges known: throws if rounding cannot have met the tolerance. */
  audit(): void {
    const { fields, settings } = this.system.model;
    this.seen.forEach(({ least, most }, f) => {
      const { name } = fields[f];
      // What is too small for float32 has become zero on the GPU, and shows only in the data.
      const size = Math.max(-least, most) || this.sizeOfData(f);
      if (size > 0 && size < SMALLEST_FIELD) {
        throw new WaveRelaxError(
          "precision",
          `${name} is at most ${brief(size)}, too small for float32. Use other units for it.`,
        );
      }
      if (
        this.growthRates[f] > 0 &&
        this.spent[f] >
          Math.max((settings.refinedTolerance ?? settings.tolerance) * (most - least), 8 * this.lastPlace(size))
      ) {
        throw new WaveRelaxError(
          "precision",
          `The equation for ${name} is unstable: rounding errors grow faster than this solution does, ` +
            `to as much as ${brief(this.spent[f])}. Use a shorter span or a looser tolerance.`,
        );
      }
    });
  }

  /** The largest of a field's initial values and, at the end of the span, of its sources and boundary values. */
  private sizeOfData(field: number): number {
    const { model, mesh } = this.system;
    const t = model.time.levels[model.time.levels.length - 1];
    const given = [...this.system.sources(), ...this.system.boundaryValues()].filter((data) => data.field === field);
    const sizes = given.map(({ value, nodes }) => {
      const values = evaluate(value, bind(mesh.geometry.at(nodes), { t }), nodes.length);
      return nodes.reduce((most, _, i) => Math.max(most, Math.abs(valueAt(values, i))), 0);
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
    return ulpOf(size) * (this.system.model.settings.refinedTolerance ? 2 ** -29 : 1);
  }

  private growthAfter(t: number, field: number): number {
    const { time } = this.system.model;
    return Math.exp(
      Math.min(300, (this.growthRates[field] * (time.levels[time.levels.length - 1] - t)) / time.meanStep),
    );
  }

  private widened({ least, most }: Extent, field: number): Extent {
    const offset = this.system.offsets[field];
    return {
      least: Math.min(this.seen[field].least, least + offset),
      most: Math.max(this.seen[field].most, most + offset),
    };
  }
}
