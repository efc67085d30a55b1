import { HERE, type Offset } from "../expression/tree.js";
import type { AxisModel, Model } from "../problem/model.js";

/** The nodes that a grid has on one axis, as indices of the problem's nodes. A periodic axis omits its last. */
export interface GridAxis extends AxisModel {
  readonly nodes: readonly number[];
}

export type Size = readonly [number, number, number];

/** A tensor grid of zero to three axes. Nodes are numbered with x fastest. */
export class Grid {
  readonly size: Size;
  readonly count: number;

  constructor(readonly axes: readonly GridAxis[]) {
    const [x = 1, y = 1, z = 1] = axes.map((axis) => axis.nodes.length);
    this.size = [x, y, z];
    this.count = x * y * z;
  }

  static finest(axes: readonly AxisModel[]): Grid {
    return new Grid(axes.map((axis) => ({ ...axis, nodes: range(axis.cells + Number(!axis.periodic)) })));
  }

  /** The node's place along one axis. */
  indexOn(axis: number, node: number): number {
    const [x, y] = this.size;
    return axis === 0 ? node % x : axis === 1 ? Math.floor(node / x) % y : Math.floor(node / (x * y));
  }

  /** The node at an offset, or -1 beyond a side. */
  neighbour(node: number, offset: Offset): number {
    let result = node;
    for (let a = 0, stride = 1; a < this.axes.length; stride *= this.size[a++]) {
      if (offset[a] === 0) continue;
      const from = this.indexOn(a, node);
      const to = from + offset[a];
      if ((to < 0 || to >= this.size[a]) && !this.axes[a].periodic) return -1;
      result += (((to + this.size[a]) % this.size[a]) - from) * stride;
    }
    return result;
  }

  /** Spreads one value per place on an axis over all nodes. */
  spread(axis: number, values: ArrayLike<number>): Float64Array {
    const result = new Float64Array(this.count);
    const [nx, ny, nz] = this.size;
    for (let z = 0, node = 0; z < nz; z++) {
      for (let y = 0; y < ny; y++, node += nx) {
        if (axis === 0) result.set(values, node);
        else result.fill(values[axis === 1 ? y : z], node, node + nx);
      }
    }
    return result;
  }
}

export const range = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

export const hasTriangles = ({ space: { element } }: Model): boolean => element === "triangle" || element === "prism";

/** On an uneven axis, the mean. */
export const stepOf = ({ min, max, cells }: AxisModel): number => (max - min) / cells;

export const shortestStep = (axis: AxisModel): number =>
  axis.positions
    ? range(axis.cells).reduce((least, i) => Math.min(least, positionOf(axis, i + 1) - positionOf(axis, i)), Infinity)
    : stepOf(axis);

export function positionOf({ min, max, cells, alpha, positions }: AxisModel, node: number): number {
  if (node === cells || node === 0) return node ? max : min;
  if (positions) {
    const index = (node * (positions.length - 1)) / cells;
    const lower = Math.floor(index);
    return positions[lower] + (index - lower) * (positions[lower + 1] - positions[lower]);
  }
  // Rows of a matrix are whole numbers, to the last bit.
  if (alpha === undefined) return max - min === cells ? min + node : min + (max - min) * (node / cells);
  const point = Math.sin((Math.PI * (2 * node - cells)) / (2 * cells));
  return (min + max) / 2 + ((max - min) / 2) * (alpha > 1e-9 ? Math.asin(alpha * point) / Math.asin(alpha) : point);
}

/** How far along its axis a node of the problem lies, in mean cells. */
export const distanceOf = (axis: AxisModel, node: number): number =>
  axis.positions ? (positionOf(axis, node) - axis.min) / stepOf(axis) : node;

/** The number of the problem's mean cells between a place on the axis and the next (`sign` 1) or previous. 0 at a side. */
export function gapOf(axis: GridAxis, place: number, sign: number): number {
  const { nodes, cells, periodic } = axis;
  const next = place + sign;
  if (next >= 0 && next < nodes.length) return Math.abs(distanceOf(axis, nodes[next]) - distanceOf(axis, nodes[place]));
  return periodic ? cells - distanceOf(axis, nodes[nodes.length - 1]) : 0;
}

/** The length of axis that a place stands for, in cells. A lone node stands for the whole axis. */
export function shareOf(axis: GridAxis, place: number): number {
  return axis.nodes.length === 1 ? axis.cells : (gapOf(axis, place, -1) + gapOf(axis, place, 1)) / 2;
}

export function along(axis: number, steps: number, from: Offset = HERE): Offset {
  const step = (a: number): number => from[a] + (a === axis ? steps : 0);
  return [step(0), step(1), step(2)];
}

export const opposite = ([x, y, z]: Offset): Offset => [0 - x, 0 - y, 0 - z];

/** All 3^d offsets of at most one step per axis, x fastest. `HERE` is in the middle. */
export function boxOffsets(dimensions: number): Offset[] {
  let offsets = [HERE];
  for (let axis = 0; axis < dimensions; axis++) {
    offsets = [-1, 0, 1].flatMap((steps) => offsets.map((offset) => along(axis, steps, offset)));
  }
  return offsets;
}

/** The volume that each node stands for, in cells of the problem's grid. */
export function volumesOf(grid: Grid): Float64Array {
  const volumes = new Float64Array(grid.count).fill(1);
  grid.axes.forEach((axis, a) => {
    const shares = grid.spread(
      a,
      axis.nodes.map((_, place) => shareOf(axis, place)),
    );
    for (let node = 0; node < grid.count; node++) volumes[node] *= shares[node];
  });
  return volumes;
}
