import { WaveRelaxError, type ErrorCode } from "../errors.js";
import { differentiating } from "../expression/derivative.js";
import { format } from "../expression/format.js";
import { coefficientOf, linearForm, nonlinearTermOf } from "../expression/linear.js";
import { GRADIENT } from "../expression/scope.js";
import { multiply, negate, subtract, sum } from "../expression/simplify.js";
import {
  field,
  fieldsIn,
  flux,
  IN_SPACE,
  IN_TIME,
  nodesOf,
  offDiagonalSum,
  ONE,
  WITH_FIELD,
  ZERO,
  type Axis,
  type Expression,
  type Field,
} from "../expression/tree.js";
import { expandSmoothFluxes } from "../expression/vocabulary.js";
import type { Constraint } from "./constraints.js";
import type { Equation } from "./model.js";
import { RARE, withAnyVelocities } from "./rare.js";
import { guardRoots, type Root } from "./roots.js";
import { velocityOf } from "./second-order.js";

/** Second derivatives in space, in either form. */
export const isSecondOrder = (leaf: Expression): boolean =>
  leaf.kind === "flux" || (leaf.kind === "field" && leaf.by.length === 2);

/**
 * Pairs each field with the equation that holds its time derivative, or else with a constraint. Each of `balances` is an equation's left side less
 * its right. The result is in the order of `names`, and then come the velocities of `reduced`.
 */
export function readEquations(
  balances: readonly Expression[],
  names: readonly string[],
  reduced: readonly string[],
): Equation[] {
  const all = balances.map((balance, i) => readEquation(withAnyVelocities(balance, reduced), `equations[${i}]`));
  const written = all.filter((equation) => "name" in equation);
  const placeOf = (name: string): string =>
    written.find((equation) => equation.name === velocityOf(name))?.place ?? "equations";
  const equations = [
    ...written,
    ...reduced.map((name) => ({ name, place: placeOf(name), mass: ONE, rate: field(velocityOf(name)), roots: [] })),
  ];
  for (const equation of equations) {
    const first = equations.find((other) => other.name === equation.name) as Equation;
    if (first !== equation) {
      throw new WaveRelaxError(
        "invalid-problem",
        `${first.place} already gives dt(${first.name}). Each field has one equation.`,
        equation.place,
      );
    }
  }
  const unpaired = all.filter((equation) => !("name" in equation));
  const constraints =
    unpaired.length === 0
      ? []
      : RARE.now.pairConstraints(
          unpaired,
          names.filter((name) => !equations.some((equation) => equation.name === name)),
        );
  return [...names, ...reduced.map(velocityOf)].map((name) => {
    const equation = [...equations, ...constraints].find((candidate) => candidate.name === name);
    if (equation) return equation;
    throw new WaveRelaxError(
      "invalid-problem",
      `Too few equations: none gives ${name} or dt(${name}). Add one, or move ${name} from "initial" to "define" if it is known.`,
      "equations",
    );
  });
}

