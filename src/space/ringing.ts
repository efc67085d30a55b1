// The trapezoidal rule hardly damps what diffusion would smooth within a step. So a jump at the start flips from step to step.
import { valueAt } from "../expression/evaluate.js";
import { divide, multiply } from "../expression/simplify.js";
import { ZERO } from "../expression/tree.js";
import { spacingOn } from "./convection.js";
import { atPlace } from "./mesh.js";
import type { System } from "./system.js";
import { transportOf } from "./transport.js";

/** A fourth difference of this part of the range is a jump. A sine on four cells has 0.34, and a step has 1 to 3. */
const JUMP = 0.5;
/** Above this k·Δt/h², the finest mode keeps over 60% of itself at each flip. */
const MESH_RATIO = 2;

/** `ranges` are those of the solution, against which a jump counts. */
export function ringingWarnings(system: System, ranges: readonly number[]): string[] {
  const { model, mesh, normalised } = system;
  const { scheme, isSecondOrder, period, adaptive, levels, meanStep } = model.time;
  if (scheme !== "trapezoidal" || isSecondOrder || period || adaptive) return [];
  let state: Float64Array[] | undefined;
  return normalised.flatMap((equation, f) => {
    for (const [a, axis] of model.axes.entries()) {
      const { diffusion } = transportOf(equation, axis.name);
      if (diffusion === ZERO || equation.isAlgebraic || model.fields[f].isHidden || !(ranges[f] > 0)) continue;
      const jumps = jumpsAlong(system, a, (state ??= system.startingState())[f], JUMP * ranges[f]);
      if (jumps.length === 0) continue;
      const spacing = spacingOn(axis, a);
      const ratios = system.estimate(
        divide(diffusion, multiply(equation.mass, multiply(spacing, spacing))),
        mesh,
        levels[0],
      );
      const node = jumps.find((own) => valueAt(ratios, own) * (levels[1] - levels[0]) > MESH_RATIO * meanStep);
      if (node !== undefined)
        return (
          `${equation.name} starts with a jump${atPlace(mesh.describe(node)).replace(" at ", " near ")}, which the trapezoidal rule ` +
          'makes swing from step to step. Use "scheme": "bdf2" under "time".'
        );
    }
    return [];
  });
}

/** The nodes with a fourth difference above `size`. */
function jumpsAlong({ mesh: { grid, geometry } }: System, axis: number, values: Float64Array, size: number): number[] {
  const [length, { inside }] = [grid.size[axis], geometry];
  const stride = grid.size.slice(0, axis).reduce((product, own) => product * own, 1);
  const jumps: number[] = [];
  for (let node = 2 * stride; node < grid.count - 2 * stride; node++) {
    const near = values[node - stride] + values[node + stride];
    const far = values[node - 2 * stride] + values[node + 2 * stride];
    if (!(Math.abs(far - 4 * near + 6 * values[node]) > size)) continue;
    const index = grid.indexOn(axis, node);
    if (index >= 2 && index < length - 2 && [-2, -1, 0, 1, 2].every((step) => inside[node + step * stride]))
      jumps.push(node);
  }
  return jumps;
}
