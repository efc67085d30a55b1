// The elements around a node, written in the measures of the grid. Each element is a product of simplices: a rectangle
// of two intervals, a prism of a triangle and an interval. Sizes are relative to the node's box, as in `volumesOf`.
import { add, divide, multiply, subtract, sum } from "../../expression/simplify.js";
import { constant, HERE, type Expression, type Offset } from "../../expression/tree.js";
import type { Model } from "../../problem/model.js";
import { armMeasure, type Arm } from "../geometry.js";
import { along, hasTriangles } from "../grid.js";
import { conditionOn } from "../mesh.js";

/** An interval, a triangle, or a face of one. Its first corner is the node. */
export interface Patch {
  readonly corners: readonly Offset[];
  readonly size: Expression;
}

/** The part of a simplex that lies on a side of the domain, if the node does. */
export interface Face extends Patch {
  readonly arm: Arm;
  /** Outward. Its length is the ratio of the face's size to that of its shadow on the axes. */
  readonly normal: readonly number[];
}

export interface Simplex extends Patch {
  /** The ways from the node into the grid's cell that holds it, one for each of its axes. */
  readonly arms: readonly Arm[];
  readonly faces: readonly Face[];
}

/** One simplex for each group of axes. */
export type Element = readonly Simplex[];

export const plus = (a: Offset, b: Offset): Offset => [a[0] + b[0], a[1] + b[1], a[2] + b[2]];

/** The integral of the node's hat function times that of a corner, over a patch of size 1. */
export function overlap({ corners: { length } }: Patch, corner: number): number {
  return (corner === 0 ? 2 : 1) / (length * (length + 1));
}

/** Every way to pick one item of each list. */
export function combinations<T>(lists: readonly (readonly T[])[]): T[][] {
  return lists.reduce<T[][]>((picks, list) => list.flatMap((item) => picks.map((pick) => [...pick, item])), [[]]);
}

const SIGNS = [-1, 1];

/** The elements around a node at which one field is unknown. */
export class Shapes {
  readonly elements: readonly Element[];
  private readonly shear: number;

  constructor(
    private readonly model: Model,
    private readonly field: number,
  ) {
    this.shear = model.axes[1]?.shear ?? 0;
    const intervals = model.axes.map((_, axis) => this.intervals(axis));
    this.elements = combinations(hasTriangles(model) ? [this.triangles(), ...intervals.slice(2)] : intervals);
  }

  /** The derivative along one of its axes of the linear function that has these values at a simplex's corners. */
  slope(simplex: Simplex, axis: number, valueAt: (corner: Offset) => Expression): Expression {
    const { corners, arms } = simplex;
    const onGrid = (a: number): Expression => {
      const arm = arms.find((candidate) => candidate.axis === a) as Arm;
      const from = corners.find((corner) => corners.some((to) => `${to}` === `${along(a, arm.sign, corner)}`));
      const rise = subtract(valueAt(along(a, arm.sign, from)), valueAt(from as Offset));
      return multiply(divide(constant(arm.sign), armMeasure("length", arm)), rise);
    };
    return axis === 1 && this.shear ? subtract(onGrid(1), multiply(constant(this.shear), onGrid(0))) : onGrid(axis);
  }

  /** Whether the field can be unknown on the side that an arm points at. */
  reaches(arm: Arm): boolean {
    return !this.model.axes[arm.axis].periodic && conditionOn(this.model, this.field, arm)?.kind !== "value";
  }

  private intervals(axis: number): Simplex[] {
    return SIGNS.map((sign) => this.simplex([HERE, along(axis, sign)], [{ axis, sign }]));
  }

  /** Each cell is cut from its lower left corner to its upper right. */
  private triangles(): Simplex[] {
    return combinations([SIGNS, SIGNS]).flatMap(([x, y]) => {
      const arms = [x, y].map((sign, axis) => ({ axis, sign }));
      const ends = [along(0, x), along(1, y)];
      const others = x === y ? ends.map((end) => [end, plus(ends[0], ends[1])]) : [ends];
      return others.map((corners) => this.simplex([HERE, ...corners], arms));
    });
  }

  private simplex(corners: readonly Offset[], arms: readonly Arm[]): Simplex {
    const shareOf = (some: readonly Arm[]): Expression =>
      some.map((arm) => divide(this.width(arm), this.boxWidth(arm.axis))).reduce(multiply, constant(1));
    const faces = arms.flatMap(({ axis, sign }): Face[] => {
      const arm = { axis, sign: -sign };
      const level = corners.filter((corner) => corner[axis] === 0);
      if (level.length < corners.length - 1 || !this.reaches(arm)) return [];
      const size = divide(shareOf(arms.filter((other) => other.axis !== axis)), this.boxWidth(axis));
      const normal = along(1, axis === 0 ? sign * this.shear : 0, along(axis, -sign));
      return [{ corners: level, size, arm, normal }];
    });
    return { corners, arms, faces, size: divide(shareOf(arms), constant(arms.length)) };
  }

  /** That of the cell along an arm, and 0 if there is none. */
  private width(arm: Arm): Expression {
    return this.reaches(arm) ? multiply(constant(2), armMeasure("half", arm)) : armMeasure("spacing", arm);
  }

  private boxWidth(axis: number): Expression {
    return divide(add(this.width({ axis, sign: -1 }), this.width({ axis, sign: 1 })), constant(2));
  }
}

/** The mean of a function over some corners. */
export function meanOver(corners: readonly Offset[], valueAt: (corner: Offset) => Expression): Expression {
  return divide(sum(corners.map(valueAt)), constant(corners.length));
}
