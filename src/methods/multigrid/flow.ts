import { valueAt } from "../../expression/evaluate.js";
import { add, divide } from "../../expression/simplify.js";
import { ZERO } from "../../expression/tree.js";
import type { Mesh } from "../../space/mesh.js";
import type { System } from "../../space/system.js";
import { transportOf } from "../../space/transport.js";

/** A direction that holds at fewer nodes than this part of the commonest one gets no sweep of its own. */
const RARE = 0.1;

/**
 * The directions, 1 or -1 per axis, in which the flow runs at those nodes of a grid where the cell Péclet
 * number passes `threshold`. The commonest comes first.
 */
export function flowDirections(system: System, mesh: Mesh, threshold: number): number[][] {
  const { axes, fields } = system.model;
  const counts = new Float64Array(2 ** axes.length);
  fields.forEach((equation, f) => {
    const transports = axes.map(({ name }) => transportOf(equation, name));
    const drifts = transports.map(({ drift, conservedDrift }) => divide(add(drift, conservedDrift), equation.mass));
    if (drifts.every((drift) => drift === ZERO)) return;
    const along = transports.map(({ diffusion }, axis) => ({
      drift: system.estimate(drifts[axis], mesh),
      diffusivity: system.estimate(divide(diffusion, equation.mass), mesh),
      spacing: mesh.geometry.measure("spacing", { axis, sign: 1 }),
    }));
    for (let node = 0; node < mesh.grid.count; node++) {
      let [direction, dominates] = [0, false];
      along.forEach(({ drift, diffusivity, spacing }, a) => {
        // dt(u) = a*dx(u) carries u towards lower x if a > 0.
        direction |= Number(valueAt(drift, node) > 0) << a;
        dominates ||=
          Math.abs(valueAt(drift, node)) * valueAt(spacing, node) > 2 * threshold * valueAt(diffusivity, node);
      });
      if (dominates && mesh.free[f][node]) counts[direction]++;
    }
  });
  return [...counts.keys()]
    .filter((direction) => counts[direction] > RARE * Math.max(...counts))
    .sort((a, b) => counts[b] - counts[a])
    .map((direction) => axes.map((_, a) => (direction & (1 << a) ? -1 : 1)));
}
