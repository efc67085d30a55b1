// The L1 formula for a Caputo derivative of order δ: at level m it is Σⱼ W[m, j]·(uⱼ − uⱼ₋₁) over all earlier steps j,
// where W is the mean over step j of (tₘ − s)^−δ / Γ(1 − δ). Far from tₘ that kernel is smooth, so the increments of
// a whole cluster of steps act like a few at its Chebyshev points. Clusters halve like a binary tree, which makes W a
// hierarchical matrix. All is in float64, and time counts in mean steps.
import { gamma } from "../expression/special.js";
import type { TimeModel } from "../problem/model.js";
import { timeAt } from "./schedule.js";

/** The steps of the smallest cluster. */
export const LEAF = 32;
/** A cluster is far once it lies this part of its length back. Each Chebyshev point then gains a factor 2 + √3. */
const FAR = 0.5;
export const FLOAT32_RANK = 12;
export const FLOAT64_RANK = 28;

/** Steps `from + 1` to `to`. Its entries are their increments or, with a rank, that many which stand for them. */
export interface Piece {
  readonly from: number;
  readonly to: number;
  readonly rank: number;
}

export const entriesOf = ({ from, to, rank }: Piece): number => rank || to - from;

/** All that is remembered at a level. It depends on the times alone: not on the order, nor on the windows before. */
export interface Past {
  /** The level from which the derivative counts. */
  readonly origin: number;
  readonly at: number;
  /** Of the far clusters. With 0, every increment is kept. */
  readonly rank: number;
}

/** The times of the levels. Only differences leave it, since a graded mesh has times that float32 cannot hold. */
export class Clock {
  constructor(private readonly time: TimeModel) {}

  between(earlier: number, later: number): number {
    const { time } = this;
    return time.even ? later - earlier : (timeAt(time, later) - timeAt(time, earlier)) / time.meanStep;
  }

  /** The pieces of a past, oldest first. Each lies within one piece of any later past, or is its beginning. */
  piecesOf({ origin, at, rank }: Past): Piece[] {
    const pieces: Piece[] = [];
    const visit = (from: number, size: number): void => {
      const to = from + size;
      if (from >= at) return;
      if (rank && to <= at && this.between(to, at + 1) >= FAR * this.between(from, to)) pieces.push({ from, to, rank });
      else if (size === LEAF) pieces.push({ from, to: Math.min(to, at), rank: 0 });
      else for (const half of [from, from + size / 2]) visit(half, size / 2);
    };
    visit(origin, LEAF * 2 ** Math.max(0, Math.ceil(Math.log2((at - origin) / LEAF))));
    return pieces;
  }

  /** [entry of `goal`][entry of `source`]: what a piece adds to the one that takes it in. */
  transfer(goal: Piece, source: Piece): Float64Array[] {
    const rows = Array.from({ length: entriesOf(goal) }, () => new Float64Array(entriesOf(source)));
    const isCopy = goal.rank === source.rank && (!goal.rank || (goal.from === source.from && goal.to === source.to));
    const placeOf = (level: number): number =>
      (2 * this.between(goal.from, level)) / this.between(goal.from, goal.to) - 1;
    const [begin, end] = [placeOf(source.from), placeOf(source.to)];
    for (let entry = 0; entry < entriesOf(source); entry++) {
      const level = source.from + entry;
      if (!source.rank && (level < goal.from || level >= goal.to)) continue;
      if (isCopy) {
        rows[level - goal.from][entry] = 1;
        continue;
      }
      const point = source.rank && end - (end - begin) * chebyshevOf(source.rank).ages[entry];
      const shares = source.rank
        ? meanBasis(goal.rank, point, point)
        : meanBasis(goal.rank, placeOf(level), placeOf(level + 1));
      shares.forEach((share, i) => (rows[i][entry] = share));
    }
    return rows;
  }
}

/** The weights of one order, which may be 1. */
export class Weights {
  private readonly scale: number;

  constructor(
    private readonly clock: Clock,
    readonly order: number,
  ) {
    this.scale = 1 / gamma(2 - order);
  }

  /** W[m, m]. */
  own(level: number): number {
    return this.scale * this.clock.between(level - 1, level) ** -this.order;
  }

  /** The weights at a level of a piece's entries, times `factor`. The level's own step and later ones get 0. */
  of(piece: Piece, level: number, factor = 1): Float64Array {
    const { clock, order } = this;
    const weights = new Float64Array(entriesOf(piece));
    const [scale, rise] = [factor * this.scale, 1 - order];
    if (piece.rank) {
      const [gap, length] = [clock.between(piece.to, level), clock.between(piece.from, piece.to)];
      const { ages } = chebyshevOf(piece.rank);
      for (let i = 0; i < piece.rank; i++) weights[i] = scale * rise * (gap + length * ages[i]) ** -order;
      return weights;
    }
    for (let step = piece.from + 1; step <= piece.to && step < level; step++) {
      const [gap, length] = [clock.between(step, level), clock.between(step - 1, step)];
      // This is ((gap + length)^rise − gap^rise) / length, which as written loses every digit if the step is short.
      weights[step - piece.from - 1] = (scale * gap ** rise * Math.expm1(rise * Math.log1p(length / gap))) / length;
    }
    return weights;
  }
}

export const overlap = (a: Piece, b: Piece): boolean => a.from < b.to && b.from < a.to;

interface Chebyshev {
  /** How far each point lies before the end of a cluster, as a part of its length. */
  readonly ages: Float64Array;
  /** [point][degree]: the Lagrange polynomials in terms of Chebyshev's. */
  readonly basis: readonly Float64Array[];
}

const CHEBYSHEV: Chebyshev[] = [];

function chebyshevOf(rank: number): Chebyshev {
  if (CHEBYSHEV[rank]) return CHEBYSHEV[rank];
  const angles = new Float64Array(rank).map((_, i) => (Math.PI * (i + 0.5)) / rank);
  return (CHEBYSHEV[rank] = {
    ages: angles.map((angle) => Math.sin(angle / 2) ** 2),
    basis: Array.from(angles, (angle) => angles.map((_, n) => ((n ? 2 : 1) * Math.cos(n * angle)) / rank)),
  });
}

/** The mean of each Lagrange polynomial over [a, b], within [−1, 1]. Divided differences keep that exact as b nears a. */
function meanBasis(rank: number, a: number, b: number): number[] {
  const [values, slopes] = [
    [1, a],
    [0, 1],
  ];
  for (let n = 1; n < rank; n++) {
    values.push(2 * a * values[n] - values[n - 1]);
    slopes.push(2 * b * slopes[n] + 2 * values[n] - slopes[n - 1]);
  }
  const means = [1, (a + b) / 2];
  for (let n = 2; n < rank; n++) means.push((slopes[n + 1] / (n + 1) - slopes[n - 1] / (n - 1)) / 2);
  return chebyshevOf(rank).basis.map((coefficients) => {
    let total = 0;
    for (let n = 0; n < rank; n++) total += coefficients[n] * means[n];
    return total;
  });
}
