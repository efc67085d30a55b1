// The equations of some fields as one vector function with a sparse Jacobian, in float64 on the host.
import { differentiate } from "../expression/derivative.js";
import { valueAt, type Column } from "../expression/evaluate.js";
import { gathersIn, isHere, nodesOf, ONE, sample, ZERO, type Expression, type Sample } from "../expression/tree.js";
import { buildMatrix, type Matrix } from "../problem/matrix.js";
import { strideOf, type Coupling } from "./couplings.js";
import { differencesIn, Rates, rateTrees } from "./rates.js";
import type { System } from "./system.js";

/** Each field's stored values, by node. */
export type State = readonly Float64Array[];

/** How a rate depends on one field: through a sample, or through a matrix and what that takes differences of. */
interface Dependence {
  readonly field: number;
  readonly outer: number;
  readonly through: Sample | { readonly coupling: Coupling; readonly inner: number };
}

const slopeOf = (tree: Expression, leaf: Expression): Expression =>
  differentiate(tree, (other) => (other === leaf ? ONE : ZERO), { finite: true });

export class Unknowns {
  /** Per unknown. */
  readonly fields: Uint32Array;
  readonly nodes: Uint32Array;
  /** The sum of each row of the mass matrix, which is 0 for a constraint. */
  readonly masses: Float64Array;
  /** Per field and node, its unknown, or -1. */
  private readonly indices: Int32Array[];
  private readonly rates: Rates;
  private readonly slopes: Rates;
  private readonly dependences: Dependence[][];

  /** The unknowns are numbered node by node, in the order of `nodes`. */
  constructor(
    readonly system: System,
    chosen: readonly number[],
    nodes: Iterable<number> = bandedOrder(system, chosen),
  ) {
    const { free, grid, couplings } = system.mesh;
    const pairs = [...nodes].flatMap((node) => chosen.flatMap((f) => (free[f][node] ? [[f, node]] : [])));
    [this.fields, this.nodes] = [0, 1].map((i) => Uint32Array.from(pairs, (pair) => pair[i]));
    this.indices = free.map(() => new Int32Array(grid.count).fill(-1));
    pairs.forEach(([f, node], i) => (this.indices[f][node] = i));

    const trees = rateTrees(system).map((tree, f) => (chosen.includes(f) ? tree : ZERO));
    const slopes: Expression[] = [];
    const columnOf = (tree: Expression): number => slopes.push(tree) - 1;
    this.dependences = trees.map((tree) =>
      nodesOf(tree).flatMap((leaf): Dependence[] => {
        if (leaf.kind === "sample" && chosen.includes(leaf.field))
          return [{ field: leaf.field, outer: columnOf(slopeOf(tree, leaf)), through: leaf }];
        if (leaf.kind !== "gather") return [];
        const coupling = couplings.get(leaf.matrix) as Coupling;
        return chosen.flatMap((field) => {
          const inner = slopeOf(leaf.inner, sample(field));
          if (inner === ZERO) return [];
          return [{ field, outer: columnOf(slopeOf(tree, leaf)), through: { coupling, inner: columnOf(inner) } }];
        });
      }),
    );
    [this.rates, this.slopes] = [new Rates(system, trees), new Rates(system, slopes)];
    const ones = new Float64Array(grid.count).fill(1);
    this.masses = this.picked(free.map((_, f) => this.rates.timesMass(f, ones)));
  }

  get count(): number {
    return this.nodes.length;
  }

  picked(columns: readonly Column[]): Float64Array {
    return new Float64Array(this.count).map((_, i) => valueAt(columns[this.fields[i]], this.nodes[i]));
  }

  /** A copy of `state` with these values at the unknowns. */
  placed(values: Float64Array, state: State): Float64Array[] {
    const result = state.map((own) => own.slice());
    values.forEach((value, i) => (result[this.fields[i]][this.nodes[i]] = value));
    return result;
  }

  ratesAt(state: State, t: number): Float64Array {
    return this.picked(this.rates.at(state, t));
  }

  /** `shift` times the masses, less the Jacobian. */
  matrixAt(state: State, t: number, shift: number): Matrix {
    const { grid } = this.system.mesh;
    const slopes = this.slopes.at(state, t);
    return buildMatrix(this.count, this.count, (row, add) => {
      const node = this.nodes[row];
      const put = (field: number, other: number, slope: number): void => {
        if (this.indices[field][other] >= 0) add(this.indices[field][other], -slope);
      };
      add(row, shift * this.masses[row]);
      for (const { field, outer, through } of this.dependences[this.fields[row]]) {
        const slope = valueAt(slopes[outer], node);
        if ("coupling" in through) {
          forEachLink(this.system, through.coupling, node, (other, weight) => {
            put(field, other, slope * weight * valueAt(slopes[through.inner], other));
            put(field, node, -slope * weight * valueAt(slopes[through.inner], node));
          });
        } else if (isHere(through.offset)) {
          put(field, node, slope);
        } else if (grid.neighbour(node, through.offset) >= 0) {
          put(field, grid.neighbour(node, through.offset), slope);
          put(field, node, -slope);
        }
      }
    });
  }
}

function forEachLink(
  { mesh: { grid } }: System,
  { axis, matrix: { starts, columns, weights } }: Coupling,
  node: number,
  visit: (other: number, weight: number) => void,
): void {
  const [row, stride] = [grid.indexOn(axis, node), strideOf(grid, axis)];
  for (let k = starts[row]; k < starts[row + 1]; k++)
    if (columns[k] !== row) visit(node + (columns[k] - row) * stride, weights[k]);
}

/** All nodes, breadth first through the links among some fields (Cuthill and McKee), so that linked ones lie close. */
function bandedOrder(system: System, chosen: readonly number[]): Set<number> {
  const { grid, couplings } = system.mesh;
  const trees = rateTrees(system).filter((_, f) => chosen.includes(f));
  const isChosen = (leaf: Expression): boolean => leaf.kind === "sample" && chosen.includes(leaf.field);
  const offsets = differencesIn(trees).filter(isChosen);
  const matrices = gathersIn(...trees).filter(({ inner }) => nodesOf(inner).some(isChosen));
  const order = new Set<number>();
  for (let first = 0; first < grid.count; first++) {
    const queue: number[] = [];
    const reach = (node: number): unknown => node >= 0 && !order.has(node) && queue.push(node) && order.add(node);
    reach(first);
    for (const node of queue) {
      for (const { offset } of offsets) reach(grid.neighbour(node, offset));
      for (const { matrix } of matrices) forEachLink(system, couplings.get(matrix) as Coupling, node, reach);
    }
  }
  return order;
}
