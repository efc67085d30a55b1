import { WaveRelaxError } from "../errors.js";
import type { TimeWindow } from "../time/schedule.js";

/** Who waits for a window. */
export interface Observer<Window = TimeWindow> {
  /** Throws if the solve is to end. */
  check(): void;
  /** Called at the start and after each batch of iterations. May throw. */
  pause(window: Window, iterations: number): Promise<void>;
  /** Makes each batch one iteration, because the caller looks at each iterate. */
  readonly pausesAlways: boolean;
}

/** For work that the caller does not see, but may cancel. */
export const unseen = (check: () => void): Observer<unknown> => ({
  check,
  pause: async () => check(),
  pausesAlways: false,
});

export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new WaveRelaxError("cancelled", "The solve was cancelled.");
}
