import { valueAt } from "../../expression/evaluate.js";
import { fittedIn } from "../../expression/fitted.js";
import { HERE, IN_SPACE, ZERO } from "../../expression/tree.js";
import { MASS_SPECTRUM } from "../../space/elements/spectra.js";
import { weightOf } from "../../space/stencil.js";
import type { System } from "../../space/system.js";
import { transportOf } from "../../space/transport.js";

/** Diffusion along the axes with constant coefficients, and perhaps decay: the case that two-grid theory covers. */
function isPlainDiffusion({ model, equations, stencils, freeNodes }: System, f: number): boolean {
  const equation = model.fields[f];
  const reaction = weightOf(stencils[f], HERE);
  return (
    equations[f].rest === ZERO &&
    fittedIn(equation.rate).length === 0 &&
    stencils[f].terms.every(({ offset }) => offset.filter((step) => step !== 0).length <= 1) &&
    (typeof reaction === "number" ? reaction <= 0 : freeNodes[f].every((node) => valueAt(reaction, node) <= 0)) &&
    model.axes.every(({ name }) => {
      const { diffusion, drift, conservedDrift } = transportOf(equation, name);
      return drift === ZERO && conservedDrift === ZERO && !((diffusion.varies | equation.mass.varies) & IN_SPACE);
    })
  );
}

/** On a skewed grid, the coupling along one diagonal relative to that along the other. No coarsening evens it out. */
function weakerDiagonal(shear = 0): number {
  const cosine = Math.abs(shear) / Math.hypot(1, shear);
  return (1 - cosine) / (1 + cosine);
}

/** A cautious guess at a cycle's factor. `weakest` is the weakest relative coupling that any grid coarsens. */
export function assumedFactor(system: System, sweeps: number, weakest: number): number {
  const { settings, time, fields, region, axes, space } = system.model;
  const { restriction = "full-weighting", ordering } = settings.method;
  const isTextbook =
    sweeps > 1 &&
    time.order <= 2 &&
    !time.isSecondOrder &&
    !region &&
    !space.element &&
    !system.mesh.hasContacts &&
    !axes.some(({ positions }) => positions) &&
    restriction === "full-weighting" &&
    ordering !== "downstream" &&
    ordering !== "lexicographic";
  const isProven = isTextbook && fields.every((_, f) => isPlainDiffusion(system, f));
  // Red-black smoothing of an error that oscillates along the weak axis only.
  const anisotropic = (1 + Math.min(weakest, weakerDiagonal(axes[1]?.shear))) ** (-2 * sweeps);
  // On short steps a cycle solves the mass matrix, whose slowest error only the sweeps reach.
  const ofMass = space.element ? (1 - 1.5 * MASS_SPECTRUM[space.element][0]) ** sweeps : 0;
  const lagging = settings.timeSolver === "lagged" ? 0.85 : 0;
  return Math.min(0.95, Math.max(isProven ? (axes.length < 3 ? 0.2 : 0.3) : 0.5, anisotropic, ofMass, lagging));
}
