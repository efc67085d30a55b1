// What the built-in names mean. The parser knows only the grammar.
import { differentiating, expandFluxes, NoDerivative, totalDerivative } from "./derivative.js";
import { isFitted } from "./fitted.js";
import { format } from "./format.js";
import { linearForm } from "./linear.js";
import { FUNCTIONS, type Operator } from "./operations.js";
import { RARE_FORMS } from "./rare.js";
import { CONSTANTS, GRADIENT, RECIPROCALS, type Refuse, type Scope } from "./scope.js";
import { apply, multiply, substitute, sum } from "./simplify.js";
import {
  constant,
  field,
  fieldsIn,
  flux,
  IN_SPACE,
  IN_TIME,
  nodesOf,
  ONE,
  variable,
  WITH_FIELD,
  type Axis,
  type Expression,
  type Variable,
} from "./tree.js";

export function valueOf(name: string, scope: Scope, refuse: Refuse): Expression {
  const own = scope.names.get(name);
  if (own) return own();
  if (name === "t" || scope.axes.includes(name as Axis)) return variable(name as Variable);
  const value = CONSTANTS.get(name);
  if (value !== undefined) return constant(value);
  const [, base, subscript] = /^(.+)_([txyz]{1,8})$/u.exec(name) ?? [];
  const subscripted = scope.names.get(base)?.();
  if (subscripted?.kind === "field") return derivativeOf(subscripted, subscript, scope, refuse);
  return refuse(`"${name}" is not a known name or function. ${RARE_FORMS.now.adviceFor(name, scope)}`, "unknown-name");
}

export function callFunction(name: string, operands: Expression[], scope: Scope, refuse: Refuse): Expression {
  if ((name === "min" || name === "max") && operands.length > 2) return operands.reduce((a, b) => apply(name, a, b));
  if (name === "dt" && operands.length === 2) return RARE_FORMS.now.fractionalDerivative(operands, refuse);
  const isPlain = Object.hasOwn(FUNCTIONS, name);
  const arity = isPlain ? FUNCTIONS[name as keyof typeof FUNCTIONS].length : name === "sg" ? 2 : 1;
  if (operands.length !== arity)
    refuse(`${name} takes ${arity} argument${arity > 1 ? "s" : ""}, not ${operands.length}.`);
  if (isPlain) return apply(name as Operator, ...operands);
  const [operand] = operands;
  const reciprocal = RECIPROCALS.get(name);
  if (reciprocal) return apply("/", ONE, apply(reciprocal, operand));
  if (name === "transpose") return RARE_FORMS.now.transposeOf(operand, refuse);
  if (name === "laplacian") return laplacian(operand, scope, refuse);
  if (name === "div") return divergence(operand, scope, refuse);
  if (name === "normal") return componentOf(operand, "n", scope, refuse);
  if (name === "sg") return RARE_FORMS.now.fittedFlux(operands, refuse);
  if (name !== "grad" && name !== "dn") return derivativeOf(operand, name.slice(1), scope, refuse);
  // The gradient of an axis stands for its unit vector.
  if (name === "grad" && scope.axes.length > 0 && !(operand.varies & WITH_FIELD))
    return sum(scope.axes.map((axis) => multiply(derivativeOf(operand, axis, scope, refuse), field(axis, GRADIENT))));
  if (operand.kind !== "field" || operand.by) return refuse(`${name} takes a field, as in ${name}(u).`);
  return field(operand.name, name === "dn" ? "n" : GRADIENT);
}

function laplacian(operand: Expression, scope: Scope, refuse: Refuse): Expression {
  if (scope.axes.length === 0) refuse('A space derivative needs a "domain".');
  return sum(scope.axes.map((axis) => derivativeOf(operand, axis + axis, scope, refuse)));
}

function divergence(vector: Expression, scope: Scope, refuse: Refuse): Expression {
  if (scope.axes.length === 0) refuse('A space derivative needs a "domain".');
  return sum(scope.axes.map((axis) => derivativeOf(componentOf(vector, axis, scope, refuse), axis, scope, refuse)));
}

