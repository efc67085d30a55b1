// Convergence factors, optimal parameters and error bounds, in float64. Only `measureFactor` needs a device.
import { differenceWeights } from "../time/formulas.js";
import { demand, isCount, isPositive } from "./arguments.js";
import { chebyshevPolynomial } from "./chebyshev.js";
import { greatestOnLocus, Preconditioned } from "./preconditioner.js";
import { valueWeights } from "./saddle-modes.js";
import { optimalTaps, scaledBesselI2, type Spectrum } from "./sor-kernel.js";
import { factorsOfSplitting, type Pencil, type SplittingFactors } from "./splitting.js";

export { measureFactor, type Measurement, type MeasurementOptions } from "../predict/measure.js";
export { predictFactor, type Prediction, type PredictionOptions } from "../predict/predict.js";
export { collocationBound, delayBound } from "./error-bounds.js";
export type { CollocationBound, CollocationProblem, DelayBound, SweepConstants } from "./error-bounds.js";
export type { Pencil, Spectrum, SplittingFactors };

export interface Stepping {
  readonly step: number;
  readonly scheme?: "trapezoidal" | `bdf${1 | 2 | 3 | 4 | 5 | 6}`;
}

/** mass·dt(u) = div(diffusion·grad(u)) − decay·u on the unit interval, square or cube, with u = 0 on the sides. */
export interface DiffusionProblem {
  readonly cells: readonly number[];
  /** Each is a function of x, y and z. By default the mass and the diffusion are 1, and the decay is 0. */
  readonly mass?: (...position: number[]) => number;
  readonly diffusion?: (...position: number[]) => number;
  readonly decay?: (...position: number[]) => number;
}

export interface FftRadii {
  /** The radii for the steady problem, ρ_A, and for the mass alone, ρ_B. */
  readonly stiffness: number;
  readonly mass: number;
  /** Over an endless window: in continuous time, and with the formula and step if they are given. */
  readonly continuous: number;
  readonly discrete?: number;
}

const MOST_CELLS = 128;
const MOST_UNKNOWNS = 1024;
/** The work grows with the square of this. */
const MOST_TAPS = 16_384;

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

function checkedStepping(stepping: Stepping): Required<Stepping> & { order: number } {
  demand(isPositive(stepping?.step), `The step must be above 0, but is ${stepping?.step}.`);
  const { step, scheme = "trapezoidal" } = stepping;
  demand(
    /^(trapezoidal|bdf[1-6])$/.test(scheme),
    `The scheme must be "trapezoidal" or "bdf1" to "bdf6", but is "${scheme}".`,
  );
  return { step, scheme, order: Number(scheme.slice("bdf".length)) || 1 };
}

/** The first `taps` values of convolution SOR's optimal kernel for a multistep formula. */
export function discreteKernel(spectrum: Spectrum, stepping: Stepping, taps: number): Float64Array {
  checkSpectrum(spectrum);
  const { step, scheme, order } = checkedStepping(stepping);
  demand(isCount(taps, MOST_TAPS), `The number of taps must be from 1 to ${MOST_TAPS}, but is ${taps}.`);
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

/** The factors of waveform relaxation on a linear system, with or without constraints, if each sweep solves with the part `solved`. */
export function splittingFactors(system: Pencil, solved: Pencil, stepping: Stepping): SplittingFactors {
  const { step, scheme, order } = checkedStepping(stepping);
  const values = valueWeights(differenceWeights(Array.from({ length: order + 1 }, (_, j) => -j * step)));
  return factorsOfSplitting(system, solved, { values, rates: scheme === "trapezoidal" ? [0.5, 0.5] : [1] });
}

/** The convergence radii of the FFT method, with each coefficient replaced by its midrange over the closed box. */
export function fftRadii(problem: DiffusionProblem, stepping?: Stepping): FftRadii {
  const cells = problem?.cells;
  demand(
    Array.isArray(cells) && isCount(cells.length, 3) && cells.every((count) => isCount(count, MOST_CELLS) && count > 1),
    `The cells must be a list of one to three counts from 2 to ${MOST_CELLS}, but are ${cells}.`,
  );
  const unknowns = cells.reduce((product, count) => product * (count - 1), 1);
  demand(unknowns <= MOST_UNKNOWNS, `There may be ${MOST_UNKNOWNS} unknowns, but these cells have ${unknowns}.`);
  const stray = Object.keys(problem).find((key) => !["cells", "mass", "diffusion", "decay"].includes(key));
  demand(!stray, `The coefficients are "mass", "diffusion" and "decay", but not "${stray}".`);
  const formula = stepping === undefined ? undefined : checkedStepping(stepping);
  const [mass, diffusion, decay] = (["mass", "diffusion", "decay"] as const).map((name) => {
    const mayVanish = name === "decay";
    const coefficient = problem[name] ?? ((): number => Number(!mayVanish));
    demand(typeof coefficient === "function", `The ${name} must be a function of position.`);
    return (...position: number[]): number => {
      const value = coefficient(...position);
      if (!isPositive(value) && !(mayVanish && value === 0))
        demand(
          false,
          `The ${name} must be ${mayVanish ? "0 or above" : "above 0"}, but is ${value} at ${position.join(", ")}.`,
        );
      return value;
    };
  });
  const iteration = new Preconditioned(cells, { mass, diffusion, decay });
  const ends = { stiffness: iteration.radius([0, 0], 1), mass: iteration.radius([1, 0], 0) };
  // Simoens and Vandewalle's theorem 5.2. The trapezoidal rule visits the same frequencies as continuous time does.
  const radii = { ...ends, continuous: Math.max(ends.stiffness, ends.mass) };
  if (!formula) return radii;
  const { scheme, order, step } = formula;
  const discrete =
    scheme === "trapezoidal" ? radii.continuous : greatestOnLocus(order, step, (z) => iteration.radius(z, 1));
  return { ...radii, discrete };
}
