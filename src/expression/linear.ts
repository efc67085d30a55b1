import { spend } from "./effort.js";
import { apply, divide, multiply, negate } from "./simplify.js";
import { fold, ONE, WITH_FIELD, ZERO, type Call, type Expression } from "./tree.js";

/** A sum of coefficient × term. The key `ONE` holds what remains. No coefficient is `ZERO`. */
export type LinearForm = ReadonlyMap<Expression, Expression>;

const isField = (leaf: Expression): boolean => (leaf.varies & WITH_FIELD) !== 0;

/**
 * Writes a tree as a sum of coefficient × term, where no coefficient holds an unknown leaf.
 * A term is an unknown, or a call if it is not linear in them. This goes by structure,
 * not by derivatives: sign(u) has slope 0 and is still not linear.
 */
export function linearForm(root: Expression, isUnknown = isField): LinearForm {
  const form = fold<LinearForm | undefined>(root, (node, operands) => {
    if (node.kind !== "call") return isUnknown(node) ? formOf([[node, ONE]]) : undefined;
    if (operands.every((operand) => !operand)) return undefined;
    const forms = operands.map((operand, i) => operand ?? formOf([[ONE, node.operands[i]]]));
    return (
      combine(
        node,
        forms,
        operands.map((operand) => !operand),
      ) ?? formOf([[node, ONE]])
    );
  });
  return form ?? formOf([[ONE, root]]);
}

export function nonlinearTermOf(form: LinearForm): Expression | undefined {
  return [...form.keys()].find((term) => term.kind === "call");
}

export function coefficientOf(form: LinearForm, term: Expression): Expression {
  return form.get(term) ?? ZERO;
}

function combine({ operator, operands }: Call, [a, b, c]: LinearForm[], known: boolean[]): LinearForm | undefined {
  const [first, second] = operands;
  if (operator === "+" || operator === "-") return zip(a, b, (p, q) => apply(operator, p, q));
  if (operator === "held" || operator === "carried") return a;
  if (operator === "negate") return scale(a, negate);
  if (operator === "*" && known[0]) return scale(b, (p) => multiply(first, p));
  if (operator === "*" && known[1]) return scale(a, (p) => multiply(p, second));
  if (operator === "/" && known[1]) return scale(a, (p) => divide(p, second));
  if (operator === "if" && known[0]) return zip(b, c, (p, q) => apply("if", first, p, q));
  return undefined;
}

function scale(form: LinearForm, change: (coefficient: Expression) => Expression): LinearForm {
  return formOf([...form].map(([term, coefficient]) => [term, change(coefficient)]));
}

function zip(a: LinearForm, b: LinearForm, join: (p: Expression, q: Expression) => Expression): LinearForm {
  const terms = new Set([...a.keys(), ...b.keys()]);
  return formOf([...terms].map((term) => [term, join(coefficientOf(a, term), coefficientOf(b, term))]));
}

function formOf(entries: [Expression, Expression][]): LinearForm {
  spend(3 * entries.length);
  return new Map(entries.filter(([, coefficient]) => coefficient !== ZERO));
}
