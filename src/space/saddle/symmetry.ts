// A user may write each equation with any sign and scale. This finds the factors of the rows that make them symmetric.
import { rowsOf, type Matrix } from "../../problem/matrix.js";
import { forEachEntry } from "../linearised.js";
import { entryOf } from "../sparse.js";

/** Of the row's largest entry in the same block. Factors spread along strong entries first, as those have more digits. */
const STRONG = 1e-3;
/** Matrices that have passed through float32 are no more symmetric than this. */
const SLACK = 1e-5;

/** Per row, its largest entry left of the column `split`, and from there on. */
function blockSizes(matrix: Matrix, split: number): (row: number, column: number) => number {
  const sizes = new Float64Array(2 * rowsOf(matrix));
  const indexOf = (row: number, column: number): number => 2 * row + Number(column >= split);
  for (let row = 0; row < rowsOf(matrix); row++)
    forEachEntry(matrix, row, (column, weight) => {
      sizes[indexOf(row, column)] = Math.max(sizes[indexOf(row, column)], Math.abs(weight));
    });
  return (row, column) => sizes[indexOf(row, column)];
}

/** The first row of each connected part keeps the factor 1. */
export function symmetrisingFactors(matrix: Matrix, split: number): Float64Array {
  const sizeOf = blockSizes(matrix, split);
  const factors = new Float64Array(rowsOf(matrix));
  for (let first = 0; first < factors.length; first++) {
    if (factors[first] !== 0) continue;
    const weak: [number, number][] = [[first, 1]];
    for (let next; (next = weak.pop());) {
      if (factors[next[0]] !== 0) continue;
      factors[next[0]] = next[1];
      const queue = [next[0]];
      for (const row of queue)
        forEachEntry(matrix, row, (column, weight) => {
          const mirrored = factors[column] === 0 ? entryOf(matrix, column, row) : 0;
          if (mirrored === 0) return;
          const factor = (factors[row] * weight) / mirrored;
          if (Math.abs(weight) < STRONG * sizeOf(row, column)) return void weak.push([column, factor]);
          factors[column] = factor;
          queue.push(column);
        });
    }
  }
  return factors;
}

/** The row and column of an entry that differs from its mirror image, if there is one. */
export function firstAsymmetry(matrix: Matrix, split: number): [number, number] | undefined {
  const sizeOf = blockSizes(matrix, split);
  for (let row = 0; row < rowsOf(matrix); row++) {
    for (let k = matrix.starts[row]; k < matrix.starts[row + 1]; k++) {
      const column = matrix.columns[k];
      const allowed = SLACK * Math.max(sizeOf(row, column), sizeOf(column, row));
      if (!(Math.abs(matrix.weights[k] - entryOf(matrix, column, row)) <= allowed)) return [row, column];
    }
  }
  return undefined;
}
