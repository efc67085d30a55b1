import { valueAt } from "../expression/evaluate.js";
import { apply } from "../expression/simplify.js";
import { constant, IN_TIME, WITH_FIELD, ZERO, type Expression } from "../expression/tree.js";
import { addedDiffusion } from "./differences.js";
import { armMeasure } from "./geometry.js";
import { stepOf } from "./grid.js";
import type { System } from "./system.js";

const longestArm = (axis: number): Expression =>
  apply("max", ...[-1, 1].map((sign) => armMeasure("spacing", { axis, sign })));

/** Which differences the first derivatives get, if there are any. */
export function convectionOf(system: System): "central" | "upwind" | "hybrid" | undefined {
  const { model, normalised, mesh, freeNodes } = system;
  const additions = normalised.flatMap((equation, field) =>
    model.axes.flatMap((axis, a) =>
      addedDiffusion(equation, axis.name, "auto", axis.positions ? longestArm(a) : constant(stepOf(axis))).flatMap(
        (value) => (value === ZERO ? [] : [{ field, value }]),
      ),
    ),
  );
  if (additions.length === 0) return undefined;
  if (model.convection !== "auto") return model.convection;
  const mayAdd = additions.some(({ field, value }) => {
    if (value.varies & (IN_TIME | WITH_FIELD)) return true;
    const values = system.estimate(value, mesh);
    return freeNodes[field].some((node) => valueAt(values, node) > 0);
  });
  return mayAdd ? "hybrid" : "central";
}
