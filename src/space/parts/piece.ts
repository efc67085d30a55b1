// A part's semi-discrete system. Each row is the balance over its node's cell, per unit of y, so fluxes through an
// interface add up. Nodes are numbered with y fastest, so an interface is contiguous.
import { brief, refuse } from "../../errors.js";
import { bind, evaluate, keyOf, valueAt, type Bindings, type Column } from "../../expression/evaluate.js";
import { separate, type Separated } from "../../expression/separate.js";
import { divide } from "../../expression/simplify.js";
import { HERE, IN_TIME, isHere, WITH_FIELD, ZERO, type Expression, type Offset } from "../../expression/tree.js";
import type { Edge, Model, Part, Placed } from "../../problem/model.js";
import { refuseOnParts } from "../../problem/subdomains.js";
import { isLinear, offsetOf } from "../differences.js";
import { pick } from "../geometry.js";
import { positionOf, range } from "../grid.js";
import type { NodeData, System } from "../system.js";
import { transportOf } from "../transport.js";
import { equationOf, rowsOf, type Terms } from "./rows.js";

/** What all parts measure in, so that float32 sees numbers near 1. */
export interface Units {
  readonly time: number;
  /** Of a flux, per unit of the field. */
  readonly flux: number;
  /** The field is stored less this. */
  readonly offset: number;
}

/** By offset, a weight for each node. That of `HERE` is the row's sum. */
export type Matrix = readonly { readonly offset: Offset; readonly weights: Float64Array }[];

/** The m and k of m·dt(u) = dx(k·dx(u)), or of the same with dtt. */
export interface Medium {
  readonly capacity: Float64Array;
  readonly conductivity: Float64Array;
}

const NO_UNITS: Units = { time: 1, flux: 1, offset: 0 };

const middleTimeOf = ({ time: { levels } }: Model): number => (levels[0] + levels[levels.length - 1]) / 2;
const middleOf = ({ axes: [, y] }: Model): number => (y ? (y.min + y.max) / 2 : 0);

/** Along the middle of the strip, with the field as it starts. */
export function mediumOf(part: Part, system: System, x: Float64Array, units = NO_UNITS): Medium {
  const { model } = system;
  const { mass, rate } = equationOf(model);
  const { diffusion } = transportOf({ ...model.fields[0], rate }, "x");
  const bindings = bind(system.mesh.geometry, { x, y: middleOf(model) });
  const along = (tree: Expression, unit: number): Float64Array => {
    const values = evaluate(system.frozen(divide(tree, part.factor ?? mass), middleTimeOf(model)), bindings, x.length);
    return x.map((_, i) => valueAt(values, i) / unit);
  };
  return {
    capacity: along(mass, units.flux * units.time ** (part.isWave ? 2 : 1)),
    conductivity: along(diffusion, units.flux),
  };
}

export class Piece {
  readonly x: Float64Array;
  readonly rows: number;
  readonly count: number;
  readonly isPeriodic: boolean;
  readonly mass: Matrix;
  readonly totalMass: number;
  readonly damping: Matrix;
  readonly stencil: Matrix;
  /** The rest and the source, as kernels compute them. Both are still to be multiplied by `weights`. */
  readonly trees: Separated;
  readonly weights: Float64Array;
  readonly isLinear: boolean;
  /** The nodes whose values the outer sides give, in the order of `givenAt`. */
  readonly givenNodes: Uint32Array;
  readonly hasSteadySides: boolean;
  readonly bindings: Bindings;
  private readonly sides: readonly (NodeData & { bindings: Bindings })[];

