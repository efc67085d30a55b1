// Gaussian elimination on trees, so zeros cost nothing.
import { add, apply, divide, multiply, subtract } from "../src/expression/simplify.js";
import { constant, ONE, ZERO, type Expression } from "../src/expression/tree.js";

/** A constraint's pivot is too small if it is below this part of a later constraint's entry in its column. */
const SMALL_PIVOT = constant(1e-3);

export interface Factors {
  /** The LU factors, with the pivots inverted. */
  readonly entries: readonly (readonly Expression[])[];
  /** [f][g]: 1 where equation g was added to equation f first, and otherwise 0. */
  readonly additions: readonly (readonly Expression[])[];
}

/** A bad pivot of an equation with a mass only makes the window shrink. That of a constraint would stay, so it is mended. */
export function factorise(entries: Expression[][], isConstraint: readonly boolean[]): Factors {
  const additions = entries.map((pivotRow, p) => {
    const added = entries.map((row, r) => {
      if (r <= p || !isConstraint[p] || !isConstraint[r] || row[p] === ZERO) return ZERO;
      const isNeeded = apply("<", apply("abs", pivotRow[p]), multiply(SMALL_PIVOT, apply("abs", row[p])));
      row.forEach((entry, g) => (pivotRow[g] = add(pivotRow[g], multiply(isNeeded, entry))));
      return isNeeded;
    });
    pivotRow[p] = divide(ONE, pivotRow[p]);
    for (const row of entries.slice(p + 1)) {
      row[p] = multiply(row[p], pivotRow[p]);
      for (let g = p + 1; g < row.length; g++) row[g] = subtract(row[g], multiply(row[p], pivotRow[g]));
    }
    return added;
  });
  return { entries, additions };
}
