import type { Model } from "../problem/model.js";
import { INTEGRALS } from "../space/checks.js";
import type { Integrals } from "../space/integrals.js";

const prepared = new WeakMap<Model, Integrals>();

/** Each of "output.integrals" at the times `t`, from the shown fields at those times. The model must have been checked. */
export function integralsOf(
  model: Model,
  t: Float64Array,
  fields: readonly (Float32Array | Float64Array)[],
): Record<string, Float64Array> {
  if (!model.integrals) return {};
  if (!prepared.has(model)) prepared.set(model, new INTEGRALS.now.Integrals(model));
  return (prepared.get(model) as Integrals).over(t, fields);
}
