// The k-fold convolution of coupling·e^(own·t) with 1, which bounds the error of k sweeps. Its closed form cancels to noise,
// and its factors overflow, so all is in logarithms and sums of positive terms.

const NEGLIGIBLE = 1e-18;

/** The logarithm of couplingᵏ/(k − 1)! · ∫₀ᵗ sᵏ⁻¹·e^(own·s) ds. */
export function logSweepBound(own: number, coupling: number, t: number, k: number): number {
  if (k === 0) return 0;
  if (coupling === 0 || t === 0) return -Infinity;
  const x = -own * t;
  if (x > k) return k * Math.log(coupling / -own) + Math.log1p(-upperGamma(k, x));
  const leading = k * (Math.log(coupling) + Math.log(t)) - logFactorial(k) - x;
  return leading + Math.log(x >= 0 ? lowerSeries(k, x) : k * meanReciprocal(k, -x));
}

/** The regularised lower incomplete gamma function P(k, x), over xᵏ·e⁻ˣ/k!. */
function lowerSeries(k: number, x: number): number {
  let total = 0;
  for (let j = 1, term = 1; term > NEGLIGIBLE; term *= x / (k + j++)) total += term;
  return total;
}

/** 1 − P(k, x), for x above k, where it is below 1/2. */
function upperGamma(k: number, x: number): number {
  if (x === Infinity) return 0;
  let total = 0;
  for (let j = k - 1, term = 1; term > NEGLIGIBLE; term *= j-- / x) total += term;
  return total * Math.exp((k - 1) * Math.log(x) - x - logFactorial(k - 1));
}

/** The mean of 1/(k + j) over Poisson's distribution of j, summed outwards from its mode. */
function meanReciprocal(k: number, mean: number): number {
  if (mean > 1e9) return 1 / (k + Math.min(mean, Number.MAX_VALUE));
  const mode = Math.floor(mean);
  let [total, weights] = [-1 / (k + mode), -1];
  for (const sign of [1, -1]) {
    for (let j = mode, weight = 1; weight > NEGLIGIBLE; j += sign) {
      total += weight / (k + j);
      weights += weight;
      weight *= sign > 0 ? mean / (j + 1) : j / mean;
    }
  }
  return total / weights;
}

function logFactorial(n: number): number {
  if (n < 30) return n < 2 ? 0 : Math.log(n) + logFactorial(n - 1);
  const correction = (1 / 12 - (1 / 360 - 1 / (1260 * n * n)) / (n * n)) / n;
  return n * Math.log(n) - n + Math.log(2 * Math.PI * n) / 2 + correction;
}
