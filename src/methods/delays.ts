// Delays and integrals, by Picard's iteration (Zubik-Kowal and Vandewalle 1999): they are taken from the previous
// iterate, so that any relaxation solves an ordinary problem.
import type { Dispatch } from "../gpu/gpu.js";
import { Recaller } from "../gpu/recaller.js";
import type { TimeWindow } from "../time/schedule.js";
import type { ChosenOptions, MethodContext, Relaxation } from "./relaxation.js";

/** Each iteration gains one delay, at worst. Still, fewer steps than this are not worth a window's readbacks. */
const FEWEST_STEPS = 32;

export class WithDelays implements Relaxation {
  readonly name: string;
  readonly options: ChosenOptions;
  readonly isClassical?: boolean;
  readonly needsAcceleration: boolean;
  readonly mayHideSlowModes: boolean;
  readonly longestWindow: number;
  private readonly recallers: readonly Recaller[];
  private readonly hold: readonly Dispatch[];

  constructor(
    private readonly inner: Relaxation,
    { system: { model }, finest }: MethodContext,
  ) {
    const { delays = [], fields, settings, time } = model;
    [this.name, this.options, this.isClassical] = [inner.name, inner.options, inner.isClassical];
    [this.needsAcceleration, this.mayHideSlowModes] = [inner.needsAcceleration, inner.mayHideSlowModes];
    this.recallers = delays.map((term, k) => new Recaller(finest, model, term, fields.length + k));
    this.hold = finest.hold();
    const shortest = Math.floor((time.reach?.shortest ?? 0) / time.meanStep + 1e-6);
    const preferred = settings.isChecked && !settings.window ? Math.max(FEWEST_STEPS, shortest) : Infinity;
    this.longestWindow = Math.min(preferred, ...this.recallers.map(({ longestWindow }) => longestWindow));
  }

  get assumedFactor(): number {
    return this.inner.assumedFactor;
  }

  radius(): number {
    return this.inner.radius?.() ?? 1;
  }

  begin(window: TimeWindow): readonly Dispatch[] {
    for (const recaller of this.recallers) recaller.prepare(window);
    const start = this.inner.begin(window);
    return [...this.hold, ...(start ? [...this.refresh(), ...start] : [])];
  }

  refresh(): readonly Dispatch[] {
    return this.recallers.map(({ dispatch }) => dispatch);
  }

  iteration(index: number, movements: readonly (readonly number[])[]): readonly Dispatch[] {
    const stale = this.recallers.filter(({ isKnown }) => index === 0 || !isKnown);
    return [...stale.map(({ dispatch }) => dispatch), ...this.inner.iteration(index, movements)];
  }
}
