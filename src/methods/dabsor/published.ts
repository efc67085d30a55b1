// The published sweep: the pressure gains τ·Q⁻¹·q at each level, with a Q that knows nothing of time.
import { modeHump, valueWeights, type SaddleMode, type Sweep } from "../../analysis/saddle-modes.js";
import { refuse } from "../../errors.js";
import { dot } from "../../expression/evaluate.js";
import { rowsOf } from "../../problem/matrix.js";
import type { TimeModel } from "../../problem/model.js";
import { range } from "../../space/grid.js";
import { extremeEigenvalues, type Extremes } from "../../space/lanczos.js";
import { factorOf, Hierarchy, solverOf, type Solvable } from "../../space/saddle/hierarchy.js";
import type { Saddle } from "../../space/saddle/saddle.js";
import { publishedSchur } from "../../space/saddle/schur.js";
import { addTo, applied, combined, scaled, scatter } from "../../space/sparse.js";
import { differenceWeights } from "../../time/formulas.js";
import { cyclesFor, rounded, type Plan } from "./plan.js";

/** Of the inner solves: on the GPU, where the theory counts on exact ones, and in Lanczos' process. */
const [INNER_ACCURACY, HOST_ACCURACY] = [1e-3, 1e-7];
/** A cycle on a short window is only a few sweeps, which the host's cycle does not show. */
const LEAST_CYCLE_FACTOR = 0.25;
const SEARCH = { accuracy: 3e-4, mostSteps: 120 };
/** Of τ·λ. Lanczos' λ lies a little below the largest, and at 2 the sweeps diverge. */
const LONGEST_STRIDE = 1.97;
/** The most that a window may magnify rounding errors. */
const LARGEST_HUMP = 10;
const LONGEST_WINDOW = 64;
const MEASURED_SWEEPS = 200;

