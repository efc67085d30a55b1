import { onDemand } from "../on-demand.js";
import type { Equation, Model } from "../problem/model.js";
import { discretise as byDifferences, type DiscreteEquation } from "./differences.js";

const ELEMENTS = onDemand(() => import("./elements/elements.js"));

/** An equation in the scheme that the problem names. */
export function discretise(model: Model, equation: Equation, convection: Model["convection"]): DiscreteEquation {
  return (model.space.element ? ELEMENTS.now.discretiseByElements : byDifferences)(model, equation, convection);
}
