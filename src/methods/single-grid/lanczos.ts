import type { Spectrum } from "../../analysis/sor-kernel.js";
import { lanczos, largestEigenvalue } from "../../space/lanczos.js";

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
  const [diagonals, befores]: number[][] = [[], []];
  let [radius, checked] = [0, 0];
  for (const { before, diagonal, after } of lanczos(outer, solve, weightedStart)) {
    befores.push(before);
    const steps = diagonals.push(diagonal);
    radius = largestEigenvalue(diagonals, befores);
    if (steps === MOST_STEPS || !(after > 1e-7)) break;
    if (steps % 10 !== 0) continue;
    if (radius - checked < ACCURACY * (1 - radius)) break;
    checked = radius;
  }
  return Math.min(LARGEST_RADIUS, Math.max(0, radius) || 0);
}
