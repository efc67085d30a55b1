// Second-order differences, written as trees. Each node has a cell that reaches half way to its neighbours.
// A second derivative is the balance of slopes over the cell's faces; at a flux side the condition gives the slope.
import { coefficientOf, linearForm, nonlinearTermOf } from "../expression/linear.js";
import { add, apply, choose, divide, multiply, substitute, subtract, sum } from "../expression/simplify.js";
import {
  AXES,
  constant,
  field,
  flux,
  gather,
  gathersIn,
  IN_SPACE,
  IN_TIME,
  isHere,
  named,
  ONE,
  parameter,
  sample,
  variable,
  ZERO,
  type Axis,
  type Expression,
  type Field,
  type Offset,
} from "../expression/tree.js";
import { onDemand } from "../on-demand.js";
import type { Condition, Equation, MassMatrix, Model } from "../problem/model.js";
import { whereFluxHolds } from "../problem/parts.js";
import { armMeasure, quadrantWeight, type Arm } from "./geometry.js";
import { along } from "./grid.js";
import { conditionOn, hasWall } from "./mesh.js";
import { transportOf } from "./transport.js";

export const COLLOCATION = onDemand(() => import("./collocation.js"));

/** `mass * dt(u) = Σ weight * sample + rest + source`. */
export interface DiscreteEquation {
  readonly mass: Expression;
  /** With a mass matrix, the weights of dt(sample) at the neighbours. `mass` is then the row's sum. */
  readonly massLinks?: readonly { offset: Offset; weight: Expression }[];
  readonly massMatrices?: readonly MassMatrix[];
  /** The terms that are linear in this field and constant in time. They are tabulated per node. */
  readonly stencil: readonly { offset: Offset; weight: Expression }[];
  /** Nonlinear, coupling and time-varying terms. Kernels compute them at every point. */
  readonly rest: Expression;
  readonly source: Expression;
}

/** Waveforms are stored minus this, so that a small change on a large value keeps its digits. */
export const offsetOf = (name: string): Expression => parameter(`offset of ${name}`);

export const areLinear = (equations: readonly DiscreteEquation[]): boolean =>
  equations.every(({ rest }) => [rest, ...gathersIn(rest).map(({ inner }) => inner)].every(isLinear));

export const isLinear = (root: Expression): boolean => !nonlinearTermOf(linearForm(root));

export const hasNeighbours = ({ stencil }: DiscreteEquation): boolean => stencil.some(({ offset }) => !isHere(offset));

export const perLength = (rise: Expression, arm: Arm): Expression =>
  multiply(divide(constant(arm.sign), armMeasure("length", arm)), rise);

const HALF = constant(0.5);
const SIGNS = [-1, 1];
/** Stands for the local cell size in added diffusion, until it is known where that is evaluated. */
export const cellSize = (axis: Axis): Expression => named(`cell size ${axis}`, IN_SPACE);

export function discretise(
  model: Model,
  equation: Equation,
  convection: Model["convection"],
  Kind = Differences,
): DiscreteEquation {
  const own = model.fields.findIndex(({ name }) => name === equation.name);
  const differences = new Kind(model, own);
  const rate =
    model.space.scheme === "chebyshev"
      ? COLLOCATION.now.collocate(model, equation, (root) => differences.atNode(root))
      : differences.atNode(upwinded(model, equation, convection));
  return { mass: equation.mass, massMatrices: equation.massMatrices, ...collected(own, rate) };
}

/** An equation's rate, with the diffusion that upwinding adds. */
export function upwinded(model: Model, equation: Equation, convection: Model["convection"]): Expression {
  const added = convection === "central" ? [] : model.axes.map(({ name }) => upwindTerms(equation, name, convection));
  return sum([equation.rate, ...added]);
}

/** Sorts the terms of a discrete rate in the equation of field `own`. */
export function collected(own: number, rate: Expression): Omit<DiscreteEquation, "mass"> {
  const form = linearForm(rate);
  const stencil: { offset: Offset; weight: Expression }[] = [];
  const rest: Expression[] = [];
  for (const [term, weight] of form) {
    if (term.kind === "sample" && term.field === own && !(weight.varies & IN_TIME))
      stencil.push({ offset: term.offset, weight });
    else if (term !== ONE) rest.push(multiply(weight, term));
  }
  return { stencil, rest: sum(rest), source: coefficientOf(form, ONE) };
}

