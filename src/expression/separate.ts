// Whatever varies in space alone or in time alone is tabulated in float64, once per node or per level.
// That is both faster and more accurate than float32: sin(75*t) would lose two digits on the GPU.
import type { Operator } from "./operations.js";
import { add, apply, multiply, negate, subtract } from "./simplify.js";
import { foldAll, IN_SPACE, IN_TIME, named, ONE, WITH_FIELD, ZERO, type Expression } from "./tree.js";

export interface Separated {
  /** What is left to compute at every space-time point. Its names are the keys of the two maps. */
  readonly mixed: readonly Expression[];
  readonly ofSpace: ReadonlyMap<string, Expression>;
  readonly ofTime: ReadonlyMap<string, Expression>;
}

/** A sum or product in three groups: [space or constant, time, both]. */
type Groups = [Expression, Expression, Expression];

/** One value in three equal forms. */
interface Regrouped {
  whole: Expression;
  terms: Groups;
  factors: Groups;
}

const isMixed = (node: Expression): boolean => node.varies === (IN_SPACE | IN_TIME) || (node.varies & WITH_FIELD) !== 0;

export function separate(roots: readonly Expression[]): Separated {
  const ofSpace = new Map<string, Expression>();
  const ofTime = new Map<string, Expression>();
  const names = new Map<Expression, Expression>();
  const tabulate = (node: Expression): Expression => {
    let name = names.get(node);
    if (!name) {
      const [table, prefix, varies] = node.varies & IN_TIME ? [ofTime, "time", IN_TIME] : [ofSpace, "space", IN_SPACE];
      const key = `${prefix} ${table.size}`;
      table.set(key, node);
      names.set(node, (name = named(key, varies)));
    }
    return name;
  };
  const finish = (old: Expression, rebuilt: Expression): Expression =>
    isMixed(old) ? rebuilt : old.kind === "number" ? old : tabulate(old);
  const grouped = foldAll(roots, regroup).map(({ whole }) => whole);
  const rebuilt = foldAll<Expression>(grouped, (node, operands) =>
    node.kind === "call" && isMixed(node)
      ? apply(node.operator, ...node.operands.map((old, i) => finish(old, operands[i])))
      : node,
  );
  return { mixed: grouped.map((old, i) => finish(old, rebuilt[i])), ofSpace, ofTime };
}

function regroup(node: Expression, operands: Regrouped[]): Regrouped {
  if (node.kind !== "call" || !isMixed(node)) return indivisible(node);
  const [a, b] = operands;
  const { operator } = node;
  if (operator === "+" || operator === "-") return sumOf(pairwise(operator, a.terms, b.terms));
  if (operator === "*" || operator === "/") return productOf(pairwise(operator, a.factors, b.factors));
  if (operator === "negate") return productOf([negate(a.factors[0]), a.factors[1], a.factors[2]]);
  if ((operator === "sin" || operator === "cos") && a.terms[2] === ZERO) return indivisible(wave(operator, a.terms));
  return indivisible(apply(operator, ...operands.map((operand) => operand.whole)));
}

/** The angle-sum formulas keep the phase of a travelling wave exact, however late the time. */
function wave(operator: "sin" | "cos", [place, time]: Groups): Expression {
  const term = (ofPlace: Operator, ofTime: Operator): Expression =>
    multiply(apply(ofPlace, place), apply(ofTime, time));
  return operator === "sin"
    ? add(term("sin", "cos"), term("cos", "sin"))
    : subtract(term("cos", "cos"), term("sin", "sin"));
}

function pairwise(operator: Operator, a: Groups, b: Groups): Groups {
  return [apply(operator, a[0], b[0]), apply(operator, a[1], b[1]), apply(operator, a[2], b[2])];
}

function alone(node: Expression, neutral: Expression): Groups {
  const groups: Groups = [neutral, neutral, neutral];
  groups[isMixed(node) ? 2 : node.varies & IN_TIME ? 1 : 0] = node;
  return groups;
}

function indivisible(whole: Expression): Regrouped {
  return { whole, terms: alone(whole, ZERO), factors: alone(whole, ONE) };
}

function sumOf(terms: Groups): Regrouped {
  return { ...indivisible(terms.reduce(add)), terms };
}

function productOf(factors: Groups): Regrouped {
  return { ...indivisible(factors.reduce(multiply)), factors };
}
