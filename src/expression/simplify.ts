// Trees are simplified as they are built. A parameter is never replaced by its value,
// so the shape of a tree, and of the shader printed from it, does not depend on parameters.
import { operation, type Operator } from "./operations.js";
import { call, constant, fold, ONE, ZERO, type Expression } from "./tree.js";

const MINUS_ONE = constant(-1);

export function apply(operator: Operator, ...operands: Expression[]): Expression {
  if (operands.every((operand) => operand.kind === "number")) {
    const [a, b, c] = operands.map((operand) => operand.value);
    const value = operation(operator)?.(a, b, c) ?? NaN;
    // 1/0 stays as written, so that a message can show it.
    if (Number.isFinite(value)) return constant(value);
    return call(operator, operands);
  }
  return shortcut(operator, operands) ?? call(operator, operands);
}

function shortcut(operator: Operator, [a, b, c]: Expression[]): Expression | undefined {
  switch (operator) {
    case "+":
      return a === ZERO ? b : b === ZERO ? a : undefined;
    case "-":
      return b === ZERO ? a : a === ZERO ? negate(b) : a === b ? ZERO : undefined;
    case "*":
      if (a === ZERO || b === ZERO) return ZERO;
      if (a === ONE || b === ONE) return a === ONE ? b : a;
      return a === MINUS_ONE ? negate(b) : b === MINUS_ONE ? negate(a) : undefined;
    case "/":
      return a === ZERO || b === ONE ? a : undefined;
    case "^":
      return b === ZERO ? ONE : b === ONE ? a : undefined;
    case "negate":
      return a.kind === "call" && a.operator === "negate" ? a.operands[0] : undefined;
    case "fitted":
      return a === ZERO ? ZERO : undefined;
    case "if":
      return b === c ? b : a.kind === "number" ? (a === ZERO ? c : b) : undefined;
    default:
      return undefined;
  }
}

export const add = (a: Expression, b: Expression): Expression => apply("+", a, b);
export const subtract = (a: Expression, b: Expression): Expression => apply("-", a, b);
export const multiply = (a: Expression, b: Expression): Expression => apply("*", a, b);
export const divide = (a: Expression, b: Expression): Expression => apply("/", a, b);
export const power = (a: Expression, b: Expression): Expression => apply("^", a, b);
export const negate = (a: Expression): Expression => apply("negate", a);

export const choose = (condition: Expression, a: Expression, b: Expression = ZERO): Expression =>
  apply("if", condition, a, b);
export const sum = (terms: readonly Expression[]): Expression => terms.reduce(add, ZERO);

/** Rebuilds a tree with each leaf for which `replacement` gives a tree replaced by it. */
export function substitute(root: Expression, replacement: (leaf: Expression) => Expression | undefined): Expression {
  return fold<Expression>(root, (node, operands) =>
    node.kind === "call" ? apply(node.operator, ...operands) : (replacement(node) ?? node),
  );
}
