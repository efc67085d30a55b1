// A point smoother smooths only along the axis of strongest coupling, so only that may be coarsened.
// Deciding this plane by plane also handles anisotropy that varies along the axes, as in x*dxx(u) + y*dyy(u).
import { valueAt, type Column } from "../expression/evaluate.js";
import { gapOf, Grid, range, stepOf, type GridAxis } from "./grid.js";
import type { Mesh } from "./mesh.js";

/** A node is smooth along an axis whose coupling is at least this part of its strongest. */
const STRONG = 0.49;
/** The part of a plane's nodes that must be smooth across it, for the plane to be dropped. */
const MOST_NODES = 0.85;
/** A coarser grid with more than this part of the nodes would cost too many levels. */
const LEAST_GAIN = 0.8;

export interface Coarsening {
  readonly grid: Grid;
  /** Per axis, the places of the finer grid that stay. */
  readonly kept: readonly (readonly number[])[];
  /** The weakest relative coupling across a dropped plane. Far below 1/2, a point smoother will be slow. */
  readonly weakest: number;
}

/**
 * The next coarser grid, or nothing if no axis can lose a node. `diffusivities` and `fewestNodes`
 * have one entry per axis. With `full`, all axes are coarsened whatever their coupling.
 */
export function coarsen(
  mesh: Mesh,
  diffusivities: readonly Column[],
  fewestNodes: readonly number[],
  full: boolean,
): Coarsening | undefined {
  const { axes } = mesh.grid;
  const open = axes.map((axis, a) => axis.nodes.length > fewestNodes[a]);
  if (!open.includes(true)) return undefined;
  const strengths = relativeCouplings(mesh, diffusivities, open);
  for (let threshold = full ? -Infinity : STRONG; ; threshold = threshold > 0.02 ? threshold / 2 : -Infinity) {
    const planes = strengths.map((strength, a) => planesOf(mesh, a, strength, threshold));
    const kept = axes.map((axis, a) => (open[a] ? keptPlaces(axis, planes[a].smooth) : range(axis.nodes.length)));
    const grid = new Grid(axes.map((axis, a) => ({ ...axis, nodes: kept[a].map((place) => axis.nodes[place]) })));
    if (grid.count > LEAST_GAIN * mesh.grid.count && threshold > 0) continue;
    kept.forEach((places, a) => places.forEach((place) => (planes[a].weakest[place] = 1)));
    return { grid, kept, weakest: Math.min(...planes.map(({ weakest }) => weakest.reduce((a, b) => Math.min(a, b)))) };
  }
}

function relativeCouplings({ grid }: Mesh, diffusivities: readonly Column[], open: readonly boolean[]): Float64Array[] {
  const couplings = grid.axes.map((axis, a) => {
    const spacing = (place: number, sign: number): number =>
      (gapOf(axis, place, sign) || gapOf(axis, place, -sign)) * stepOf(axis);
    const coupling = grid.spread(
      a,
      axis.nodes.map((_, place) => (open[a] ? 1 / (spacing(place, -1) * spacing(place, 1)) : 0)),
    );
    for (let node = 0; node < grid.count; node++) coupling[node] *= valueAt(diffusivities[a], node);
    return coupling;
  });
  for (let node = 0; node < grid.count; node++) {
    let strongest = 0;
    for (const coupling of couplings) strongest = Math.max(strongest, coupling[node]);
    for (const coupling of couplings)
      coupling[node] = strongest > 0 && strongest < Infinity ? coupling[node] / strongest : 1;
  }
  return couplings;
}

/** For each plane across an axis: whether enough of it is coupled above `threshold`, and its weakest coupling. */
function planesOf(
  { grid, active }: Mesh,
  axis: number,
  strength: Float64Array,
  threshold: number,
): { smooth: boolean[]; weakest: Float64Array } {
  const surplus = new Float64Array(grid.size[axis]);
  const weakest = new Float64Array(grid.size[axis]).fill(1);
  for (let node = 0; node < grid.count; node++) {
    if (!active[node]) continue;
    const place = grid.indexOn(axis, node);
    surplus[place] += Number(strength[node] >= threshold) - MOST_NODES;
    weakest[place] = Math.min(weakest[place], Math.max(0, strength[node]));
  }
  return { smooth: Array.from(surplus, (value) => value >= 0), weakest };
}

/** Drops every other droppable node. The ends stay, until two nodes merge into one. */
function keptPlaces(axis: GridAxis, droppable: readonly boolean[]): number[] {
  const count = axis.nodes.length;
  if (count === 2) return droppable[1] ? [0] : [0, 1];
  const cells = axis.periodic ? count : count - 1;
  const dropped = new Set<number>();
  for (let first = 0, last = 1; first < cells; first = last++) {
    while (last < cells && droppable[last]) last++;
    // An odd run of cells leaves one unmerged. Taking the widest keeps the cells of all grids alike.
    let spared = (last - first) % 2 === 1 ? first : -1;
    for (let cell = first; spared >= 0 && cell < last; cell += 2)
      if (gapOf(axis, cell, 1) >= gapOf(axis, spared, 1)) spared = cell;
    for (let cell = first; cell < last; cell += cell === spared ? 1 : 2) if (cell !== spared) dropped.add(cell + 1);
  }
  return range(count).filter((place) => !dropped.has(place));
}