export function publishedPlan(saddle: Saddle, kind: "diagonal" | "tridiagonal"): Plan {
  const { gradient, divergence, momentum, mass, stiffness, leastShift, system } = saddle;
  const { time, settings } = system.model;
  const { method } = settings;
  const schur = publishedSchur(saddle, kind);
  const schurSolvable = schur.at(0);
  const spectrumWith = (middle: Solvable): Extremes => {
    const solve = solverOf(middle, HOST_ACCURACY);
    return extremeEigenvalues(
      (y) => applied(divergence, solve(applied(gradient, y))),
      solverOf(schurSolvable, HOST_ACCURACY),
      applied(divergence, scatter(rowsOf(mass))),
      { ...SEARCH, floats: saddle.floats },
    );
  };
  const weights = weightsOfLongestStep(time);
  const [sigma] = weights;
  const ofStep = momentum.at(sigma);
  // The two ends of the spectrum, at this step and in the limit of a short one, give two modes that stand for any step.
  const [onStep, inLimit] = [ofStep, momentum.at(1, 0)].map(spectrumWith);
  const modes = (["least", "most"] as const).map((end): SaddleMode => ({
    gain: inLimit[end],
    decay: Math.max(0, inLimit[end] / onStep[end] - sigma),
  }));
  const ruleAt = (other: number): number => {
    const [least, most] = modes.map(({ gain, decay }) => gain / (other + decay));
    return Math.min(2 / (least + most), LONGEST_STRIDE / most);
  };

  const byPaper = (): Sweep => {
    const { least, most } = spectrumWith(momentum.at(leastShift));
    const inertia = solverOf(momentum.at(1, 0), HOST_ACCURACY);
    const start = scatter(rowsOf(mass));
    const fastest = extremeEigenvalues((x) => applied(stiffness, x), inertia, start, SEARCH);
    const [delta, mean] = [method.delta ?? sigma / fastest.most, Math.sqrt(least * most)];
    return { tau: (delta + 1) / mean, omega: (4 * mean) / ((delta + 1) * (least + most) - 2 * (delta - 1) * mean) };
  };
  const { omega, tau } =
    method.parameters === "paper" ? byPaper() : { omega: method.omega ?? 1, tau: method.tau ?? ruleAt(sigma) };
  const tauAt = (other: number): number => (tau * ruleAt(other)) / ruleAt(sigma);
  const relaxed = omega === 1 ? momentum : new Hierarchy(combined([1 / omega, stiffness]), mass);
  const radius =
    omega === 1
      ? Math.max(1 - tau * onStep.least, tau * onStep.most - 1)
      : measuredRadius(saddle, { omega, tau }, relaxed.at(sigma), schurSolvable);
  if (!(radius < 1) && settings.isChecked) {
    const message =
      `With omega = ${rounded(omega)} and tau = ${rounded(tau)}, each sweep multiplies the error by about ${radius.toPrecision(3)}. ` +
      `Leave the parameters out, or take omega = 1 and a tau below ${rounded(2 / onStep.most)}.`;
    refuse(message, "solver.method");
  }
  const humpOn = (own: readonly number[], steps: number): number =>
    Math.max(...modes.map((mode) => modeHump(mode, { omega, tau: tauAt(own[0]) }, own, steps)));
  // The shortest steps of an uneven mesh are the most like that limit.
  const worst = time.even ? weights : weights.map((weight) => 1e6 * weight);
  const longestWindow = range(LONGEST_WINDOW).findIndex(
    (fewer) => fewer > 0 && humpOn(worst, fewer + 1) > LARGEST_HUMP,
  );
  const velocityFactor = Math.max(LEAST_CYCLE_FACTOR, factorOf(ofStep));
  return {
    options: { schur: kind, omega: rounded(omega), tau: rounded(tau), radius: rounded(radius) },
    omega,
    momentum: relaxed,
    schur,
    schurSolvable,
    cycles: {
      velocity: cyclesFor(INNER_ACCURACY, velocityFactor),
      pressure: cyclesFor(INNER_ACCURACY, factorOf(schurSolvable)),
    },
    projects: false,
    taps: ([own]) => [tauAt(own)],
    factor: radius,
    hump: (window) => humpOn(valueWeights(window.weightsOf(window.steps)), window.steps),
    longestWindow: !settings.isChecked ? undefined : longestWindow < 0 ? LONGEST_WINDOW : longestWindow,
  };
}

/** With ω ≠ 1 the sweep has no symmetric form. So this runs it on one step's error, and takes the mean of the second half. */
function measuredRadius(saddle: Saddle, { omega, tau }: Sweep, relaxed: Solvable, schur: Solvable): number {
  const { stiffness, gradient, divergence } = saddle;
  const [solveRelaxed, solveSchur] = [relaxed, schur].map((own) => solverOf(own, INNER_ACCURACY ** 2));
  let [x, y] = [scatter(rowsOf(stiffness)), new Float64Array(rowsOf(divergence)) as Float64Array];
  let growth = 0;
  for (let sweep = 0; sweep < MEASURED_SWEEPS; sweep++) {
    x = solveRelaxed(addTo(scaled(1 / omega - 1, applied(stiffness, x)), -1, applied(gradient, y)));
    addTo(y, tau, solveSchur(applied(divergence, x)));
    const size = Math.sqrt(dot(x, x));
    [x, y] = [scaled(1 / size, x), scaled(1 / size, y)];
    if (2 * sweep >= MEASURED_SWEEPS) growth += Math.log(size);
  }
  return Math.exp((2 * growth) / MEASURED_SWEEPS);
}

export function weightsOfLongestStep({ levels, even, order, meanStep }: TimeModel): number[] {
  const longest = even
    ? 1
    : levels.reduce((most, t, n) => Math.max(most, t - levels[Math.max(0, n - 1)]), 0) / meanStep;
  return valueWeights(differenceWeights(range(order + 1).map((lag) => -lag * longest)));
}
