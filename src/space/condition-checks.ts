// Refuses a side that lacks a condition which it needs, or has one that it cannot take.
import { WaveRelaxError } from "../errors.js";
import { apply, choose } from "../expression/simplify.js";
import { fieldsIn, nodesOf, ONE, ZERO, type Axis, type Expression } from "../expression/tree.js";
import { onDemand } from "../on-demand.js";
import { sideName, type FieldModel } from "../problem/model.js";
import { armsOf, atPlace, conditionOn } from "./mesh.js";
import { nodeOnSide } from "./side-nodes.js";
import type { System } from "./system.js";

export const RARE_CHECKS = onDemand(() => import("./rare-checks.js"));

/** A part that holds no node would be ignored. */
export function checkParts(systems: readonly System[]): void {
  const conditions = systems.flatMap(({ model }) => model.fields.flatMap((field) => [...field.conditions.values()]));
  if (conditions.some(({ parts }) => parts)) RARE_CHECKS.now.checkPartsHaveNodes(systems);
}

/** The fields whose first and second derivatives along an axis an equation takes. */
function differentiated({ rate }: FieldModel, axis: Axis): { once: string[]; twice: string[] } {
  const once: string[] = [];
  const twice: string[] = [];
  for (const leaf of nodesOf(rate)) {
    const outer = leaf.kind === "flux" && leaf.axis === axis ? axis : "";
    for (const { name, by } of leaf.kind === "flux" || leaf.kind === "field" ? fieldsIn(leaf) : []) {
      if ((by + outer).includes(axis)) once.push(name);
      if (by + outer === axis + axis) twice.push(name);
    }
  }
  return { once, twice };
}

/** Along the axis, no equation has a second derivative, and this one moves only its own field. */
function isPureTransport({ model: { fields } }: System, index: number, axis: Axis): boolean {
  const { once } = differentiated(fields[index], axis);
  const isAlone = once.length > 0 && once.every((name) => name === fields[index].name);
  return isAlone && fields.every((other) => !differentiated(other, axis).twice.includes(fields[index].name));
}

export function checkConditions(system: System, index: number): void {
  const { model, mesh } = system;
  const own = model.fields[index];
  const needsCondition = (axis: Axis): boolean =>
    model.fields.some((other) => {
      const { once, twice } = differentiated(other, axis);
      return twice.includes(own.name) || (once.includes(own.name) && differentiated(own, axis).once.length > 0);
    });
  const missing: string[] = [];
  let gap = "";
  armsOf(model).forEach((arm, bit) => {
    const axis = model.axes[arm.axis].name;
    const isTouched = mesh.sides.some((sides, node) => sides & (1 << bit) && mesh.geometry.inside[node]);
    if (!isTouched) return;
    const condition = conditionOn(model, index, arm);
    if (model.space.scheme === "chebyshev" && isPureTransport(system, index, axis))
      return RARE_CHECKS.now.checkInflow(system, index, arm, bit);
    if (!condition && needsCondition(axis)) missing.push(sideName(axis, arm.sign));
    const bare = needsCondition(axis) ? nodeOnSide(mesh, bit, apply("not", condition?.covered ?? ONE)) : undefined;
    if (bare !== undefined) missing.push(sideName(axis, arm.sign));
    if (bare !== undefined) gap ||= `${atPlace(mesh.describe(bare))}, outside its parts`;
    const givenOn = (f: number): Expression =>
      conditionOn(model, f, arm)?.kind === "value" ? ONE : (conditionOn(model, f, arm)?.given ?? ZERO);
    const fixed = model.fields.find(
      (other, i) =>
        i !== index &&
        differentiated(own, axis).twice.includes(other.name) &&
        nodeOnSide(mesh, bit, choose(givenOn(index), ZERO, givenOn(i))) !== undefined,
    );
    if (fixed && (condition || !needsCondition(axis))) {
      throw new WaveRelaxError(
        "unsupported",
        `This equation takes a second derivative of ${fixed.name} on ${sideName(axis, arm.sign)}, ` +
          `where only its value is given. Give the value of ${own.name} there too, or a condition on dn(${fixed.name}).`,
        own.place,
      );
    }
  });
  if (
    mesh.geometry.inside.includes(0) &&
    !own.conditions.has("region") &&
    model.axes.some(({ name }) => needsCondition(name))
  ) {
    missing.push("region");
  }
  if (missing.length > 0) {
    throw new WaveRelaxError(
      "missing-boundary",
      `${own.name} has no condition on ${missing.join(", ")}${gap}. Add one, ` +
        `such as "${missing[0]}": "${own.name} = 0" or "all": "dn(${own.name}) = 0".`,
      "boundary",
    );
  }
}
