// Products with matrices. A*v is taken as sum(A)·v plus a gather of differences, which keeps digits as a stencil does.
import type { ErrorCode } from "../errors.js";
import { format } from "./format.js";
import { linearForm, nonlinearTermOf } from "./linear.js";
import { add, multiply, substitute, sum } from "./simplify.js";
import {
  fieldsIn,
  gather,
  gathersIn,
  IN_SPACE,
  IS_MATRIX,
  named,
  nodesOf,
  ONE,
  rowSum,
  WITH_FIELD,
  type Expression,
  type Named,
} from "./tree.js";

type Refuse = (message: string, code?: ErrorCode) => never;

const isMatrix = (leaf: Expression): leaf is Named => leaf.kind === "name" && leaf.varies === IS_MATRIX;

export const matrixNamed = (name: string): Expression => named(name, IS_MATRIX);

/** The matrix whose transpose has this name, if it is the name of one. */
export const originalOf = (name: string): string | undefined => /^transpose\((.*)\)$/.exec(name)?.[1];

export function transposeOf(operand: Expression, refuse: Refuse): Expression {
  if (operand.varies & (IN_SPACE | WITH_FIELD) || !(operand.varies & IS_MATRIX))
    refuse('transpose takes a matrix from "data", as in transpose(B)*u.');
  return substitute(operand, (leaf) =>
    isMatrix(leaf) ? matrixNamed(originalOf(leaf.name) ?? `transpose(${leaf.name})`) : undefined,
  );
}

/** A matrix multiplies the first factor after it that differs from row to row. A number beside a matrix is that multiple of I. */
export function times(left: Expression, right: Expression, refuse: Refuse): Expression {
  if (!(left.varies & IS_MATRIX) || !(right.varies & (IN_SPACE | WITH_FIELD | IS_MATRIX))) return multiply(left, right);
  if (right.varies & IS_MATRIX || gathersIn(right).length > 0)
    refuse("A product of two matrices is not supported. Multiply them beforehand.", "unsupported");
  const form = linearForm(left, isMatrix);
  const nonlinear = nonlinearTermOf(form);
  if (nonlinear) refuse(`Matrices may be added and scaled, but ${format(nonlinear)} is not supported.`, "unsupported");
  // Time derivatives must stand alone, as they go into the mass.
  const parts = fieldsIn(right).some(({ by }) => by) ? [...linearForm(right)] : [[right, ONE]];
  const applied = (matrix: string): Expression =>
    sum(
      parts.map(([term, factor]) => {
        const [outer, inner] = factor.varies & IN_SPACE ? [ONE, multiply(factor, term)] : [factor, term];
        return multiply(outer, add(multiply(rowSum(matrix), inner), gather(matrix, inner)));
      }),
    );
  return sum([...form].map(([term, factor]) => multiply(factor, isMatrix(term) ? applied(term.name) : right)));
}

export function refuseIdleMatrix(root: Expression, refuse: (message: string) => never): void {
  if (!(root.varies & IS_MATRIX)) return;
  const { name } = nodesOf(root).find(isMatrix) as Named;
  refuse(`${name} is a matrix. It must multiply a field or a vector from the left, as in ${name}*u.`);
}
