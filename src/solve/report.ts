import type { DeviceCode, FailureCode } from "../errors.js";
import type { AdapterDescription } from "../gpu/device.js";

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
  /** Rounds of float64 refinement, if there were any. */
  refinements?: number;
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
