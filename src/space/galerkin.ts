// Coarse problems made from the operator, after Dendy's black box multigrid (1982). Interpolation keeps
// the flux continuous where a coefficient jumps, and the coarse operator is restriction · operator · interpolation,
// so it knows of edges, holes and inclusions that its own grid cannot resolve.
import { valueAt } from "../expression/evaluate.js";
import type { Offset } from "../expression/tree.js";
import type { Coarsening } from "./coarsening.js";
import { boxOffsets, opposite, range, shareOf, type Grid } from "./grid.js";
import type { Mesh } from "./mesh.js";
import { weightOf, type Stencil } from "./stencil.js";
import { forEachTap, fullWeighting, interpolation, reweighted } from "./transfers.js";

export interface GalerkinLevel {
  readonly stencil: Stencil;
  /** As `nodeWeights` of linear interpolation and of full weighting. */
  readonly interpolation: Float64Array;
  readonly restriction: Float64Array;
}

/** One field's stencil on a fine grid, with the numbering that the steps below share. */
class FineOperator {
  readonly grid: Grid;
  readonly free: Uint8Array;
  readonly offsets: Offset[];
  readonly centre: number;
  /** The offsets that have a weight, the centre apart. */
  readonly used: number[];
  readonly volumes: Float64Array;
  /** Per node, a bit for each axis on which the coarse grid drops its plane. */
  readonly dropped: Uint8Array;

  constructor(
    readonly mesh: Mesh,
    field: number,
    readonly stencil: Stencil,
    readonly coarsening: Coarsening,
  ) {
    this.grid = mesh.grid;
    this.free = mesh.free[field];
    this.offsets = boxOffsets(this.grid.axes.length);
    this.centre = (this.offsets.length - 1) / 2;
    this.used = range(this.offsets.length).filter((o) => o !== this.centre && weightOf(stencil, this.offsets[o]) !== 0);
    this.volumes = volumesOf(this.grid);
    this.dropped = new Uint8Array(this.grid.count);
    coarsening.kept.forEach((places, a) => {
      const bits = new Float64Array(this.grid.size[a]).fill(1 << a);
      for (const place of places) bits[place] = 0;
      this.grid.spread(a, bits).forEach((bit, node) => (this.dropped[node] |= bit));
    });
  }
}

export function galerkinLevel(
  mesh: Mesh,
  field: number,
  stencil: Stencil,
  coarsening: Coarsening,
  coarse: Mesh,
): GalerkinLevel {
  const fine = new FineOperator(mesh, field, stencil, coarsening);
  const weights = operatorInterpolation(fine, coarse);
  const restriction = transposed(fine, weights, coarse.grid);
  return {
    stencil: product(fine, weights, restriction, coarse.free[field], coarse.grid),
    interpolation: weights,
    restriction,
  };
}

function volumesOf(grid: Grid): Float64Array {
  const volumes = new Float64Array(grid.count).fill(1);
  grid.axes.forEach((axis, a) => {
    grid
      .spread(
        a,
        axis.nodes.map((_, place) => shareOf(axis, place)),
      )
      .forEach((share, node) => (volumes[node] *= share));
  });
  return volumes;
}

/** The axes on which an offset steps up, as bits. */
const upward = (offset: Offset): number => offset.reduce((bits, step, a) => (step > 0 ? bits | (1 << a) : bits), 0);

/**
 * A dropped node takes the value that solves its own equation, with the axes on which it is kept summed away.
 * Tap t weighs the parent that lies above on the axes of t's bits, and below or level on the others.
 */
function operatorInterpolation(fine: FineOperator, coarse: Mesh): Float64Array {
  const { grid, free, offsets, volumes, dropped, stencil } = fine;
  const { count } = grid;
  const taps = 2 ** grid.axes.length;
  const { inside } = fine.mesh.geometry;
  // Nodes outside the region hold zero, so nothing from inside may reach them.
  const linear = interpolation(grid, coarse.grid, 2);
  const weights = reweighted(linear, coarse.grid, grid, () => 1);
  forEachTap(linear, coarse.grid, grid, (node, tap, parent) => {
    if (!inside[node] && coarse.geometry.inside[parent]) weights[tap * count + node] = 0;
  });
  const merged = coarse.grid.size.reduce((bits, size, a) => (size === 1 ? bits | (1 << a) : bits), 0);
  const links = fine.used.map((o) => ({
    offset: offsets[o],
    out: weightOf(stencil, offsets[o]),
    back: weightOf(stencil, opposite(offsets[o])),
  }));
  const reaction = weightOf(stencil, offsets[fine.centre]);
  const allAxes = taps - 1;

  // By rising bit pattern, the nodes that a node leans on are done before it.
  for (let pattern = 1; pattern < taps; pattern++) {
    const projected = links.map(
      ({ offset }) => offset.map((step, a) => (pattern & (1 << a) ? step : 0)) as unknown as Offset,
    );
    const ways = [...new Set(projected.map(String))].map(
      (key) => projected.find((way) => String(way) === key) as Offset,
    );
    const wayOf = projected.map((way) => ways.findIndex((other) => String(other) === String(way)));
    const sideways = ways.findIndex((way) => way.every((step) => step === 0));
    const above = ways.map((way) => upward(way) & ~merged);
    const pulls = new Float64Array(ways.length);
    for (let node = 0; node < count; node++) {
      if (dropped[node] !== pattern || !free[node]) continue;
      pulls.fill(0);
      links.forEach(({ offset, out, back }, i) => {
        const other = grid.neighbour(node, offset);
        if (other < 0) return;
        // The symmetric part: convection must not skew the interpolation.
        const pull = valueAt(out, node);
        pulls[wayOf[i]] += free[other] ? (pull + (valueAt(back, other) * volumes[other]) / volumes[node]) / 2 : pull;
      });
      const across = pulls[sideways] ?? 0;
      if (sideways >= 0) pulls[sideways] = 0;
      const total = pulls.reduce((all, pull, w) => all + (pulls[w] = Math.max(0, pull)), 0);
      // Where the node is held mainly by its kept axes, their neighbours are as low as it is, and the loss is theirs.
      const loss =
        Math.max(0, -valueAt(reaction, node)) * (pattern === allAxes || !(across > 0) ? 1 : total / (total + across));
      for (let tap = 0; tap < taps; tap++) weights[tap * count + node] = 0;
      ways.forEach((way, w) => {
        if (pulls[w] === 0) return;
        const other = grid.neighbour(node, way);
        for (let tap = 0; tap < taps; tap++) {
          weights[(tap | above[w]) * count + node] += (pulls[w] / (total + loss)) * weights[tap * count + other];
        }
      });
    }
  }
  return weights;
}

