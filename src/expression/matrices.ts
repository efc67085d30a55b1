// The names of matrices in a tree.
import { IS_MATRIX, named, nodesOf, type Expression, type Named } from "./tree.js";

export const isMatrix = (leaf: Expression): leaf is Named => leaf.kind === "name" && leaf.varies === IS_MATRIX;

export const matrixNamed = (name: string): Expression => named(name, IS_MATRIX);

/** The matrix whose transpose has this name, if it is the name of one. */
export const originalOf = (name: string): string | undefined => /^transpose\((.*)\)$/.exec(name)?.[1];

export function refuseIdleMatrix(root: Expression, refuse: (message: string) => never): void {
  if (!(root.varies & IS_MATRIX)) return;
  const { name } = nodesOf(root).find(isMatrix) as Named;
  refuse(`${name} is a matrix. It must multiply a field or a vector from the left, as in ${name}*u.`);
}
