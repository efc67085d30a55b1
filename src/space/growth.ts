import { valueAt } from "../expression/evaluate.js";
import { HERE, isHere, ZERO } from "../expression/tree.js";
import { ordersOf } from "../problem/fractional.js";
import { distanceOf } from "./grid.js";
import { weightOf } from "./stencil.js";
import type { System } from "./system.js";

/**
 * A rate, per mean step, at which some error in a field is sure to grow; 0 if none is known. For a positive
 * vector φ, the least of (Lφ)/(mφ) is a lower bound on the top eigenvalue (Collatz and Wielandt). With φ a product
 * of sines it is exact for constant diffusion and reaction.
 */
export function growthRate(system: System, f: number): number {
  const { model, stencils, equations, freeNodes } = system;
  const reaction = weightOf(stencils[f], HERE);
  if (
    model.time.period ||
    model.fields[f].isAlgebraic ||
    equations[f].rest !== ZERO ||
    !freeNodes[f].every((node) => valueAt(reaction, node) > 0)
  )
    return 0;
  const { shape, applied } = lowestMode(system, f);
  const ratioAt = (node: number): number => applied[node] / (shape[node] * valueAt(stencils[f].mass, node));
  const rate = Math.max(
    0,
    freeNodes[f].reduce((least, node) => Math.min(least, ratioAt(node)), Infinity),
  );
  return model.time.isSecondOrder ? Math.sqrt(rate) : rate ** (1 / ordersOf(model)[f]);
}

/** The rate, per unit of time, at which the slowest mode decays, by Rayleigh's quotient. 0 if that is not known. */
export function slowestDecay(system: System): number {
  const rates = system.equations.map(({ rest }, f) => {
    if (rest !== ZERO) return 0;
    const { shape, applied } = lowestMode(system, f);
    const total = (term: (node: number) => number): number =>
      system.freeNodes[f].reduce((sum, node) => sum + shape[node] * term(node), 0);
    return -total((node) => applied[node]) / total((node) => shape[node] * valueAt(system.stencils[f].mass, node));
  });
  return Math.max(0, Math.min(...rates));
}

/** A product of sines that fits the kinds of the sides, and the tabulated operator applied to it. */
export function lowestMode(
  { mesh, stencils, freeNodes }: System,
  f: number,
): { shape: Float64Array; applied: Float64Array } {
  const { grid } = mesh;
  const shape = Float64Array.from(mesh.free[f]);
  grid.axes.forEach((axis, a) => {
    const [below, above] = [0, 1].map((side) => (mesh.valueSides(f) >> (2 * a + side)) & 1);
    const wave = axis.nodes.map((node) =>
      Math.sin((Math.PI / 2) * (1 - below + ((below + above) * distanceOf(axis, node)) / axis.cells)),
    );
    grid.spread(a, wave).forEach((factor, node) => (shape[node] *= factor));
  });
  const applied = new Float64Array(grid.count);
  for (const { offset, weight } of stencils[f].terms) {
    for (const node of freeNodes[f]) {
      const value = isHere(offset) ? shape[node] : (shape[grid.neighbour(node, offset)] ?? shape[node]) - shape[node];
      applied[node] += valueAt(weight, node) * value;
    }
  }
  return { shape, applied };
}
