// The optimal parameters of the accelerations, in float64. Nothing here needs a device.
import { WaveRelaxError } from "../errors.js";
import { differenceWeights } from "../time/formulas.js";
import { chebyshevPolynomial } from "./chebyshev.js";
import { optimalTaps, scaledBesselI2, type Spectrum } from "./sor-kernel.js";

export type { Spectrum };

export interface Stepping {
  readonly step: number;
  readonly scheme?: "trapezoidal" | `bdf${1 | 2 | 3 | 4 | 5 | 6}`;
}

/** The work grows with the square of this. */
const MOST_TAPS = 16_384;

function demand(holds: boolean, message: string): void {
  if (!holds) throw new WaveRelaxError("invalid-argument", message);
}

const isPositive = (value: number): boolean => Number.isFinite(value) && value > 0;
const isCount = (value: number, most: number): boolean => Number.isInteger(value) && value >= 1 && value <= most;

function checkRadius(radius: number): void {
  demand(
    typeof radius === "number" && radius >= 0 && radius < 1,
    `The radius must be from 0 to below 1, but is ${radius}.`,
  );
}

function checkSpectrum(spectrum: Spectrum): void {
  checkRadius(spectrum?.radius);
  demand(isPositive(spectrum.diagonal), `The diagonal must be above 0, but is ${spectrum.diagonal}.`);
}

/** The first `taps` values of convolution SOR's optimal kernel for a multistep formula. */
export function discreteKernel(spectrum: Spectrum, stepping: Stepping, taps: number): Float64Array {
  checkSpectrum(spectrum);
  demand(isPositive(stepping?.step), `The step must be above 0, but is ${stepping?.step}.`);
  const { step, scheme = "trapezoidal" } = stepping;
  demand(
    /^(trapezoidal|bdf[1-6])$/.test(scheme),
    `The scheme must be "trapezoidal" or "bdf1" to "bdf6", but is "${scheme}".`,
  );
  demand(isCount(taps, MOST_TAPS), `The number of taps must be from 1 to ${MOST_TAPS}, but is ${taps}.`);
  const order = Number(scheme.slice("bdf".length)) || 1;
  const differences = differenceWeights(Array.from({ length: order + 1 }, (_, j) => -j * step));
  return optimalTaps(spectrum, { differences, rates: scheme === "trapezoidal" ? [0.5, 0.5] : [1] }, taps);
}

/** The optimal kernel in continuous time is δ(t) plus this. */
export function continuousKernel(spectrum: Spectrum, t: number): number {
  checkSpectrum(spectrum);
  demand(t === 0 || isPositive(t), `The time must be 0 or above, but is ${t}.`);
  const { radius, diagonal } = spectrum;
  return t === 0 ? 0 : (2 * Math.exp(-(1 - radius) * diagonal * t) * scaledBesselI2(radius * diagonal * t)) / t;
}

/** The weights, summing to 1, with which a cycle of Chebyshev acceleration combines its start and its `degree` sweeps. */
export function chebyshevCoefficients(radius: number, degree: number): Float64Array {
  checkRadius(radius);
  demand(isCount(degree, 100), `The degree must be from 1 to 100, but is ${degree}.`);
  return chebyshevPolynomial(radius, degree);
}
