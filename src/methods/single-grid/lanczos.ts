import type { Spectrum } from "../../analysis/sor-kernel.js";
import { dot } from "../../expression/evaluate.js";

const MOST_STEPS = 400;
/** Of the radius' distance from 1. */
const ACCURACY = 1e-3;
const LARGEST_RADIUS = 1 - 1e-9;

/** N·v = μ·D·v, where D holds what lies within the blocks and N the rest. Both are symmetric. */
interface Pencil {
  /** D times the first vector. */
  readonly weightedStart: Float64Array;
  solve(right: Float64Array): Float64Array;
  outer(vector: Float64Array): Float64Array;
}

/** The model that matches Jacobi's radius on the steady problem and at `shift`, per mean step. */
export function fittedSpectrum(radiusAt: (shift: number) => number, shift: number): Spectrum {
  const [radius, shifted] = [0, shift].map(radiusAt);
  return { radius, diagonal: shifted > 0 && shifted < radius ? (shift * shifted) / (radius - shifted) : 1e9 * shift };
}

/** The largest μ, up to 1. */
export function lanczosRadius({ weightedStart, solve, outer }: Pencil): number {
  const [alphas, betas]: number[][] = [[], []];
  let [residual, previous]: Float64Array[] = [weightedStart, new Float64Array(weightedStart.length)];
  let radius = 0;
  for (let step = 0, checked = 0; step < MOST_STEPS; step++) {
    const solved = solve(residual);
    const beta = Math.sqrt(dot(residual, solved));
    if (!(beta > (step === 0 ? 0 : 1e-7))) break;
    const [vector, weighted, older] = [
      solved.map((value) => value / beta),
      residual.map((value) => value / beta),
      previous,
    ];
    const image = outer(vector);
    const alpha = dot(vector, image);
    [residual, previous] = [image.map((value, node) => value - alpha * weighted[node] - beta * older[node]), weighted];
    alphas.push(alpha);
    betas.push(beta);
    radius = largestEigenvalue(alphas, betas);
    if (step % 10 !== 9) continue;
    if (radius - checked < ACCURACY * (1 - radius)) break;
    checked = radius;
  }
  return Math.min(LARGEST_RADIUS, radius);
}

/** Of a tridiagonal matrix, by bisection between 0 and 1. `betas[i]` lies before `alphas[i]`. */
function largestEigenvalue(alphas: readonly number[], betas: readonly number[]): number {
  let [lower, upper] = [0, 1];
  while (upper - lower > 1e-15) {
    const middle = (lower + upper) / 2;
    let pivot = Infinity;
    const isAbove = alphas.every((alpha, i) => (pivot = middle - alpha - betas[i] ** 2 / pivot) > 0);
    [lower, upper] = isAbove ? [lower, middle] : [middle, upper];
  }
  return lower;
}
