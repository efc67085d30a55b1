import { valueAt } from "../expression/evaluate.js";
import { HERE, isHere, ZERO } from "../expression/tree.js";
import { lowestMode } from "./growth.js";
import { weightOf } from "./stencil.js";
import type { System } from "./system.js";
import { transportOf } from "./transport.js";

/** An error's largest value may rise for a while although all its modes decay. Counting only this part allows for that. */
const COUNTED = 0.75;

/**
 * A rate, per mean step, at which diffusion through the sides is sure to drain any error in a field; 0 if none is known.
 * If no neighbour has a negative weight, the least of −(Lφ)/(mφ) for a positive φ is such a rate (Collatz and Wielandt).
 */
export function dampingRate(system: System, f: number): number {
  const { model, mesh, stencils, freeNodes } = system;
  const { mass, terms } = stencils[f];
  // A flow can pile an error up on its way out.
  const flows = model.axes.some(({ name }) => {
    const { drift, conservedDrift } = transportOf(model.fields[f], name);
    return drift !== ZERO || conservedDrift !== ZERO;
  });
  const isMonotone = terms.every(
    ({ offset, weight }) => isHere(offset) || freeNodes[f].every((node) => valueAt(weight, node) >= 0),
  );
  if (flows || !isMonotone || mesh.valueSides(f) === 0) return 0;
  const { shape, applied } = lowestMode(system, f);
  const reaction = weightOf(stencils[f], HERE);
  const drainAt = (node: number): number =>
    (valueAt(reaction, node) - applied[node] / shape[node]) / valueAt(mass, node);
  const least = freeNodes[f].reduce((soFar, node) => Math.min(soFar, drainAt(node)), Infinity);
  return least > 0 ? COUNTED * least : 0;
}
