// The equations with matrices, linearised about the fields as they start: M·u' = J·u over the unknown nodes.
import { differentiate } from "../expression/derivative.js";
import { evaluate, valueAt, type Column } from "../expression/evaluate.js";
import { gathersIn, offDiagonalSum, ONE, sample, ZERO, type Expression } from "../expression/tree.js";
import { buildMatrix, type Matrix } from "../problem/matrix.js";
import { strideOf, type Coupling } from "./couplings.js";
import { Rates } from "./rates.js";
import type { System } from "./system.js";

/** How one field's rate depends on another field. */
export interface Dependence {
  readonly matrix: Matrix;
  /** It couples nodes. This goes by the equations' form, not by their values. */
  readonly hasLinks: boolean;
}

export interface Linearised {
  readonly masses: readonly Matrix[];
  /** [f][g] */
  readonly jacobian: readonly (readonly (Dependence | undefined)[])[];
}

/** A matrix scaled by rows and by columns. */
interface Scaled {
  readonly coupling: Coupling;
  readonly outer: Column;
  readonly inner: Column;
}

/** A nonlinear reaction that grows now may well decay later, so its growth is left out. */
export function linearise(system: System, trees: readonly Expression[], t: number): Linearised {
  const { mesh, model, equations, stencils, isLinear } = system;
  const state = system.stateWith(t, system.initialValues(), model.time.levels[0]);
  const slope = (tree: Expression, leaf: Expression): Expression =>
    differentiate(tree, (other) => (other === leaf ? ONE : ZERO), { finite: true });
  const couplingOf = (matrix: string): Coupling => mesh.couplings.get(matrix) as Coupling;

  const assemble = (f: number, g: number, own: (node: number) => number, parts: readonly Scaled[]): Matrix =>
    buildMatrix(mesh.grid.count, mesh.grid.count, (node, add) => {
      if (!mesh.free[f][node]) return;
      let diagonal = own(node);
      for (const { coupling, outer, inner } of parts) {
        const { starts, columns, weights } = coupling.matrix;
        const [row, stride] = [mesh.grid.indexOn(coupling.axis, node), strideOf(mesh.grid, coupling.axis)];
        for (let k = starts[row]; k < starts[row + 1]; k++) {
          const [other, weight] = [node + (columns[k] - row) * stride, valueAt(outer, node) * weights[k]];
          if (other === node) continue;
          if (mesh.free[g][other]) add(other, weight * valueAt(inner, other) || 0);
          diagonal -= weight * valueAt(inner, node) || 0;
        }
      }
      if (mesh.free[g][node]) add(node, diagonal);
    });

  const jacobian = trees.map((tree, f) =>
    trees.map((_, g) => {
      const links = gathersIn(tree).filter(({ inner }) => slope(inner, sample(g)) !== ZERO);
      const local = slope(tree, sample(g));
      if (links.length === 0 && local === ZERO) return undefined;
      const factors = links.flatMap((leaf) => [slope(tree, leaf), slope(leaf.inner, sample(g))]);
      const [own, ...values] = new Rates(system, [local, ...factors]).at(state, t);
      const parts = links.map(({ matrix }, k) => ({
        coupling: couplingOf(matrix),
        outer: values[2 * k],
        inner: values[2 * k + 1],
      }));
      const most = isLinear || f !== g ? Infinity : 0;
      return {
        matrix: assemble(f, g, (node) => Math.min(most, valueAt(own, node) || 0), parts),
        hasLinks: links.length > 0,
      };
    }),
  );

  const masses = equations.map(({ massMatrices = [] }, f) => {
    const known = (tree: Expression): Column => evaluate(tree, mesh.geometry, mesh.grid.count);
    const parts = massMatrices.map(({ matrix, factor }) => ({
      coupling: couplingOf(matrix),
      outer: known(factor),
      inner: 1,
      others: known(offDiagonalSum(matrix)),
    }));
    const rowSum = (node: number): number =>
      parts.reduce(
        (total, { outer, others }) => total + valueAt(outer, node) * valueAt(others, node),
        valueAt(stencils[f].mass, node),
      );
    return assemble(f, f, rowSum, parts);
  });
  return { masses, jacobian };
}

export function forEachEntry(
  { starts, columns, weights }: Matrix,
  row: number,
  visit: (column: number, weight: number) => void,
): void {
  for (let k = starts[row]; k < starts[row + 1]; k++) visit(columns[k], weights[k]);
}

/** Inverts a row-major matrix in place, by Gauss-Jordan elimination with row exchanges. A singular one gets NaNs. */
export function invert(matrix: Float64Array, size: number): Float64Array {
  const exchanges = new Uint32Array(size);
  for (let p = 0; p < size; p++) {
    let best = p;
    for (let i = p + 1; i < size; i++) if (Math.abs(matrix[i * size + p]) > Math.abs(matrix[best * size + p])) best = i;
    exchanges[p] = best;
    const [pivotRow, bestRow] = [p * size, best * size];
    const scale = 1 / matrix[bestRow + p];
    matrix[bestRow + p] = 1;
    for (let j = 0; j < size; j++) {
      const value = matrix[bestRow + j] * scale;
      matrix[bestRow + j] = matrix[pivotRow + j];
      matrix[pivotRow + j] = value;
    }
    for (let row = 0; row < size * size; row += size) {
      const factor = matrix[row + p];
      if (row === pivotRow || factor === 0) continue;
      matrix[row + p] = 0;
      for (let j = 0; j < size; j++) matrix[row + j] -= factor * matrix[pivotRow + j];
    }
  }
  for (let p = size - 1; p >= 0; p--) {
    for (let row = 0; exchanges[p] !== p && row < size * size; row += size)
      [matrix[row + p], matrix[row + exchanges[p]]] = [matrix[row + exchanges[p]], matrix[row + p]];
  }
  return matrix;
}
