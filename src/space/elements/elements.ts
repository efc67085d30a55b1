// Galerkin's method with linear elements, written as trees. A node's equation is the integral against its hat function:
// - A flux is integrated by parts, with its coefficients taken at each element's centre. A factor before it is the node's.
// - A term with first derivatives is taken at the node, with the gradient averaged against the hat function.
// - The time derivative, and all terms without derivatives, are interpolated from the nodes: they meet the mass matrix.
import { WaveRelaxError } from "../../errors.js";
import { coefficientOf, linearForm } from "../../expression/linear.js";
import { add, apply, choose, divide, multiply, substitute, subtract, sum } from "../../expression/simplify.js";
import {
  AXES,
  constant,
  field,
  HERE,
  IN_SPACE,
  IN_TIME,
  isHere,
  nodesOf,
  ONE,
  sample,
  variable,
  WITH_FIELD,
  ZERO,
  type Axis,
  type Expression,
  type Field,
  type Offset,
} from "../../expression/tree.js";
import { counted, MOST_SHADER_OPERATIONS } from "../../problem/limits.js";
import type { Equation, Model } from "../../problem/model.js";
import { cellSize, collected, offsetOf, upwinded, type DiscreteEquation } from "../differences.js";
import { armMeasure, loneness, pointAlong, type Arm } from "../geometry.js";
import { hasTriangles } from "../grid.js";
import { conditionOn } from "../mesh.js";
import { combinations, meanOver, overlap, plus, Shapes, type Element, type Face, type Patch } from "./shapes.js";

const isDerivative = (leaf: Expression): boolean => leaf.kind === "flux" || (leaf.kind === "field" && leaf.by !== "");

export function discretiseByElements(
  model: Model,
  equation: Equation,
  convection: Model["convection"],
): DiscreteEquation {
  const { name, mass, rate, place } = equation;
  const own = model.fields.findIndex((other) => other.name === name);
  const weak = new WeakForm(model, own, nodesOf(rate).some(isDerivative));
  const form = linearForm(upwinded(model, equation, convection), isDerivative);
  const derivatives = [...form].flatMap(([term, factor]) => (term === ONE ? [] : [multiply(factor, term)]));
  // Divided by the mass, so that scaling an equation by a function of position changes nothing.
  const others = multiply(mass, weak.interpolated(divide(coefficientOf(form, ONE), mass)));
  const parts = collected(own, add(multiply(weak.fill, weak.atNode(sum(derivatives))), others));
  if (nodesOf(parts.rest, parts.source).filter(isComputedOnGpu).length > 2 * MOST_SHADER_OPERATIONS) {
    const message =
      `Finite elements repeat a term for each neighbour, and this makes more than ${counted(2 * MOST_SHADER_OPERATIONS)} ` +
      'operations. Use fewer terms, or "scheme": "differences".';
    throw new WaveRelaxError("too-large", message, place);
  }
  const links = collected(
    own,
    multiply(
      mass,
      weak.timesMass((corner) => weak.rise(own, corner)),
    ),
  ).stencil;
  return { ...parts, mass: multiply(weak.fill, mass), ...(links.length > 0 && { massLinks: links }) };
}

const isComputedOnGpu = ({ kind, varies }: Expression): boolean =>
  kind === "call" && ((varies & WITH_FIELD) !== 0 || varies === (IN_SPACE | IN_TIME));

/** Where a term is evaluated: per simplex of an element, the corners over which it is averaged. */
type Spot = readonly (readonly Offset[])[];

const cornersOf = (spot: Spot): Offset[] => combinations(spot).map((steps) => steps.reduce(plus));

/** One corner of each patch, in every way, with the entry that it has in the mass matrix. */
function spotsOf(patches: readonly Patch[]): { spot: Spot; weight: Expression }[] {
  const choices = patches.map((patch) =>
    patch.corners.map((corner, i) => ({ corner, weight: multiply(patch.size, constant(overlap(patch, i))) })),
  );
  return combinations(choices).map((picks) => ({
    spot: picks.map(({ corner }) => [corner]),
    weight: picks.map(({ weight }) => weight).reduce(multiply, ONE),
  }));
}

const simplexOn = (element: Element, axis: number): number =>
  element.findIndex(({ arms }) => arms.some((arm) => arm.axis === axis));

class WeakForm {
  /** The integral of the hat function, relative to the node's box. With triangles it is not 1 in a corner. */
  readonly fill: Expression;
  private readonly shapes: Shapes;
  private readonly masses = new Map<string, { corner: Offset; weight: Expression }>();

