// What "auto" means. It goes by the problem's form and size, so other parameters never bring another method.
import { BLOCK_FLOATS } from "../../shaders/layout.js";
import { MOST_LINE_FIELDS } from "../../shaders/point-terms.js";
import { fittedIn } from "../expression/fitted.js";
import { gathersIn, isHere, nodesOf, variable, WITH_FIELD, ZERO, type Expression } from "../expression/tree.js";
import { hasConstraints } from "../problem/constraints.js";
import { isFractional } from "../problem/fractional.js";
import type { Equation, Model, Settings } from "../problem/model.js";
import type { MethodName } from "../problem/problem.js";
import type { System } from "../space/system.js";
import { differentiatesOthers, transportOf } from "../space/transport.js";

/** One thread steps through a line of layers, which for a long one would keep a GPU busy too long. */
const LONGEST_LINE = 1024;
/** Counts with large primes need padded lines, which fit any device up to this many nodes. */
const MOST_NODES_TO_PAD = 2 ** 19;
/** On finer grids, full multigrid solves a smooth problem in one cycle, which is quicker than two transforms. */
const MOST_NODES_IN_2D = 2 ** 15;

/** The host inverts a block in time that grows with the cube of its unknowns: about a second for the larger of these. */
const MOST_DIRECT_UNKNOWNS = { matrices: 128, collocation: 1100 };

export const hasGathers = ({ equations }: System): boolean =>
  equations.some(({ rest, massMatrices }) => massMatrices !== undefined || gathersIn(rest).length > 0);

/** Where matrices couple the nodes and no method is named: all at once if they are few, and in collocation by lines. */
export function blocksByDefault({ model, mesh, isLinear }: System): "point" | "line" | "all" {
  const { matrices, fields, time, settings } = model;
  const marches = ["auto", "march"].includes(settings.timeSolver ?? "auto");
  if (settings.method.name !== "auto" || settings.method.form === "diagonal" || time.period === "known" || !marches)
    return "point";
  const unknowns = fields.length * mesh.active.reduce((total, isActive) => total + isActive, 0);
  const fits = (count: number): boolean => count * (time.order + 1) <= BLOCK_FLOATS;
  if (matrices) return isLinear && time.even && unknowns <= MOST_DIRECT_UNKNOWNS.matrices ? "all" : "point";
  if (unknowns <= MOST_DIRECT_UNKNOWNS.collocation && fits(unknowns)) return "all";
  return fits(fields.length * mesh.grid.size[0]) ? "line" : "point";
}

/** Fields drift in potentials that the fields make, as the carriers of a semiconductor do. */
export const isSelfDriven = ({ fields }: Model): boolean =>
  fields.some(({ rate }) => fittedIn(rate).some(({ operands }) => operands[2].varies & WITH_FIELD));

/** Coarse grids lose the thin layers of such a problem, and its cells are flat, so it is relaxed by lines where they serve. */
export function prefersLines(model: Model): boolean {
  const { fields, time, settings } = model;
  const marches = ["auto", "march"].includes(settings.timeSolver ?? "auto");
  return (
    isSelfDriven(model) &&
    fields.length <= MOST_LINE_FIELDS &&
    time.period !== "known" &&
    marches &&
    !isFractional(model)
  );
}

/** Options that only an iteration with many steps has a use for. */
const shapesIteration = ({ start, timeSolver, acceleration, iterations, maxIterations }: Settings): boolean =>
  (start ?? timeSolver ?? acceleration ?? iterations ?? maxIterations) !== undefined;

/** Coarse grids carry a wave at the wrong speed, while one line is a direct solver on one axis. */
export function isWaveOnALine(model: Model): boolean {
  const { axes, fields, time, settings } = model;
  const isOpen =
    settings.method.name === "auto" &&
    Object.keys(settings.method).length === 1 &&
    settings.candidates.includes("gauss-seidel") &&
    !shapesIteration(settings);
  const fitsOneLine =
    axes.length === 1 &&
    axes[0].cells <= LONGEST_LINE &&
    fields.length <= MOST_LINE_FIELDS &&
    !(time.period || time.adaptive || model.delays || isFractional(model) || hasConstraints(model));
  const isUndiffused = (equation: Equation): boolean =>
    differentiatesOthers(equation) && transportOf(equation, "x").diffusion === ZERO;
  return isOpen && fitsOneLine && (time.isSecondOrder || fields.some(isUndiffused));
}