/** Along an axis, or along the outward normal "n". */
function componentOf(vector: Expression, direction: string, scope: Scope, refuse: Refuse): Expression {
  const isGradient = (leaf: Expression): boolean => leaf.kind === "field" && leaf.by === GRADIENT;
  const isVector = (term: Expression): boolean => isGradient(isFitted(term) ? term.operands[0] : term);
  if (![...linearForm(vector, isGradient).keys()].every(isVector)) {
    refuse(
      `${direction === "n" ? "normal" : "div"} takes a flux of the form k*grad(u) or k*sg(u, V). Write any other flux by components, as in dx(a*u) + dy(b*u).`,
    );
  }
  const partOf = (name: string): Expression => {
    if (!scope.axes.includes(name as Axis)) return field(name, direction);
    if (direction === "n")
      refuse("normal takes gradients of fields. For a known function, write dx() or dy().", "unsupported");
    return constant(Number(name === direction));
  };
  return substitute(vector, (leaf) => (leaf.kind === "field" && isGradient(leaf) ? partOf(leaf.name) : undefined));
}

export function derivativeOf(operand: Expression, by: string, scope: Scope, refuse: Refuse): Expression {
  return differentiating(() => {
    let result = operand;
    for (const along of by as Iterable<Variable>) {
      if (along !== "t" && !scope.axes.includes(along)) refuse(`There is no ${along} axis here.`);
      result = along === "t" ? smoothDerivative(result, along) : spaceDerivative(result, along);
    }
    return result;
  }, refuse);
}

/** Applies the chain rule to the fluxes in a tree, unless one of them holds a jump. */
export function expandSmoothFluxes(root: Expression): Expression {
  for (const node of nodesOf(root)) if (node.kind === "flux") requireNoJump(node.inner, IN_SPACE | WITH_FIELD);
  return expandFluxes(root);
}

/** What has a varying or nonlinear factor stays in conservation form, as far as it can be evaluated between two nodes. */
function spaceDerivative(operand: Expression, axis: Axis): Expression {
  const conserved: Expression[] = [];
  const expanded: Expression[] = [];
  for (const [term, coefficient] of linearForm(expandSmoothFluxes(operand))) {
    // dx(v*u) is a conservation law even for a constant v. On a side, its flux form and v*dx(u) differ.
    const isCarried = term.kind === "field" && term.by === "" && coefficient !== ONE;
    const isPlain = term === ONE || (term.kind === "field" && !isCarried && !(coefficient.varies & IN_SPACE));
    const fitsBetweenNodes = fieldsIn(term).every(({ by }) => by === "" || by === axis);
    (isPlain || !fitsBetweenNodes ? expanded : conserved).push(multiply(coefficient, term));
  }
  return sum([smoothDerivative(sum(expanded), axis), ...(conserved.length > 0 ? [flux(axis, sum(conserved))] : [])]);
}

function smoothDerivative(operand: Expression, along: Variable): Expression {
  requireNoJump(operand, (along === "t" ? IN_TIME : IN_SPACE) | WITH_FIELD);
  return totalDerivative(operand, along);
}

const JUMPS: readonly string[] = ["if", "floor", "sign", "mod", "<", "<=", ">", ">=", "==", "!=", "and", "or", "not"];

/** The chain rule would silently drop the spike at a jump. */
function requireNoJump(operand: Expression, direction: number): void {
  for (const node of nodesOf(operand)) {
    if (node.kind !== "call" || !JUMPS.includes(node.operator)) continue;
    if ((node.operator === "if" ? node.operands[0] : node).varies & direction) {
      throw new NoDerivative(
        `${format(node)} jumps, so it has no derivative. A factor with a jump can stand in div(k*grad(u)) or dx(k*dx(u)).`,
      );
    }
  }
}
