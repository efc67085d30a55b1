// Roots of the equations at one time, by Newton's method with direct solves, on the host.
import { largest } from "../expression/evaluate.js";
import { BandedFactors } from "./banded.js";
import type { State, Unknowns } from "./jacobian.js";

/** Corrections are relative to their field's size. One below the first is rounding; one below the second may be. */
const [SETTLED, NOISY] = [1e-13, 1e-8];
const LEAST_DAMPING = 1e-6;
const MOST_PSEUDO_STEPS = 400;
/** Where a step in pseudo-time changes less than this, Newton's method on the steady equations gets another try. */
const NEARLY_STEADY = 1e-2;

/** Without a state, the unknown that had no pivot, if that was the trouble. */
export type Root =
  { readonly state: State; readonly iterations: number } | { readonly state?: never; readonly singularAt?: number };

interface Search {
  /** Solves for a step of backward Euler from the state given, with this as 1 over its length in mean steps. */
  readonly shift?: number;
  readonly accuracy?: number;
  readonly mostIterations?: number;
}

/** Per unknown, the largest size of its field in some vectors, or 1 if that is 0. */
export function sizesOf({ fields, system }: Unknowns, ...vectors: Float64Array[]): Float64Array {
  const sizes = system.offsets.map(() => 0);
  for (const vector of vectors)
    vector.forEach((value, i) => (sizes[fields[i]] = Math.max(sizes[fields[i]], Math.abs(value))));
  return Float64Array.from(fields, (f) => sizes[f] || 1);
}

const relative = (change: Float64Array, sizes: Float64Array): number =>
  largest(change.map((value, i) => value / sizes[i]));

/** A step is halved until the next correction, with the same factors, is smaller (Deuflhard's natural monotonicity). */
export function findRoot(
  unknowns: Unknowns,
  start: State,
  t: number,
  { shift = 0, accuracy = SETTLED, mostIterations = 100 }: Search = {},
): Root {
  const first = unknowns.picked(start);
  const residualAt = (x: Float64Array): Float64Array =>
    unknowns
      .ratesAt(unknowns.placed(x, start), t)
      .map((rate, i) => rate - shift * unknowns.masses[i] * (x[i] - first[i]));
  let [x, residual] = [first, residualAt(first)];
  if (!Number.isFinite(largest(residual))) return {};
  // A field whose root is zero shrinks for ever, so it is measured against a trace of the size that it had.
  let trace: Float64Array = first;
  for (let iterations = 1; iterations <= mostIterations; iterations++) {
    const factors = new BandedFactors(unknowns.matrixAt(unknowns.placed(x, start), t, shift), sizesOf(unknowns, x));
    if (factors.singularAt !== undefined) return { singularAt: factors.singularAt };
    const change = factors.solve(residual);
    const moved = (damping: number): Float64Array => x.map((value, i) => value + damping * change[i]);
    const sizes = sizesOf(unknowns, x, moved(1), trace);
    const size = relative(change, sizes);
    trace = sizes.map((own, i) => Math.max(iterations > 1 ? trace[i] : 0, NOISY * own));
    if (size <= accuracy) return { state: unknowns.placed(moved(1), start), iterations };
    for (let damping = 1; ; damping /= 2) {
      if (damping < (shift ? 0.1 : LEAST_DAMPING)) return {};
      const trial = moved(damping);
      residual = residualAt(trial);
      const next = relative(factors.solve(residual), sizes);
      if (size < NOISY && !(next < size / 2)) return { state: unknowns.placed(x, start), iterations };
      if (!(next <= (1 - damping / 4) * size)) continue;
      x = trial;
      break;
    }
  }
  return {};
}

/**
 * If Newton's method finds no steady state, or a whole family, as between walls, it follows the equations in ever
 * longer steps with their data held. That keeps what the equations conserve.
 */
export function findSteadyState(unknowns: Unknowns, start: State, t: number): State | undefined {
  const direct = (state: State, mostIterations: number): State | undefined =>
    findRoot(unknowns, state, t, { mostIterations }).state;
  const span = unknowns.system.model.time.levels.length;
  let [state, root, length, previous] = [start, direct(start, 20), 1, Infinity];
  for (let count = 0; !root && count < MOST_PSEUDO_STEPS && length > 1e-12; count++) {
    const step = findRoot(unknowns, state, t, { shift: 1 / length, accuracy: 1e-5, mostIterations: 10 });
    if (!step.state) {
      length /= 4;
      continue;
    }
    const [before, after] = [state, step.state].map((own) => unknowns.picked(own));
    const difference = after.map((value, i) => value - before[i]);
    const change = relative(difference, sizesOf(unknowns, before, after));
    state = step.state;
    if (change < NEARLY_STEADY && change < previous) root = direct(state, 8);
    if (length > span && (change < SETTLED || (change < NOISY && change > previous))) root ??= state;
    [length, previous] = [length * (step.iterations < 6 ? 4 : 1.5), change];
  }
  return root;
}
