import { evaluate, type Column } from "../expression/evaluate.js";
import type { Offset } from "../expression/tree.js";
import type { DiscreteEquation } from "./differences.js";
import type { Mesh } from "./mesh.js";

/** One field's tabulated terms on one grid. As in a `Sample`, the weight of `HERE` is the row's sum. */
export interface Stencil {
  readonly mass: Column;
  readonly terms: readonly { offset: Offset; weight: Column }[];
}

export function stencilOn(mesh: Mesh, { mass, stencil }: DiscreteEquation): Stencil {
  const { geometry, grid } = mesh;
  return {
    mass: evaluate(mass, geometry, grid.count),
    terms: stencil.map(({ offset, weight }) => ({ offset, weight: evaluate(weight, geometry, grid.count) })),
  };
}

export function weightOf({ terms }: Stencil, offset: Offset): Column {
  return terms.find((term) => term.offset.every((step, a) => step === offset[a]))?.weight ?? 0;
}