  constructor(
    readonly part: Part,
    readonly system: System,
    readonly units: Units,
    shared: readonly Edge[],
  ) {
    const { model, mesh } = system;
    const { grid, geometry } = mesh;
    const [columns, rows] = grid.size;
    this.x = Float64Array.from(range(columns), (i) => positionOf(model.axes[0], i));
    [this.rows, this.count, this.isPeriodic] = [rows, grid.count, model.axes[1]?.periodic ?? false];
    const order = new Uint32Array(grid.count).map((_, node) => Math.floor(node / rows) + (node % rows) * columns);
    this.bindings = bind(geometry.at(order), { [keyOf(offsetOf(model.fields[0].name))]: units.offset });

    const equation = equationOf(model);
    if (equation.mass.varies & (IN_TIME | WITH_FIELD))
      refuseOnParts("a factor of the time derivative that depends on time or on the field", equation.place);
    const [masses, factors] = [equation.mass, part.factor ?? equation.mass].map((tree) =>
      this.tabulate(tree, middleTimeOf(model)),
    );
    const halves = [-1, 1].map((sign) => pick<Column>(geometry.measure("half", { axis: 0, sign }), order));
    // Only on an interface does the weight matter. Elsewhere the factor may vanish.
    this.weights = factors.map(
      (factor, node) =>
        (valueAt(halves[0], node) + valueAt(halves[1], node)) /
        (units.flux * (factor * masses[node] > 0 && Number.isFinite(factor) ? factor : masses[node] || 1)),
    );

    this.sides = system
      .boundaryValues()
      .filter(({ field }) => field === 0)
      .map((data) => ({ ...data, bindings: geometry.at(data.nodes) }));
    this.givenNodes = Uint32Array.from(
      this.sides.flatMap(({ nodes }) => [...nodes]),
      (node) => (node % columns) * rows + Math.floor(node / columns),
    );
    this.hasSteadySides = this.sides.every(({ value }) => !(value.varies & IN_TIME));

    const { mass, damping, stencil, rest, source } = rowsOf(model, shared);
    const massUnit = units.time ** (part.isWave ? 2 : 1);
    this.mass = this.matrixOf(mass, massUnit);
    this.totalMass =
      this.tabulate(mass[0].weight).reduce((sum, value, node) => sum + (value * this.weights[node] || 0), 0) / massUnit;
    this.damping = this.matrixOf(damping, units.time);
    this.stencil = this.matrixOf(stencil, 1);
    this.trees = separate([rest, source]);
    this.isLinear = isLinear(rest);
  }

  get hasTrees(): boolean {
    return this.trees.mixed.some((tree) => tree !== ZERO);
  }

  tabulate(tree: Expression, t = this.system.model.time.levels[0]): Float64Array {
    const values = evaluate(tree, bind(this.bindings, { t }), this.count);
    return typeof values === "number" ? new Float64Array(this.count).fill(values) : Float64Array.from(values);
  }

  /** The stored values of the given nodes. */
  givenAt(t: number): Float64Array {
    const values = new Float64Array(this.givenNodes.length);
    let at = 0;
    for (const side of this.sides) {
      const column = evaluate(side.value, bind(side.bindings, { t }), side.nodes.length);
      for (let i = 0; i < side.nodes.length; i++) values[at++] = valueAt(column, i) - this.units.offset;
      if (!values.every(Number.isFinite)) refuseValue(side, t);
    }
    return values;
  }

  /** The node at an offset. Beyond a side, where all weights are zero, the row or column stays. */
  neighbour(node: number, [across, up]: Offset): number {
    const { rows } = this;
    const i = Math.max(0, Math.min(this.x.length - 1, Math.floor(node / rows) + across));
    const j = (node % rows) + up;
    return i * rows + (this.isPeriodic ? (j + rows) % rows : Math.max(0, Math.min(rows - 1, j)));
  }

  /** A known function at the start, along the middle of the strip. */
  knownAt({ value }: Placed, x: readonly number[]): number[] {
    const { model, mesh } = this.system;
    const at = { x: Float64Array.from(x), y: middleOf(model), t: model.time.levels[0] };
    const values = evaluate(value, bind(mesh.geometry, at), x.length);
    return x.map((_, i) => valueAt(values, i));
  }

  mediumAt(x: ArrayLike<number>): Medium {
    return mediumOf(this.part, this.system, Float64Array.from(x), this.units);
  }

  private matrixOf(terms: Terms, unit: number): Matrix {
    return terms.map(({ offset, weight }) => {
      const weights = this.tabulate(weight).map((value, node) => (value * this.weights[node]) / unit);
      for (const node of this.givenNodes) weights[node] = 0;
      return { offset: isHere(offset) ? HERE : offset, weights };
    });
  }
}

function refuseValue({ place }: Placed, t: number): never {
  refuse(`This value is not finite at t = ${brief(t)}.`, place);
}

export const weightsOf = (matrix: Matrix, offset: Offset): Float64Array | undefined =>
  matrix.find((term) => term.offset.every((step, a) => step === offset[a]))?.weights;
