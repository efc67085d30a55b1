import { isDeviceCode, isInputCode, WaveRelaxError, withoutPlace, type ErrorCode } from "../errors.js";
import type { Report } from "./report.js";
import type { Point, Solution } from "./solution.js";

/** Where a solution broke down. */
export interface Whereabouts extends Point {
  readonly field: string;
  /** The part of an expression that has no value there. */
  readonly term?: string;
}

export class Breakdown extends WaveRelaxError {
  constructor(
    code: ErrorCode,
    message: string,
    readonly where: Whereabouts,
    place?: string,
  ) {
    super(code, message, place);
  }
}

/** A solve that began and did not finish. */
export class SolveError extends WaveRelaxError {
  override name = "SolveError";
  readonly report: Report;
  /** For `blow-up` and `not-finite`, if it could be found. */
  readonly where: Whereabouts | undefined;
  /** From `solve`: the time levels that were finished. */
  solution: Solution | undefined;
  /** From `solve`, if it was cancelled or the cause can be mended: the value for the option `resume`. */
  checkpoint: Uint8Array | undefined;

  private constructor(cause: WaveRelaxError, report: Report) {
    super(cause.code, withoutPlace(cause), cause.place);
    this.report = report;
    this.where = cause instanceof Breakdown ? cause.where : undefined;
  }

  /** @internal Gives a failure of the iteration or of the device its report. Any other error passes unchanged. */
  static from(error: unknown, report: Report): unknown {
    if (!(error instanceof WaveRelaxError) || error instanceof SolveError || isInputCode(error.code)) return error;
    report.status = error.code;
    return new SolveError(error, report);
  }
}

/** Whether going on from the last finished window may succeed. */
export const isResumable = (error: unknown): error is SolveError =>
  error instanceof SolveError && (["cancelled", "iteration-limit"].includes(error.code) || isDeviceCode(error.code));
