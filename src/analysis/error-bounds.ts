// A priori bounds on the error of waveform relaxation in continuous time, in the maximum norm.
import { collocationMatrices } from "../space/collocation-matrices.js";
import { demand, demandKeys, isCount, isPositive } from "./arguments.js";
import { logSweepBound } from "./sweep-bound.js";

type OfTime = (t: number) => number;

/** Lipschitz constants of a sweep. Each is a number or a function of the time since the start. */
export interface SweepConstants {
  /** In the new iterate. It is one-sided, and so negative for diffusion. */
  readonly own: number | OfTime;
  /** In the old iterate, and in its past. Both are 0 by default. */
  readonly coupling?: number | OfTime;
  readonly memory?: number | OfTime;
  /** Multiplies all three. */
  readonly scale?: OfTime;
}

export interface DelayBound {
  /** On the error at the time, as a multiple of the first iterate's largest error up to then. */
  readonly bound: number;
  /** The integral of the scale up to the time. */
  readonly elapsed: number;
  /** The exponential of the integral of `own`, scaled. The nearer it is to 1, the sooner the bound falls. */
  readonly decay: number;
}

/** dt(u) = diffusion·dxx(u) + drift·dx(u) + a memory term, on an interval of this length with given values at its ends. */
export interface CollocationProblem {
  readonly cells: number;
  /** Of the map, from 0 (the default) to 1. */
  readonly alpha?: number;
  /** By default the length is 2, the diffusion 1, and the others 0. */
  readonly length?: number;
  readonly diffusion?: number;
  readonly drift?: number;
  /** The memory term's Lipschitz constant, such as |ν| for ν·u[t − τ]. */
  readonly memory?: number;
}

export interface CollocationBound {
  readonly bound: number;
  /** The largest diagonal entry of the matrix, and the norm of the rest. */
  readonly own: number;
  readonly coupling: number;
  /** The first sweep whose bound is below 1. */
  readonly sweepsToGain: number;
}

const MOST_SWEEPS = 1e9;
const MOST_CELLS = 1024;
const PANELS = 64;
const MOST_SAMPLES = 200_000;

function checkSpan(t: number, sweeps: number): void {
  demand(t === 0 || isPositive(t), `The time must be 0 or above, but is ${t}.`);
  demand(sweeps === 0 || isCount(sweeps, MOST_SWEEPS), `The sweeps must be a count up to 1e9, but are ${sweeps}.`);
}

function checked(value: number, name: string, least: number, where = ""): number {
  const holds = Number.isFinite(value) && value >= least;
  demand(
    holds,
    holds ? "" : `"${name}" must be ${least === 0 ? "0 or above" : "a finite number"}, but is ${value}${where}.`,
  );
  return value;
}

/**
 * For equations with delays or memory, by Zubik-Kowal and Vandewalle's theorem 4.2 if the three constants are numbers,
 * and otherwise by their theorem 4.1, which needs `own` below 0.
 */
export function delayBound(constants: SweepConstants, t: number, sweeps: number): DelayBound {
  demandKeys(constants, ["own", "coupling", "memory", "scale"], "constants");
  checkSpan(t, sweeps);
  const given = { own: constants.own, coupling: constants.coupling ?? 0, memory: constants.memory ?? 0 };
  const [own, coupling, memory, scale] = Object.entries({ ...given, scale: constants.scale ?? 1 }).map(
    ([name, value]): OfTime =>
      (s) =>
        checked(typeof value === "function" ? value(s) : value, name, name === "own" ? -Infinity : 0, ` at t = ${s}`),
  );
  const elapsed = integral(scale, t);
  if (Object.values(given).every((value) => typeof value !== "function")) {
    const bound = Math.exp(logSweepBound(own(0), coupling(0) + memory(0), elapsed, sweeps));
    return { bound, elapsed, decay: Math.exp(own(0) * elapsed) };
  }
  const damping = (s: number): number => {
    const value = -own(s);
    if (!(value > 0))
      demand(false, `With constants that are functions, "own" must be below 0, but is ${-value} at t = ${s}.`);
    return value;
  };
  const ratio = greatest((s) => coupling(s) / damping(s), t) + greatest((s) => memory(s) / damping(s), t);
  const damped = integral((s) => damping(s) * scale(s), t);
  return { bound: Math.exp(logSweepBound(-1, ratio, damped, sweeps)), elapsed, decay: Math.exp(-damped) };
}

