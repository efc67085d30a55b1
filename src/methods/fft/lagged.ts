// Nonlinear, coupling and time-varying terms are taken from the old iterate. Where they nearly cancel the decay that is
// solved for, as in a fast exchange between two fields, an error moves very little in each iteration.
import { partialDerivative } from "../../expression/derivative.js";
import { valueAt, type Column } from "../../expression/evaluate.js";
import { field, HERE, ZERO } from "../../expression/tree.js";
import { weightOf } from "../../space/stencil.js";
import type { System } from "../../space/system.js";

/** How fast the lagged terms can feed an error in a field, with the fields as they start. `scale` is that of the field. */
export function laggedRate(system: System, f: number, scale: Column): number {
  const { equations, normalised, mesh, stencils, freeNodes } = system;
  if (equations[f].rest === ZERO) return 0;
  const slopes = normalised.map(({ name }) =>
    system.estimate(partialDerivative(normalised[f].rate, field(name)), mesh),
  );
  const solved = weightOf(stencils[f], HERE);
  return freeNodes[f].reduce((most, node) => {
    const rate = slopes.reduce<number>(
      (sum, slope, g) =>
        sum + (g === f ? valueAt(slope, node) - valueAt(solved, node) : Math.abs(valueAt(slope, node))),
      0,
    );
    return Math.max(most, rate * valueAt(scale, node) ** 2 || 0);
  }, 0);
}
