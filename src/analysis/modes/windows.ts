// The frequencies in time that each kind of window holds, and the factors that follow.
import { range } from "../../space/grid.js";
import type { Formula } from "./frequencies.js";
import type { Frequency } from "./scheme.js";
import type { ModeSearch, Path } from "./search.js";

/** Keeps a mode that never decays, such as a constant between walls, off its pole. */
const LEAST_DAMPING = 1e-12;
const LARGEST_DAMPING = 6;
/** Angles are even in log tan(angle/2), which crowds them towards 0 and π. A scan takes every STRIDE-th. */
const SPACING = 0.1;
const STRIDE = 8;

export interface Stepping {
  readonly formula: Formula;
  /** The range of tan(angle/2) in which anything happens. */
  readonly slowest: number;
  readonly fastest: number;
  /** Formulas of high order have narrow peaks. */
  readonly isRough: boolean;
}

function anglesOf({ slowest, fastest }: Stepping, damping: number): number[] {
  // Damping blurs whatever lies within its own size of 0 or π.
  const [from, to] = [Math.max(slowest, damping / 4), Math.min(fastest, 4 / damping)].map(Math.log);
  const [low, high] = [Math.min(from, -1), Math.max(to, 1)];
  const count = Math.ceil((high - low) / SPACING);
  return [0, ...range(count + 1).map((i) => 2 * Math.atan(Math.exp(low + i * SPACING))), Math.PI];
}

function pathOf({ formula, isRough }: Stepping, damping: number, angles: readonly number[]): Path {
  return { length: angles.length, stride: isRough ? STRIDE / 4 : STRIDE, at: (i) => formula(damping, angles[i]) };
}

/** In the end, on any window: the iteration is triangular in time, so each step counts alone. */
export function finiteWindowFactor(search: ModeSearch, steps: readonly Frequency[]): number {
  const sorted = steps.toSorted((a, b) => a.slope[0] / a.rate[0] - b.slope[0] / b.rate[0]);
  // Steps that differ by less than this have the same factor.
  const distinct = [
    ...new Map(sorted.map((step) => [Math.round(100 * Math.log(step.slope[0] / step.rate[0])), step])).values(),
  ];
  return search.greatest({ length: distinct.length, stride: Math.ceil(distinct.length / 24), at: (i) => distinct[i] });
}

export function longWindowFactor(search: ModeSearch, stepping: Stepping): number {
  return search.greatest(pathOf(stepping, LEAST_DAMPING, anglesOf(stepping, LEAST_DAMPING)));
}

export function periodicFactor(search: ModeSearch, stepping: Stepping, steps: number): number {
  const waves = anglesOf(stepping, LEAST_DAMPING).map((angle) =>
    Math.min(steps >> 1, Math.round((angle * steps) / (2 * Math.PI))),
  );
  const angles = [...new Set(waves)].map((wave) => (2 * Math.PI * wave) / steps);
  return search.greatest({ ...pathOf(stepping, LEAST_DAMPING, angles), ...(angles.length < 24 && { stride: 1 }) });
}

/**
 * The mean factor of the iterations `first` to `last`, on a window of so many steps. Weighting level n by e^(−sn) turns the
 * long-window factor into the greatest radius ρ(s) at damping s, and distorts the window by at most e^(s·steps). So k
 * iterations leave about the least of e^(s·steps)·ρ(s)ᵏ over s. Its logarithm is convex in s.
 */
export function expectedFactor(
  search: ModeSearch,
  stepping: Stepping,
  steps: number,
  [first, last]: readonly number[],
  ends: { readonly finiteWindow: number; readonly longWindow: number },
): number {
  const { finiteWindow, longWindow } = ends;
  if (!(longWindow > 1.005 * finiteWindow)) return longWindow;
  // Rung 0 of the ladder is no damping, and each further one has √2 times that of the one before.
  const dampingOf = (rung: number): number => (rung === 0 ? 0 : (0.05 / steps) * Math.SQRT2 ** rung);
  const logRadii = [Math.log(longWindow)];
  const logRadius = (rung: number): number => {
    const damping = dampingOf(rung);
    const radius = (): number => search.greatest(pathOf(stepping, damping, anglesOf(stepping, damping)), true);
    return (logRadii[rung] ??= Math.log(Math.min(longWindow, Math.max(finiteWindow, radius()))));
  };
  const logError = (k: number): number => {
    if (k === 0) return 0;
    const at = (rung: number): number => dampingOf(rung) * steps + k * logRadius(rung);
    const useful = Math.min(LARGEST_DAMPING, (k * Math.log(longWindow / finiteWindow)) / steps);
    let rung = 0;
    while (dampingOf(rung + 1) < useful / 2) rung++;
    for (const by of [-2, -1, 1])
      while (rung + by >= 0 && dampingOf(rung + by) <= useful && at(rung + by) < at(rung)) rung += by;
    return Math.min(at(rung), at(0));
  };
  const factor = Math.exp((logError(last) - logError(first - 1)) / (last - first + 1));
  return Math.min(longWindow, Math.max(finiteWindow, factor));
}
