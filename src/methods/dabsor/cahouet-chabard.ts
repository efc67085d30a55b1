// Cahouet and Chabard approximate the inverse of Stokes' Schur complement by ν + σ·(−Δ)⁻¹. Here σ is the formula's whole
// time derivative, so the approximation is as good at every frequency. The error then has no hump, however long the window.
import { dot } from "../../expression/evaluate.js";
import { rowsOf } from "../../problem/matrix.js";
import { extremeEigenvalues, type Extremes } from "../../space/lanczos.js";
import { cycles, factorOf, type Solvable } from "../../space/saddle/hierarchy.js";
import type { Saddle } from "../../space/saddle/saddle.js";
import { viscousWeights } from "../../space/saddle/schur.js";
import { addTo, applied, centred, diagonalOf, scaled, scatter, type LinearMap } from "../../space/sparse.js";
import { cyclesFor, rounded, type Plan } from "./plan.js";

/** What the inner cycles must shrink an error to. */
const INNER_ACCURACY = { velocity: 0.6, pressure: 0.47 };
/** A jump in the viscosity brings a lone slow mode, which shows only some steps after the others have settled. */
const SEARCH = { accuracy: 0.05, fewestSteps: 20, mostSteps: 80 };
const SCALING_STEPS = 6;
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
  const schurWith =
    (solve: LinearMap): LinearMap =>
    (y) =>
      applied(divergence, solve(applied(gradient, y)));
  const timesEach =
    (factors: Float64Array): LinearMap =>
    (q) =>
      floats
        ? centred(centred(q).map((value, row) => factors[row] * value))
        : q.map((value, row) => factors[row] * value);

  // Each of the two parts is scaled so that, where it alone counts, the largest eigenvalue is 1.
  const rough = applied(divergence, scatter(rowsOf(mass)));
  const roughly = (solvable: Solvable, precondition: LinearMap): Extremes =>
    extremeEigenvalues(schurWith(cycles(solvable, 2)), precondition, rough, { mostSteps: SCALING_STEPS, floats });
  const relative = viscousWeights(saddle);
  const weights = scaled(1 / (roughly(momentum.at(saddle.leastShift), timesEach(relative)).most || 1), relative);
  const inertial =
    mass.columns.length > rowsOf(mass) ? roughly(momentum.at(1, 0), solvePoisson) : { least: 1, most: 1 };

  // Walls brake a flow along a channel, which a smooth pressure feels like inertia.
  let mode: Float64Array = new Float64Array(rowsOf(mass)).fill(1);
  for (let i = 0; i < 2; i++) mode = solveVelocity(applied(mass, mode));
  const drag = (DRAG_SHARE * Math.max(0, dot(mode, applied(stiffness, mode)))) / dot(mode, applied(mass, mode));

  const [viscous, links] = [timesEach(weights), diagonalOf(poissonSolvable.matrix)];
  const onWindow = extremeEigenvalues(
    schurWith(solveVelocity),
    (q) => addTo(viscous(q), (lowestFrequency + drag) / inertial.most, solvePoisson(q)),
    scatter(weights.length).map((value, row) => value / Math.sqrt(weights[row] + lowestFrequency / links[row])),
    { ...SEARCH, floats },
  );
  const [least, most] = [Math.min(inertial.least / inertial.most, onWindow.least), Math.max(1, onWindow.most)];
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
    taps: (own) => own.map((weight, lag) => (tau * (weight + (lag ? 0 : drag))) / inertial.most),
    factor: radius,
    hump: () => 1,
  };
}
