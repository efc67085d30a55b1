import type { DeviceCode, FailureCode } from "../errors.js";
import type { AdapterDescription } from "../gpu/device.js";

/**
 * `"sensitive"`: every window converged, but the problem magnifies rounding errors beyond the tolerance.
 * `"unfinished"` appears only in a solver's report, before its last window.
 */
export type Status = "converged" | "sensitive" | "stopped" | "unfinished" | FailureCode | DeviceCode;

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
  /**
   * With `time.tolerance`, or a method that steps by itself. Where each cell has its own steps, the most that any took.
   * `conservative`: of the accepted ones, those with the first of two partitions. `windows`: those of `"fitted-jacobi"`.
   */
  steps?: { accepted: number; rejected: number; conservative?: number; windows?: number };
  /** Rounds of float64 refinement, if there were any. */
  refinements?: number;
  /** Times that the solve went on after the device was lost or its memory ran out, if there were any. */
  recoveries?: number;
  /** The tolerance that was used. */
  tolerance?: number;
  /** All iterations, those of windows that were given up too. */
  iterations: number;
  /** Per window, a bound on each iteration's largest change, relative to the field's range. */
  history: number[][];
  /** Per field with an `exact` solution, the largest error over all nodes and levels. */
  errors?: Record<string, number>;
  /** The period that was found, if it was unknown. */
  period?: number;
  /** With `estimateError`: per field, an estimate of the largest error of the discretisation. */
  estimatedErrors?: Record<string, number>;
  /** If the status is `"sensitive"`: the estimated error relative to the range, and until when it is within the tolerance. */
  sensitivity?: { error: number; reliableUntil: number };
  /** Signs that the grid or the steps suit the problem badly, each with a remedy. They are for people, and their wording may change. */
  warnings?: string[];
  seconds: { setup: number; solve: number };
  /** The most GPU memory in use at once. */
  gpuBytes: number;
  adapter: AdapterDescription;
}

/** The part of the report that adds up over the windows. Only the first `windows` entries of `history` count. */
export type Tally = Pick<
  Report,
  "windows" | "retries" | "refinements" | "iterations" | "history" | "errors" | "period"
>;
