// The coarse problems of mass·u' + stiffness·u, and a cycle over them in float64 for what is computed once on the host.
import { dot } from "../../expression/evaluate.js";
import { buildMatrix, rowsOf, type Matrix } from "../../problem/matrix.js";
import { aggregate, type Aggregation } from "../aggregation.js";
import { minres } from "../lanczos.js";
import { forEachEntry, invert, type Linearised } from "../linearised.js";
import { addTo, applied, centred, combined, diagonalOf, scaled, scatter, type LinearMap } from "../sparse.js";

/** A problem of up to this many rows is solved by its inverse. */
const DIRECT_ROWS = 150;
const MEASURED_CYCLES = 6;

/** A matrix, and the ways to solve with it. */
export interface Solvable {
  readonly matrix: Matrix;
  /** One symmetric V cycle from zero. */
  readonly cycle: LinearMap;
  /** If the cycle ends with a direct solve: that level's inverse. */
  readonly inverse?: Matrix;
  readonly floats: boolean;
}

export class Hierarchy {
  readonly problems: Linearised[];
  readonly aggregations: Aggregation[] = [];

  /** Without a mass the problem is steady. If it `floats`, constants are in its null space, and solutions have the mean 0. */
  constructor(
    stiffness: Matrix,
    mass?: Matrix,
    private readonly floats = false,
  ) {
    const rows = rowsOf(stiffness);
    const matrix = { ...stiffness, weights: scaled(-1, stiffness.weights) };
    const masses = [mass ?? buildMatrix(rows, rows, (row, add) => add(row, 1))];
    this.problems = [{ masses, jacobian: [[{ matrix, hasLinks: true }]] }];
    for (let last = this.problems[0]; mass || rowsOf(last.masses[0]) > DIRECT_ROWS;) {
      const aggregation = aggregate(last);
      if (!aggregation) break;
      this.aggregations.push(aggregation);
      this.problems.push((last = aggregation.coarse));
    }
  }

  /** For ofMass·mass + ofStiffness·stiffness. Without `directRows`, the cycle is positive definite if all diagonals are. */
  at(ofMass: number, ofStiffness = 1, directRows = DIRECT_ROWS): Solvable {
    const { aggregations, floats } = this;
    const matrices: Matrix[] = [];
    for (const { masses, jacobian } of this.problems) {
      matrices.push(combined([ofMass, masses[0]], [-ofStiffness, jacobian[0][0]?.matrix as Matrix]));
      if (ofStiffness === 0 || rowsOf(masses[0]) <= directRows) break;
    }
    const diagonals = matrices.map(diagonalOf);
    const last = matrices.length - 1;
    const level = floats ? diagonals[0].reduce((a, b) => a + b) / diagonals[0].length : 0;
    const inverse = rowsOf(matrices[last]) <= directRows ? inverseOf(matrices[last], level) : undefined;
    const cycleFrom = (i: number, right: Float64Array): Float64Array => {
      if (i === last && inverse) return applied(inverse, right);
      const values = new Float64Array(right.length);
      sweep(matrices[i], diagonals[i], right, values, 1);
      if (i < last) {
        const residual = addTo(right.slice(), -1, applied(matrices[i], values));
        const coarse = cycleFrom(i + 1, applied(aggregations[i].restriction, residual));
        addTo(values, 1, applied(aggregations[i].interpolation, coarse));
      }
      sweep(matrices[i], diagonals[i], right, values, -1);
      return values;
    };
    const cycle: LinearMap = (right) => (floats ? centred(cycleFrom(0, centred(right))) : cycleFrom(0, right));
    return { matrix: matrices[0], cycle, inverse, floats };
  }
}

/** So many cycles, which is still a symmetric map. */
export function cycles({ matrix, cycle }: Solvable, count: number): LinearMap {
  return (right) => {
    const values = cycle(right);
    for (let i = 1; i < count; i++) addTo(values, 1, cycle(addTo(right.slice(), -1, applied(matrix, values))));
    return values;
  };
}

/** A solve that fails gives values that are not numbers. */
export function solverOf({ matrix, cycle }: Solvable, accuracy: number): LinearMap {
  return (right) => minres((vector) => applied(matrix, vector), cycle, right, accuracy) ?? right.map(() => NaN);
}

/** By how much a cycle shrinks the error, after the first few. */
export function factorOf({ matrix, cycle, floats }: Solvable): number {
  const error = floats ? centred(scatter(rowsOf(matrix))) : scatter(rowsOf(matrix));
  let factor = 0;
  for (let i = 0, size = dot(error, error); i < MEASURED_CYCLES; i++) {
    addTo(error, -1, cycle(applied(matrix, error)));
    [factor, size] = [Math.sqrt(dot(error, error) / size), dot(error, error)];
    if (factor < 1e-4) break;
  }
  return factor;
}

function sweep(
  { starts, columns, weights }: Matrix,
  diagonal: Float64Array,
  right: Float64Array,
  values: Float64Array,
  direction: number,
): void {
  for (let row = direction > 0 ? 0 : values.length - 1; row >= 0 && row < values.length; row += direction) {
    let residual = right[row];
    for (let k = starts[row]; k < starts[row + 1]; k++) residual -= weights[k] * values[columns[k]];
    values[row] += residual / diagonal[row];
  }
}

/** `level` is the eigenvalue that constants are given. */
function inverseOf(matrix: Matrix, level: number): Matrix {
  const size = rowsOf(matrix);
  const dense = new Float64Array(size * size).fill(level / size);
  for (let row = 0; row < size; row++) forEachEntry(matrix, row, (j, weight) => (dense[row * size + j] += weight));
  invert(dense, size);
  return buildMatrix(size, size, (row, add) => {
    for (let column = 0; column < size; column++) add(column, dense[row * size + column]);
  });
}
