// Matrices that act along one axis of a grid: a problem's own, on its rows, or those of collocation.
import { valueAt, type Column } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import { offDiagonalSum, rowSum } from "../expression/tree.js";
import { rowsOf, type Matrix } from "../problem/matrix.js";
import type { Grid } from "./grid.js";

export interface Coupling {
  readonly axis: number;
  readonly matrix: Matrix;
  /** Every row has every column, so kernels need not look them up. */
  readonly isDense?: boolean;
}

export type Couplings = ReadonlyMap<string, Coupling>;

export const strideOf = ({ size }: Grid, axis: number): number => [1, size[0], size[0] * size[1]][axis];

/** The values of the names `rowSum` and `offDiagonalSum`. */
export function sumsOf(couplings: Couplings, grid: Grid): [string, Column][] {
  return [...couplings].flatMap(([name, { axis, matrix }]): [string, Column][] => {
    const [all, others] = [0, 1].map(() => new Float64Array(rowsOf(matrix)));
    for (let row = 0; row < all.length; row++) {
      let size = 0;
      for (let k = matrix.starts[row]; k < matrix.starts[row + 1]; k++) {
        all[row] += matrix.weights[k];
        size += Math.abs(matrix.weights[k]);
        if (matrix.columns[k] !== row) others[row] += matrix.weights[k];
      }
      // What is left of a sum that should vanish would act as a reaction.
      if (Math.abs(all[row]) < 4 * Number.EPSILON * size) all[row] = 0;
    }
    return [
      [format(rowSum(name)), grid.spread(axis, all)],
      [format(offDiagonalSum(name)), grid.spread(axis, others)],
    ];
  });
}

/** The value of a `Gather` at every node. */
export function gathered(
  { axis, matrix: { starts, columns, weights } }: Coupling,
  grid: Grid,
  inner: Column,
): Float64Array {
  const [result, stride] = [new Float64Array(grid.count), strideOf(grid, axis)];
  for (let node = 0; node < grid.count; node++) {
    const [row, own] = [grid.indexOn(axis, node), valueAt(inner, node)];
    for (let k = starts[row]; k < starts[row + 1]; k++)
      if (columns[k] !== row) result[node] += weights[k] * (valueAt(inner, node + (columns[k] - row) * stride) - own);
  }
  return result;
}

/** The three tables that a kernel reads a coupling from. A sparse one leaves out its diagonal, which gathers nothing. */
export function tablesOf({ matrix, isDense }: Coupling): Float64Array[] {
  const rows = rowsOf(matrix);
  const starts = new Float64Array(rows + 1);
  const [columns, weights] = [isDense ? 1 : matrix.columns.length, isDense ? rows * rows : matrix.columns.length].map(
    (length) => new Float64Array(length + 1),
  );
  for (let row = 0, end = 0; row < rows; starts[++row] = isDense ? row * rows : end) {
    for (let k = matrix.starts[row]; k < matrix.starts[row + 1]; k++) {
      const column = matrix.columns[k];
      if (column === row) continue;
      if (!isDense) columns[end] = column;
      weights[isDense ? row * rows + column : end++] = matrix.weights[k];
    }
  }
  return [starts, columns.subarray(0, starts[rows] + 1), weights.subarray(0, starts[rows] + 1)];
}
