// The Scharfetter-Gummel flux sg(c, V) = grad(c) + c·grad(V). In a tree it is `fitted(slope, c, V)`, where the slope
// is c's gradient and then one component of that. Only the discretisation takes the rest into account.
import { apply } from "./simplify.js";
import { fold, nodesOf, type Call, type Expression } from "./tree.js";

export const isFitted = (node: Expression): node is Call => node.kind === "call" && node.operator === "fitted";

/** Those inside a flux too. */
export const fittedIn = (root: Expression): Call[] =>
  nodesOf(root).flatMap((node) => (node.kind === "flux" ? fittedIn(node.inner) : isFitted(node) ? [node] : []));

/** As `substitute`, with a fitted flux taken as a leaf. */
export function substituteFitted(
  root: Expression,
  replacement: (leaf: Expression) => Expression | undefined,
): Expression {
  return fold<Expression>(root, (node, operands) =>
    node.kind === "call" && node.operator !== "fitted"
      ? apply(node.operator, ...operands)
      : (replacement(node) ?? node),
  );
}
