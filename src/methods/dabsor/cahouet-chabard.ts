// Cahouet and Chabard approximate the inverse of Stokes' Schur complement by ν + σ·(−Δ)⁻¹. Here σ is the formula's whole
// time derivative, so the approximation is as good at every frequency. The error then has no hump, however long the window.
import { dot } from "../../expression/evaluate.js";
import { rowsOf } from "../../problem/matrix.js";
import { extremeEigenvalues } from "../../space/lanczos.js";
import { cycles, factorOf } from "../../space/saddle/hierarchy.js";
import type { Saddle } from "../../space/saddle/saddle.js";
import { viscousWeights } from "../../space/saddle/schur.js";
import { addTo, applied, centred, scaled, scatter, type LinearMap } from "../../space/sparse.js";
import { cyclesFor, rounded, type Plan } from "./plan.js";

/** What the inner cycles must shrink an error to. */
const INNER_ACCURACY = { velocity: 0.6, pressure: 0.47 };
const [LANCZOS_ACCURACY, LANCZOS_STEPS] = [0.05, 24];
/** Of τ·λ. Over a window λ is complex, and the inner solves are rough, so this stays well below 2. */
const LONGEST_STRIDE = 1.6;
/** The part of the slowest decay that is added to σ. */
const DRAG_SHARE = 0.5;

export function cahouetChabardPlan(saddle: Saddle, mostSteps: number): Plan {
  const { gradient, divergence, momentum, mass, stiffness, poisson, poissonSolvable, floats, system } = saddle;
  const { time, settings } = system.model;
  const lowestFrequency = 1 / (time.even ? mostSteps : time.levels.length - 1);
  const slow = momentum.at(lowestFrequency);
  const counts = {
    velocity: cyclesFor(INNER_ACCURACY.velocity, factorOf(slow)),
    pressure: cyclesFor(INNER_ACCURACY.pressure, factorOf(poissonSolvable)),
  };
  const [solveVelocity, solvePoisson] = [cycles(slow, 1 + counts.velocity), cycles(poissonSolvable, counts.pressure)];

  // The weights are known only up to a factor, which a rough pressure shows: for that, S is as the weights say.
  const relative = viscousWeights(saddle);
  const rough = applied(divergence, scatter(rowsOf(mass)));
  const trial = rough.map((value, row) => relative[row] * value);
  const force = applied(gradient, trial);
  const steady = cycles(momentum.at(saddle.leastShift), 3);
  const weights = scaled(dot(rough, trial) / dot(force, steady(force)) || 0, relative);
  // Walls brake a flow along a channel, which a smooth pressure feels like inertia.
  let mode: Float64Array = new Float64Array(rowsOf(mass)).fill(1);
  for (let i = 0; i < 2; i++) mode = solveVelocity(applied(mass, mode));
  const drag = (DRAG_SHARE * Math.max(0, dot(mode, applied(stiffness, mode)))) / dot(mode, applied(mass, mode));

  const weighted: LinearMap = (q) => q.map((value, row) => weights[row] * value);
  const onWindow = extremeEigenvalues(
    (y) => applied(divergence, solveVelocity(applied(gradient, y))),
    (q) => addTo(floats ? centred(weighted(centred(q))) : weighted(q), lowestFrequency + drag, solvePoisson(q)),
    rough,
    LANCZOS_ACCURACY,
    LANCZOS_STEPS,
  );
  // At high frequencies every eigenvalue is 1.
  const [least, most] = [Math.min(1, onWindow.least), Math.max(1, onWindow.most)];
  const tau = settings.method.tau ?? Math.min(2 / (least + most), LONGEST_STRIDE / most);
  const radius = Math.max(1 - tau * least, tau * most - 1);
  return {
    options: { schur: "cahouet-chabard", omega: 1, tau: rounded(tau), radius: rounded(radius) },
    omega: 1,
    momentum,
    schur: poisson,
    schurSolvable: poissonSolvable,
    cycles: counts,
    local: scaled(tau, weights),
    projects: true,
    taps: (own) => own.map((weight, lag) => tau * (weight + (lag ? 0 : drag))),
    factor: radius,
    hump: () => 1,
  };
}
