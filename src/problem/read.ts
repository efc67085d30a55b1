import { refuse, refuseArgument, suggest, WaveRelaxError } from "../errors.js";
import { withLimitedEffort } from "../expression/effort.js";
import { parseEquation } from "../expression/parse.js";
import type { Scope } from "../expression/scope.js";
import { subtract } from "../expression/simplify.js";
import { AXES, type Expression } from "../expression/tree.js";
import { onDemand, withParts } from "../on-demand.js";
import { isPeriodicAxis, readConditions } from "./boundary.js";
import { hasConstraints, withoutSteadyStart } from "./constraints.js";
import { readEquations } from "./equations.js";
import { isFractional, ordersOf } from "./fractional.js";
import { shortened } from "./limits.js";
import type { AxisModel, DelayTerm, Model, Placed, TimeModel } from "./model.js";
import { readInterval, readKnown, scopeOf } from "./names.js";
import { located } from "./origin.js";
import { COUPLING_NAMES, hasParts } from "./part-settings.js";
import type { Formula, Problem, SolverSettings } from "./problem.js";
import { RARE, takeAnyDelays } from "./rare.js";
import { checkShape } from "./schema.js";
import { checkShaderSize } from "./size.js";
import { speaksOfDtt, splitVelocities, velocityOf } from "./second-order.js";
import { readSettings } from "./settings.js";
import { readTime, withPeriod } from "./time.js";

const SUBDOMAINS = onDemand(() => import("./subdomains.js"));

export async function readProblem(input: unknown): Promise<Model> {
  const problem = checkShape(input);
  try {
    return await withParts(() =>
      hasParts(problem) ? SUBDOMAINS.now.readSubdomains(problem, readUndivided) : readUndivided(problem),
    );
  } catch (error) {
    throw located(error, problem);
  }
}

function readUndivided(problem: Problem): Model {
  return withLimitedEffort(() => {
    const stepped = withoutSteadyStart(problem);
    let model = modelOf(stepped);
    if (stepped !== problem || !isPlain(model)) {
      const { withMemory, withOwnSteps, withConstraints } = RARE.now;
      model = withConstraints(withOwnSteps(withMemory(model, stepped), stepped), problem);
    }
    checkShaderSize(model.fields);
    return model;
  });
}

/** Nothing in it rules out a formula or a method, or is ruled out by one. */
function isPlain(model: Model): boolean {
  const { time, matrices, settings } = model;
  const hasUsualSettings = settings.candidates[0] === "multigrid" && !settings.timeSolver;
  return hasUsualSettings && !time.adaptive && !matrices && !isFractional(model) && !hasConstraints(model);
}

function modelOf(given: Problem): Model {
  const { method } = given.solver ?? {};
  if (typeof method === "object" || COUPLING_NAMES.some((name) => name === method)) RARE.now.refusePartOptions(given);
  const { values, velocities } = splitVelocities(given);
  const problem = { ...given, initial: values };
  const names = Object.keys(problem.initial);
  if (names.length === 0) refuse('The keys here name the fields, as in { "u": 0 }. There are none.', "initial");
  const box = readAxes(problem);
  const isByDifferences = Object.keys(problem.space ?? {}).every((key) => key === "convection");
  const { space, axes } = isByDifferences
    ? { space: { scheme: "differences" as const }, axes: box }
    : RARE.now.readSpace(problem, box);
  const rows = problem.data && !problem.domain ? RARE.now.readMatrices(problem) : undefined;
  const scope = scopeOf(
    problem,
    axes.map((axis) => axis.name),
    rows?.matrices,
  );
  const perField = (formulas: Record<string, Formula> | undefined, place: string): Map<string, Placed> =>
    new Map(
      Object.entries(formulas ?? {}).map(([name, formula]) => {
        const shown = shortened(name);
        if (!names.includes(name)) refuse(`${shown} is not a field. ${suggest(name, names)}`, `${place}.${shown}`);
        return [name, readKnown(formula, `${place}.${name}`, scope)];
      }),
    );

  const balances = [problem.equations]
    .flat()
    .map((text, i) => subtract(...parseEquation({ text, place: `equations[${i}]` }, scope)));
  const { names: withDtt, reduced } = speaksOfDtt(problem, balances)
    ? RARE.now.secondOrderOf(problem, balances, scope)
    : { names: [] as string[], reduced: [] };
  const isSecondOrder = withDtt.length > reduced.length;
  const delays = new Map<Expression, DelayTerm>();
  const equations = readEquations(
    balances.map((balance, i) => takeAnyDelays(balance, `equations[${i}]`, delays)),
    names,
    reduced,
  );
  const conditions = readConditions(problem, scope, reduced, delays);
  const initial = perField(problem.initial, "initial");
  if (withDtt.length > 0 || velocities.size > 0)
    RARE.now.addFirstVelocities(initial, velocities, withDtt, problem, scope);
  const exact = perField(problem.exact, "exact");
  const { start } = problem.solver ?? {};
  const starts = perField(
    typeof start === "object" && "fields" in start ? start.fields : undefined,
    "solver.start.fields",
  );
  const parameters = new Map(
    Object.entries(problem.define ?? {}).filter((entry): entry is [string, number] => typeof entry[1] === "number"),
  );
  const model: Model = {
    fields: equations.map((equation, i) => ({
      ...equation,
      conditions: conditions.get(equation.name) ?? new Map(),
      initial: initial.get(equation.name) as Placed,
      velocity: isSecondOrder ? initial.get(velocityOf(equation.name)) : undefined,
      isHidden: i >= names.length,
      exact: exact.get(equation.name),
      start:
        typeof start === "object" && "random" in start
          ? RARE.now.randomStart(start.random, i, scope)
          : starts.get(equation.name),
    })),
    axes: rows ? [rows.axis] : axes,
    space,
    region: problem.region === undefined ? undefined : RARE.now.readRegion(problem.region, scope),
    // The diffusion that upwinding adds would change a wave's speed.
    convection: isSecondOrder || space.scheme === "chebyshev" ? "central" : (problem.space?.convection ?? "auto"),
    parameters,
    arrays: rows?.vectors ?? (problem.data ? RARE.now.readArrays(problem.data, axes) : new Map()),
    ...(rows && { matrices: RARE.now.withTransposes(rows.matrices, balances), shapes: rows.shapes }),
    ...(problem.output?.integrals && { integrals: RARE.now.readIntegrals(problem, scope, axes) }),
    time: readAnyTime(problem, scope, parameters, isSecondOrder),
    settings: readSettings((given.solver ?? {}) as SolverSettings),
  };
  return delays.size > 0 ? RARE.now.withDelays(model, [...delays.values()]) : model;
}

