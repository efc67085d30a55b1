// An unstable problem magnifies what rounding and stopping leave, so windows that each converge can add up to a wrong
// answer. Where the equations allow growth, a model error is followed through the span.
import type { Report } from "./report.js";

/** Growth by less than e to this power is within the margin that the error budget leaves. */
export const HARMLESS_EXPONENT = 1.5;
/** An error of this many ranges says all there is to say, even of float64. */
export const HOPELESS = 1e4;
/** The size of a disturbance, relative to the field's: far above rounding, and still in the linear range. */
export const VISIBLE = 2e-4;
/** Error bounds are cautious. This part of one is what is usually left. */
export const LEFT_OF_BOUND = 0.1;

export interface GrowthState {
  /** A bound on the logarithm of the growth, until it is no longer harmless. */
  readonly exponent: number;
  /** From then on: the model error by field and node, its largest size per field, and the sum of what went into it. */
  readonly errors?: Float64Array;
  readonly worst?: readonly number[];
  readonly injected?: readonly number[];
  /** The start of the first window in which it passed the tolerance. */
  readonly reliableUntil?: number;
}

export class ErrorGrowth {
  constructor(public state: GrowthState = { exponent: 0 }) {}

  /** `growth` bounds the logarithm of the growth over the window. */
  mustFollow(growth: number, ranges: readonly number[]): boolean {
    if (this.state.worst) return this.state.worst.every((worst, f) => !(worst > HOPELESS * ranges[f]));
    const exponent = this.state.exponent + growth;
    if (exponent < HARMLESS_EXPONENT) this.state = { exponent };
    return exponent >= HARMLESS_EXPONENT;
  }

  /** At the end of the span: the error, if growth has taken it past the tolerance. */
  excess(ranges: readonly number[], tolerance: number): Report["sensitivity"] {
    const { worst = [], injected = [], reliableUntil } = this.state;
    const error = Math.max(
      0,
      ...worst.map((size, f) => (size > 2 * injected[f] && ranges[f] > 0 ? size / ranges[f] : 0)),
    );
    return error > tolerance && reliableUntil !== undefined ? { error, reliableUntil } : undefined;
  }
}
