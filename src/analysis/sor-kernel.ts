// The optimal kernel of convolution SOR (Reichelt, White and Allen 1995; Hu, Jackson, Janssen and Vandewalle 1998).
// At each frequency it is Young's optimal parameter Ω = 2/(1 + √(1 − μ²)), where μ is Jacobi's radius at that frequency.
import { quotient, root, seriesOf, squared } from "./series.js";

/**
 * Jacobi's eigenvalue at the Laplace variable s is (radius·diagonal − massRadius·s)/(s + diagonal). That is exact for
 * constant coefficients, and nearly so for lines of triangles.
 */
export interface Spectrum {
  readonly radius: number;
  readonly diagonal: number;
  /** @internal Jacobi's radius on the mass matrix, if that is not diagonal. */
  readonly massRadius?: number;
}

/** The formula Σ γⱼ (uₙ₋ⱼ − uₙ₋ⱼ₋₁) = Σ βⱼ Fₙ₋ⱼ, in the unit of time of the spectrum. */
export interface FormulaWeights {
  readonly differences: readonly number[];
  readonly rates: readonly number[];
}

export function radiusAt(spectrum: Spectrum, s: number): number {
  const { radius, diagonal, massRadius = 0 } = spectrum;
  return s === Infinity ? massRadius : Math.abs(radius * diagonal - massRadius * s) / (s + diagonal);
}

export const youngsParameter = (radius: number): number => 2 / (1 + Math.sqrt((1 - radius) * (1 + radius)));

/** The polynomial p of s = p(w)/q(w). */
const slopePolynomial = ({ differences }: FormulaWeights): number[] =>
  [...differences, 0].map((weight, j) => weight - (differences[j - 1] ?? 0));

export function optimalTaps(spectrum: Spectrum, formula: FormulaWeights, count: number): Float64Array {
  const { radius, diagonal, massRadius = 0 } = spectrum;
  const scaled = formula.rates.map((weight) => diagonal * weight);
  const denominator = slopePolynomial(formula).map((weight, j) => weight + (scaled[j] ?? 0));
  const numerator = slopePolynomial(formula).map((weight, j) => radius * (scaled[j] ?? 0) - massRadius * weight);
  const jacobi = quotient(seriesOf(numerator, count), denominator);
  const rooted = root(squared(jacobi).map((value, n) => Number(n === 0) - value));
  rooted[0] += 1;
  return quotient(seriesOf([2], count), rooted);
}

/** The kernel [first, second, second·pole, second·pole², …] that is optimal at w = 1, 0 and −1. */
export function onePoleFit(
  spectrum: Spectrum,
  formula: FormulaWeights,
): { first: number; second: number; pole: number } {
  const valueAt = (coefficients: readonly number[], w: number): number =>
    coefficients.reduceRight((total, c) => total * w + c, 0);
  const [steady, first, fastest] = [1, 0, -1].map((w) =>
    youngsParameter(radiusAt(spectrum, Math.abs(valueAt(slopePolynomial(formula), w) / valueAt(formula.rates, w)))),
  );
  const pole = (steady - 2 * first + fastest) / (steady - fastest);
  return Math.abs(pole) < 1 ? { first, second: (steady - first) * (1 - pole), pole } : { first, second: 0, pole: 0 };
}

/** e^(−x)·I₂(x), by the trapezoidal rule on its integral, which converges faster than any power. */
export function scaledBesselI2(x: number): number {
  // The integral cancels for a small x, where the series is quick.
  if (x < 2) {
    let [term, total] = [(x * x) / 8, 0];
    for (let k = 1; k < 20; k++) [total, term] = [total + term, (term * x * x) / (4 * k * (k + 2))];
    return Math.exp(-x) * total;
  }
  const [points, end] = [200, Math.min(Math.PI, 14 / Math.sqrt(x))];
  let total = 0;
  for (let i = 0.5; i < points; i++)
    total += Math.exp(-2 * x * Math.sin((i * end) / points / 2) ** 2) * Math.cos((2 * i * end) / points);
  return (total * end) / points / Math.PI;
}
