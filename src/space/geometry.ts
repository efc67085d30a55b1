// The discrete equations are written once, in the names below. Each grid then gives the names values,
// so one shader serves every grid, side and region.
import { evaluate, bind, valueAt, type Bindings, type Column } from "../expression/evaluate.js";
import { IN_SPACE, named, type Expression } from "../expression/tree.js";
import { shiftAt } from "../problem/model.js";
import { along, gapOf, positionOf, range, stepOf, type Grid, type GridAxis } from "./grid.js";

/** The way from a node to its neighbour on one axis. */
export interface Arm {
  readonly axis: number;
  readonly sign: number;
}

/**
 * - `spacing`: the distance to the neighbour (at a side, to the one opposite).
 * - `half`: how far the node's cell reaches along the arm.
 * - `side`: 1 if the node lies on the side of the box that the arm points at.
 * - `cut`: 1 if the neighbour lies outside the region.
 * - `length`: the distance to the neighbour or, if that is nearer, to the region's edge.
 * - `middle`, `end`: the coordinate half way along that length, and at its end. At a side, the node's own.
 */
export type ArmMeasure = "spacing" | "half" | "side" | "cut" | "length" | "middle" | "end";

export const armMeasure = (measure: ArmMeasure, { axis, sign }: Arm): Expression =>
  named(`${measure} ${axis} ${sign}`, IN_SPACE);

/** The weight of the cell between two arms in a cross derivative: all cells that exist count equally. */
export const quadrantWeight = (a: Arm, b: Arm): Expression =>
  named(`quadrant ${a.axis} ${a.sign} ${b.axis} ${b.sign}`, IN_SPACE);

/** A coordinate, as if the grid were not skewed, some sixths of the way to the next node or (below 0) the one before. */
export const pointAlong = (axis: number, sixths: number): Expression => named(`point ${axis} ${sixths}`, IN_SPACE);

/** 1 if the grid has only one node on the axis. */
export const loneness = (axis: number): Expression => named(`lone ${axis}`, IN_SPACE);

/** An edge this close to a node, in cells, is moved out to here. That bounds the weights and costs no float32 digit. */
const SHORTEST_ARM = 1e-7;
const BISECTIONS = 40;

/** The values of coordinates and measures at the nodes of a grid, computed when first asked for. */
export class Geometry implements Bindings {
  readonly inside: Uint8Array;
  private readonly known = new Map<string, Column>();

  constructor(
    private readonly grid: Grid,
    private readonly region: Expression | undefined,
    private readonly outer: Bindings,
  ) {
    this.inside = new Uint8Array(grid.count).fill(1);
    if (region) {
      const holds = evaluate(region, this, grid.count);
      for (let node = 0; node < grid.count; node++) this.inside[node] = Number(Boolean(valueAt(holds, node)));
    }
  }

  get(name: string): ReturnType<Bindings["get"]> {
    const column = this.known.get(name) ?? this.compute(name);
    if (column === undefined) return this.outer.get(name);
    this.known.set(name, column);
    return column;
  }

  /** The same names, at some nodes only. */
  at(nodes: ArrayLike<number>): Bindings {
    const picked = new Map<string, ReturnType<Bindings["get"]>>();
    return {
      get: (name) => {
        if (!picked.has(name)) picked.set(name, pick(this.get(name), nodes));
        return picked.get(name);
      },
    };
  }

  measure(measure: ArmMeasure, { axis, sign }: Arm): Column {
    return this.get(`${measure} ${axis} ${sign}`) as Column;
  }

  private compute(name: string): Column | undefined {
    const coordinate = this.grid.axes.findIndex((axis) => axis.name === name);
    if (coordinate === 0 && this.grid.axes[1]?.shear) return this.skewedX();
    if (coordinate >= 0) return this.byPlace(coordinate, (place) => this.position(coordinate, place));
    const [measure, ...numbers] = name.split(" ");
    const [axis, sign, secondAxis, secondSign] = numbers.map(Number);
    if (measure === "quadrant") return this.quadrant({ axis, sign }, { axis: secondAxis, sign: secondSign });
    if (measure === "point" && numbers.length === 2)
      return this.byPlace(axis, (place) => this.point(axis, place, sign));
    if (measure === "lone" && numbers.length === 1) return Number(this.grid.size[axis] === 1);
    return numbers.length === 2 ? this.ofArm(measure as ArmMeasure, { axis, sign }) : undefined;
  }

  private ofArm(measure: ArmMeasure, arm: Arm): Column | undefined {
    const axis = this.grid.axes[arm.axis];
    const gap = (place: number): number => gapOf(axis, place, arm.sign);
    switch (measure) {
      case "spacing":
        return this.byPlace(
          arm.axis,
          (place) => (gap(place) || gapOf(axis, place, -arm.sign) || axis.cells) * stepOf(axis),
        );
      case "half":
        return this.byPlace(
          arm.axis,
          (place) => ((axis.nodes.length === 1 ? axis.cells : gap(place)) * stepOf(axis)) / 2,
        );
      case "side":
        return this.byPlace(arm.axis, (place) => Number(gap(place) === 0));
      case "cut":
        return this.byNode((node) => Number(this.inside[this.grid.neighbour(node, along(arm.axis, arm.sign))] === 0));
      case "length":
        // A lone node on a periodic axis is its own neighbour, and nothing flows.
        if (axis.nodes.length === 1) return Infinity;
        return this.region ? this.lengthToEdge(arm, this.region) : this.measure("spacing", arm);
      case "middle":
      case "end":
        return this.pointOn(arm, measure === "middle" ? 0.5 : 1);
      default:
        return undefined;
    }
  }

