// Refuses, by name, the problems that have no solution or not just one.
import { brief, refuse } from "../errors.js";
import { valueAt, type Column } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import { coefficientOf, linearForm } from "../expression/linear.js";
import { divide } from "../expression/simplify.js";
import { field, IN_TIME, WITH_FIELD, ZERO, type Expression } from "../expression/tree.js";
import { onDemand } from "../on-demand.js";
import { isSecondOrder } from "../problem/equations.js";
import { checkConditions, checkParts, RARE_CHECKS } from "./condition-checks.js";
import { atPlace } from "./mesh.js";
import type { System } from "./system.js";
import { transportOf } from "./transport.js";

const CONSTRAINTS = onDemand(() => import("./constraints.js"));
export const SADDLE = onDemand(() => import("./saddle/saddle.js"));

export const INTEGRALS = onDemand(() => import("./integrals.js"));

const AXIS_ADVICE =
  "On an axis of symmetry, write the limit: if(x > 0, dxx(u) + dx(u)/x, 2*dxx(u)) in a cylinder, " +
  "or if(x > 0, dxx(u) + 2*dx(u)/x, 3*dxx(u)) in a sphere.";
const TIME_SAMPLES = 16;
/** Relative to the largest diffusivity. A coefficient such as sin(pi*x) can round to just below zero. */
const ROUNDING = 1e-12;

export function checkSystem(system: System, isWhole = true): void {
  if (isWhole) checkParts([system]);
  if (system.model.saddle) SADDLE.now.saddleOf(system);
  else checkEquations(system);
  if (system.model.integrals) new INTEGRALS.now.Integrals(system.model);
}

function checkEquations(system: System): void {
  system.model.fields.forEach((equation, index) => {
    checkConditions(system, index);
    checkMass(system, index);
    if (equation.isAlgebraic) CONSTRAINTS.now.checkConstraint(system, index);
    checkParabolic(system, index);
    checkStepLimit(system, index);
    for (const { weight } of system.stencils[index].terms) {
      refuseWhere(
        system,
        index,
        (node) => !Number.isFinite(valueAt(weight, node)),
        (where) =>
          `A coefficient of ${equation.name}, here or in a boundary condition, is not finite${where}. ` +
          `Look for a division by zero. ${AXIS_ADVICE}`,
      );
    }
  });
}

function refuseWhere(
  system: System,
  index: number,
  isBad: (node: number) => boolean,
  message: (where: string) => string,
  t?: number,
): void {
  const node = system.freeNodes[index].find(isBad);
  if (node === undefined) return;
  const where = atPlace([...system.mesh.describe(node), ...(t === undefined ? [] : [`t = ${brief(t)}`])]);
  refuse(message(where), system.model.fields[index].place);
}

/** The times at which a coefficient is worth a look. One that depends on the fields is known only at the start. */
function timesFor({ model }: System, ...coefficients: Expression[]): number[] {
  const { levels } = model.time;
  const varies = coefficients.reduce((bits, coefficient) => bits | coefficient.varies, 0);
  if (!(varies & IN_TIME) || varies & WITH_FIELD) return [levels[0]];
  return Array.from(
    { length: TIME_SAMPLES + 1 },
    (_, i) => levels[Math.round((i / TIME_SAMPLES) * (levels.length - 1))],
  );
}

function checkMass(system: System, index: number): void {
  const { name, mass } = system.model.fields[index];
  const t = timesFor(system, mass).at(-1) as number;
  const values = system.estimate(mass, system.mesh, t);
  const isBad = (node: number): boolean => valueAt(values, node) === 0 || !Number.isFinite(valueAt(values, node));
  refuseWhere(
    system,
    index,
    isBad,
    (where) =>
      `The coefficient of dt(${name}), ${format(mass)}, is zero or not finite${where}. ` +
      `A field has a time derivative everywhere or, if its equation has none, nowhere. ${AXIS_ADVICE}`,
  );
}

/** Leapfrog and linear acceleration are stable only for short steps. */
export function checkStepLimit(system: System, index: number, model = system.model): void {
  if (model.time.isSecondOrder && model.time.rateWeights[0] < 1 / 4)
    RARE_CHECKS.now.checkShortSteps(system, index, model);
}

function checkParabolic(system: System, index: number): void {
  const equation = system.model.fields[index];
  const { name, mass, rate } = equation;
  const axes = system.model.axes.map((axis) => axis.name);
  const diffusivities = axes.map((axis) => divide(transportOf(equation, axis).diffusion, mass));
  const form = linearForm(rate, isSecondOrder);
  const crossings = axes
    .flatMap((first, a) =>
      axes.slice(a + 1).map((second, b) => ({ a, b: a + b + 1, leaf: field(name, first + second) })),
    )
    .map((pair) => ({ ...pair, value: divide(coefficientOf(form, pair.leaf), mass) }))
    .filter(({ value }) => value !== ZERO);
  const times = timesFor(system, ...diffusivities, ...crossings.map(({ value }) => value));
  const sampled = times.map((t) => diffusivities.map((value) => system.estimate(value, system.mesh, t)));
  const largest = (column: Column): number =>
    system.freeNodes[index].reduce((most, node) => Math.max(most, valueAt(column, node) || 0), 0);
  const slack = ROUNDING * Math.max(0, ...sampled.flat().map(largest));
  times.forEach((t, i) => {
    const when = times.length > 1 ? t : undefined;
    sampled[i].forEach((values, a) =>
      refuseWhere(
        system,
        index,
        (node) => valueAt(values, node) < -slack,
        (where) =>
          equation.isAlgebraic
            ? `This constraint is not elliptic: the coefficient of d${axes[a].repeat(2)}(${name}) has the wrong sign${where}.`
            : `This is backward diffusion: the diffusivity of ${name} along ${axes[a]} is negative${where}, ` +
              `so there is no stable solution. Check the sign, ` +
              `as in dt(${name}) = k*d${axes[a].repeat(2)}(${name}) with k ≥ 0. If the data are given at the end, ` +
              `as for an option price, replace t by T - t.`,
        when,
      ),
    );
    for (const { a, b, leaf, value } of crossings) {
      const cross = system.estimate(value, system.mesh, t);
      const isBad = (node: number): boolean =>
        valueAt(cross, node) ** 2 > 4 * (valueAt(sampled[i][a], node) + slack) * (valueAt(sampled[i][b], node) + slack);
      refuseWhere(
        system,
        index,
        isBad,
        (where) =>
          `This is backward diffusion along a diagonal${where}: ` +
          `the square of the coefficient of ${format(leaf)} must be at most 4 times the product of the two diffusivities.`,
        when,
      );
    }
  });
}
