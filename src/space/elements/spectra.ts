// What is known of the elements' spectra without a computation.
import { add, apply, multiply, subtract, sum } from "../../expression/simplify.js";
import { constant, type Expression } from "../../expression/tree.js";
import type { ElementName, Model } from "../../problem/model.js";
import { hasTriangles, shortestStep } from "../grid.js";

/** Bounds on the eigenvalues of a mass matrix divided by its diagonal, for any cells (Wathen 1987). */
export const MASS_SPECTRUM: Record<ElementName, readonly [number, number]> = {
  interval: [1 / 2, 3 / 2],
  rectangle: [1 / 4, 9 / 4],
  triangle: [1 / 2, 2],
  cube: [1 / 8, 27 / 8],
  prism: [1 / 4, 3],
};

/** The fastest rate of diffusion on one element, given the diffusivity along each axis. No grid of them has a faster one. */
export function fastestDiffusion(model: Model, diffusivities: readonly Expression[]): Expression {
  const steps = model.axes.map(shortestStep);
  const rates = diffusivities.map((value, a) => multiply(constant(12 / steps[a] ** 2), value));
  if (!hasTriangles(model)) return sum(rates);
  // The larger eigenvalue of a 2 × 2 matrix: the sum of the outer products of the hat functions' gradients, times those.
  const lean = ((model.axes[1].shear ?? 0) * steps[1]) / steps[0];
  const mean = add(rates[0], multiply(constant(1 + lean + lean ** 2), rates[1]));
  const gap = subtract(multiply(mean, mean), multiply(constant(3), multiply(rates[0], rates[1])));
  return sum([mean, apply("sqrt", apply("abs", gap)), ...rates.slice(2)]);
}