/**
 * An upwind difference is the central one plus a diffusion of |v|h/2. Under "auto" the equation's own diffusion
 * counts towards that (Spalding's hybrid scheme), so nothing is added where the cell Péclet number |v|h/2k is
 * at most 1, and the switch is continuous, as Newton's method needs. Returns the diffusivities for a*dx(u) and dx(b*u).
 */
export function addedDiffusion(
  equation: Equation,
  axis: Axis,
  convection: "auto" | "upwind",
  size: Expression,
): [Expression, Expression] {
  const { diffusion, drift, conservedDrift } = transportOf(equation, axis);
  const available = multiply(
    drift === ZERO || conservedDrift === ZERO ? ONE : HALF,
    convection === "auto" ? diffusion : ZERO,
  );
  const added = (velocity: Expression): Expression =>
    velocity === ZERO
      ? ZERO
      : apply("max", ZERO, subtract(multiply(multiply(HALF, size), apply("abs", velocity)), available));
  return [added(drift), added(conservedDrift)];
}

function upwindTerms(equation: Equation, axis: Axis, convection: "auto" | "upwind"): Expression {
  const [atNodes, atFaces] = addedDiffusion(equation, axis, convection, cellSize(axis));
  const conserved = atFaces === ZERO ? ZERO : flux(axis, multiply(atFaces, field(equation.name, axis)));
  return add(multiply(atNodes, field(equation.name, axis + axis)), conserved);
}

/** The mean of the distances to a node's two neighbours on an axis. */
const meanSpacing = (axis: number): Expression =>
  multiply(HALF, sum(SIGNS.map((sign) => armMeasure("spacing", { axis, sign }))));

/** Replaces derivatives by differences: in the equation of one field or, without `own`, at any node. It knows no sg(). */
export class Differences {
  constructor(
    protected readonly model: Model,
    private readonly own?: number,
  ) {}

  atNode(root: Expression): Expression {
    return substitute(root, (leaf) => {
      if (leaf.kind === "field") return this.derivative(leaf);
      if (leaf.kind === "flux") return this.balance(AXES.indexOf(leaf.axis), (arm) => this.atFace(leaf.inner, arm));
      // The field's offset drops out of a difference, and would only cost digits.
      if (leaf.kind === "gather")
        return gather(
          leaf.matrix,
          leaf.inner.kind === "field" ? sample(this.indexOf(leaf.inner)) : this.atNode(leaf.inner),
        );
      const axis = AXES.findIndex((name) => leaf === cellSize(name));
      return axis < 0 ? undefined : meanSpacing(axis);
    });
  }

  protected atFace(root: Expression, arm: Arm): Expression {
    const axis = AXES[arm.axis];
    return substitute(root, (leaf) => {
      if (leaf === variable(axis)) return armMeasure("middle", arm);
      if (leaf === cellSize(axis)) return multiply(this.linked(this.own as number, arm), armMeasure("spacing", arm));
      if (leaf.kind !== "field") return undefined;
      const index = this.indexOf(leaf);
      if (leaf.by === "") return apply("held", add(this.derivative(leaf), multiply(HALF, this.rise(index, arm))));
      return leaf.by === axis ? this.slope(index, arm) : this.derivative(leaf);
    });
  }

  protected derivative(leaf: Field): Expression {
    const index = this.indexOf(leaf);
    const [axis, second] = [...leaf.by].map((name) => AXES.indexOf(name as Axis));
    if (axis === undefined) return add(offsetOf(leaf.name), sample(index));
    if (second === axis) return this.balance(axis, (arm) => this.slope(index, arm));
    if (second !== undefined) return this.crossDerivative(index, axis, second);
    // The mean of the two slopes, in which the nearer counts more; on a side, the slope there alone.
    const [lower, upper] = SIGNS.map((sign) => ({ axis, sign }));
    const [below, above] = [armMeasure("half", lower), armMeasure("half", upper)];
    const tilt = this.model.axes[axis].positions
      ? divide(subtract(below, above), add(below, above))
      : subtract(this.side(upper), this.side(lower));
    const weighted = (arm: Arm, weight: Expression): Expression =>
      multiply(multiply(HALF, weight), this.slope(index, arm));
    return add(weighted(lower, subtract(ONE, tilt)), weighted(upper, add(ONE, tilt)));
  }

