/** The steps that the next window will try, unless an output time is in the way. */
export interface Aim {
  /** The first step, and how much longer a step is for each unit of time that it starts later. */
  readonly step: number;
  readonly slope: number;
  readonly steps: number;
  /** Per field, the least range that errors are measured against. */
  readonly floors: readonly number[];
}

/** What a pass that chooses its own steps carries from one window to the next. */
export interface StepRecord {
  /** The times of the carried levels, newest first. At a start there is only one. */
  readonly times: readonly number[];
  readonly accepted: number;
  readonly rejected: number;
  /** Of the accepted steps, those that were taken with the larger blocks of two partitions. */
  readonly conservative?: number;
  /** Of a method that opens and closes windows of its own: how many. */
  readonly windows?: number;
  /** If the errors of the steps have grown far beyond the tolerance. */
  readonly sensitivity?: { readonly error: number; readonly reliableUntil: number };
  /** If the result holds the steps themselves: their times. Later records add to the same list. */
  readonly kept?: { readonly times: number[]; readonly count: number };
  readonly aim?: Aim;
  /** The state of a kernel that takes its own steps. */
  readonly cells?: Float32Array;
}
