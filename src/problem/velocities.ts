// Decides whether equations with dtt get hidden fields for their velocities, and rewrites them for those.
import { WaveRelaxError } from "../errors.js";
import { differentiating, partialDerivative } from "../expression/derivative.js";
import { parseEquation } from "../expression/parse.js";
import type { Scope } from "../expression/scope.js";
import { substitute } from "../expression/simplify.js";
import { field, fieldsIn, flux, gather, nodesOf, variable, WITH_FIELD, type Expression } from "../expression/tree.js";
import { hasDelay } from "./present.js";
import type { Condition, Edge } from "./model.js";
import { givenValue } from "./parts.js";
import type { Problem } from "./problem.js";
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
      const refuse = (message: string): never => {
        throw new WaveRelaxError("unsupported", message, condition.place);
      };
      return [
        edge,
        { ...condition, value: differentiating(() => partialDerivative(condition.value, variable("t")), refuse) },
      ];
    }),
  );
}
