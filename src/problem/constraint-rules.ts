// Equations without a time derivative: which field each one gives, and what they rule out.
import { refuseUnsupported, WaveRelaxError } from "../errors.js";
import { nodesOf, type Expression } from "../expression/tree.js";
import { constraintUnit, type Constraint } from "./constraints.js";
import type { Equation, Model } from "./model.js";
import type { MethodName, Problem } from "./problem.js";
import { checkWithoutMultipliers, isSaddle, withSaddle } from "./saddle.js";

/** Those that solve for a node's fields together, and so need no mass to divide by. */
const METHODS: readonly MethodName[] = ["multigrid", "gauss-seidel", "sor", "convolution-sor", "jacobi"];

/**
 * Gives each constraint one of `names`, if possible one that it contains, and first of all one that it differentiates.
 * The constraints that are left over get the fields that are left over, as multipliers.
 */
export function pairConstraints(constraints: readonly Constraint[], names: readonly string[]): Equation[] {
  if (constraints.length > names.length) {
    const message =
      'Too many equations: this one has no time derivative, and no field is left for it to give. Add that field to "initial", ' +
      'with a first guess. If the equation gives a quantity outright, put that under "define".';
    throw new WaveRelaxError("invalid-problem", message, constraints[constraints.length - 1].place);
  }
  const choices = constraints.map(({ rate }) =>
    names.filter((name) => weightIn(rate, name) > 0).sort((a, b) => weightIn(rate, b) - weightIn(rate, a)),
  );
  const owners = new Map<string, number>();
  const claim = (constraint: number, tried: Set<string>): boolean => {
    const yields = (name: string): boolean => !tried.has(name) && claim(owners.get(name) as number, tried.add(name));
    const name = choices[constraint].find((own) => !owners.has(own)) ?? choices[constraint].find(yields);
    if (name !== undefined) owners.set(name, constraint);
    return name !== undefined;
  };
  const strength = (i: number): number => weightIn(constraints[i].rate, choices[i][0]);
  for (const i of [...constraints.keys()].sort((a, b) => strength(b) - strength(a))) claim(i, new Set());
  const spare = names.filter((name) => !owners.has(name));
  return constraints.map((constraint, i) => {
    const own = names.find((name) => owners.get(name) === i);
    const name = own ?? (spare.shift() as string);
    return { ...constraint, name, mass: constraintUnit(name), isAlgebraic: true, ...(!own && { isMultiplier: true }) };
  });
}

/** 0 if the tree lacks the field, and otherwise 1 plus the order of its highest derivative. A matrix counts as the second. */
function weightIn(root: Expression, name: string): number {
  const weights = nodesOf(root).map((leaf) => {
    if (leaf.kind === "field") return leaf.name === name ? 1 + leaf.by.length : 0;
    const inner = "inner" in leaf ? weightIn(leaf.inner, name) : 0;
    return inner && inner + (leaf.kind === "flux" ? 1 : 2);
  });
  return weights.reduce((a, b) => Math.max(a, b));
}

/** Gives a problem with constraints its formula and its methods. */
export function withConstraints(plain: Model, problem: Problem): Model {
  const model = problem.time.startup === "steady" ? startingSteady(plain) : plain;
  if (isSaddle(model)) return withSaddle(model, problem);
  refuseMultipliers(model);
  checkWithoutMultipliers(model);
  const { time: given } = problem;
  const { fields, time, settings } = model;
  const first = fields.find(({ isAlgebraic }) => isAlgebraic);
  if (!first) return model;
  refuseDelays(model);
  const subject = `A constraint, as for ${first.name} in ${first.place},`;
  if (given.scheme && !given.scheme.startsWith("bdf"))
    refuseUnsupported(
      `${subject} needs one of "bdf1" to "bdf6", not "${given.scheme}". The default is "bdf2".`,
      "time.scheme",
    );
  if (time.period === "unknown")
    refuseUnsupported(`${subject} rules out an unknown period. Give a "span".`, "time.period");
  if (time.adaptive && fields.every(({ isAlgebraic }) => isAlgebraic))
    refuseUnsupported(
      'Without a time derivative, steps have no error to choose them by. Give "time.steps".',
      "time.tolerance",
    );
  const candidates = settings.candidates.filter((name) => METHODS.includes(name));
  if (candidates.length === 0)
    refuseUnsupported(`${subject} cannot be solved by "${settings.candidates[0]}". Use "auto".`, "solver.method");
  if (settings.method.splitting === "laplacian")
    refuseUnsupported(`${subject} needs the splitting "newton".`, "solver.method.splitting");
  return {
    ...model,
    time: time.scheme.startsWith("bdf") ? time : { ...time, scheme: "bdf2", order: 2, rateWeights: [1] },
    settings: { ...settings, candidates },
  };
}

function startingSteady(model: Model): Model {
  if (model.time.period) refuseUnsupported('A period has no start. Give either "period" or "startup".', "time.startup");
  if (model.delays)
    refuseUnsupported(
      `${model.delays[0].text} reads the past from "initial", so the start cannot be "steady".`,
      "time.startup",
    );
  return { ...model, startsSteady: true };
}

/** No block of one node's fields can be solved for a field that its own constraint lacks. */
function refuseMultipliers({ fields }: Model): void {
  const multiplier = fields.find(({ isMultiplier }) => isMultiplier);
  if (!multiplier) return;
  const { name, place } = multiplier;
  if (!fields.some(({ rate }) => weightIn(rate, name) > 0))
    throw new WaveRelaxError("invalid-problem", `No equation contains ${name}, so nothing gives it.`, place);
  refuseUnsupported(
    `This constraint is left to give ${name}, but does not contain it, so the system has index 2 or more. ` +
      "That is supported only for Stokes' equations, and for dt(x) + A*x + B*y = f with transpose(B)*x = g. " +
      `Differentiate the constraint in time, and put in the other equations, until ${name} appears.`,
    place,
  );
}

/** Before the start an algebraic field is only a guess, and a consistent start is found without the past. */
function refuseDelays({ fields, delays = [] }: Model): void {
  const algebraic = fields.filter(({ isAlgebraic }) => isAlgebraic);
  const leavesOf = (root: Expression): Expression[] =>
    nodesOf(root).flatMap((leaf) => ("inner" in leaf ? leavesOf(leaf.inner) : [leaf]));
  const used = algebraic.flatMap(({ rate }) => {
    const differentiated = fields.filter(({ name }) => weightIn(rate, name) > 1);
    const onSides = differentiated.flatMap(({ conditions }) => [...conditions.values()].map(({ value }) => value));
    return [rate, ...onSides].flatMap(leavesOf);
  });
  for (const { leaf, text, place, reads } of delays) {
    if (used.includes(leaf)) refuseUnsupported(`${text} acts in a constraint, which is not supported.`, place);
    const read = algebraic.find(({ name }) => reads.some(({ field }) => field === name));
    if (read)
      refuseUnsupported(
        `${text} reads the past of ${read.name}, which has no time derivative and so no history.`,
        place,
      );
  }
}
