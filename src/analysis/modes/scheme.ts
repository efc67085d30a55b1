// An iteration for mass·u' + stiffness·u = 0 on an endless, even grid: all that mode analysis needs to know of a method.
import type { Offset } from "../../expression/tree.js";

export type Complex = readonly [number, number];

export interface Tap {
  readonly offset: Offset;
  readonly weight: number;
}

/** The weights of the neighbours, and the sum of the whole row. Smooth modes then lose no digits. */
export interface Row {
  readonly sum: number;
  readonly taps: readonly Tap[];
}

export interface Rows {
  readonly mass: Row;
  readonly stiffness: Row;
}

/** Colours must repeat after this many nodes on each axis. */
export const COLOUR_PERIOD = 6;

export interface Colouring {
  /** The frequencies of the pattern, in units of 2π/COLOUR_PERIOD. They form a group. */
  readonly shifts: readonly Offset[];
  /** A node of each class that the pattern tells apart, in the order of the sweep. There are as many as shifts. */
  readonly classes: readonly Offset[];
}

export interface ModeGrid {
  /** Its spacing on each axis, in cells of the finest grid. */
  readonly strides: readonly number[];
  readonly rows: Rows;
  /** The part of the rows that a block solves for. */
  readonly own: Rows;
  readonly colouring: Colouring;
  /** For each pass of a sweep, the neighbours that it has reached before a node of the same colour. */
  readonly passes: readonly Rows[];
  /** Around a node of the next coarser grid: what it takes from this one, and what it gives. */
  readonly link?: { readonly restriction: readonly Tap[]; readonly interpolation: readonly Tap[] };
}

export interface Scheme {
  /** From fine to coarse. */
  readonly grids: readonly ModeGrid[];
  readonly cycle: { readonly kind: "V" | "W" | "F"; readonly pre: number; readonly post: number };
  /** The sweeps that stand for a solve on the last grid. Without them it is solved exactly. */
  readonly lastSweeps?: number;
  /** Corrections are convolved with these taps. */
  readonly kernel?: ArrayLike<number>;
  /** Multiplies a block's own stiffness. */
  readonly diagonalScale?: number;
  /** A block takes its own earlier levels from the old iterate. */
  readonly isLagged?: boolean;
  /** An iteration is this polynomial of the cycle, lowest power first. */
  readonly polynomial?: ArrayLike<number>;
}

/** What a time formula makes of a waveform whose earlier level is `shift` times the later: slope·mass + rate·stiffness. */
export interface Frequency {
  readonly shift: Complex;
  readonly slope: Complex;
  readonly rate: Complex;
  /** The slope and the rate at shift 0, which are the weights of the newest level. */
  readonly newest: readonly [number, number];
}

export const totalOf = (taps: readonly Tap[]): number => taps.reduce((total, { weight }) => total + weight, 0);

export const centreOf = ({ sum, taps }: Row): number => sum - totalOf(taps);

/** How fast a node by itself would decay. */
export const ownRate = ({ mass, stiffness }: Rows): number => centreOf(stiffness) / centreOf(mass);

export const times = ([a, b]: Complex, [c, d]: Complex): Complex => [a * c - b * d, a * d + b * c];

export const reciprocal = ([a, b]: Complex): Complex => [a / (a * a + b * b), -b / (a * a + b * b)];

export function polynomialAt(coefficients: ArrayLike<number>, [x, y]: Complex): Complex {
  let [re, im] = [0, 0];
  for (let i = coefficients.length - 1; i >= 0; i--) {
    const next = re * x - im * y + coefficients[i];
    im = re * y + im * x;
    re = next;
  }
  return [re, im];
}
