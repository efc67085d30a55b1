// Products with matrices. A*v is taken as sum(A)·v plus a gather of differences, which keeps digits as a stencil does.
import { format } from "./format.js";
import { linearForm, nonlinearTermOf } from "./linear.js";
import { isMatrix, matrixNamed, originalOf } from "./matrices.js";
import type { Refuse } from "./scope.js";
import { add, multiply, substitute, sum } from "./simplify.js";
import { fieldsIn, gather, gathersIn, IN_SPACE, IS_MATRIX, ONE, rowSum, WITH_FIELD, type Expression } from "./tree.js";

export function transposeOf(operand: Expression, refuse: Refuse): Expression {
  if (operand.varies & (IN_SPACE | WITH_FIELD) || !(operand.varies & IS_MATRIX))
    refuse('transpose takes a matrix from "data", as in transpose(B)*u.');
  return substitute(operand, (leaf) =>
    isMatrix(leaf) ? matrixNamed(originalOf(leaf.name) ?? `transpose(${leaf.name})`) : undefined,
  );
}

/** A matrix multiplies the first factor after it that differs from row to row. A number beside a matrix is that multiple of I. */
export function matrixTimes(left: Expression, right: Expression, refuse: Refuse): Expression {
  if (!(right.varies & (IN_SPACE | WITH_FIELD | IS_MATRIX))) return multiply(left, right);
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
