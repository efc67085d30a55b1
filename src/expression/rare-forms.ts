// What few expressions need: rarely used forms, and the wording of slips.
import { format } from "./format.js";
import { GRADIENT, type Refuse } from "./scope.js";
import { apply } from "./simplify.js";
import { caputo, field, isDelayed, nodesOf, type Expression } from "./tree.js";

export { integralOf, pastOf, variableAfter, withVariable } from "./delays.js";
export { matrixTimes, transposeOf } from "./matrix-products.js";
export { adviceFor, checkDecimalComma, checkLikeCall, twoGroupings } from "./slips.js";

/** The order's range is checked where parameters have values. */
export function fractionalDerivative([operand, order]: Expression[], refuse: Refuse): Expression {
  if (operand.kind !== "field" || operand.by)
    return refuse("A fractional derivative takes a field, as in dt(u, 0.5).", "unsupported");
  if (order.varies)
    refuse("The order may use numbers and parameters, but not position, time or a field.", "unsupported");
  return caputo(operand.name, order);
}

export function fittedFlux([density, potential]: Expression[], refuse: Refuse): Expression {
  if (density.kind !== "field" || density.by) return refuse("sg takes a field and a potential, as in sg(n, -u).");
  const isUnfit = (node: Expression): boolean =>
    "inner" in node || isDelayed(node) || (node.kind === "field" && (node.by !== "" || node === density));
  const unfit = nodesOf(potential).find(isUnfit);
  if (unfit) refuse(`A potential may use other fields, position and time, but not ${format(unfit)}.`, "unsupported");
  return apply("fitted", field(density.name, GRADIENT), density, potential);
}
