// Lines of nodes that a sweep solves for together, and the order in which it takes them.
import type { Offset } from "../expression/tree.js";
import { along, opposite } from "./grid.js";
import type { Mesh } from "./mesh.js";

export interface Blocks {
  readonly axis: number;
  /** Each block's nodes, in order along the axis. Blocks come in the order of their first nodes. */
  readonly members: readonly (readonly number[])[];
  /** Per node, its block, or -1. */
  readonly owners: Int32Array;
}

/** Runs of unknown nodes along an axis, cut into pieces of at most `size`. */
export function linesOf({ grid, active }: Mesh, axis: number, size = Infinity): Blocks {
  const members: number[][] = [];
  const owners = new Int32Array(grid.count).fill(-1);
  for (let node = 0; node < grid.count; node++) {
    if (!active[node]) continue;
    const before = grid.indexOn(axis, node) > 0 ? owners[grid.neighbour(node, along(axis, -1))] : -1;
    owners[node] = before >= 0 && members[before].length < size ? before : members.push([]) - 1;
    members[owners[node]].push(node);
  }
  return { axis, members, owners };
}

/**
 * Groups of blocks, no two in a group neighbours. Coloured, they are as few as a greedy choice finds: zebra lines in 2D.
 * Otherwise they are the wavefronts of a lexicographic sweep.
 */
export function groupBlocks(
  { grid }: Mesh,
  { members, owners }: Blocks,
  offsets: readonly Offset[],
  isColoured: boolean,
): number[][] {
  const around = offsets.flatMap((offset) => [offset, opposite(offset)]);
  const keys = new Int32Array(members.length);
  const groups: number[][] = [];
  members.forEach((nodes, block) => {
    const taken = new Set<number>();
    for (const node of nodes) {
      for (const offset of around) {
        const other = owners[grid.neighbour(node, offset)] ?? -1;
        if (other >= 0 && other < block) taken.add(keys[other]);
      }
    }
    if (isColoured) while (taken.has(keys[block])) keys[block]++;
    else keys[block] = Math.max(-1, ...taken) + 1;
    (groups[keys[block]] ??= []).push(block);
  });
  return groups;
}
