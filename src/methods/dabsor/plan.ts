// What a sweep does with the constraint's residual q. The pressure gains local·q, plus the solution of Q·z = q through a filter in time.
import type { Hierarchy, Solvable } from "../../space/saddle/hierarchy.js";
import type { TimeWindow } from "../../time/schedule.js";
import type { ChosenOptions } from "../relaxation.js";

export interface Plan {
  readonly options: ChosenOptions;
  readonly omega: number;
  /** Of M and A/ω, and of Q. */
  readonly momentum: Hierarchy;
  readonly schur: Hierarchy;
  readonly schurSolvable: Solvable;
  readonly cycles: { readonly velocity: number; readonly pressure: number };
  readonly local?: Float64Array;
  /** Whether Q is Bᵀ·diag(M)⁻¹·B, so that z also tells how the velocities get onto the constraint. */
  readonly projects: boolean;
  /** The filter at a level, from the formula's weights of that level and those before it. */
  taps(weights: readonly number[]): number[];
  readonly factor: number;
  /** How far sweeps magnify an error on a window, before they shrink it. */
  hump(window: TimeWindow): number;
  readonly longestWindow?: number;
}

const MOST_CYCLES = 40;

export const cyclesFor = (accuracy: number, factor: number): number =>
  Math.max(1, Math.min(MOST_CYCLES, Math.ceil(Math.log(accuracy) / Math.log(Math.min(0.99, factor)))));

export const rounded = (value: number): number => Number(value.toPrecision(5));
