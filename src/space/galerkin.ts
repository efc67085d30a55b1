// Coarse problems made from the operator, after Dendy's black box multigrid (1982). The coarse operator is
// restriction · operator · interpolation, so it knows of edges, holes and inclusions that its own grid cannot resolve.
import { valueAt } from "../expression/evaluate.js";
import { HERE, isHere, type Offset } from "../expression/tree.js";
import type { Coarsening } from "./coarsening.js";
import { boxOffsets, range, volumesOf, type Grid } from "./grid.js";
import type { Mesh } from "./mesh.js";
import { axesWhere, operatorInterpolation } from "./operator-interpolation.js";
import { weightOf, type Stencil } from "./stencil.js";
import { forEachTap, fullWeighting } from "./transfers.js";

export interface GalerkinLevel {
  readonly stencil: Stencil;
  /** As `nodeWeights` of linear interpolation and of full weighting. */
  readonly interpolation: Float64Array;
  readonly restriction: Float64Array;
}

export function galerkinLevel(
  mesh: Mesh,
  field: number,
  stencil: Stencil,
  coarsening: Coarsening,
  coarse: Mesh,
): GalerkinLevel {
  const interpolation = operatorInterpolation(mesh, field, stencil, coarsening, coarse);
  const restriction = transposed(mesh.grid, mesh.free[field], coarsening, interpolation);
  const coarsened = (fine: Stencil): Stencil =>
    product(mesh.grid, { stencil: fine, interpolation, restriction }, coarsening, coarse.free[field]);
  if (!stencil.massLinks) return { stencil: coarsened(stencil), interpolation, restriction };
  const { terms } = coarsened({ mass: 0, terms: [{ offset: HERE, weight: stencil.mass }, ...stencil.massLinks] });
  const masses = { mass: weightOf({ terms }, HERE), massLinks: terms.filter(({ offset }) => !isHere(offset)) };
  return { stencil: { ...coarsened(stencil), ...masses }, interpolation, restriction };
}

/** The restriction that keeps integrals: the transpose of the interpolation, weighted by cell volumes. */
export function transposed(
  grid: Grid,
  free: Uint8Array,
  coarsening: Coarsening,
  interpolation: Float64Array,
): Float64Array {
  const coarse = coarsening.grid;
  const [volumes, coarseVolumes] = [volumesOf(grid), volumesOf(coarse)];
  const merged = axesWhere(coarse.size, (size) => size === 1);
  const parentTap = boxOffsets(grid.axes.length).map((child) => axesWhere(child, (step) => step < 0));
  const restriction = new Float64Array(parentTap.length * coarse.count);
  forEachTap(fullWeighting(grid, coarsening), grid, coarse, (parent, tap, node, geometric) => {
    // On an axis that merges into one node, both ways lead to the same child, whose one parent is in tap 0.
    if (geometric === 0 || !free[node] || parentTap[tap] & merged) return;
    restriction[tap * coarse.count + parent] =
      (interpolation[parentTap[tap] * grid.count + node] * volumes[node]) / coarseVolumes[parent];
  });
  return restriction;
}

/** Per coarse place, and for -2 to 2 fine steps from it: how many coarse places away that node's lower parent is. */
function lowerParents(kept: readonly number[], size: number): Int8Array {
  const stays = new Uint8Array(size);
  for (const place of kept) stays[place] = 1;
  const at = (place: number): number => stays[(place + size) % size];
  return Int8Array.from(
    kept.flatMap((place) => [-1 - at(place - 1), -1, 0, at(place + 1), at(place + 1) + at(place + 2)]),
  );
}

function product(
  grid: Grid,
  { stencil, interpolation, restriction }: GalerkinLevel,
  coarsening: Coarsening,
  free: Uint8Array,
): Stencil {
  const coarse = coarsening.grid;
  const offsets = boxOffsets(grid.axes.length);
  const centre = (offsets.length - 1) / 2;
  const rows = offsets.map(() => new Float64Array(coarse.count));
  const mass = new Float64Array(coarse.count);
  const links = stencil.terms.filter(({ offset }) => !isHere(offset));
  const reaction = weightOf(stencil, HERE);
  const lowers = coarsening.kept.map((places, a) => lowerParents(places, grid.size[a]));
  // The step in `offsets` that one coarse cell along each axis makes, and the step from the lower parent to each tap.
  const strides = grid.axes.map((_, a) => (coarse.size[a] > 1 ? 3 ** a : 0));
  const tapSteps = range(2 ** strides.length).map((tap) =>
    strides.reduce((total, stride, a) => total + ((tap >> a) & 1) * stride, 0),
  );
  const places = [0, 0, 0];

  /** Adds `amount` × the interpolated value at the fine node `child + link` to a coarse row. Returns its weights' sum. */
  const spread = (parent: number, node: number, child: Offset, link: Offset, amount: number): number => {
    let [lowest, sum] = [centre, 0];
    for (let a = 0; a < strides.length; a++) lowest += lowers[a][5 * places[a] + 2 + child[a] + link[a]] * strides[a];
    for (let tap = 0; tap < tapSteps.length; tap++) {
      const weight = interpolation[tap * grid.count + node];
      if (weight !== 0 && lowest + tapSteps[tap] !== centre) rows[lowest + tapSteps[tap]][parent] += amount * weight;
      sum += weight;
    }
    rows[centre][parent] += amount * sum;
    return sum;
  };

  forEachTap(fullWeighting(grid, coarsening), grid, coarse, (parent, tap, node) => {
    if (tap === 0) for (let a = 0; a < strides.length; a++) places[a] = coarse.indexOn(a, parent);
    const share = restriction[tap * coarse.count + parent];
    if (share === 0 || !free[parent]) return;
    let diagonal = valueAt(reaction, node);
    for (const { offset, weight: column } of links) {
      const weight = valueAt(column, node);
      const other = weight === 0 ? -1 : grid.neighbour(node, offset);
      if (other < 0) continue;
      diagonal -= weight;
      spread(parent, other, offsets[tap], offset, share * weight);
    }
    mass[parent] += share * valueAt(stencil.mass, node) * spread(parent, node, offsets[tap], HERE, share * diagonal);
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
