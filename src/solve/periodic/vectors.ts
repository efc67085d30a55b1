// The little linear algebra that shooting does on the host.
import { dot } from "../../expression/evaluate.js";

/** a + factor·b */
export const plus = (a: Float64Array, factor: number, b: Float64Array): Float64Array =>
  a.map((value, i) => value + factor * b[i]);

/** Gram-Schmidt. Vectors that add nothing are dropped. */
export function orthonormal(vectors: readonly Float64Array[]): Float64Array[] {
  const basis: Float64Array[] = [];
  for (const vector of vectors) {
    const rest = basis.reduce((left, unit) => plus(left, -dot(left, unit), unit), vector);
    const length = Math.sqrt(dot(rest, rest));
    if (length > 1e-3 * Math.sqrt(dot(vector, vector))) basis.push(rest.map((value) => value / length));
  }
  return basis;
}

/**
 * The x for which Σ xᵢ·columnᵢ is nearest to `right`. Directions that the columns scale by less than `ridge` are left
 * out, so a family of orbits, as a pendulum has, does not send the step far along it.
 */
export function leastSquares(columns: readonly Float64Array[], right: Float64Array, ridge: number): Float64Array {
  const rows: Float64Array[] = columns.map((column, i) =>
    Float64Array.from([...columns, right], (other, j) => dot(column, other) + (i === j ? ridge ** 2 : 0)),
  );
  rows.forEach((_, p) => {
    rows[p] = rows[p].map((value) => value / rows[p][p]);
    rows.forEach((row, i) => i !== p && (rows[i] = plus(row, -row[p], rows[p])));
  });
  return Float64Array.from(rows, (row) => row[columns.length]);
}
