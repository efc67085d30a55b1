import { substitute } from "../expression/simplify.js";
import { gather, isDelayed, nodesOf, type Expression } from "../expression/tree.js";
import type { Model } from "./model.js";

export const hasDelay = (node: Expression): boolean =>
  "inner" in node ? nodesOf(node.inner).some(hasDelay) : isDelayed(node);

/** A tree with each delay and integral taken at its present value. */
export function inPresent(
  model: Model,
  root: Expression,
  change = (present: Expression): Expression => present,
): Expression {
  const { delays = [] } = model;
  if (delays.length === 0) return root;
  return substitute(root, (leaf) => {
    if (leaf.kind === "gather") return gather(leaf.matrix, inPresent(model, leaf.inner, change));
    const term = delays.find((own) => own.leaf === leaf);
    return term && change(term.present);
  });
}
