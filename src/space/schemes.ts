import { WaveRelaxError } from "../errors.js";
import { fittedIn } from "../expression/fitted.js";
import { onDemand } from "../on-demand.js";
import type { Equation, Model } from "../problem/model.js";
import { discretise as byDifferences, type DiscreteEquation } from "./differences.js";

const ELEMENTS = onDemand(() => import("./elements/elements.js"));
const STAGGERED = onDemand(() => import("./saddle/staggered.js"));

/** An equation in the scheme that the problem names. */
export function discretise(model: Model, equation: Equation, convection: Model["convection"]): DiscreteEquation {
  if (model.saddle?.shown) return STAGGERED.now.discretiseStaggered(model, equation);
  checkFit(model, equation);
  return (model.space.element ? ELEMENTS.now.discretiseByElements : byDifferences)(model, equation, convection);
}

function checkFit({ space: { scheme }, region, fields }: Model, { rate, place }: Equation): void {
  const conditions = fields.flatMap((field) => [...field.conditions.values()]);
  const fitted = fittedIn(rate).length > 0 ? place : conditions.find(({ potential }) => potential)?.place;
  if (fitted && (scheme !== "differences" || region)) {
    const message = `sg() needs ${region ? "the whole box, not a region" : `"differences", not "${scheme}"`}. Write the flux as grad(u) + u*grad(V).`;
    throw new WaveRelaxError("unsupported", message, fitted);
  }
  const mixed = conditions.find(({ given, covered }) => given ?? covered);
  if (mixed && scheme === "chebyshev") {
    const message = 'Chebyshev collocation takes one kind of condition along a whole side. Use "differences".';
    throw new WaveRelaxError("unsupported", message, mixed.place);
  }
}
