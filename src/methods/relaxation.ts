import type { Dispatch } from "../gpu/gpu.js";
import type { Level, Shared } from "../gpu/level.js";
import type { Meter } from "../gpu/meter.js";
import type { System } from "../space/system.js";
import type { TimeWindow } from "../time/schedule.js";

/** The options that a method was given or chose, as the report shows them. */
export type ChosenOptions = Record<string, string | number | number[]>;

export interface MethodContext {
  readonly system: System;
  /** The problem's own grid. A method improves its `u`, and notes in `shared.moved` how far each node moved. */
  readonly finest: Level;
  readonly shared: Shared;
  readonly mostSteps: number;
}

/** The first iterate and the first iteration in parts, some of which are needless if a coarse grid resolves the solution. */
export interface Shortcut {
  /** The first iterate up to that grid. `scout` then has one movement: how far solving there changed the waveforms. */
  readonly opening: readonly Dispatch[];
  readonly scout: Meter;
  /** The rest of the first iterate: in full, and without solving on the grid between. */
  readonly longWay: readonly Dispatch[];
  readonly shortWay: readonly Dispatch[];
  /** The first iteration, cut where a correction is found and not yet added. `pending` then has its extents. */
  readonly halves: readonly [readonly Dispatch[], readonly Dispatch[]];
  readonly pending: Meter;
}

/** A way from one waveform to a better one. It only lists GPU work; the driver runs it and judges the result. */
export interface Relaxation {
  readonly name: string;
  readonly options: ChosenOptions;
  /** The stopping rule assumes no faster convergence than this, since fast modes can hide a slow one at first.
   * It may depend on the window last begun. */
  readonly assumedFactor: number;
  /** A classical method, which may take thousands of iterations. The driver adds no acceleration to it. */
  readonly isClassical?: boolean;
  /** It takes steps of its own, and needs no residual of the window's equations. */
  readonly takesOwnSteps?: boolean;
  /** For Chebyshev acceleration: on one step, its eigenvalues are real and within this of zero. */
  radius?(): number;
  /** For acceleration by longer steps: an iteration's work on another level of the same grid. */
  workOn?(level: Level): readonly Dispatch[];
  /** The most steps that a window should have, if the method minds. */
  readonly longestWindow?: number;
  /** Brings what it derives from the iterate up to date, as a residual needs it. */
  refresh?(): readonly Dispatch[];
  /** Per field, the error that rounding brings on the window last begun, if that is more than the last digit. `sizes` are the fields' largest magnitudes. */
  noise?(sizes: readonly number[]): number[];
  /** It may diverge unless it is accelerated. */
  readonly needsAcceleration: boolean;
  /** No factor can be assumed for it on this linear problem, so the driver measures one first. */
  readonly mayHideSlowModes: boolean;
  /** Gets ready for a window, and lists the work that makes the method's own first iterate, if it has one. */
  begin(window: TimeWindow): readonly Dispatch[] | undefined;
  /** For the window last begun, if it has one. */
  readonly shortcut?: Shortcut;
  /**
   * The work of an iteration on the window last begun, counted from 0. `movements` is [iteration][field],
   * as far as they have been read back; the first two always are before the third iteration.
   */
  iteration(index: number, movements: readonly (readonly number[])[]): readonly Dispatch[];
}