  /** If nothing couples a field's nodes, the mass matrix stands on both sides of its equation, and so is left out. */
  constructor(
    private readonly model: Model,
    own: number,
    isCoupled: boolean,
  ) {
    this.shapes = new Shapes(model, own);
    for (const { spot, weight } of this.shapes.elements.flatMap(spotsOf)) {
      const [corner] = isCoupled ? cornersOf(spot) : [HERE];
      this.masses.set(`${corner}`, { corner, weight: add(this.masses.get(`${corner}`)?.weight ?? ZERO, weight) });
    }
    const triangles = [...new Set(this.shapes.elements.map(([first]) => first))];
    this.fill = hasTriangles(model) ? divide(sum(triangles.map(({ size }) => size)), constant(3)) : ONE;
  }

  timesMass(valueAt: (corner: Offset) => Expression): Expression {
    return sum([...this.masses.values()].map(({ corner, weight }) => multiply(weight, valueAt(corner))));
  }

  interpolated(root: Expression): Expression {
    const form = linearForm(root, ({ varies }) => (varies & (IN_TIME | WITH_FIELD)) !== 0);
    const terms = [...form].map(([term, factor]) => {
      // A node whose value is given may lie on a singularity, such as that of u/x.
      const factorAt = (corner: Offset): Expression =>
        isHere(corner) || !factor.varies ? factor : apply("finiteOrZero", this.atCorner(factor, corner));
      if (term.varies & (IN_SPACE | WITH_FIELD))
        return this.timesMass((corner) => multiply(factorAt(corner), this.atCorner(term, corner)));
      return multiply(factor.varies ? this.timesMass(factorAt) : multiply(this.fill, factor), term);
    });
    return sum(terms);
  }

  /** Replaces each derivative by its mean against the hat function. */
  atNode(root: Expression): Expression {
    return substitute(root, (leaf) => {
      if (leaf.kind === "flux") return divide(this.divergence(AXES.indexOf(leaf.axis), leaf.inner), this.fill);
      if (leaf.kind === "field") return leaf.by ? divide(this.derivative(leaf), this.fill) : this.valueAt(leaf, HERE);
      const axis = AXES.findIndex((name) => leaf === cellSize(name));
      if (axis < 0) return undefined;
      return divide(sum([-1, 1].map((sign) => armMeasure("spacing", { axis, sign }))), constant(2));
    });
  }

  /** A field at a corner, less the field at the node. On the coarsest grids, a corner may be the node itself. */
  rise(index: number, corner: Offset): Expression {
    if (isHere(corner)) return ZERO;
    const axes = this.model.axes.flatMap((_, axis) => (corner[axis] ? [axis] : []));
    const isSelf = axes.map((axis) => (this.mayBeLone(axis) ? loneness(axis) : ZERO)).reduce(multiply);
    return multiply(subtract(ONE, isSelf), sample(index, corner));
  }

  private derivative(leaf: Field): Expression {
    const [axis, second] = [...leaf.by].map((name) => AXES.indexOf(name as Axis));
    if (second === undefined) {
      return this.overElements(axis, (element, spot, { corners }) =>
        divide(this.slopeAt(leaf, axis, element, spot), constant(corners.length)),
      );
    }
    const twice = (a: number, b: number): Expression => this.divergence(a, field(leaf.name, AXES[b]));
    return axis === second ? twice(axis, axis) : divide(add(twice(axis, second), twice(second, axis)), constant(2));
  }

  private divergence(axis: number, inner: Expression): Expression {
    const hat = (corner: Offset): Expression => (isHere(corner) ? ONE : ZERO);
    const within = this.overElements(axis, (element, spot) => {
      const slope = this.shapes.slope(element[simplexOn(element, axis)], axis, hat);
      return multiply(slope, this.inElement(inner, element, spot));
    });
    const outflows = this.shapes.elements.flatMap((element) => {
      const s = simplexOn(element, axis);
      return element[s].faces.map((face) => {
        const terms = spotsOf((element as readonly Patch[]).with(s, face)).map(({ spot, weight }) =>
          multiply(multiply(constant(face.normal[axis]), weight), this.onFace(inner, element, spot, face)),
        );
        return choose(armMeasure("side", face.arm), sum(terms));
      });
    });
    return subtract(sum(outflows), within);
  }

