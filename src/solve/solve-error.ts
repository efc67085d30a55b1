import { isInputCode, WaveRelaxError, type ErrorCode } from "../errors.js";
import type { Report } from "./report.js";
import type { Solution } from "./solution.js";

/** A solve that began and did not finish. */
export class SolveError extends WaveRelaxError {
  override name = "SolveError";
  readonly report: Report;
  /** From `solve`: the time levels that were finished. */
  solution: Solution | undefined;

  private constructor(code: ErrorCode, message: string, place: string | undefined, report: Report) {
    super(code, place ? message.slice(`${place}: `.length) : message, place);
    this.report = report;
  }

  /** @internal Gives a failure of the iteration or of the device its report. Any other error passes unchanged. */
  static from(error: unknown, report: Report): unknown {
    if (!(error instanceof WaveRelaxError) || error instanceof SolveError || isInputCode(error.code)) return error;
    report.status = error.code;
    return new SolveError(error.code, error.message, error.place, report);
  }
}
