import { partialDerivative } from "../expression/derivative.js";
import { valueAt } from "../expression/evaluate.js";
import { divide } from "../expression/simplify.js";
import { field, HERE, isHere, ZERO } from "../expression/tree.js";
import { weightOf } from "./stencil.js";
import type { System } from "./system.js";

/**
 * A rate, per mean step, at which some error in a field is sure to grow; 0 if none is known. For a positive
 * vector φ, the least of (Lφ)/(mφ) is a lower bound on the top eigenvalue (Collatz and Wielandt). With φ a product
 * of sines it is exact for constant diffusion and reaction.
 */
export function growthRate({ mesh, stencils, equations, freeNodes }: System, f: number): number {
  const { mass, terms } = stencils[f];
  const reaction = weightOf(stencils[f], HERE);
  if (equations[f].rest !== ZERO || !freeNodes[f].every((node) => valueAt(reaction, node) > 0)) return 0;
  const { grid } = mesh;
  const shape = Float64Array.from(mesh.free[f]);
  grid.axes.forEach(({ nodes, cells }, a) => {
    const [below, above] = [0, 1].map((side) => (mesh.valueSides(f) >> (2 * a + side)) & 1);
    const wave = nodes.map((node) => Math.sin((Math.PI / 2) * (1 - below + ((below + above) * node) / cells)));
    grid.spread(a, wave).forEach((factor, node) => (shape[node] *= factor));
  });
  let least = Infinity;
  for (const node of freeNodes[f]) {
    let rate = valueAt(reaction, node);
    for (const { offset, weight } of terms) {
      if (!isHere(offset))
        rate += valueAt(weight, node) * ((shape[grid.neighbour(node, offset)] ?? shape[node]) / shape[node] - 1);
    }
    least = Math.min(least, rate / valueAt(mass, node));
  }
  return Math.max(0, least);
}

/** Values this far below a field's largest are beneath the tolerance, yet float32 holds them to full precision. */
const TAIL = 1e-6;
const LEAST_TAIL_SHARE = 0.1;

/**
 * The rate, per mean step, at which a nonlinear problem's reaction makes a field grow where it is still nearly zero,
 * as ahead of an invading front. The front's speed hangs on that tail, so it needs windows short enough that
 * the iteration leaves no more there than rounding would.
 */
export function tailGrowthRate(system: System): number {
  const { model, mesh, normalised, freeNodes, isLinear } = system;
  const rates = normalised.map(({ name, mass, rate }, f) => {
    const slope = divide(partialDerivative(rate, field(name)), mass);
    if (isLinear || slope === ZERO) return 0;
    const [values, slopes] = [field(name), slope].map((value) => system.estimate(value, mesh, model.time.levels[0]));
    const largest = freeNodes[f].reduce((most, node) => Math.max(most, Math.abs(valueAt(values, node))), 0);
    const tail = freeNodes[f].filter(
      (node) => Math.abs(valueAt(values, node)) <= TAIL * largest && valueAt(slopes, node) > 0,
    );
    if (tail.length < LEAST_TAIL_SHARE * freeNodes[f].length) return 0;
    return tail.reduce((most, node) => Math.max(most, valueAt(slopes, node)), 0);
  });
  return Math.max(...rates.filter(Number.isFinite), 0);
}
