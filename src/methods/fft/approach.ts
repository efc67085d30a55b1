// Chooses the layers and the scaling, and refuses what transforms cannot solve.
import { MOST_LINE_FIELDS } from "../../../shaders/point-terms.js";
import { refuseUnsupported } from "../../errors.js";
import { fittedIn } from "../../expression/fitted.js";
import { linearForm } from "../../expression/linear.js";
import { AXES, fieldsIn, IN_SPACE, isHere, nodesOf, ONE, ZERO } from "../../expression/tree.js";
import { range } from "../../space/grid.js";
import { conditionOn } from "../../space/mesh.js";
import type { System } from "../../space/system.js";
import { transportOf } from "../../space/transport.js";
import type { Basis } from "./basis.js";
import { NearbyProblem } from "./nearby.js";

const SCALINGS = [undefined, 0, 0.25, 0.5];
/** Layers and scaling cost time, so they must save this part of the iterations. */
const WORTHWHILE = 0.8;
/** Beyond this bound, a digit would take thousands of iterations. */
const HOPELESS_FACTOR = 0.9995;

function refuseFft(reason: string, alternative = 'Use "multigrid".', place = "solver.method"): never {
  refuseUnsupported(`The FFT method ${reason}. ${alternative}`, place);
}

export function checkFit({ model, equations, mesh }: System): void {
  if (model.axes.length === 0) refuseFft("needs a domain to transform");
  if (model.matrices || model.space.scheme === "chebyshev" || model.axes.some(({ positions }) => positions))
    refuseFft("needs an even grid", 'Use "auto".');
  if (mesh.hasContacts) refuseFft("needs one kind of condition along each side");
  if (model.fields.some(({ rate }) => fittedIn(rate).length > 0)) refuseFft("has no modes for sg()");
  if (model.space.element) refuseFft("has no modes for finite elements");
  if (model.region) refuseFft("needs the whole box, and this problem has a region");
  if (model.settings.timeSolver === "lagged")
    refuseFft("solves each mode exactly", 'Use "march" or "cyclic-reduction".', "solver.timeSolver");
  equations.forEach(({ stencil, rest }, f) => {
    const { name } = model.fields[f];
    if (stencil.some(({ offset }) => offset.filter(Boolean).length > 1))
      refuseFft(`has no modes for the cross derivative in the equation for ${name}`);
    if (nodesOf(rest).some((leaf) => leaf.kind === "sample" && !isHere(leaf.offset)))
      refuseFft(
        `takes only derivatives of an equation's own field, with factors that depend on position alone, and the equation for ${name} has others`,
      );
    if (rest !== ZERO && model.time.period === "known")
      refuseFft("lags nonlinear, coupling and time-varying terms, which need not converge over a period");
  });
}

/** What rules out a transform along an axis. */
function obstacleOn({ model, normalised }: System, axis: number): string | undefined {
  const { name } = model.axes[axis];
  const convects = normalised.some((equation) => {
    const { drift, conservedDrift } = transportOf(equation, name);
    return drift !== ZERO || conservedDrift !== ZERO;
  });
  const isRobin = model.fields.some((_, f) =>
    [-1, 1].some((sign) => fieldsIn(conditionOn(model, f, { axis, sign })?.value ?? ZERO).length > 0),
  );
  return convects ? `convection along ${name}` : isRobin ? `a Robin side on ${name}` : undefined;
}

/** Whether some values of the parameters make a coefficient vary in space. */
export function mayVary({ normalised, model }: System): boolean {
  return normalised.some((equation) => {
    const weights = [...linearForm(equation.rate)].flatMap(([term, weight]) => (term === ONE ? [] : [weight]));
    const diffusions = model.axes.map(({ name }) => transportOf(equation, name).diffusion);
    return [equation.mass, ...weights, ...diffusions].some(({ varies }) => varies & IN_SPACE);
  });
}

/** The axes that may be left untransformed, of which `undefined` stands for none. They do not depend on parameters. */
export function layerChoices(system: System): (number | undefined)[] {
  const { axes, fields, time, settings } = system.model;
  const { layers = "auto" } = settings.method;
  const lack =
    time.period === "known"
      ? "have no periodic closure"
      : settings.timeSolver === "cyclic-reduction"
        ? "have no cyclic reduction"
        : fields.length > MOST_LINE_FIELDS && `take at most ${MOST_LINE_FIELDS} fields`;
  const named = layers === "auto" || layers === "none" ? undefined : AXES.indexOf(layers);
  const place = "solver.method.layers";
  if (named !== undefined && named >= axes.length)
    refuseFft(`finds no ${layers} axis in this problem`, 'Use "auto".', place);
  if (named !== undefined && lack)
    refuseFft(`solves layers by lines, which ${lack}`, 'Use "none", or "multigrid".', place);
  const blocked = range(axes.length).filter((axis) => obstacleOn(system, axis));
  const obstacles = blocked.map((axis) => obstacleOn(system, axis)).join(" and ");
  if (blocked.length > 1) refuseFft(`can leave only one axis untransformed, and this problem has ${obstacles}`);
  if (blocked.length > 0 && lack) refuseFft(`needs layers for ${obstacles}, and those ${lack}`);
  if (blocked.length > 0 && layers !== "auto" && named !== blocked[0])
    refuseFft(`has no modes for ${obstacles}`, `Use "${AXES[blocked[0]]}", or "multigrid".`, place);
  if (blocked.length > 0) return blocked;
  if (layers !== "auto" || lack || !mayVary(system)) return [named];
  if (axes.length === 1) return [0];
  // Lines across a later axis lie side by side in memory.
  return [undefined, ...range(axes.length).reverse()];
}

/** Per field, the nearby problem under the approach with the best bound. `factorOf` gives that bound. */
export function nearestProblems(
  system: System,
  bases: readonly (readonly Basis[])[],
  factorOf: (problems: readonly NearbyProblem[]) => number,
): NearbyProblem[] {
  const { scaling: wanted = "auto", midranges } = system.model.settings.method;
  let best: { problems: NearbyProblem[]; factor: number } | undefined;
  const scalings =
    typeof wanted === "number" ? [wanted] : wanted === "auto" && mayVary(system) ? SCALINGS : [undefined];
  for (const scaling of scalings) {
    for (const layers of layerChoices(system)) {
      const approach = { layers, scaling, isOverBox: midranges === "box" };
      const problems = bases.map((own, f) => new NearbyProblem(system, f, own, approach));
      const bound = factorOf(problems);
      // A scale is undefined where a coefficient vanishes.
      const factor = Number.isNaN(bound) ? Infinity : bound;
      if (factor === 0) return problems;
      if (!best || factor < Math.min(1, best.factor) ** (1 / WORTHWHILE)) best = { problems, factor };
    }
  }
  if (!best || best.factor > HOPELESS_FACTOR)
    refuseFft(
      "would converge too slowly or not at all, since the coefficients are too far from constant, in layers too",
      wanted === "auto" ? undefined : 'Leave out "scaling", or use "multigrid".',
    );
  return best.problems;
}
