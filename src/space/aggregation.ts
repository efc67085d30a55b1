// Coarse problems from a matrix alone, by smoothed aggregation (Vaněk, Mandel and Brezina 1996).
import { buildMatrix, rowsOf, transposed, type Matrix } from "../problem/matrix.js";
import type { Dependence, Linearised } from "./linearised.js";
import { product } from "./sparse.js";

/** A link is strong if it has this part of its row's largest weight. */
const STRONG = 0.25;
const SMOOTHING = 2 / 3;
/** Hubs and random graphs would make a smoothed product dense. It may take this many operations per entry. */
const MOST_WORK = 40;
/** A coarser problem with more than this part of the nodes is not worth having. */
const LEAST_GAIN = 0.8;

export interface Aggregation {
  readonly interpolation: Matrix;
  readonly restriction: Matrix;
  readonly coarse: Linearised;
}

export function aggregate({ masses, jacobian }: Linearised): Aggregation | undefined {
  const linking = jacobian.flat().filter((part): part is Dependence => part?.hasLinks === true);
  if (linking.length === 0) return undefined;
  const strengths = linking.map(({ matrix }) => linkSizes(matrix).reduce((a, b) => a + b));
  const guide = linking[strengths.indexOf(Math.max(...strengths))].matrix;
  const strong = strongLinks(guide);
  const { owners, count } = aggregatesOf(strong);
  if (count === 0 || count > LEAST_GAIN * rowsOf(guide)) return undefined;
  const plain = buildMatrix(owners.length, count, (node, add) => owners[node] >= 0 && add(owners[node], 1));
  const smooth = isSymmetric(guide) && smoothed(guide, strong, owners, count);
  const interpolation = smooth && workOf(guide, smooth) <= MOST_WORK * guide.columns.length ? smooth : plain;
  const restriction = transposed(interpolation, count);
  const galerkin = (matrix: Matrix): Matrix => product(restriction, product(matrix, interpolation, count), count);
  const coarseOf = ({ matrix, hasLinks }: Dependence): Dependence => ({
    hasLinks,
    matrix: hasLinks ? galerkin(matrix) : lumped(galerkin(matrix), (weight) => weight),
  });
  return {
    interpolation,
    restriction,
    coarse: {
      masses: masses.map((mass) => lumped(galerkin(mass), Math.abs)),
      jacobian: jacobian.map((row) => row.map((part) => part && coarseOf(part))),
    },
  };
}

/** Per row, the sum of the magnitudes off the diagonal. */
export function linkSizes({ starts, columns, weights }: Matrix): Float64Array {
  return new Float64Array(starts.length - 1).map((_, row) => {
    let total = 0;
    for (let k = starts[row]; k < starts[row + 1]; k++) if (columns[k] !== row) total += Math.abs(weights[k]);
    return total;
  });
}

/** Only a positive weight pulls a node towards its neighbour. */
function strongLinks({ starts, columns, weights }: Matrix): Matrix {
  return buildMatrix(starts.length - 1, starts.length - 1, (row, add) => {
    let largest = 0;
    for (let k = starts[row]; k < starts[row + 1]; k++) if (columns[k] !== row) largest = Math.max(largest, weights[k]);
    for (let k = starts[row]; k < starts[row + 1]; k++)
      if (columns[k] !== row && weights[k] > 0 && weights[k] >= STRONG * largest) add(columns[k], weights[k]);
  });
}

/** A node whose strong neighbours are all free founds an aggregate with them. The rest join their strongest. */
function aggregatesOf({ starts, columns, weights }: Matrix): { owners: Int32Array; count: number } {
  const founded = new Int32Array(starts.length - 1).fill(-1);
  let count = 0;
  for (let node = 0; node < founded.length; node++) {
    let isFree = founded[node] < 0 && starts[node] < starts[node + 1];
    for (let k = starts[node]; isFree && k < starts[node + 1]; k++) isFree = founded[columns[k]] < 0;
    if (!isFree) continue;
    for (let k = starts[node]; k < starts[node + 1]; k++) founded[columns[k]] = count;
    founded[node] = count++;
  }
  const owners = founded.map((owner, node) => {
    for (let k = starts[node], strongest = 0; founded[node] < 0 && k < starts[node + 1]; k++)
      if (founded[columns[k]] >= 0 && weights[k] > strongest) [owner, strongest] = [founded[columns[k]], weights[k]];
    return owner;
  });
  return { owners, count };
}

/** One damped Jacobi sweep on the aggregates' indicators, with the weak links moved to the diagonal. */
function smoothed(matrix: Matrix, { starts, columns, weights }: Matrix, owners: Int32Array, count: number): Matrix {
  return buildMatrix(owners.length, count, (node, add) => {
    if (owners[node] < 0) return;
    let [links, rowSum] = [0, 0];
    for (let k = starts[node]; k < starts[node + 1]; k++) links += weights[k];
    for (let k = matrix.starts[node]; k < matrix.starts[node + 1]; k++) rowSum += matrix.weights[k];
    if (links === 0) return add(owners[node], 1);
    add(owners[node], 1 - SMOOTHING);
    for (let k = starts[node]; k < starts[node + 1]; k++)
      if (owners[columns[k]] >= 0) add(owners[columns[k]], (SMOOTHING * weights[k]) / (links + Math.max(0, -rowSum)));
  });
}

/** Roughly: with a flow, the transpose of a smoothed interpolation makes unstable coarse problems. */
function isSymmetric(matrix: Matrix): boolean {
  const other = transposed(matrix);
  const skew = buildMatrix(rowsOf(matrix), rowsOf(matrix), (row, add) => {
    for (let k = matrix.starts[row]; k < matrix.starts[row + 1]; k++) add(matrix.columns[k], matrix.weights[k]);
    for (let k = other.starts[row]; k < other.starts[row + 1]; k++) add(other.columns[k], -other.weights[k]);
  });
  const [odd, all] = [skew, matrix].map((each) => linkSizes(each).reduce((a, b) => a + b));
  return odd <= 0.05 * all;
}

function workOf({ starts, columns }: Matrix, interpolation: Matrix): number {
  const lengthOf = (row: number): number => interpolation.starts[row + 1] - interpolation.starts[row];
  let work = 0;
  for (let row = 0; row + 1 < starts.length; row++)
    for (let k = starts[row]; k < starts[row + 1]; k++) work += lengthOf(row) * lengthOf(columns[k]);
  return work;
}

function lumped(matrix: Matrix, valueOf: (weight: number) => number): Matrix {
  return buildMatrix(rowsOf(matrix), rowsOf(matrix), (row, add) => {
    for (let k = matrix.starts[row]; k < matrix.starts[row + 1]; k++) add(row, valueOf(matrix.weights[k]));
  });
}
