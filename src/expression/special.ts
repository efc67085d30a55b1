// Float64 functions that JavaScript lacks.

const SERIES_LIMIT = 2;

export function erf(x: number): number {
  if (Math.abs(x) >= SERIES_LIMIT) return Math.sign(x) * (1 - erfc(Math.abs(x)));
  // This form of the series has no alternating signs, so nothing cancels.
  let sum = 1;
  for (let n = 40; n >= 1; n--) sum = 1 + (sum * 2 * x * x) / (2 * n + 1);
  return (2 / Math.sqrt(Math.PI)) * x * Math.exp(-x * x) * sum;
}

export function erfc(x: number): number {
  if (x <= -SERIES_LIMIT) return 2 - erfc(-x);
  if (x < SERIES_LIMIT) return 1 - erf(x);
  let fraction = x;
  for (let n = 80; n >= 1; n--) fraction = x + n / 2 / fraction;
  return Math.exp(-x * x) / (Math.sqrt(Math.PI) * fraction);
}

/** Coefficients of 1/z, 1/z³, ... in Stirling's series for log Γ(z). */
export const STIRLING: readonly number[] = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360];
const STIRLING_FROM = 15;

export function gamma(x: number): number {
  if (x <= 0 && Number.isInteger(x)) return NaN;
  if (x < 0) return Math.PI / (Math.sin(Math.PI * (x % 2)) * gamma(1 - x));
  if (x > 172) return Infinity;
  let divisor = 1;
  let z = x;
  for (; z < STIRLING_FROM; z++) divisor *= z;
  const tail = STIRLING.reduce((sum, c, n) => sum + c / z ** (2 * n + 1), 0);
  const halfPower = z ** (z / 2 - 0.25);
  return (Math.sqrt(2 * Math.PI) * halfPower * Math.exp(tail - z) * halfPower) / divisor;
}

export function digamma(x: number): number {
  if (x <= 0) return digamma(1 - x) - Math.PI / Math.tan(Math.PI * x);
  let shift = 0;
  let z = x;
  for (; z < STIRLING_FROM; z++) shift += 1 / z;
  const tail = STIRLING.reduce((sum, c, n) => sum + ((2 * n + 1) * c) / z ** (2 * n + 2), 0);
  return Math.log(z) - 0.5 / z - tail - shift;
}

const asFloat = new Float32Array(2);
const asBits = new Uint32Array(asFloat.buffer);

/** A pseudo-random number in [-1, 1), from the float32 bits of its arguments. The WGSL twin gives the same. */
export function noise(a: number, b: number): number {
  asFloat[0] = a;
  asFloat[1] = b;
  let hash = Math.imul(asBits[0], 0x9e3779b1) + asBits[1];
  for (let round = 0; round < 3; round++) hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + 1;
  return (hash >>> 8) / 2 ** 23 - 1;
}

/** x/(eˣ − 1). */
export const bernoulli = (x: number): number => (x === 0 ? 1 : x / Math.expm1(x));

export function bernoulliSlope(x: number): number {
  if (Math.abs(x) < 1e-2) return -1 / 2 + x / 6 - x ** 3 / 180;
  return (bernoulli(x) * (1 - bernoulli(-x))) / x;
}
