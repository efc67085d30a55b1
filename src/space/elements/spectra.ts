// What is known of the elements' spectra without a computation.
import type { ElementName } from "../../problem/model.js";

/** Bounds on the eigenvalues of a mass matrix divided by its diagonal, for any cells (Wathen 1987). */
export const MASS_SPECTRUM: Record<ElementName, readonly [number, number]> = {
  interval: [1 / 2, 3 / 2],
  rectangle: [1 / 4, 9 / 4],
  triangle: [1 / 2, 2],
  cube: [1 / 8, 27 / 8],
  prism: [1 / 4, 3],
};
