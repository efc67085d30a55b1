// Orders for a sweep over nodes that matrices couple. As on a grid, a group holds no two that are coupled.
import { transposed } from "../problem/matrix.js";
import { strideOf, type Coupling } from "./couplings.js";
import type { Mesh } from "./mesh.js";
import { groupsOf } from "./ordering.js";

/** Nodes that are solved together. */
export interface Partition {
  readonly members: readonly (readonly number[])[];
  /** Per node, its block, or -1. */
  readonly owners: Int32Array;
  /** Per node, its place in its block. */
  readonly places: Int32Array;
}

export function partitionOf(members: Partition["members"], count: number): Partition {
  const [owners, places] = [new Int32Array(count).fill(-1), new Int32Array(count)];
  members.forEach((nodes, block) => nodes.forEach((node, place) => ([owners[node], places[node]] = [block, place])));
  return { members, owners, places };
}

/**
 * Per block, or without a partition per node, its group. Coloured, that is the first which no earlier neighbour has.
 * Otherwise it is the wavefront of a sweep in the given order.
 */
export function groupKeys(
  { grid, active }: Mesh,
  couplings: readonly Coupling[],
  isColoured: boolean,
  blocks?: Partition,
): Int32Array {
  const keys = new Int32Array(blocks?.members.length ?? grid.count).fill(-1);
  // A node must not move while another reads it, whichever way they are coupled.
  const bothWays = couplings.flatMap(({ axis, matrix }) =>
    [matrix, transposed(matrix)].map((way) => ({ axis, ...way })),
  );
  const takenFor = new Int32Array(keys.length + 1).fill(-1);
  for (let unit = 0; unit < keys.length; unit++) {
    if (!blocks && !active[unit]) continue;
    let latest = -1;
    for (const node of blocks?.members[unit] ?? [unit]) {
      for (const { axis, starts, columns } of bothWays) {
        const [row, stride] = [grid.indexOn(axis, node), strideOf(grid, axis)];
        for (let k = starts[row]; k < starts[row + 1]; k++) {
          const other = node + (columns[k] - row) * stride;
          const key = keys[blocks ? blocks.owners[other] : other] ?? -1;
          if (key >= 0) takenFor[key] = unit;
          latest = Math.max(latest, key);
        }
      }
    }
    keys[unit] = isColoured ? 0 : latest + 1;
    while (takenFor[keys[unit]] === unit) keys[unit]++;
  }
  return keys;
}

export const graphColours = (mesh: Mesh, couplings: readonly Coupling[]): Uint32Array[] =>
  groupsOf(groupKeys(mesh, couplings, true));
