// Decides whether equations with dtt get hidden fields for their velocities, and rewrites them for those.
import { refuse, refuseUnsupported, WaveRelaxError } from "../errors.js";
import { differentiating, partialDerivative } from "../expression/derivative.js";
import { parseEquation } from "../expression/parse.js";
import type { Scope } from "../expression/scope.js";
import { substitute } from "../expression/simplify.js";
import {
  field,
  fieldsIn,
  flux,
  gather,
  nodesOf,
  variable,
  WITH_FIELD,
  ZERO,
  type Expression,
} from "../expression/tree.js";
import { shortened } from "./limits.js";
import { readKnown } from "./names.js";
import { hasDelay } from "./present.js";
import type { Condition, Edge, Placed } from "./model.js";
import { givenValue } from "./parts.js";
import type { Formula, Problem } from "./problem.js";
import { THREE_LEVEL_WEIGHTS, velocityOf } from "./second-order.js";

export interface SecondOrder {
  /** The fields that have dtt. */
  readonly names: readonly string[];
  /** Those whose velocity becomes a field: all or none. */
  readonly reduced: readonly string[];
}

export function secondOrderOf(
  { time, boundary = {}, initial }: Problem,
  balances: readonly Expression[],
  scope: Scope,
): SecondOrder {
  const leaves = balances.flatMap(fieldsIn);
  const names = Object.keys(initial).filter((name) => leaves.some((leaf) => leaf.name === name && leaf.by === "tt"));
  const { scheme = "trapezoidal" } = time;
  const onSides = (): Expression[] =>
    Object.entries(boundary).flatMap(([key, texts]) =>
      [texts ?? []]
        .flat()
        .flatMap((item) => (typeof item === "string" ? item : item.equations))
        .flatMap((text) => (text.includes("=") ? parseEquation({ text, place: `boundary.${key}` }, scope) : [])),
    );
  const obstacle =
    names.length < Object.keys(initial).length
      ? "dtt in every equation"
      : [...leaves, ...onSides().flatMap(fieldsIn)].some(({ by }) => by.includes("t") && by !== "tt")
        ? "equations and conditions without dt"
        : time.points || (time.grading ?? 1) !== 1 || time.period !== undefined || time.tolerance
          ? "even steps over a span"
          : nodesOf(...balances, ...onSides()).some(hasDelay)
            ? "equations without delays or integrals"
            : undefined;
  if (obstacle && scheme !== "trapezoidal" && THREE_LEVEL_WEIGHTS[scheme])
    throw new WaveRelaxError("unsupported", `"${scheme}" needs ${obstacle}. Use "trapezoidal".`, "time.scheme");
  return { names, reduced: obstacle || !THREE_LEVEL_WEIGHTS[scheme] ? names : [] };
}

/** Rewrites the time derivatives of some fields in terms of their velocities. */
export function withVelocities(root: Expression, reduced: readonly string[]): Expression {
  return substitute(root, (leaf) => {
    if (leaf.kind === "flux") return flux(leaf.axis, withVelocities(leaf.inner, reduced));
    if (leaf.kind === "gather") return gather(leaf.matrix, withVelocities(leaf.inner, reduced));
    if (leaf.kind !== "field" || leaf.order || !leaf.by.includes("t") || !reduced.includes(leaf.name)) return undefined;
    return field(velocityOf(leaf.name), leaf.by.replace("t", ""));
  });
}

/** Where a field's value or a flux without fields is given, its velocity has the derivative of that. */
export function velocityConditions(conditions: ReadonlyMap<Edge, Condition> = new Map()): Map<Edge, Condition> {
  const known = [...conditions].flatMap(([edge, own]): [Edge, Condition][] => {
    if (!(own.value.varies & WITH_FIELD)) return [[edge, own]];
    return own.given ? [[edge, { ...own, value: givenValue(own), covered: own.given }]] : [];
  });
  return new Map(
    known.map(([edge, condition]) => {
      const slope = (): Expression => partialDerivative(condition.value, variable("t"));
      return [
        edge,
        { ...condition, value: differentiating(slope, (message) => refuseUnsupported(message, condition.place)) },
      ];
    }),
  );
}

/** Adds to `initial` the velocity of each field with dtt: as it is given, or else at rest or from the history. */
export function addFirstVelocities(
  initial: Map<string, Placed>,
  velocities: ReadonlyMap<string, [key: string, formula: Formula]>,
  withDtt: readonly string[],
  { time }: Problem,
  scope: Scope,
): void {
  for (const [name, [key]] of velocities)
    if (!withDtt.includes(name))
      refuse("Only a field whose equation has dtt takes a first velocity.", `initial.${shortened(key)}`);
  for (const name of withDtt) {
    const { value, place } = initial.get(name) as Placed;
    const [key, formula] = velocities.get(name) ?? [];
    const slope = (): Expression =>
      differentiating(
        () => partialDerivative(value, variable("t")),
        (message) => refuse(message, place),
      );
    const unstated = (): Placed => ({ value: time.startup === "history" ? slope() : ZERO, place });
    initial.set(velocityOf(name), formula === undefined ? unstated() : readKnown(formula, `initial.${key}`, scope));
  }
}
