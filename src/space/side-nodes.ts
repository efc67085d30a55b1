import { evaluate, valueAt } from "../expression/evaluate.js";
import { ZERO, type Expression } from "../expression/tree.js";
import { nodesWhere, type Mesh } from "./mesh.js";

/** The first node of a side at which a condition holds. */
export function nodeOnSide({ grid, geometry, sides }: Mesh, bit: number, condition: Expression): number | undefined {
  if (condition === ZERO) return undefined;
  const nodes = nodesWhere(grid.count, (node) => sides[node] & (1 << bit) && geometry.inside[node]);
  const holds = evaluate(condition, geometry.at(nodes), nodes.length);
  return nodes.find((_, i) => Boolean(valueAt(holds, i)));
}