/** The restriction that keeps integrals: the transpose of the interpolation, weighted by cell volumes. */
function transposed(
  { grid, free, offsets, volumes, coarsening }: FineOperator,
  weights: Float64Array,
  coarse: Grid,
): Float64Array {
  const coarseVolumes = volumesOf(coarse);
  const merged = coarse.size.reduce((bits, size, a) => (size === 1 ? bits | (1 << a) : bits), 0);
  const parentTap = offsets.map((offset) => upward(opposite(offset)));
  const restriction = new Float64Array(offsets.length * coarse.count);
  forEachTap(fullWeighting(grid, coarsening), grid, coarse, (parent, tap, node, geometric) => {
    // On an axis that merges into one node, both ways lead to the same child, whose one parent is in tap 0.
    if (geometric === 0 || !free[node] || parentTap[tap] & merged) return;
    restriction[tap * coarse.count + parent] =
      (weights[parentTap[tap] * grid.count + node] * volumes[node]) / coarseVolumes[parent];
  });
  return restriction;
}

function product(
  fine: FineOperator,
  weights: Float64Array,
  restriction: Float64Array,
  free: Uint8Array,
  coarse: Grid,
): Stencil {
  const { grid, offsets, centre, stencil, coarsening } = fine;
  const rows = offsets.map(() => new Float64Array(coarse.count));
  const mass = new Float64Array(coarse.count);
  const columns = offsets.map((offset) => weightOf(stencil, offset));
  const taps = 2 ** grid.axes.length;
  const stays = coarsening.kept.map((places, a) => {
    const flags = new Uint8Array(grid.size[a]);
    for (const place of places) flags[place] = 1;
    return flags;
  });
  // The step in `offsets` that one coarse cell along each axis makes, and the step from the lower parent to each tap.
  const strides = grid.axes.map((_, a) => (coarse.size[a] > 1 ? 3 ** a : 0));
  const tapSteps = range(taps).map((tap) => strides.reduce((total, stride, a) => total + ((tap >> a) & 1) * stride, 0));

  /** Adds `amount` × the interpolated value at the fine node `child + link` to a coarse row. */
  const spread = (parent: number, node: number, child: Offset, link: Offset, amount: number): void => {
    let lowest = centre;
    for (let a = 0; a < strides.length; a++) {
      // Count the kept planes between the parent and the node, to find the node's lower parent.
      const [size, start, steps] = [grid.size[a], coarsening.kept[a][coarse.indexOn(a, parent)], child[a] + link[a]];
      for (let s = 1; s <= steps; s++) lowest += stays[a][(start + s) % size] * strides[a];
      for (let s = 0; s > steps; s--) lowest -= stays[a][(start + s + size) % size] * strides[a];
    }
    for (let tap = 0; tap < taps; tap++) {
      const weight = weights[tap * grid.count + node];
      if (weight === 0) continue;
      const o = lowest + tapSteps[tap];
      if (o !== centre) rows[o][parent] += amount * weight;
      rows[centre][parent] += amount * weight;
    }
  };

  forEachTap(fullWeighting(grid, coarsening), grid, coarse, (parent, tap, node) => {
    const share = restriction[tap * coarse.count + parent];
    if (share === 0 || !free[parent]) return;
    let diagonal = valueAt(columns[centre], node);
    for (const o of fine.used) {
      const weight = valueAt(columns[o], node);
      const other = weight === 0 ? -1 : grid.neighbour(node, offsets[o]);
      if (other < 0) continue;
      diagonal -= weight;
      spread(parent, other, offsets[tap], offsets[o], share * weight);
    }
    spread(parent, node, offsets[tap], offsets[centre], share * diagonal);
    let covered = 0;
    for (let t = 0; t < taps; t++) covered += weights[t * grid.count + node];
    mass[parent] += share * valueAt(stencil.mass, node) * covered;
  });
  upwind(rows, offsets, free, coarse);
  return { mass, terms: offsets.map((offset, o) => ({ offset, weight: rows[o] })) };
}

/** Coarsening doubles the cell Péclet number. Adds the least diffusion that undoes the negative weights it causes. */
function upwind(rows: Float64Array[], offsets: Offset[], free: Uint8Array, grid: Grid): void {
  const volumes = volumesOf(grid);
  for (let o = 0, back = offsets.length - 1; o < back; o++, back--) {
    for (let node = 0; node < grid.count; node++) {
      const other = free[node] ? grid.neighbour(node, offsets[o]) : -1;
      if (other < 0 || !free[other]) continue;
      const [there, here] = [rows[o][node] * volumes[node], rows[back][other] * volumes[other]];
      const added = Math.min(Math.max(0, -there, -here), Math.abs(there - here) / 2);
      rows[o][node] += added / volumes[node];
      rows[back][other] += added / volumes[other];
    }
  }
}
