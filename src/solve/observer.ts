import type { TimeWindow } from "../time/schedule.js";

/** Who waits for a window. */
export interface Observer {
  /** Throws if the solve is to end. */
  check(): void;
  /** Called at the start and after each batch of iterations. May throw. */
  pause(window: TimeWindow, iterations: number): Promise<void>;
  /** Makes each batch one iteration. */
  readonly pausesAlways: boolean;
}