  private pointOn(arm: Arm, fraction: number): Column {
    const axis = this.grid.axes[arm.axis];
    if (axis.nodes.length === 1) return axis.min;
    const [length, spacing] = [this.measure("length", arm), this.measure("spacing", arm)];
    return this.byNode((node) => {
      const place = this.grid.indexOn(arm.axis, node);
      const share = fraction * (valueAt(length, node) / valueAt(spacing, node));
      if (axis.positions) return between(axis, place, arm.sign, [1 - share, share]);
      // Counted in cells, the two nodes of a face agree on its position to the last bit, so fluxes cancel.
      const cells = share * gapOf(axis, place, arm.sign);
      const index = axis.nodes[place] + arm.sign * cells;
      return positionOf(axis, index < 0 ? index + axis.cells : index);
    });
  }

  private lengthToEdge(arm: Arm, region: Expression): Column {
    const axis = this.grid.axes[arm.axis];
    const [cut, spacing] = [this.measure("cut", arm), this.measure("spacing", arm)];
    const nodes = range(this.grid.count).filter((node) => this.inside[node] && valueAt(cut, node));
    const atNodes = this.at(nodes);
    const start = atNodes.get(axis.name) as Column;
    const reached = new Float64Array(nodes.length);
    for (let round = 1; round <= BISECTIONS; round++) {
      const trial = reached.map((distance, i) => distance + valueAt(spacing, nodes[i]) / 2 ** round);
      const points = trial.map((distance, i) => {
        const point = valueAt(start, i) + arm.sign * distance;
        return point < axis.min ? point + axis.max - axis.min : point;
      });
      const holds = evaluate(region, bind(atNodes, { [axis.name]: points }), nodes.length);
      for (let i = 0; i < nodes.length; i++) if (valueAt(holds, i)) reached[i] = trial[i];
    }
    const length = this.byNode((node) => valueAt(spacing, node));
    nodes.forEach((node, i) => (length[node] = Math.max(reached[i], SHORTEST_ARM * length[node])));
    return length;
  }

  private quadrant(a: Arm, b: Arm): Column {
    const exists = (node: number, first: number, second: number): number => {
      const [toA, toB] = [along(a.axis, first), along(b.axis, second)];
      return Number(
        [toA, toB, along(b.axis, second, toA)].every((offset) => this.inside[this.grid.neighbour(node, offset)]),
      );
    };
    const [spacingA, spacingB] = [this.measure("spacing", a), this.measure("spacing", b)];
    return this.byNode((node) => {
      if (!exists(node, a.sign, b.sign)) return 0;
      const count = 1 + exists(node, -a.sign, b.sign) + exists(node, a.sign, -b.sign) + exists(node, -a.sign, -b.sign);
      return (a.sign * b.sign) / (count * valueAt(spacingA, node) * valueAt(spacingB, node));
    });
  }

  private skewedX(): Column {
    const [x, y] = [0, 1].map((axis) => this.byPlace(axis, (place) => this.position(axis, place)));
    return this.byNode((node) => valueAt(x, node) + shiftAt(this.grid.axes, valueAt(y, node)));
  }

  private point(a: number, place: number, sixths: number): number {
    const axis = this.grid.axes[a];
    if (axis.positions && sixths)
      return between(axis, place, Math.sign(sixths), [6 - Math.abs(sixths), Math.abs(sixths)]);
    if (axis.positions) return this.position(a, place);
    // In whole numbers, so that all corners of an element agree on its centre to the last bit.
    const index = 6 * axis.nodes[place] + sixths * gapOf(axis, place, Math.sign(sixths));
    return positionOf(axis, (axis.periodic ? (index + 6 * axis.cells) % (6 * axis.cells) : index) / 6);
  }

  private position(axis: number, place: number): number {
    return positionOf(this.grid.axes[axis], this.grid.axes[axis].nodes[place]);
  }

  private byPlace(axis: number, value: (place: number) => number): Column {
    const values = range(this.grid.size[axis]).map(value);
    return values.every((other) => other === values[0]) ? values[0] : this.grid.spread(axis, values);
  }

  private byNode(value: (node: number) => number): Float64Array {
    const values = new Float64Array(this.grid.count);
    for (let node = 0; node < values.length; node++) values[node] = value(node);
    return values;
  }
}

/** A weighted mean of a node's position and its neighbour's, on which both agree to the last bit. At a side, the node's. */
function between(axis: GridAxis, place: number, sign: number, [own, other]: readonly number[]): number {
  const { nodes, cells, periodic } = axis;
  const wraps = periodic && nodes[place + sign] === undefined;
  const from = wraps && sign < 0 ? cells : nodes[place];
  const to = wraps ? (sign < 0 ? nodes[nodes.length - 1] : cells) : nodes[place + sign];
  if (to === undefined) return positionOf(axis, from);
  return (own * positionOf(axis, from) + other * positionOf(axis, to)) / (own + other);
}

export function pick<T>(column: T | Float64Array, indices: ArrayLike<number>): T | Float64Array {
  if (!(column instanceof Float64Array)) return column;
  const picked = new Float64Array(indices.length);
  for (let i = 0; i < indices.length; i++) picked[i] = column[indices[i]];
  return picked;
}
