import { bind, evaluate, keyOf, valueAt, type Column } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import { separate, type Separated } from "../expression/separate.js";
import { multiply, substitute, sum } from "../expression/simplify.js";
import {
  gathersIn,
  isHere,
  nodesOf,
  offDiagonalSum,
  sample,
  type Expression,
  type Gather,
  type Offset,
  type Sample,
} from "../expression/tree.js";
import { inPresent } from "../problem/present.js";
import type { Model } from "../problem/model.js";
import { gathered, type Coupling } from "./couplings.js";
import type { DiscreteEquation } from "./differences.js";
import type { Mesh } from "./mesh.js";
import type { Stencil } from "./stencil.js";

/** What evaluating needs of a `System`, which does so itself while it is being made. */
export interface Discretised {
  readonly model: Model;
  readonly mesh: Mesh;
  readonly equations: readonly DiscreteEquation[];
  readonly stencils: readonly Stencil[];
}

/** A difference to a neighbour, for all nodes. A neighbour beyond a side is the node itself. */
interface Difference {
  readonly leaf: Sample;
  readonly neighbours: Uint32Array;
  readonly values: Float64Array;
}

/** Each field's F, as one tree. Unless it `remembers`, the past is taken to be like the present. */
export function rateTrees({ equations, model }: Discretised, remembers = false): Expression[] {
  return equations.map((equation, f) => rateTree(model, equation, f, remembers));
}

export function rateTree(model: Model, equation: DiscreteEquation, field: number, remembers = false): Expression {
  const { stencil, rest, source } = equation;
  const linear = stencil.map(({ offset, weight }) => multiply(weight, sample(field, offset)));
  return sum([...linear, remembers ? rest : forgetful(model, rest), source]);
}

/** A discrete tree with the past taken to be like the present. Fields with a past have no offset. */
export function forgetful(model: Model, root: Expression): Expression {
  const sampled = (leaf: Expression): Expression | undefined =>
    leaf.kind === "field" ? sample(model.fields.findIndex(({ name }) => name === leaf.name)) : undefined;
  return inPresent(model, root, (present) => substitute(present, sampled));
}

export function differencesIn(trees: readonly Expression[]): Sample[] {
  return nodesOf(...trees).filter((leaf): leaf is Sample => leaf.kind === "sample" && !isHere(leaf.offset));
}

/** F(u, t) in float64, from the trees that the kernels are printed from, a whole time level per call. */
export class Rates {
  private readonly parts: Separated;
  private readonly columns = new Map<string, Column>();
  private readonly differences: Difference[];
  private readonly gathers: Gather[];
  private readonly neighbours = new Map<string, Uint32Array>();

  /** With `trees`, it evaluates those in place of F. */
  constructor(
    private readonly system: Discretised,
    trees = rateTrees(system),
  ) {
    const { grid, geometry } = system.mesh;
    this.gathers = gathersIn(...trees);
    this.parts = separate([...this.gathers.map(({ inner }) => inner), ...trees]);
    for (const [name, value] of this.parts.ofSpace) this.columns.set(name, evaluate(value, geometry, grid.count));
    this.differences = differencesIn(this.parts.mixed).map((leaf) => ({
      leaf,
      neighbours: this.neighboursAt(leaf.offset),
      values: new Float64Array(grid.count),
    }));
  }

  /** The mass matrix of a field, applied to values at all nodes. */
  timesMass(field: number, values: Float64Array): Float64Array {
    if (this.system.model.fields[field].isAlgebraic) return new Float64Array(values.length);
    const { mass, massLinks = [] } = this.system.stencils[field];
    const product = values.map((value, node) => valueAt(mass, node) * value);
    for (const { offset, weight } of massLinks) {
      const neighbours = this.neighboursAt(offset);
      for (let node = 0; node < values.length; node++)
        product[node] += valueAt(weight, node) * (values[neighbours[node]] - values[node]);
    }
    const { mesh } = this.system;
    for (const { matrix, factor } of this.system.equations[field].massMatrices ?? []) {
      const [scale, others] = [factor, offDiagonalSum(matrix)].map((tree) =>
        evaluate(tree, mesh.geometry, values.length),
      );
      gathered(mesh.couplings.get(matrix) as Coupling, mesh.grid, values).forEach((total, node) => {
        product[node] += valueAt(scale, node) * (total + valueAt(others, node) * values[node]);
      });
    }
    return product;
  }

  /** `fields` has each field's stored values by node. Only the entries at unknown nodes mean anything. */
  at(fields: readonly Float64Array[], t: number, recalled: readonly Float64Array[] = []): Column[] {
    const { grid, geometry, couplings } = this.system.mesh;
    this.system.model.delays?.forEach(({ leaf }, k) => this.columns.set(keyOf(leaf), recalled[k]));
    const now = bind(geometry, { t });
    for (const [name, value] of this.parts.ofTime) this.columns.set(name, evaluate(value, now, 1));
    fields.forEach((values, f) => this.columns.set(format(sample(f)), values));
    for (const { leaf, neighbours, values } of this.differences) {
      const field = fields[leaf.field];
      for (let node = 0; node < values.length; node++) values[node] = field[neighbours[node]] - field[node];
      this.columns.set(format(leaf), values);
    }
    const valuesOf = (tree: Expression): Column => evaluate(tree, this.columns, grid.count);
    this.gathers.forEach((leaf, k) =>
      this.columns.set(
        keyOf(leaf),
        gathered(couplings.get(leaf.matrix) as Coupling, grid, valuesOf(this.parts.mixed[k])),
      ),
    );
    return this.parts.mixed.slice(this.gathers.length).map(valuesOf);
  }

  private neighboursAt(offset: Offset): Uint32Array {
    const { grid } = this.system.mesh;
    const neighbours =
      this.neighbours.get(`${offset}`) ??
      new Uint32Array(grid.count).map((_, node) => {
        const other = grid.neighbour(node, offset);
        return other < 0 ? node : other;
      });
    this.neighbours.set(`${offset}`, neighbours);
    return neighbours;
  }
}
