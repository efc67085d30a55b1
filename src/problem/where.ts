// Conditions on position, which say where something holds: the region, or a part of a side.
import { refuse, refuseUnsupported } from "../errors.js";
import type { Scope } from "../expression/scope.js";
import { IN_TIME, type Expression } from "../expression/tree.js";
import type { Placed } from "./model.js";
import { readKnown } from "./names.js";

const isArithmetic = (value: Expression): boolean =>
  value.kind === "call" && ["+", "-", "*", "/", "^"].includes(value.operator);

export function readRegion(text: string, scope: Scope): Expression {
  if (scope.axes.length === 0) refuse('A region needs a "domain" around it.', "region");
  const { value } = readKnown(text, "region", scope);
  if (value.varies & IN_TIME) refuseUnsupported("A region cannot change with time.", "region");
  if (isArithmetic(value)) refuse('Expected a condition, such as "x^2 + y^2 < 1".', "region");
  return value;
}

export function readPart(text: string, place: string, scope: Scope): Placed {
  const { value } = readKnown(text, place, scope);
  if (value.varies & IN_TIME)
    refuseUnsupported("A part of a side cannot change with time. A flux can, with if().", place);
  if (isArithmetic(value)) refuse('Expected a condition, such as "x < 0.1".', place);
  return { value, place };
}
