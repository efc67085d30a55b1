// Approximations of the Schur complement Bᵀ·(σM + A)⁻¹·B.
import { refuseUnsupported } from "../../errors.js";
import { counted } from "../../problem/limits.js";
import { buildMatrix, rowsOf, type Matrix } from "../../problem/matrix.js";
import { forEachEntry } from "../linearised.js";
import { diagonalMatrix, diagonalOf, entryOf } from "../sparse.js";
import type { Hierarchy } from "./hierarchy.js";
import type { Saddle } from "./saddle.js";

/** The inverse of a tridiagonal matrix falls off from its diagonal, and is cut where it has fallen this far. */
const NEGLIGIBLE = 1e-7;
const MOST_ENTRIES = 2_000_000;

/**
 * Up to a common factor, the inverse of the steady Schur complement where that is like a mass matrix: for Stokes' equations,
 * the viscosity. It is the inverse of the diagonal of Bᵀ·diag(A)⁻¹·B. On a staggered grid that sum would wrongly fall off
 * towards a wall, so there its largest term stands for it.
 */
export function viscousWeights({ system, stiffness, divergence }: Saddle): Float64Array {
  const friction = diagonalOf(stiffness);
  return new Float64Array(rowsOf(divergence)).map((_, row) => {
    let [total, most] = [0, 0];
    forEachEntry(divergence, row, (column, weight) => {
      total += weight ** 2 / friction[column];
      most = Math.max(most, weight ** 2 / friction[column]);
    });
    return 1 / (system.model.saddle?.shown ? 4 * most : total);
  });
}

/** Bᵀ·diag(A)⁻¹·B or Bᵀ·tridiag(A)⁻¹·B. */
export function publishedSchur(saddle: Saddle, kind: "diagonal" | "tridiagonal"): Hierarchy {
  const diagonal = diagonalOf(saddle.stiffness);
  if (diagonal.includes(0)) refuseSchur(kind, "needs a viscosity, or a matrix with no zero on its diagonal");
  return saddle.schurWith(
    kind === "diagonal"
      ? diagonalMatrix(diagonal.length, (row) => 1 / diagonal[row])
      : tridiagonalInverse(saddle.stiffness, diagonal),
  );
}

function refuseSchur(kind: string, need: string): never {
  refuseUnsupported(`"${kind}" ${need}. Use "cahouet-chabard".`, "solver.method.schur");
}

/** From the pivots of elimination downwards and upwards. */
function tridiagonalInverse(matrix: Matrix, diagonal: Float64Array): Matrix {
  const count = diagonal.length;
  const links = diagonal.map((_, row) => entryOf(matrix, row, row + 1));
  const [down, up] = [diagonal.slice(), diagonal.slice()];
  for (let row = 1; row < count; row++) down[row] -= links[row - 1] ** 2 / down[row - 1];
  for (let row = count - 2; row >= 0; row--) up[row] -= links[row] ** 2 / up[row + 1];
  if (down.some((pivot, row) => !(pivot > NEGLIGIBLE * diagonal[row])))
    refuseSchur("tridiagonal", "needs a matrix whose three middle diagonals are positive definite");
  let entries = 0;
  return buildMatrix(count, count, (row, add) => {
    const own = 1 / (down[row] + up[row] - diagonal[row]);
    add(row, own);
    for (const [sign, pivots] of [
      [-1, down],
      [1, up],
    ] as const) {
      for (let column = row + sign, value = own; column >= 0 && column < count; column += sign, entries++) {
        value *= -links[sign > 0 ? column - 1 : column] / pivots[column];
        if (Math.abs(value) < NEGLIGIBLE * own) break;
        add(column, value);
      }
    }
    if (entries > MOST_ENTRIES)
      refuseSchur("tridiagonal", `would have more than ${counted(MOST_ENTRIES)} entries here`);
  });
}
