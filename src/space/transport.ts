// How an equation moves its own field about: what upwinding, coarsening and the checks need to know.
import { partialDerivative } from "../expression/derivative.js";
import { coefficientOf, linearForm } from "../expression/linear.js";
import { apply, divide, multiply, power, substitute, sum } from "../expression/simplify.js";
import {
  field,
  fieldsIn,
  IN_SPACE,
  IN_TIME,
  nodesOf,
  ONE,
  parameter,
  WITH_FIELD,
  ZERO,
  type Axis,
  type Expression,
} from "../expression/tree.js";
import { isSecondOrder } from "../problem/equations.js";
import type { Equation } from "../problem/model.js";

/** The k, a and b of `k*dxx(u) + a*dx(u) + dx(b*u)`, linearised. */
export interface Transport {
  readonly diffusion: Expression;
  readonly drift: Expression;
  readonly conservedDrift: Expression;
}

export function transportOf({ name, rate }: Equation, axis: Axis): Transport {
  const form = linearForm(rate, isSecondOrder);
  const slope = field(name, axis);
  const fluxes = [...form].flatMap(([term, factor]) =>
    term.kind === "flux" && term.axis === axis ? [{ inner: term.inner, factor }] : [],
  );
  const level = (inner: Expression): Expression => substitute(inner, (leaf) => (leaf === slope ? ZERO : undefined));
  return {
    diffusion: sum([
      coefficientOf(form, field(name, axis + axis)),
      ...fluxes.map(({ inner, factor }) => multiply(factor, partialDerivative(inner, slope))),
    ]),
    drift: partialDerivative(coefficientOf(form, ONE), slope),
    conservedDrift: sum(
      fluxes.map(({ inner, factor }) => multiply(factor, partialDerivative(level(inner), field(name)))),
    ),
  };
}

/** It takes a derivative in space of another field. */
export function differentiatesOthers({ name, rate }: Equation): boolean {
  const derivatives = nodesOf(rate).filter((leaf) => leaf.kind === "flux" || (leaf.kind === "field" && leaf.by));
  return derivatives.flatMap(fieldsIn).some((leaf) => leaf.name !== name);
}

/** The distinct factors in front of an equation's second derivatives, in either form. */
export function secondOrderFactors({ rate }: Equation): Expression[] {
  return [
    ...new Set(
      [...linearForm(rate, isSecondOrder)].flatMap(([term, factor]) =>
        fieldsIn(term).some(({ by }) => by) ? [factor] : [],
      ),
    ),
  ];
}

/** The mean step, or its square for a formula for dtt. */
export const TIME_UNIT = parameter("unit of time");
/** A diffusivity too small to reach the next node within the span. */
export const NEGLIGIBLE_DIFFUSIVITY = parameter("negligible diffusivity");
export const massUnit = (name: string): Expression => parameter(`unit of mass ${name}`);

/**
 * Scales an equation, which leaves its solution as it is. Time counts in mean steps and the mass is positive,
 * at most 1 and constant in time. A factor that all second derivatives share moves into the mass, since
 * coarse grids average a mass correctly and such a factor not.
 */
export function normalise(equation: Equation): Equation {
  const { name, mass } = equation;
  const rate = multiply(power(TIME_UNIT, equation.order ?? ONE), equation.rate);
  const factors = secondOrderFactors(equation);
  const shared = factors.length === 1 ? factors[0] : ONE;
  const movable = shared.varies === IN_SPACE;
  if (equation.massMatrices) {
    const scale = divide(apply("sign", mass), massUnit(name));
    const massMatrices = equation.massMatrices.map(({ matrix, factor }) => ({
      matrix,
      factor: multiply(scale, factor),
    }));
    return { ...equation, mass: multiply(scale, mass), massMatrices, rate: multiply(scale, rate) };
  }
  if (mass.varies & (IN_TIME | WITH_FIELD) || !(mass.varies || movable))
    return { ...equation, mass: ONE, rate: divide(rate, mass) };
  const size = movable ? apply("max", apply("abs", shared), multiply(NEGLIGIBLE_DIFFUSIVITY, apply("abs", mass))) : ONE;
  const scale = divide(apply("sign", mass), multiply(size, massUnit(name)));
  return { ...equation, mass: multiply(scale, mass), rate: multiply(scale, rate) };
}
