import { isInputCode, WaveRelaxError, type DeviceCode, type ErrorCode, type FailureCode } from "../errors.js";
import type { AdapterDescription } from "../gpu/device.js";
import type { Solution } from "./solution.js";

/** `"unfinished"` appears only in a solver's report, before its last window. */
export type Status = "converged" | "stopped" | "unfinished" | FailureCode | DeviceCode;

export interface Report {
  status: Status;
  method: string;
  /** The options of the method, whether given or chosen. */
  options: Record<string, string | number | number[]>;
  /** The differences used for first derivatives, if the problem has any. `"hybrid"`: upwind where needed. */
  convection?: "central" | "upwind" | "hybrid";
  /** Windows that were finished. */
  windows: number;
  /** Windows that were given up and tried again shorter. */
  retries: number;
  /** All iterations, those of windows that were given up too. */
  iterations: number;
  /** Per window, a bound on each iteration's largest change, relative to the field's range. */
  history: number[][];
  /** Per field with an `exact` solution, the largest error over all nodes and levels. */
  errors?: Record<string, number>;
  seconds: { setup: number; solve: number };
  /** The most GPU memory in use at once. */
  gpuBytes: number;
  adapter: AdapterDescription;
}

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
