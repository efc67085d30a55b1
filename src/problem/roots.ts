// An iterate may dip below zero where the solution only touches it, as at the front of a porous medium. A root or a
// fractional power of the field would then be NaN. So those take max(u, 0), and the driver checks the result's sign.
import { format } from "../expression/format.js";
import { apply, choose } from "../expression/simplify.js";
import { constant, flux, fold, ZERO, type Expression } from "../expression/tree.js";

/** A term that needs a field not to be negative, unless `exponent` is a whole number. */
export interface Root {
  readonly field: string;
  readonly exponent: Expression;
  readonly text: string;
}

export function guardRoots(root: Expression, found: Root[]): Expression {
  return fold<Expression>(root, (node, operands) => {
    if (node.kind === "flux") return flux(node.axis, guardRoots(node.inner, found));
    if (node.kind !== "call") return node;
    const [base, exponent = constant(0.5)] = operands;
    const isRoot =
      (node.operator === "sqrt" || node.operator === "^") && base.kind === "field" && !base.by && !exponent.varies;
    const guarded = isRoot
      ? choose(apply("==", exponent, apply("floor", exponent)), base, apply("max", base, ZERO))
      : base;
    if (isRoot && guarded !== base) found.push({ field: base.name, exponent, text: format(node) });
    return apply(node.operator, guarded, ...operands.slice(1));
  });
}
