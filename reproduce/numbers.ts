import { largest } from "../src/expression/evaluate.js";

export { range } from "../src/space/grid.js";
export { largest };

export const largestGap = (a: ArrayLike<number>, b: ArrayLike<number>): number =>
  largest(Array.from(a, (value, i) => value - b[i]));
