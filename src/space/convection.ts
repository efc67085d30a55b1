import { valueAt } from "../expression/evaluate.js";
import { apply, sum } from "../expression/simplify.js";
import { constant, IN_TIME, WITH_FIELD, ZERO, type Expression } from "../expression/tree.js";
import type { AxisModel } from "../problem/model.js";
import { addedDiffusion } from "./differences.js";
import { armMeasure } from "./geometry.js";
import { stepOf } from "./grid.js";
import type { System } from "./system.js";
import { transportOf } from "./transport.js";

/** Upwinding that adds this much to the diffusion, summed over the nodes, shows in the solution. */
const NOTABLE_SHARE = 0.25;

/** The distance to a node's farther neighbour on axis `a`. */
export const spacingOn = (axis: AxisModel, a: number): Expression =>
  axis.positions
    ? apply("max", ...[-1, 1].map((sign) => armMeasure("spacing", { axis: a, sign })))
    : constant(stepOf(axis));

/** Which differences the first derivatives get, if there are any. */
export function convectionOf(system: System): "central" | "upwind" | "hybrid" | undefined {
  const { model, normalised, mesh, freeNodes } = system;
  const additions = normalised.flatMap((equation, field) =>
    model.axes.flatMap((axis, a) =>
      addedDiffusion(equation, axis.name, "auto", spacingOn(axis, a)).flatMap((value) =>
        value === ZERO ? [] : [{ field, value }],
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

/** Where upwinding that nobody asked for smears a field. A flow that depends on the fields is taken as it starts. */
export function smearingWarnings(system: System): string[] {
  const { model, normalised, mesh, freeNodes } = system;
  if (model.convection !== "auto") return [];
  return normalised.flatMap((equation, f) =>
    model.axes.flatMap((axis, a) => {
      const upwinding = sum(addedDiffusion(equation, axis.name, "auto", spacingOn(axis, a)));
      if (upwinding === ZERO || model.fields[f].isHidden) return [];
      const [added, own] = [upwinding, transportOf(equation, axis.name).diffusion].map((value) => {
        const values = system.estimate(value, mesh);
        return freeNodes[f].reduce((total, node) => total + (valueAt(values, node) || 0), 0);
      });
      if (!(added > NOTABLE_SHARE * own)) return [];
      const factor = 1 + added / own;
      const [effect, remedy] =
        factor < 100
          ? [`, with ${factor.toFixed(1)} times its diffusivity`, `about ${Math.round(factor * axis.cells)}`]
          : ["", "more"];
      return (
        `Upwinding smears ${equation.name} along ${axis.name}${effect}. Use ${remedy} cells on ${axis.name}, ` +
        'or, if the solution is smooth, "space": { "convection": "central" }.'
      );
    }),
  );
}
