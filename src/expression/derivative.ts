import { WaveRelaxError } from "../errors.js";
import { fittedIn } from "./fitted.js";
import { add, apply, divide, multiply, negate, power, substitute, subtract } from "./simplify.js";
import {
  constant,
  field,
  fold,
  gather,
  ONE,
  variable,
  ZERO,
  type Call,
  type Expression,
  type Variable,
} from "./tree.js";

const TWO = constant(2);
const square = (a: Expression): Expression => power(a, TWO);

/** The partial derivative by one leaf, with all other leaves held fixed. */
export function partialDerivative(root: Expression, leaf: Expression): Expression {
  return differentiate(root, (node) => (node === leaf ? ONE : ZERO));
}

/** The derivative along time or an axis, on which the fields depend too. */
export function totalDerivative(root: Expression, along: Variable): Expression {
  if (fittedIn(root).length > 0)
    throw new NoDerivative(
      "sg() can stand only in div() or normal(), times a factor without derivatives across the flux, and cannot be differentiated.",
    );
  return differentiate(expandFluxes(root), (node) => {
    if (node.kind === "field" && node.order)
      throw new NoDerivative("A fractional derivative cannot be differentiated further.");
    if (node.kind === "field") return field(node.name, node.by + along);
    if (node.kind === "gather") return gather(node.matrix, totalDerivative(node.inner, along));
    return node === variable(along) ? ONE : ZERO;
  });
}

/** Applies the chain rule to derivatives that were kept in conservation form. */
export function expandFluxes(root: Expression): Expression {
  return substitute(root, (leaf) => (leaf.kind === "flux" ? totalDerivative(leaf.inner, leaf.axis) : undefined));
}

export interface Cautions {
  /** What is marked as held counts as constant. */
  readonly holds?: boolean;
  /** So does what is marked as carried. */
  readonly reactsOnly?: boolean;
  /** An infinite slope, as of sqrt(u) at 0, counts as zero. That suits a Jacobian, which only steers an iteration. */
  readonly finite?: boolean;
}

/** The derivative by anything, given that of each leaf. */
export function differentiate(
  root: Expression,
  ofLeaf: (leaf: Expression) => Expression,
  { holds, reactsOnly, finite }: Cautions = {},
): Expression {
  return fold<Expression>(root, (node, slopes) => {
    if (node.kind !== "call") return ofLeaf(node);
    if (node.operator === "held") return holds ? ZERO : slopes[0];
    if (node.operator === "carried") return reactsOnly ? ZERO : slopes[0];
    if (node.operator === "fitted") return slopes[0];
    if (slopes.every((slope) => slope === ZERO)) return ZERO;
    const exponent = node.operands[1];
    const isWholePower = exponent?.kind === "number" && Number.isInteger(exponent.value);
    const mayBeSteep = ["sqrt", "asin", "acos"].includes(node.operator) || (node.operator === "^" && !isWholePower);
    return finite && mayBeSteep ? apply("finiteOrZero", chainRule(node, slopes)) : chainRule(node, slopes);
  });
}

function chainRule(node: Call, [da, db, dc]: Expression[]): Expression {
  const [a, b] = node.operands;
  switch (node.operator) {
    case "+":
    case "-":
      return apply(node.operator, da, db);
    case "negate":
      return negate(da);
    case "*":
      return add(multiply(da, b), multiply(a, db));
    case "/":
      return subtract(divide(da, b), divide(multiply(a, db), square(b)));
    case "^":
      return add(multiply(multiply(b, power(a, subtract(b, ONE))), da), multiply(multiply(node, apply("log", a)), db));
    case "atan2":
      return divide(subtract(multiply(b, da), multiply(a, db)), add(square(a), square(b)));
    case "min":
      return apply("if", apply("<=", a, b), da, db);
    case "max":
      return apply("if", apply(">=", a, b), da, db);
    case "mod":
      return subtract(da, multiply(apply("floor", divide(a, b)), db));
    case "if":
      return apply("if", a, db, dc);
    default:
      return multiply(outerSlope(node), da);
  }
}

function outerSlope(node: Call): Expression {
  const [a] = node.operands;
  switch (node.operator) {
    case "sin":
      return apply("cos", a);
    case "cos":
      return negate(apply("sin", a));
    case "tan":
      return add(ONE, square(node));
    case "asin":
    case "acos":
      return divide(constant(node.operator === "asin" ? 1 : -1), apply("sqrt", subtract(ONE, square(a))));
    case "atan":
      return divide(ONE, add(ONE, square(a)));
    case "sinh":
      return apply("cosh", a);
    case "cosh":
      return apply("sinh", a);
    case "tanh":
      return subtract(ONE, square(node));
    case "exp":
      return node;
    case "log":
      return divide(ONE, a);
    case "sqrt":
      return divide(constant(0.5), node);
    case "abs":
      return apply("sign", a);
    case "erf":
    case "erfc":
      return multiply(
        constant((node.operator === "erf" ? 2 : -2) / Math.sqrt(Math.PI)),
        apply("exp", negate(square(a))),
      );
    case "bernoulli":
      return apply("bernoulliSlope", a);
    case "gamma":
      return multiply(node, apply("digamma", a));
    case "past":
    case "integral":
      throw new NoDerivative("A delayed term or an integral cannot be differentiated. Give it a field of its own.");
    case "digamma":
      throw new NoDerivative("gamma can be differentiated only once. Write the derivative out.");
    default:
      if (node.operator.startsWith("data "))
        throw new NoDerivative("An array cannot be differentiated. Give its derivative as another array.");
      // What remains is constant between its jumps: floor, sign, comparisons and logic.
      return ZERO;
  }
}

export class NoDerivative extends WaveRelaxError {
  constructor(message: string) {
    super("unsupported", message);
  }
}

/** Runs work that differentiates. If a derivative does not exist, `refuse` gets to say where. */
export function differentiating<T>(work: () => T, refuse: (message: string, code: "unsupported") => never): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof NoDerivative) refuse(error.message, "unsupported");
    throw error;
  }
}
