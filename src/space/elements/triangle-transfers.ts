// A coarse grid's function is linear on its own triangles, so the centre of a cell takes only the ends of the diagonal.
import type { Coarsening } from "../coarsening.js";
import { transposed } from "../galerkin.js";
import type { Grid } from "../grid.js";
import { interpolation, reweighted } from "../transfers.js";

/** The `nodeWeights` of linear interpolation and of full weighting, for triangles and prisms. */
export function triangleTransfers(
  fine: Grid,
  free: Uint8Array,
  coarsening: Coarsening,
): { interpolation: Float64Array; restriction: Float64Array } {
  const { count } = fine;
  const weights = reweighted(interpolation(fine, coarsening.grid, 2), coarsening.grid, fine, () => 1);
  // Moving weight from one diagonal of a cell to the other leaves linear functions exact.
  for (let layer = 0; layer < weights.length; layer += 4 * count) {
    for (let node = layer; node < layer + count; node++) {
      const moved = Math.min(weights[node + count], weights[node + 2 * count]);
      for (let tap = 0; tap < 4; tap++) weights[node + tap * count] += tap % 3 ? -moved : moved;
    }
  }
  return { interpolation: weights, restriction: transposed(fine, free, coarsening, weights) };
}
