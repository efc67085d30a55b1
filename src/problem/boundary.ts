import { WaveRelaxError, type ErrorCode } from "../errors.js";
import { differentiating, expandFluxes } from "../expression/derivative.js";
import { fittedIn, substituteFitted } from "../expression/fitted.js";
import { format } from "../expression/format.js";
import { coefficientOf, linearForm } from "../expression/linear.js";
import { parseEquation } from "../expression/parse.js";
import { GRADIENT, type Scope } from "../expression/scope.js";
import { divide, multiply, negate, substitute, subtract } from "../expression/simplify.js";
import {
  AXES,
  constant,
  field,
  fieldsIn,
  nodesOf,
  ONE,
  WITH_FIELD,
  ZERO,
  type Axis,
  type Expression,
} from "../expression/tree.js";
import type { Layer } from "./layers.js";
import { sideName, type Condition, type Edge, type DelayTerm, type Placed } from "./model.js";
import type { Problem } from "./problem.js";
import { RARE, takeAnyDelays, withAnyVelocities } from "./rare.js";
import { velocityOf } from "./second-order.js";

type Boundary = NonNullable<Problem["boundary"]>;
type Key = keyof Boundary;

/** An edge, with the direction of its outward normal if it is a side of the box. */
interface Face {
  readonly edge: Edge;
  readonly axis?: Axis;
  readonly sign: number;
  /** The side of a skewed grid, whose normal is not along the axis. */
  readonly isSlanted?: boolean;
}

const isPeriodic = (entry: Boundary[Key]): boolean =>
  listOf(entry).some((item) => typeof item === "string" && item.trim() === "periodic");
const listOf = <T>(entry: T | readonly T[] | undefined): readonly T[] => [entry ?? []].flat() as T[];

/** The equations under a key. Those on parts come first. */
function entriesOf(boundary: Boundary, key: Key, scope: Scope): { text: string; place: string; part?: Placed }[] {
  const placed = <T>(entry: T | readonly T[] | undefined, place: string): [T, string][] =>
    listOf(entry).map((item, i) => [item, Array.isArray(entry) ? `${place}[${i}]` : place]);
  const items = placed(boundary[key], `boundary.${key}`);
  const onParts = items.flatMap(([item, within]) => {
    if (typeof item === "string") return [];
    const part = RARE.now.readPart(item.where, `${within}.where`, scope);
    return placed(item.equations, `${within}.equations`).map(([text, place]) => ({ text, place, part }));
  });
  return [...onParts, ...items.flatMap(([text, place]) => (typeof text === "string" ? [{ text, place }] : []))];
}

/** The keys that speak of a face, the most specific first. */
function keysOf({ edge, axis }: Face, boundary: Boundary): Key[] {
  return ([edge, ...(axis ? [axis] : []), "all"] as Key[]).filter((key) => boundary[key] !== undefined);
}

export function isPeriodicAxis(boundary: Boundary, axis: Axis): boolean {
  const [lower, upper] = [-1, 1].map((sign) => {
    const [key] = keysOf({ edge: sideName(axis, sign), axis, sign }, boundary);
    if (isPeriodic(boundary[key]) && listOf(boundary[key]).length > 1) {
      throw new WaveRelaxError(
        "invalid-problem",
        '"periodic" holds for all fields, so it stands alone.',
        `boundary.${key}`,
      );
    }
    return isPeriodic(boundary[key]);
  });
  if (lower !== upper) {
    const message = `Only one of ${axis}min and ${axis}max is periodic. Write "${axis}": "periodic", and no condition on either side.`;
    throw new WaveRelaxError("invalid-problem", message, "boundary");
  }
  return lower;
}

