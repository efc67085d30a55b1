// A part's equation as trees, in the discretisation of the undivided problem.
import { linearForm } from "../../expression/linear.js";
import { multiply, negate, sum } from "../../expression/simplify.js";
import { fieldsIn, HERE, IN_TIME, nodesOf, ONE, sample, type Expression, type Offset } from "../../expression/tree.js";
import { isSecondOrder } from "../../problem/equations.js";
import type { Edge, Equation, Model } from "../../problem/model.js";
import { refuseOnParts } from "../../problem/subdomains.js";
import { upwinded, type DiscreteEquation } from "../differences.js";
import { discretise } from "../schemes.js";

/** As in a `Sample`, the weight of `HERE` is the row's sum. */
export type Terms = readonly { readonly offset: Offset; readonly weight: Expression }[];

/** `mass·(dt or dtt)(u) + damping·dt(u) = stencil·u + rest + source`. */
export interface Rows {
  readonly mass: Terms;
  readonly damping: Terms;
  readonly stencil: Terms;
  readonly rest: Expression;
  readonly source: Expression;
}

/** With damping, the reader gives the equation to a hidden velocity, which comes last. */
export const equationOf = ({ fields }: Model): Equation => fields[fields.length - 1];

export function rowsOf(model: Model, shared: readonly Edge[]): Rows {
  const equation = equationOf(model);
  const own = model.fields.length - 1;
  const pieces = discretised(model, equation, shared);
  const total = sum(
    pieces.flatMap(({ stencil, rest, source }) => [
      ...stencil.map(({ offset, weight }) => multiply(weight, sample(own, offset))),
      rest,
      source,
    ]),
  );
  const [stencil, damping]: Terms[number][][] = [[], []];
  const [rest, source]: Expression[][] = [[], []];
  for (const [term, weight] of linearForm(total)) {
    if (term === ONE) source.push(weight);
    else if (term.kind !== "sample" || weight.varies & IN_TIME) rest.push(multiply(weight, term));
    else if (term.field === 0) stencil.push({ offset: term.offset, weight });
    else damping.push({ offset: term.offset, weight: negate(weight) });
  }
  if (nodesOf(...rest).some((leaf) => leaf.kind === "sample" && leaf.field > 0))
    refuseOnParts("damping that is nonlinear or changes with time", equation.place);
  const [{ mass, massLinks = [] }] = pieces;
  return {
    mass: [{ offset: HERE, weight: mass }, ...massLinks],
    damping,
    stencil,
    rest: sum(rest),
    source: sum(source),
  };
}

/**
 * On a shared side, no flux passes, but a first derivative is still the slope within the part.
 * So the rows of the two neighbours add up to that of the undivided problem.
 */
function discretised(model: Model, equation: Equation, shared: readonly Edge[]): DiscreteEquation[] {
  if (model.space.element) return [discretise(model, equation, model.convection)];
  const upwind = upwinded(model, equation, model.convection);
  const terms = [...linearForm(upwind, isSecondOrder)];
  const [lower, higher] = [true, false].map((isLower) =>
    sum(terms.filter(([term]) => (term === ONE) === isLower).map(([term, factor]) => multiply(factor, term))),
  );
  if (!fieldsIn(lower).some(({ by }) => by === "x"))
    return [discretise(model, { ...equation, rate: upwind }, "central")];
  const fields = model.fields.map((field) => ({
    ...field,
    conditions: new Map([...field.conditions].filter(([edge]) => !shared.includes(edge))),
  }));
  return [
    discretise(model, { ...equation, rate: higher }, "central"),
    discretise({ ...model, fields }, { ...equation, rate: lower }, "central"),
  ];
}