export function methodFor(system: System): MethodName {
  const { axes, time, settings } = system.model;
  const { candidates } = settings;
  if (prefersLines(system.model)) {
    // Without a kernel, sweeps are slower than multigrid on the short windows that it can take.
    const name =
      axes.length === 1 ? "gauss-seidel" : time.even && !time.isSecondOrder ? "convolution-sor" : "multigrid";
    return candidates.includes(name) ? name : candidates[0];
  }
  if (!hasGathers(system))
    return prefersFft(system) ? "fft" : isWaveOnALine(system.model) ? "gauss-seidel" : candidates[0];
  const sweeps = !system.model.matrices || blocksByDefault(system) === "all";
  return sweeps && candidates.includes("gauss-seidel") ? "gauss-seidel" : candidates[0];
}

/** Where the FFT is a direct solver and has measured faster: on waves, on layers, in 3D, and on small grids in 2D. */
function prefersFft({ model, mesh, equations, normalised: [equation] }: System): boolean {
  const { axes, settings, time, region, fields } = model;
  const [{ rest, stencil }] = equations;
  if (
    !settings.candidates.includes("fft") ||
    shapesIteration(settings) ||
    model.space.scheme !== "differences" ||
    region ||
    model.matrices ||
    fields.length > 1 ||
    equation.isAlgebraic ||
    mesh.hasContacts ||
    axes.some(({ positions }) => positions) ||
    fittedIn(equation.rate).length > 0 ||
    rest !== ZERO ||
    axes.length === 0
  )
    return false;
  const transports = axes.map(({ name }) => transportOf(equation, name));
  const isSeparable =
    stencil.every(({ offset }) => offset.filter(Boolean).length <= 1) &&
    [...fields[0].conditions.values()].every(({ value }) => !(value.varies & WITH_FIELD)) &&
    transports.every(
      ({ diffusion, drift, conservedDrift }) => diffusion !== ZERO && drift === ZERO && conservedDrift === ZERO,
    );
  const coefficients = [
    equation.mass,
    ...transports.map(({ diffusion }) => diffusion),
    ...stencil.flatMap(({ offset, weight }) => (isHere(offset) ? [weight] : [])),
  ];
  const isConstant = isSeparable && coefficients.every(({ varies }) => !varies);
  // 30030 is the product of the primes up to 13.
  const hasSmallPrimes = axes.every(({ cells }) => 30030n ** 24n % BigInt(cells) === 0n);
  return time.isSecondOrder
    ? (isConstant && (hasSmallPrimes || mesh.grid.count <= MOST_NODES_TO_PAD)) ||
        (axes.length === 1 && axes[0].cells <= LONGEST_LINE)
    : hasSmallPrimes &&
        axes.length > 1 &&
        (isConstant
          ? axes.length === 3 || (!time.period && mesh.grid.count <= MOST_NODES_IN_2D)
          : isSeparable && !time.period && isLayered(model, coefficients));
}

/** The coefficients change across one axis alone, and by cases, which slows multigrid. */
function isLayered({ axes }: Model, coefficients: readonly Expression[]): boolean {
  const nodes = nodesOf(...coefficients);
  const places = nodes.filter(({ kind, varies }) => kind !== "call" && varies);
  const across = axes.find(({ name }) => places.every((leaf) => leaf === variable(name)));
  const hasCases = nodes.some((node) => node.kind === "call" && node.operator === "if" && node.operands[0].varies);
  return hasCases && across !== undefined && !across.periodic && across.cells <= LONGEST_LINE;
}
