// Jacobi's radius where the fields drift in each other's potentials. The coupling between them then sets it: screening
// by the carriers, which no field's own equation shows (Reichelt, White and Allen 1995, section 7).
import { RadiusFinder } from "../../analysis/modes/radius.js";
import type { Spectrum } from "../../analysis/sor-kernel.js";
import { buildMatrix } from "../../problem/matrix.js";
import { BandedFactors } from "../../space/banded.js";
import type { Blocks } from "../../space/blocks.js";
import { range } from "../../space/grid.js";
import { Unknowns } from "../../space/jacobian.js";
import { forEachEntry } from "../../space/linearised.js";
import { sizesOf } from "../../space/newton.js";
import type { System } from "../../space/system.js";

const LARGEST_RADIUS = 1 - 1e-6;
/** The estimate takes some hundred sweeps on the host. */
const MOST_UNKNOWNS = 2 ** 16;

/** The model that matches the radii of the equations as they start, at 0, `shift` and twice that. Nothing, if there is none. */
export function coupledSpectrum(system: System, shift: number, blocks?: Blocks): Spectrum | undefined {
  const { model, mesh } = system;
  if (model.fields.length * mesh.grid.count > MOST_UNKNOWNS) return undefined;
  const unknowns = new Unknowns(system, range(model.fields.length), blocks?.members.flat() ?? range(mesh.grid.count));
  const [steady, once, twice] = [0, 1, 2].map((multiple) => jacobiRadius(unknowns, multiple * shift, blocks));
  if (![steady, once, twice].every((radius) => radius < 1.01)) return undefined;
  const radius = Math.min(LARGEST_RADIUS, steady);
  const [first, second] = [radius - once, radius - twice];
  // The radius falls by drop·s/(s + diagonal). A constraint keeps it from falling to zero.
  const diagonal = (2 * shift * (second - first)) / (2 * first - second);
  const drop = (first * (shift + diagonal)) / shift;
  if (diagonal > 0 && drop > 0 && drop < radius) return { radius, diagonal, massRadius: drop - radius };
  return { radius, diagonal: first > 0 ? Math.max(1e-9, (shift * once) / first) : 1e9 * shift };
}

function jacobiRadius(unknowns: Unknowns, shift: number, blocks?: Blocks): number {
  const { system, count, nodes } = unknowns;
  const state = system.startingState();
  const matrix = unknowns.matrixAt(state, system.model.time.levels[0], shift);
  const ownerOf = (i: number): number => blocks?.owners[nodes[i]] ?? nodes[i];
  const [inner, outer] = [true, false].map((isInner) =>
    buildMatrix(count, count, (row, add) =>
      forEachEntry(
        matrix,
        row,
        (column, weight) => (ownerOf(row) === ownerOf(column)) === isInner && add(column, weight),
      ),
    ),
  );
  if (outer.weights.length === 0) return 0;
  const sizes = sizesOf(unknowns, unknowns.picked(state));
  const factors = new BandedFactors(inner, sizes);
  if (factors.singularAt !== undefined) return NaN;
  // An even number, since the eigenvalues come in pairs of opposite sign. More nodes bring them closer together.
  const sweeps = 2 * Math.ceil(Math.max(...system.mesh.grid.size) / 4);
  const image = new Float64Array(count);
  const apply = (complex: Float64Array): void => {
    let error: Float64Array = sizes.map((size, i) => size * complex[2 * i]);
    for (let sweep = 0; sweep < sweeps; sweep++) {
      image.fill(0);
      for (let row = 0; row < count; row++)
        for (let k = outer.starts[row]; k < outer.starts[row + 1]; k++)
          image[row] += outer.weights[k] * error[outer.columns[k]];
      error = factors.solve(image);
    }
    complex.fill(0);
    error.forEach((value, i) => (complex[2 * i] = value / sizes[i]));
  };
  return new RadiusFinder(count).radius(apply) ** (1 / sweeps);
}
