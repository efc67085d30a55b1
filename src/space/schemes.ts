import { WaveRelaxError } from "../errors.js";
import { fittedIn } from "../expression/fitted.js";
import { onDemand } from "../on-demand.js";
import type { Condition, Equation, Model } from "../problem/model.js";
import { discretise as byDifferences, type DiscreteEquation } from "./differences.js";

const ELEMENTS = onDemand(() => import("./elements/elements.js"));
const FITTED = onDemand(() => import("./fitted-differences.js"));
const STAGGERED = onDemand(() => import("./saddle/staggered.js"));

/** An equation in the scheme that the problem names. */
export function discretise(model: Model, equation: Equation, convection: Model["convection"]): DiscreteEquation {
  if (model.saddle?.shown) return STAGGERED.now.discretiseStaggered(model, equation);
  const conditions = model.fields.flatMap((field) => [...field.conditions.values()]);
  const fitted = fittedIn(equation.rate).length > 0 ? equation : conditions.find(({ potential }) => potential);
  checkFit(model, conditions, fitted?.place);
  if (model.space.element) return ELEMENTS.now.discretiseByElements(model, equation, convection);
  return byDifferences(model, equation, convection, fitted && FITTED.now.FittedDifferences);
}

/** `fitted` is the place of an sg(), if there is one. */
function checkFit({ space: { scheme }, region }: Model, conditions: readonly Condition[], fitted?: string): void {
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
