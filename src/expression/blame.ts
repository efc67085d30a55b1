// Finds the term of a tree that has no value, or none within bounds.
import { evaluateOnce, type Bindings } from "./evaluate.js";
import { substitute } from "./simplify.js";
import { nodesOf, type Call, type Expression } from "./tree.js";

const WITH_POLES: readonly string[] = ["/", "^", "tan", "log", "gamma"];

/** A flux has a value where what it differentiates has one. */
const withoutFluxes = (root: Expression): Expression =>
  substitute(root, (leaf) => ("inner" in leaf ? withoutFluxes(leaf.inner) : undefined));

/** The operation that makes a tree's value not finite, from finite operands. Branches that are not taken do not count. */
export function undefinedTerm(root: Expression, bindings: Bindings): Call | undefined {
  const isFinite = (node: Expression): boolean => Number.isFinite(evaluateOnce(node, bindings));
  let term = withoutFluxes(root);
  if (isFinite(term)) return undefined;
  while (term.kind === "call") {
    const [condition, ...branches] = term.operands;
    const used = term.operator === "if" ? [branches[evaluateOnce(condition, bindings) !== 0 ? 0 : 1]] : term.operands;
    const cause: Expression | undefined = used.find((operand) => !isFinite(operand));
    if (!cause) return term;
    term = cause;
  }
  return undefined;
}

/** The innermost operation that has grown a hundredfold between two points while its operands have not: it nears a pole. */
export function singularTerm(root: Expression, before: Bindings, after: Bindings): Call | undefined {
  const growth = (node: Expression, floor: number): number =>
    Math.abs(evaluateOnce(node, after)) / Math.max(floor, Math.abs(evaluateOnce(node, before)));
  return nodesOf(withoutFluxes(root)).find(
    (node): node is Call =>
      node.kind === "call" &&
      WITH_POLES.includes(node.operator) &&
      growth(node, 0) > 100 &&
      node.operands.every((operand) => growth(operand, 1) < 10) &&
      (node.operator !== "^" || evaluateOnce(node.operands[1], after) < 0),
  );
}
