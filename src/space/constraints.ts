// The sign and scale of each constraint, what rounding does to its field, and the refusal of those that do not give it.
import { refuse, refuseUnsupported } from "../errors.js";
import { differentiate, partialDerivative } from "../expression/derivative.js";
import { valueAt, type Column } from "../expression/evaluate.js";
import { apply, multiply, negate, sum } from "../expression/simplify.js";
import {
  constant,
  gathersIn,
  isHere,
  nodesOf,
  offDiagonalSum,
  sample,
  WITH_FIELD,
  ZERO,
  type Expression,
} from "../expression/tree.js";
import type { Mesh } from "./mesh.js";
import { Rates, rateTree, type Discretised } from "./rates.js";
import { discretise } from "./schemes.js";
import { transportOf } from "./transport.js";

/** The part of a `System` that is there when it asks for the units. */
interface Constrained extends Discretised {
  readonly freeNodes: readonly Uint32Array[];
  startingState(): Float64Array[];
  estimate(root: Expression, mesh: Mesh, t?: number): Column;
}

/** The derivative of a discrete rate by a field at the same node. */
function ownSlope(tree: Expression, field: number): Expression {
  const ofLeaf = (leaf: Expression): Expression => {
    if (leaf.kind === "gather") return multiply(negate(offDiagonalSum(leaf.matrix)), ownSlope(leaf.inner, field));
    return leaf.kind === "sample" && leaf.field === field ? constant(isHere(leaf.offset) ? 1 : -1) : ZERO;
  };
  return differentiate(tree, ofLeaf, { finite: true });
}

const atStart = (system: Constrained, trees: Expression[]): Column[] =>
  new Rates(system, trees).at(system.startingState(), system.model.time.levels[0]);

/** The mass with which a constraint, read as an equation for dt of its field, would decay at a rate of up to 1 a step. */
export function unitOf(system: Constrained, field: number): number {
  const { model, freeNodes } = system;
  const equation = model.fields[field];
  const [diagonal] = atStart(system, [ownSlope(rateTree(model, discretise(model, equation, "central"), field), field)]);
  const diffusion = sum(model.axes.map(({ name }) => transportOf(equation, name).diffusion));
  const extremeOf = (column: Column): number =>
    freeNodes[field].reduce((best, node) => {
      const value = valueAt(column, node);
      return Number.isFinite(value) && Math.abs(value) > Math.abs(best) ? value : best;
    }, 0);
  const steepest = extremeOf(diagonal);
  const sign = Math.sign(extremeOf(system.estimate(diffusion, system.mesh, model.time.levels[0])) || -steepest || 1);
  return sign * (Math.abs(steepest) || 1) * model.time.meanStep;
}

export function checkConstraint(system: Constrained, field: number): void {
  const { model, mesh, equations, freeNodes } = system;
  const equation = model.fields[field];
  const { name, place } = equation;
  if (equation.isMultiplier) return;
  for (const axis of model.matrices ? [] : model.axes) {
    const { diffusion, drift, conservedDrift } = transportOf(equation, axis.name);
    if (diffusion !== ZERO || (drift === ZERO && conservedDrift === ZERO)) continue;
    const message =
      `This constraint has a first derivative of ${name} along ${axis.name} but no second, which is not supported. ` +
      `Differentiate it once more along ${axis.name}.`;
    refuseUnsupported(message, place);
  }
  const isPinned =
    equation.conditions.get("region")?.kind === "value" ||
    freeNodes[field].length < mesh.geometry.inside.reduce((count, isInside) => count + isInside, 0);
  if (isPinned) return;
  const trees = equations.flatMap((own, f) => (model.fields[f].isAlgebraic ? [rateTree(model, own, f)] : []));
  // What the constraints make of a constant that is added to the field. If that depends on the field, a guess cannot tell.
  const slopes = trees.map((tree) => partialDerivative(tree, sample(field)));
  const inners = gathersIn(...trees).map(({ inner }) => partialDerivative(inner, sample(field)));
  if (slopes.some(({ varies }) => varies & WITH_FIELD) || inners.some(({ varies }) => varies)) return;
  if (atStart(system, slopes).some((slope) => freeNodes[field].some((node) => valueAt(slope, node) !== 0))) return;
  const message =
    `This constraint is singular: adding a constant to ${name} changes nothing in it. ` +
    (model.axes.length > 0 && !model.matrices
      ? `Give the value of ${name} on a side or on part of one, or add a term in ${name} itself.`
      : `It needs a term that fixes the level of ${name}.`);
  refuse(message, place);
}

/**
 * Entry [f][g]: by how much field f moves at a node, through its constraint, if the values of field g err by 1.
 * A difference quotient of g makes that large, and no iteration shows it.
 */
export function roundingGains(system: Constrained): number[][] {
  const { model, equations, freeNodes } = system;
  return model.fields.map(({ isAlgebraic, isMultiplier }, f) => {
    if (!isAlgebraic || isMultiplier) return [];
    const tree = rateTree(model, equations[f], f);
    const slopes = atStart(
      system,
      equations.map((_, g) => sizeOfSlopes(tree, g)),
    );
    return slopes.map((slope, g) =>
      freeNodes[f].reduce((most, node) => {
        const gain = g === f ? 0 : valueAt(slope, node) / valueAt(slopes[f], node);
        return gain > most && gain < Infinity ? gain : most;
      }, 0),
    );
  });
}

/** The sum of the sizes of a tree's derivatives by a field, at the node and around it. */
function sizeOfSlopes(tree: Expression, field: number): Expression {
  const sizes = nodesOf(tree).map((leaf) => {
    const inner =
      leaf.kind === "gather"
        ? multiply(apply("abs", offDiagonalSum(leaf.matrix)), sizeOfSlopes(leaf.inner, field))
        : constant(Number(leaf.kind === "sample" && leaf.field === field));
    return inner === ZERO ? ZERO : multiply(inner, apply("abs", partialDerivative(tree, leaf)));
  });
  return sum(sizes);
}