function readEquation(balance: Expression, place: string): Equation | Constraint {
  const refuse = (message: string, code: ErrorCode = "unsupported"): never => {
    throw new WaveRelaxError(code, message, place);
  };
  for (const leaf of fieldsIn(balance)) checkDerivative(leaf, refuse);

  const isChange = (leaf: Expression): boolean => leaf.kind === "field" && /^tt?$/.test(leaf.by);
  const form = linearForm(balance, (leaf) => (leaf.kind === "gather" ? fieldsIn(leaf).some(isChange) : isChange(leaf)));
  const nonlinear = nonlinearTermOf(form);
  if (nonlinear)
    refuse(`The time derivative must appear linearly, not as in ${format(nonlinear)}. Solve the equation for it.`);
  const [derivative, another] = new Set([...form.keys()].flatMap(fieldsIn).filter(isChange));
  if (another && (derivative.order || another.order))
    refuse(`A fractional derivative must be the only time derivative in its equation.`);
  if (another) {
    refuse(
      `This equation has both ${format(derivative)} and ${format(another)}. Combine the equations so that each has one.`,
    );
  }

  const massMatrices = [...form].flatMap(([term, factor]) => {
    if (term.kind !== "gather") return [];
    if (term.inner !== derivative)
      refuse(`A mass matrix must multiply ${format(derivative)} itself, not as in ${format(term)}.`);
    return [{ matrix: term.matrix, factor }];
  });
  const others = massMatrices.map(({ matrix, factor }) => multiply(factor, offDiagonalSum(matrix)));
  const mass = derivative ? subtract(coefficientOf(form, derivative), sum(others)) : ZERO;
  if (massMatrices.length > 0 && derivative.order) refuse("A fractional derivative cannot have a mass matrix.");
  if (massMatrices.length > 0 && mass.varies & (IN_TIME | WITH_FIELD))
    refuse(`With a mass matrix, the factors of ${format(derivative)} must not depend on time or a field.`);
  const written = negate(coefficientOf(form, ONE));
  const rate = differentiating(() => expandNonlinearFluxes(written), refuse);
  const steep =
    nonlinearTermOf(linearForm(rate, isSecondOrder)) ?? (nodesOf(mass).some(isSecondOrder) ? mass : undefined);
  if (steep) refuse(`Second derivatives must appear linearly, not as in ${format(steep)}.`);
  const roots: Root[] = [];
  if (!derivative) return { place, rate: guardRoots(rate, roots), roots };
  return {
    name: derivative.name,
    place,
    mass,
    ...(massMatrices.length > 0 && { massMatrices }),
    order: derivative.order,
    rate: guardRoots(conserveDrift(rate, mass, derivative.name), roots),
    roots,
  };
}

/** A flux inside a nonlinear term, as in dx(u^2)^2, conserves nothing, so the chain rule may take it apart. */
function expandNonlinearFluxes(rate: Expression): Expression {
  const form = linearForm(rate, isSecondOrder);
  if (!nonlinearTermOf(form)) return rate;
  return sum(
    [...form].map(([term, factor]) => multiply(factor, term.kind === "call" ? expandSmoothFluxes(term) : term)),
  );
}

/** With a constant v, v*dx(u) is dx(v*u). Only that form keeps the integral between walls that let nothing through. */
function conserveDrift(rate: Expression, mass: Expression, name: string): Expression {
  const isSlope = (leaf: Expression): leaf is Field =>
    leaf.kind === "field" && leaf.name === name && leaf.by.length === 1;
  const isUniform = ({ varies }: Expression): boolean => !(varies & (IN_SPACE | WITH_FIELD));
  const terms = [...linearForm(rate, isSlope)];
  if (!isUniform(mass) || !terms.some(([term, factor]) => isSlope(term) && isUniform(factor))) return rate;
  return sum(
    terms.map(([term, factor]) =>
      isSlope(term) && isUniform(factor)
        ? flux(term.by as Axis, multiply(factor, field(name)))
        : multiply(factor, term),
    ),
  );
}

function checkDerivative(leaf: Field, refuse: (message: string, code?: ErrorCode) => never): void {
  const { name, by } = leaf;
  if (by.includes(GRADIENT)) {
    refuse(
      `grad(${name}) can stand only in div(k*grad(${name})), and sg() likewise. Elsewhere write dx(${name}), dy(${name}).`,
      "invalid-problem",
    );
  }
  if (by.includes("n")) refuse(`dn(${name}) has a meaning only in a boundary condition.`, "invalid-problem");
  if (by.startsWith("ttt") || (by.startsWith("tt") && name.startsWith("dt(")))
    refuse("At most second time derivatives are supported. Add a field for a lower one.");
  if (by.startsWith("t") && !/^tt?$/.test(by))
    refuse(`${format(leaf)} mixes time and space derivatives, which is not supported.`);
  if (by.length > 2) {
    refuse(
      `${format(leaf)} is a ${["third", "fourth"][by.length - 3] ?? "high"} derivative, and at most second derivatives are supported. ` +
        `Add a field w with the equation w = laplacian(${name}).`,
    );
  }
}
