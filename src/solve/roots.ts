import { evaluateOnce } from "../expression/evaluate.js";
import type { Extent } from "../gpu/meter.js";
import type { System } from "../space/system.js";
import type { ErrorBudget } from "./budget.js";

export interface NegativeRoot {
  readonly term: string;
  readonly place: string;
  readonly field: number;
  /** Values below this are negative beyond doubt. */
  readonly floor: number;
}

/** Kernels take the root of a negative field as zero. This finds a field that is negative by more than its error. */
export function negativeRoot(
  system: System,
  budget: ErrorBudget,
  extents: readonly Extent[],
): NegativeRoot | undefined {
  const { model, mesh, offsets } = system;
  for (const { roots, place } of model.fields) {
    for (const { field: name, exponent, text: term } of roots) {
      const field = model.fields.findIndex((other) => other.name === name);
      const floor = -2 * Math.max(budget.tolerance, model.settings.tolerance) * budget.rangeWith(extents, field);
      if (extents[field].least + offsets[field] < floor && !Number.isInteger(evaluateOnce(exponent, mesh.geometry)))
        return { term, place, field, floor };
    }
  }
  return undefined;
}
