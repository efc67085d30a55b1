// Power series in the shift w = 1/z, as lists of coefficients. Each result is as long as the first argument.

export function seriesOf(coefficients: readonly number[], length: number): Float64Array {
  return new Float64Array(length).map((_, n) => coefficients[n] ?? 0);
}

/** Σ a[k]·b[n − k] for k from `from` to `to`. */
function convolved(a: ArrayLike<number>, b: ArrayLike<number>, n: number, from: number, to: number): number {
  let total = 0;
  for (let k = from; k <= to; k++) total += a[k] * b[n - k];
  return total;
}

export const squared = (a: Float64Array): Float64Array => a.map((_, n) => convolved(a, a, n, 0, n));

export function quotient(a: Float64Array, divisor: ArrayLike<number>): Float64Array {
  const result = new Float64Array(a.length);
  a.forEach(
    (value, n) =>
      (result[n] = (value - convolved(divisor, result, n, 1, Math.min(n, divisor.length - 1))) / divisor[0]),
  );
  return result;
}

export function root(a: Float64Array): Float64Array {
  const result = new Float64Array(a.length);
  a.forEach(
    (value, n) =>
      (result[n] = n === 0 ? Math.sqrt(value) : (value - convolved(result, result, n, 1, n - 1)) / (2 * result[0])),
  );
  return result;
}
