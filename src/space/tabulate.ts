import { evaluate, type Column } from "../expression/evaluate.js";
import { AXES, nodesOf, type Expression } from "../expression/tree.js";
import { pick } from "./geometry.js";
import { gapOf } from "./grid.js";
import type { Mesh } from "./mesh.js";

const isPosition = (leaf: Expression): boolean =>
  leaf.kind === "name" && (AXES.some((axis) => axis === leaf.name) || leaf.name.startsWith("point "));

/**
 * Evaluates trees at all nodes of a grid without a region. One that holds no position is the same wherever the cells
 * around a node are, so it is evaluated once for each such kind of node. The weights of elements are large trees.
 */
export function tabulatorOn({ grid, geometry }: Mesh): (tree: Expression) => Column {
  let [kinds, examples] = [Uint32Array.of(0), [0]];
  for (const axis of grid.axes) {
    const gaps = axis.nodes.map((_, place) => `${gapOf(axis, place, -1)} ${gapOf(axis, place, 1)}`);
    const distinct = [...new Set(gaps)];
    const [below, count] = [kinds, examples.length];
    kinds = new Uint32Array(below.length * gaps.length);
    gaps.forEach((gap, place) => {
      const first = count * distinct.indexOf(gap);
      for (let i = 0; i < below.length; i++) kinds[place * below.length + i] = first + below[i];
    });
    examples = distinct.flatMap((gap) => examples.map((node) => node + gaps.indexOf(gap) * below.length));
  }
  const atExamples = geometry.at(examples);
  return (tree) =>
    nodesOf(tree).some(isPosition)
      ? evaluate(tree, geometry, grid.count)
      : pick(evaluate(tree, atExamples, examples.length), kinds);
}
