import { evaluate, valueAt, type Column } from "../expression/evaluate.js";
import type { Expression, Offset } from "../expression/tree.js";
import type { DiscreteEquation } from "./differences.js";
import type { Mesh } from "./mesh.js";
import { tabulatorOn } from "./tabulate.js";

/** One field's tabulated terms on one grid. As in a `Sample`, the weight of `HERE` is the row's sum. */
export interface Stencil {
  readonly mass: Column;
  /** The mass matrix beside its diagonal, if there is one. `mass` is then the row's sum. */
  readonly massLinks?: Stencil["terms"];
  readonly terms: readonly { offset: Offset; weight: Column }[];
}

export function stencilOn(mesh: Mesh, { mass, massLinks, stencil }: DiscreteEquation): Stencil {
  const { geometry, grid } = mesh;
  const tabulate = massLinks ? tabulatorOn(mesh) : (tree: Expression): Column => evaluate(tree, geometry, grid.count);
  const tabulated = (terms: typeof stencil): Stencil["terms"] =>
    terms.map(({ offset, weight }) => ({ offset, weight: tabulate(weight) }));
  return { mass: tabulate(mass), terms: tabulated(stencil), ...(massLinks && { massLinks: tabulated(massLinks) }) };
}

export function weightOf({ terms }: Pick<Stencil, "terms">, offset: Offset): Column {
  return terms.find((term) => term.offset.every((step, a) => step === offset[a]))?.weight ?? 0;
}

/** The diagonal of the mass matrix. */
export function ownMass({ mass, massLinks = [] }: Stencil): Column {
  return massLinks.reduce((rest: Column, { weight }) => zip(rest, weight, (a, b) => a - b), mass);
}

export function zip(a: Column, b: Column, combine: (a: number, b: number) => number): Column {
  if (typeof a !== "number") return a.map((value, i) => combine(value, valueAt(b, i)));
  return typeof b === "number" ? combine(a, b) : b.map((value) => combine(a, value));
}