/** The conditions of each field, by edge. Periodic sides have none. */
export function readConditions(
  problem: Problem,
  scope: Scope,
  reduced: readonly string[],
  delays: Map<Expression, DelayTerm>,
): Map<string, Map<Edge, Condition>> {
  const boundary = problem.boundary ?? {};
  for (const key of Object.keys(boundary) as Key[]) {
    const axis = AXES.find((name) => key.startsWith(name));
    const lacks = axis
      ? !scope.axes.includes(axis) && `${axis} axis`
      : key === "region"
        ? !problem.region && '"region"'
        : scope.axes.length === 0 && '"domain"';
    if (lacks && boundary[key] !== undefined)
      throw new WaveRelaxError("invalid-problem", `This problem has no ${lacks}.`, `boundary.${key}`);
  }
  if (isPeriodic(boundary.region))
    throw new WaveRelaxError("invalid-problem", "A region's edge cannot be periodic.", "boundary.region");

  const isSkewed = (problem.space?.angles?.[1] ?? 90) !== 90;
  const faces: Face[] = scope.axes
    .filter((axis) => !isPeriodicAxis(boundary, axis))
    .flatMap((axis) =>
      [-1, 1].map((sign) => ({ edge: sideName(axis, sign), axis, sign, isSlanted: isSkewed && axis === "x" })),
    );
  if (problem.region) faces.push({ edge: "region", sign: 1 });

  const conditions = new Map(
    [...Object.keys(problem.initial), ...reduced.map(velocityOf)].map((name) => [name, new Map<Edge, Condition>()]),
  );
  for (const face of faces) {
    const layers = new Map<string, Layer[]>();
    for (const key of keysOf(face, boundary)) {
      if (isPeriodic(boundary[key])) continue;
      const seen = new Set<string>();
      for (const { text, place, part } of entriesOf(boundary, key, scope)) {
        const [name, condition] = readCondition(text, place, face, scope, reduced, delays);
        if (seen.has(`${name} ${part?.place}`))
          throw new WaveRelaxError(
            "invalid-problem",
            `This is a second condition on ${name}. Give one per field.`,
            place,
          );
        seen.add(`${name} ${part?.place}`);
        layers.set(name, [...(layers.get(name) ?? []), part ? { ...condition, part } : condition]);
      }
    }
    for (const [name, own] of layers)
      conditions.get(name)?.set(face.edge, own[0].part ? RARE.now.joinLayers(own) : own[0]);
  }
  for (const name of reduced) {
    const own = conditions.get(velocityOf(name)) ?? [];
    conditions.set(velocityOf(name), new Map([...RARE.now.velocityConditions(conditions.get(name)), ...own]));
  }
  for (const byEdge of conditions.values()) {
    const onRegion = byEdge.get("region");
    if (onRegion?.given ?? onRegion?.covered) {
      const message = "The edge of a region takes one kind of condition all around. Parts of it may differ in value.";
      throw new WaveRelaxError("unsupported", message, onRegion?.place);
    }
    if (onRegion?.kind === "flux" && onRegion.value !== ZERO) {
      throw new WaveRelaxError(
        "unsupported",
        'The edge of a region takes a value, as in "u = 1", or no flux, "dn(u) = 0".',
        onRegion.place,
      );
    }
  }
  return conditions;
}

function readCondition(
  text: string,
  place: string,
  face: Face,
  scope: Scope,
  reduced: readonly string[],
  delays: Map<Expression, DelayTerm>,
): [string, Condition] {
  const refuse = (message: string, code: ErrorCode = "unsupported"): never => {
    throw new WaveRelaxError(code, message, place);
  };
  if (!text.includes("="))
    refuse(
      'A condition is "periodic" or an equation, such as "u = 0" (Dirichlet) or "dn(u) = 0" (Neumann).',
      "invalid-problem",
    );
  const written = takeAnyDelays(subtract(...parseEquation({ text, place }, scope)), place, delays);
  const expanded = differentiating(() => withAnyVelocities(expandFluxes(written), reduced), refuse);
  const [fitted, second] = fittedIn(expanded);
  const without = substituteFitted(expanded, (leaf) => (leaf === fitted ? ZERO : undefined));
  if (second || (fitted && fieldsIn(without).some(({ by }) => by)))
    refuse(`A condition on ${format(fitted)} takes no other flux, as in "normal(${format(fitted)}) = 0".`);
  const plain = substituteFitted(expanded, (leaf) => (leaf === fitted ? fitted.operands[0] : undefined));
  const balance = substitute(plain, (leaf) =>
    leaf.kind === "field" && leaf.by === face.axis && !face.isSlanted
      ? multiply(constant(face.sign), field(leaf.name, "n"))
      : undefined,
  );
  const other = nodesOf(balance).find(
    (leaf) => leaf.kind === "flux" || (leaf.kind === "field" && leaf.by !== "" && leaf.by !== "n"),
  );
  if (other?.kind === "field" && other.by === GRADIENT)
    refuse(`A condition takes the part of a flux that leaves through the side, as in normal(k*grad(${other.name})).`);
  if (other)
    refuse(
      `On ${face.edge}, a condition may use fields and their normal derivatives dn(...), but not ${format(other)}.`,
    );

  const leaves = fieldsIn(balance);
  const normals = leaves.filter((leaf) => leaf.by === "n");
  const [unknown, another] = normals.length > 0 ? normals : leaves;
  if (!unknown) refuse('A condition must mention a field, as in "u = 0" or "dn(u) = 0".', "invalid-problem");
  if (another) refuse(`This condition ties ${format(unknown)} to ${format(another)}. Give each its own condition.`);
  const form = linearForm(balance, (leaf) => leaf === unknown);
  if (!form.has(unknown) || [...form.keys()].some((term) => term !== unknown && term !== ONE)) {
    refuse(`A condition must be linear in ${format(unknown)}. Write it as ${format(unknown)} = ...`);
  }
  const value = divide(negate(coefficientOf(form, ONE)), coefficientOf(form, unknown));
  if (!unknown.by && value.varies & WITH_FIELD)
    refuse(`A given value cannot hold a delay or an integral. A condition on dn(${unknown.name}) can.`);
  return [
    unknown.name,
    { kind: unknown.by ? "flux" : "value", value, place, ...(fitted && { potential: fitted.operands[2] }) },
  ];
}