/** For Jacobi's method on a mapped Chebyshev grid. */
export function collocationBound(problem: CollocationProblem, t: number, sweeps: number): CollocationBound {
  demandKeys(problem, ["cells", "alpha", "length", "diffusion", "drift", "memory"], "problem");
  checkSpan(t, sweeps);
  const { cells, alpha = 0, length = 2, diffusion = 1, drift = 0, memory = 0 } = problem;
  demand(isCount(cells, MOST_CELLS) && cells > 1, `The cells must be from 2 to ${MOST_CELLS}, but are ${cells}.`);
  demand(checked(alpha, "alpha", 0) <= 1, `"alpha" must be from 0 to 1, but is ${alpha}.`);
  demand(isPositive(length), `"length" must be above 0, but is ${length}.`);
  checked(diffusion, "diffusion", 0);
  checked(drift, "drift", -Infinity);
  checked(memory, "memory", 0);

  const { first, second } = collocationMatrices(cells, alpha);
  const entry = (at: number): number =>
    (diffusion * second[at] * 4) / length / length + (drift * first[at] * 2) / length;
  // Without diffusion, only the end at which the flow enters has a given value.
  const [from, to] = [diffusion === 0 && drift >= 0 ? 0 : 1, diffusion === 0 && drift <= 0 ? cells : cells - 1];
  let [own, coupling] = [-Infinity, 0];
  for (let i = from; i <= to; i++) {
    let others = 0;
    for (let j = from; j <= to; j++) if (j !== i) others += Math.abs(entry(i * (cells + 1) + j));
    [own, coupling] = [Math.max(own, entry(i * (cells + 2))), Math.max(coupling, others)];
  }
  demand(Number.isFinite(own + coupling), "These coefficients overflow on so short an interval. Scale the problem.");
  const logBound = (k: number): number => logSweepBound(own, coupling + memory, t, k);
  return { bound: Math.exp(logBound(sweeps)), own, coupling, sweepsToGain: firstBelowZero(logBound) };
}

/** Of a concave function that is 0 at 0. Infinite if that takes more sweeps than anyone would run. */
function firstBelowZero(valueAt: (k: number) => number): number {
  let [lower, upper] = [0, 1];
  for (; !(valueAt(upper) < 0); upper *= 2) if ((lower = upper) > MOST_SWEEPS) return Infinity;
  while (upper - lower > 1) {
    const middle = (lower + upper) / 2;
    [lower, upper] = valueAt(middle) < 0 ? [lower, middle] : [middle, upper];
  }
  return upper;
}

/** Places from 0 to `end`: even ones, and more towards 0, where constants that die away have all their weight. */
function placesUpTo(end: number, count: number): number[] {
  const early = Array.from({ length: 40 }, (_, i) => (end / count) * 2 ** (i - 40));
  return [0, ...early, ...Array.from({ length: count }, (_, i) => end * ((i + 1) / count))];
}

/** Of a function that is nowhere negative, by Simpson's rule with halving. */
function integral(valueAt: OfTime, end: number): number {
  let samples = 0;
  const part = (a: number, b: number, [left, middle, right]: number[], depth: number): number => {
    const [early, late] = [valueAt(0.75 * a + 0.25 * b), valueAt(0.25 * a + 0.75 * b)];
    const [coarse, fine] = [(left + 4 * middle + right) / 6, (left + 4 * early + 2 * middle + 4 * late + right) / 12];
    if (Math.abs(fine - coarse) <= 1e-9 * fine + 1e-300 || depth === 30 || (samples += 2) > MOST_SAMPLES)
      return (b - a) * (fine + (fine - coarse) / 15);
    const centre = (a + b) / 2;
    return part(a, centre, [left, early, middle], depth + 1) + part(centre, b, [middle, late, right], depth + 1);
  };
  const places = placesUpTo(end, PANELS);
  return places.slice(1).reduce((total, b, i) => {
    const a = places[i];
    return total + part(a, b, [a, (a + b) / 2, b].map(valueAt), 0);
  }, 0);
}

/** By a scan that closes in on the greatest sample. */
function greatest(valueAt: OfTime, end: number): number {
  let [place, best] = [0, -Infinity];
  const consider = (s: number): void => {
    const value = s >= 0 && s <= end ? valueAt(s) : -Infinity;
    if (value > best) [place, best] = [s, value];
  };
  placesUpTo(end, PANELS ** 2).forEach(consider);
  for (let reach = end / PANELS ** 2, i = 0; i < 30; i++) [place - (reach /= 2), place + reach].forEach(consider);
  return best;
}
