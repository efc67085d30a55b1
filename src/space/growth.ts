import { valueAt } from "../expression/evaluate.js";
import { HERE, isHere, ZERO } from "../expression/tree.js";
import { weightOf } from "./stencil.js";
import type { System } from "./system.js";

/**
 * A rate, per mean step, at which some error in a field is sure to grow; 0 if none is known. For a positive
 * vector φ, the least of (Lφ)/(mφ) is a lower bound on the top eigenvalue (Collatz and Wielandt). With φ a product
 * of sines it is exact for constant diffusion and reaction.
 */
export function growthRate({ mesh, stencils, equations, freeNodes }: System, field: number): number {
  const { mass, terms } = stencils[field];
  const reaction = weightOf(stencils[field], HERE);
  if (equations[field].rest !== ZERO || !freeNodes[field].every((node) => valueAt(reaction, node) > 0)) return 0;
  const { grid } = mesh;
  const shape = Float64Array.from(mesh.free[field]);
  grid.axes.forEach(({ nodes, cells }, a) => {
    const [below, above] = [0, 1].map((side) => (mesh.valueSides(field) >> (2 * a + side)) & 1);
    const wave = nodes.map((node) => Math.sin((Math.PI / 2) * (1 - below + ((below + above) * node) / cells)));
    grid.spread(a, wave).forEach((factor, node) => (shape[node] *= factor));
  });
  let least = Infinity;
  for (const node of freeNodes[field]) {
    let rate = valueAt(reaction, node);
    for (const { offset, weight } of terms) {
      if (!isHere(offset))
        rate += valueAt(weight, node) * ((shape[grid.neighbour(node, offset)] ?? shape[node]) / shape[node] - 1);
    }
    least = Math.min(least, rate / valueAt(mass, node));
  }
  return Math.max(0, least);
}
