// What stencils do to modes. Complex vectors hold real and imaginary parts in turn.
import { totalOf, type ModeGrid, type Row, type Rows, type Tap } from "./scheme.js";

export interface RowSymbols {
  readonly mass: Float64Array;
  readonly stiffness: Float64Array;
}

export interface GridSymbols {
  readonly rows: RowSymbols;
  readonly own: RowSymbols;
  readonly passes: readonly RowSymbols[];
  readonly restriction: Float64Array;
  readonly interpolation: Float64Array;
}

const rowOf = (taps: readonly Tap[]): Row => ({ taps, sum: totalOf(taps) });

/** Σ weight·e^(i·angle·offset), for each of `angles`. */
function symbolsOf({ sum, taps }: Row, angles: readonly (readonly number[])[]): Float64Array {
  const symbols = new Float64Array(2 * angles.length);
  for (let h = 0; h < angles.length; h++) {
    const angle = angles[h];
    symbols[2 * h] = sum;
    for (const { offset, weight } of taps) {
      let half = 0;
      for (let a = 0; a < angle.length; a++) half += (angle[a] * offset[a]) / 2;
      const sine = Math.sin(half);
      symbols[2 * h] -= 2 * weight * sine * sine;
      symbols[2 * h + 1] += 2 * weight * sine * Math.cos(half);
    }
  }
  return symbols;
}

/** A coarse node stands for `share` fine ones. */
export function gridSymbols(grid: ModeGrid, angles: readonly (readonly number[])[], share: number): GridSymbols {
  const ofRows = ({ mass, stiffness }: Rows): RowSymbols => ({
    mass: symbolsOf(mass, angles),
    stiffness: symbolsOf(stiffness, angles),
  });
  const { restriction = [], interpolation = [] } = grid.link ?? {};
  return {
    rows: ofRows(grid.rows),
    own: ofRows(grid.own),
    passes: grid.passes.map(ofRows),
    restriction: symbolsOf(rowOf(restriction), angles),
    interpolation: symbolsOf(rowOf(interpolation), angles).map((part, i) => (i % 2 ? -part : part) / share),
  };
}