  private balance(axis: number, onFace: (arm: Arm) => Expression): Expression {
    const [lower, upper] = SIGNS.map((sign) => ({ axis, sign }));
    const half = (arm: Arm): Expression =>
      this.side(arm) === ZERO ? multiply(HALF, armMeasure("spacing", arm)) : armMeasure("half", arm);
    return divide(subtract(onFace(upper), onFace(lower)), add(half(lower), half(upper)));
  }

  private slope(index: number, arm: Arm): Expression {
    const inward = perLength(this.rise(index, arm), arm);
    return this.side(arm) === ZERO ? inward : add(inward, choose(this.side(arm), this.slopeOnSide(index, arm)));
  }

  protected slopeOnSide(index: number, arm: Arm): Expression {
    return this.fluxOnSide(index, arm, (back) => perLength(this.rise(index, back), back));
  }

  /** From the condition where that gives a flux, to which `lacking` adds, and otherwise along the arm to the next node. */
  protected fluxOnSide(
    index: number,
    arm: Arm,
    alongArm: (back: Arm) => Expression,
    lacking: (condition: Condition) => Expression = () => ZERO,
  ): Expression {
    const inward = alongArm({ ...arm, sign: -arm.sign });
    const condition = conditionOn(this.model, index, arm);
    if (condition?.kind !== "flux") return inward;
    const given = add(multiply(constant(arm.sign), this.atNode(condition.value)), lacking(condition));
    // A field's own equation is not evaluated where its value is given.
    const holds = whereFluxHolds(index === this.own ? { ...condition, given: undefined } : condition);
    return choose(holds, given, inward);
  }

  /** The value at the arm's end minus that at the node, or 0 if nothing flows along the arm. */
  protected rise(index: number, arm: Arm): Expression {
    const difference = multiply(this.linked(index, arm), sample(index, along(arm.axis, arm.sign)));
    const { name, conditions } = this.model.fields[index];
    const edge = conditions.get("region");
    if (edge?.kind !== "value") return difference;
    // Nodes outside the region store 0, so adding the value on the edge completes the difference.
    const onEdge = substitute(edge.value, (leaf) =>
      leaf === variable(AXES[arm.axis]) ? armMeasure("end", arm) : undefined,
    );
    return add(difference, choose(armMeasure("cut", arm), subtract(onEdge, offsetOf(name))));
  }

  private linked(index: number, arm: Arm): Expression {
    return subtract(subtract(ONE, this.side(arm)), hasWall(this.model, index) ? armMeasure("cut", arm) : ZERO);
  }

  /** `ZERO` for a side on which this equation is never evaluated. */
  protected side(arm: Arm): Expression {
    const { model, own } = this;
    const unused =
      model.axes[arm.axis].periodic || (own !== undefined && conditionOn(model, own, arm)?.kind === "value");
    return unused ? ZERO : armMeasure("side", arm);
  }

  private crossDerivative(index: number, first: number, second: number): Expression {
    const quadrant = (a: Arm, b: Arm): Expression => {
      const [toA, toB] = [along(a.axis, a.sign), along(b.axis, b.sign)];
      const twist = subtract(sample(index, along(b.axis, b.sign, toA)), add(sample(index, toA), sample(index, toB)));
      return multiply(quadrantWeight(a, b), twist);
    };
    return sum(SIGNS.flatMap((a) => SIGNS.map((b) => quadrant({ axis: first, sign: a }, { axis: second, sign: b }))));
  }

  protected indexOf(leaf: Field): number {
    return this.model.fields.findIndex(({ name }) => name === leaf.name);
  }
}