  /** Integrates what is constant on the simplex that holds `axis`, and linear on the others, against their hat functions. */
  private overElements(
    axis: number,
    integrand: (element: Element, spot: Spot, simplex: Patch) => Expression,
  ): Expression {
    const terms = this.shapes.elements.flatMap((element) => {
      const s = simplexOn(element, axis);
      return spotsOf(element.toSpliced(s, 1)).map(({ spot, weight }) =>
        multiply(
          multiply(element[s].size, weight),
          integrand(element, spot.toSpliced(s, 0, element[s].corners), element[s]),
        ),
      );
    });
    return sum(terms);
  }

  private inElement(root: Expression, element: Element, spot: Spot): Expression {
    const centre = element.map(({ corners }) => sixthsOf(corners)).reduce(plus);
    const arms = element.flatMap((simplex) => simplex.arms);
    return substitute(root, (leaf) => {
      const arm = arms.find(({ axis }) => leaf === cellSize(AXES[axis]));
      if (arm) return armMeasure("spacing", arm);
      if (leaf.kind !== "field") return this.coordinate(leaf, centre);
      if (leaf.by) return this.slopeAt(leaf, AXES.indexOf(leaf.by as Axis), element, spot);
      const rise = meanOver(cornersOf(spot), (corner) => this.rise(this.indexOf(leaf), corner));
      return apply("held", add(this.valueAt(leaf, HERE), rise));
    });
  }

  /** The gradient along the face is the element's. Across it, a condition gives it, if there is one. */
  private onFace(root: Expression, element: Element, spot: Spot, { arm, normal }: Face): Expression {
    const [corner] = cornersOf(spot);
    const unit = normal.map((part) => part / Math.hypot(...normal));
    return substitute(root, (leaf) => {
      if (AXES.some((axis) => leaf === cellSize(axis))) return ZERO;
      if (leaf.kind !== "field" || !leaf.by) return this.atCorner(leaf, corner);
      const axis = AXES.indexOf(leaf.by as Axis);
      const slope = (a: number): Expression => this.slopeAt(leaf, a, element, spot);
      const condition = conditionOn(this.model, this.indexOf(leaf), arm);
      if (condition?.kind !== "flux") return slope(axis);
      const across = sum(this.model.axes.map((_, a) => multiply(constant(unit[axis] * unit[a]), slope(a))));
      return add(subtract(slope(axis), across), multiply(constant(unit[axis]), this.atCorner(condition.value, corner)));
    });
  }

  private slopeAt(leaf: Field, axis: number, element: Element, spot: Spot): Expression {
    const s = simplexOn(element, axis);
    return meanOver(cornersOf(spot.with(s, [HERE])), (base) =>
      this.shapes.slope(element[s], axis, (corner) => this.rise(this.indexOf(leaf), plus(base, corner))),
    );
  }

  private atCorner(root: Expression, corner: Offset): Expression {
    return substitute(root, (leaf) =>
      leaf.kind === "field" ? this.valueAt(leaf, corner) : this.coordinate(leaf, sixthsOf([corner])),
    );
  }

  private valueAt(leaf: Field, corner: Offset): Expression {
    const index = this.indexOf(leaf);
    return add(add(offsetOf(leaf.name), sample(index)), this.rise(index, corner));
  }

  /** If a leaf is a coordinate, its value some sixths of a cell away. */
  private coordinate(leaf: Expression, sixths: Offset): Expression | undefined {
    const axis = AXES.findIndex((name) => leaf === variable(name));
    if (axis < 0 || isHere(sixths)) return undefined;
    const { shear = 0, min = 0 } = (axis === 0 && this.model.axes[1]) || {};
    const shift = multiply(constant(shear), subtract(pointAlong(1, sixths[1]), constant(min)));
    return add(pointAlong(axis, sixths[axis]), shift);
  }

  /** Multigrid leaves one node on an axis if some field has no given value on its sides. */
  private mayBeLone(axis: number): boolean {
    const isOpen = (index: number, arm: Arm): boolean => conditionOn(this.model, index, arm)?.kind !== "value";
    return this.model.fields.some((_, index) => [-1, 1].every((sign) => isOpen(index, { axis, sign })));
  }

  private indexOf(leaf: Field): number {
    return this.model.fields.findIndex(({ name }) => name === leaf.name);
  }
}

/** The centre of some corners, in sixths of a cell: whole numbers for a point, an interval and a triangle. */
function sixthsOf(corners: readonly Offset[]): Offset {
  const [x, y, z] = corners.reduce(plus).map((steps) => (6 * steps) / corners.length);
  return [x, y, z];
}
