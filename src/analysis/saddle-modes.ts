// What a sweep of DABSOR does to one mode: x' + η·x + y = 0 and x = 0, where the pressure gains τ·g·x.

export interface SaddleMode {
  /** η, and g: on a step with the leading weight σ, Q⁻¹·S has the eigenvalue g/(σ + η). */
  readonly decay: number;
  readonly gain: number;
}

export interface Sweep {
  readonly omega: number;
  readonly tau: number;
}

const MOST_SWEEPS = 2000;

/** A formula's weights of the values, from those of their differences. */
export const valueWeights = (differences: readonly number[]): number[] =>
  [...differences, 0].map((weight, lag) => weight - (differences[lag - 1] ?? 0));

/** The most that sweeps magnify an error of the pressure on so many steps. `weights` are those of x at a level and the earlier ones. */
export function modeHump(
  { decay, gain }: SaddleMode,
  { omega, tau }: Sweep,
  weights: readonly number[],
  steps: number,
): number {
  const [x, y] = [new Float64Array(steps), new Float64Array(steps)];
  y[0] = 1;
  let hump = 1;
  for (let sweep = 0, size = 1; sweep < MOST_SWEEPS && size > 1e-3 && size < 1e30; sweep++) {
    size = 0;
    for (let n = 0; n < steps; n++) {
      let right = (1 / omega - 1) * decay * x[n] - y[n];
      for (let lag = 1; lag < weights.length && lag <= n; lag++) right -= weights[lag] * x[n - lag];
      x[n] = right / (weights[0] + decay / omega);
      size += Math.abs((y[n] += tau * gain * x[n]));
    }
    hump = Math.max(hump, size);
  }
  return hump;
}
