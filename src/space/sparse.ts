// Arithmetic on sparse matrices and vectors, in float64 on the host.
import { buildMatrix, rowsOf, type Matrix } from "../problem/matrix.js";

export type LinearMap = (vector: Float64Array) => Float64Array;

export function applied({ starts, columns, weights }: Matrix, vector: Float64Array): Float64Array {
  const result = new Float64Array(starts.length - 1);
  for (let row = 0; row < result.length; row++) {
    let total = 0;
    for (let k = starts[row]; k < starts[row + 1]; k++) total += weights[k] * vector[columns[k]];
    result[row] = total;
  }
  return result;
}

export function product(left: Matrix, right: Matrix, width: number): Matrix {
  return buildMatrix(rowsOf(left), width, (row, add) => {
    for (let k = left.starts[row]; k < left.starts[row + 1]; k++) {
      const middle = left.columns[k];
      for (let j = right.starts[middle]; j < right.starts[middle + 1]; j++)
        add(right.columns[j], left.weights[k] * right.weights[j]);
    }
  });
}

/** The sum of multiples of square matrices. */
export function combined(...terms: (readonly [number, Matrix])[]): Matrix {
  const rows = rowsOf(terms[0][1]);
  return buildMatrix(rows, rows, (row, add) => {
    for (const [factor, { starts, columns, weights }] of terms)
      for (let k = starts[row]; factor !== 0 && k < starts[row + 1]; k++) add(columns[k], factor * weights[k]);
  });
}

export function scaledRows(matrix: Matrix, factorOf: (row: number) => number): Matrix {
  const weights = matrix.weights.slice();
  for (let row = 0; row < rowsOf(matrix); row++)
    for (let k = matrix.starts[row]; k < matrix.starts[row + 1]; k++) weights[k] *= factorOf(row);
  return { ...matrix, weights };
}

export function diagonalMatrix(count: number, entryOf: (row: number) => number): Matrix {
  return buildMatrix(count, count, (row, add) => add(row, entryOf(row)));
}

export function entryOf({ starts, columns, weights }: Matrix, row: number, column: number): number {
  for (let lower = starts[row], upper = starts[row + 1]; lower < upper;) {
    const middle = (lower + upper) >>> 1;
    if (columns[middle] === column) return weights[middle];
    if (columns[middle] < column) lower = middle + 1;
    else upper = middle;
  }
  return 0;
}

export const diagonalOf = (matrix: Matrix): Float64Array =>
  new Float64Array(rowsOf(matrix)).map((_, row) => entryOf(matrix, row, row));

/** Adds a multiple of `other` in place. */
export function addTo(vector: Float64Array, factor: number, other: Float64Array): Float64Array {
  for (let i = 0; i < vector.length; i++) vector[i] += factor * other[i];
  return vector;
}

export function scaled(factor: number, vector: Float64Array): Float64Array {
  return addTo(new Float64Array(vector.length), factor, vector);
}

export function centred(vector: Float64Array): Float64Array {
  const result = new Float64Array(vector.length);
  let total = 0;
  for (let i = 0; i < vector.length; i++) total += vector[i];
  for (let i = 0; i < vector.length; i++) result[i] = vector[i] - total / vector.length;
  return result;
}

/** The same values between −1 and 1 on every call, with no pattern that a grid could share. */
export function scatter(count: number): Float64Array {
  let state = 1;
  return new Float64Array(count).map(() => (state = (48271 * state) % 2147483647) / 2 ** 30 - 1);
}