function readAnyTime(
  problem: Problem,
  scope: Scope,
  parameters: Model["parameters"],
  isSecondOrder: boolean,
): TimeModel {
  const { tolerance, period } = problem.time;
  if (tolerance !== undefined) return RARE.now.readAdaptive(problem, tolerance);
  return period === undefined
    ? readTime(problem, isSecondOrder)
    : RARE.now.readPeriodic(problem, scope, parameters, isSecondOrder);
}

/** The same model with other values for some parameters. */
export function withParameters(model: Model, values: Record<string, number>): Model {
  if (typeof values !== "object" || values === null)
    refuseArgument("Parameters are given as an object, such as { k: 0.2 }.");
  const parameters = new Map(model.parameters);
  for (const [name, value] of Object.entries(values)) {
    if (!parameters.has(name)) {
      const message = `"${name}" is not a parameter, that is, a number under "define". ${suggest(name, [...parameters.keys()])}`;
      throw new WaveRelaxError("unknown-name", message);
    }
    if (!Number.isFinite(value)) refuseArgument(`The parameter ${name} must be a finite number.`);
    parameters.set(name, value);
  }
  ordersOf({ ...model, parameters });
  const { length } = model.time;
  const changed = { ...model, parameters };
  if (length) return withPeriod(changed, RARE.now.periodOf(length, parameters));
  return model.delays ? RARE.now.withReach(changed) : changed;
}

function readAxes({ domain, cells, boundary = {} }: Problem): AxisModel[] {
  if (!domain)
    return cells === undefined ? [] : refuse('This key is missing. "cells" needs it, as in { "x": [0, 1] }.', "domain");
  if (domain.z && !domain.y) refuse('The axes are x, y and z, in that order. Rename "z" to "y".', "domain.z");
  const names = AXES.filter((name) => domain[name]);
  if (typeof cells === "object" && cells.length !== names.length) {
    refuse(`Expected one count for each of ${names.join(", ")}, but found ${cells.length}.`, "cells");
  }
  return names.map((name, i) => {
    const [given = [], count] = [domain[name], typeof cells === "object" ? cells[i] : cells];
    if ("nodes" in given) {
      const axis = RARE.now.unevenAxis(given.nodes, `domain.${name}.nodes`);
      const isCounted = typeof cells === "object" || (cells && names.every((own) => !Array.isArray(domain[own])));
      if (isCounted && count !== axis.cells)
        refuse(`The nodes of ${name} make ${axis.cells} cells, not ${count}.`, "cells");
      return { name, ...axis, periodic: isPeriodicAxis(boundary, name) };
    }
    if (count === undefined) refuse("This key is missing. It gives the number of intervals on each axis.", "cells");
    const [min, max] = readInterval(given, `domain.${name}`);
    return { name, min, max, cells: count, periodic: isPeriodicAxis(boundary, name) };
  });
}
