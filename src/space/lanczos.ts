// Lanczos' process for a symmetric map with a positive definite preconditioner, and what follows from it.
import { dot } from "../expression/evaluate.js";
import { addTo, centred, scaled, type LinearMap } from "./sparse.js";

/** A column of the tridiagonal matrix, and its vector. In the first, `before` is the size of the start. */
interface Step {
  readonly vector: Float64Array;
  readonly before: number;
  readonly diagonal: number;
  readonly after: number;
}

export interface Extremes {
  readonly least: number;
  readonly most: number;
}

export interface Search {
  /** It ends once a few more steps move each end by less than this part of itself. */
  readonly accuracy?: number;
  readonly fewestSteps?: number;
  readonly mostSteps: number;
  readonly floats?: boolean;
}

/** Beside the step's other entries, one this small is rounding: the space is exhausted. */
const EXHAUSTED = 1e-12;
const MOST_STEPS = 1000;
const STEPS_PER_LOOK = 4;

/** If both maps `float`, they ignore a constant. Rounding would then make that grow unseen, until it swamps the rest. */
export function* lanczos(
  apply: LinearMap,
  precondition: LinearMap,
  start: Float64Array,
  floats = false,
): Generator<Step> {
  const cleaned: LinearMap = floats ? centred : (vector) => vector;
  let [residual, previous] = [cleaned(start), new Float64Array(start.length) as Float64Array];
  let solved = precondition(residual);
  let before = Math.sqrt(dot(residual, solved));
  for (let step = 0; before > 0 && step < MOST_STEPS; step++) {
    const [vector, weighted] = [scaled(1 / before, solved), scaled(1 / before, residual)];
    residual = addTo(apply(vector), -before, previous);
    const diagonal = dot(vector, residual);
    residual = cleaned(addTo(residual, -diagonal, weighted));
    solved = precondition(residual);
    const after = Math.sqrt(Math.max(0, dot(residual, solved)));
    yield { vector, before, diagonal, after };
    if (after <= EXHAUSTED * Math.hypot(diagonal, step ? before : 0)) return;
    [before, previous] = [after, weighted];
  }
}

/** Paige and Saunders' MINRES. Gives nothing if the residual does not fall to `accuracy` of the right side. */
export function minres(
  apply: LinearMap,
  precondition: LinearMap,
  right: Float64Array,
  accuracy: number,
): Float64Array | undefined {
  const solution = new Float64Array(right.length);
  let [older, old]: Float64Array[] = [solution.slice(), solution.slice()];
  let [cosine, sine, near, far, goal, residual] = [-1, 0, 0, 0, NaN, NaN];
  for (const { vector, before, diagonal, after } of lanczos(apply, precondition, right)) {
    if (Number.isNaN(goal)) [goal, residual] = [accuracy * before, before];
    const [above, own] = [cosine * near + sine * diagonal, sine * near - cosine * diagonal];
    const pivot = Math.hypot(own, after);
    [older, old] = [old, addTo(addTo(scaled(1 / pivot, vector), -far / pivot, older), -above / pivot, old)];
    [far, near, cosine, sine] = [sine * after, -cosine * after, own / pivot, after / pivot];
    addTo(solution, cosine * residual, old);
    if ((residual *= sine) <= goal) return solution;
  }
  return Number.isNaN(goal) && precondition(right).every(Number.isFinite) ? solution : undefined;
}

/** The ends of the preconditioned map's spectrum, from within. */
export function extremeEigenvalues(
  apply: LinearMap,
  precondition: LinearMap,
  start: Float64Array,
  { accuracy = 0, mostSteps, fewestSteps = 0, floats }: Search,
): Extremes {
  const [diagonals, befores]: number[][] = [[], []];
  const extremes = (): Extremes => ({
    least: -largestEigenvalue(
      diagonals.map((value) => -value),
      befores,
    ),
    most: largestEigenvalue(diagonals, befores),
  });
  let known = { least: NaN, most: NaN };
  for (const { before, diagonal } of lanczos(apply, precondition, start, floats)) {
    befores.push(diagonals.length > 0 ? before : 0);
    if (diagonals.push(diagonal) === mostSteps) break;
    if (diagonals.length % STEPS_PER_LOOK !== 0 || diagonals.length + STEPS_PER_LOOK < fewestSteps) continue;
    const { least, most } = extremes();
    if (known.least - least <= accuracy * Math.abs(least) && most - known.most <= accuracy * Math.abs(most)) break;
    known = { least, most };
  }
  return extremes();
}

/** Of a tridiagonal matrix, by bisection. `befores[i]` lies before `diagonals[i]`. */
export function largestEigenvalue(diagonals: readonly number[], befores: readonly number[]): number {
  const reach = Math.max(0, ...diagonals.map(Math.abs)) + 2 * Math.max(0, ...befores.slice(1));
  let [lower, upper] = [-reach, reach];
  for (let round = 0; round < 60; round++) {
    const middle = (lower + upper) / 2;
    let pivot = Infinity;
    const isAbove = diagonals.every((diagonal, i) => (pivot = middle - diagonal - befores[i] ** 2 / pivot) > 0);
    [lower, upper] = isAbove ? [lower, middle] : [middle, upper];
  }
  return lower;
}
