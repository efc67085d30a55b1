import { bind, evaluate, valueAt, type Column } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import { separate, type Separated } from "../expression/separate.js";
import { multiply, sum } from "../expression/simplify.js";
import { isHere, nodesOf, sample, type Expression, type Offset, type Sample } from "../expression/tree.js";
import type { System } from "./system.js";

/** A difference to a neighbour, for all nodes. A neighbour beyond a side is the node itself. */
interface Difference {
  readonly leaf: Sample;
  readonly neighbours: Uint32Array;
  readonly values: Float64Array;
}

/** Each field's F, as one tree. */
export function rateTrees({ equations }: System): Expression[] {
  return equations.map(({ stencil, rest, source }, f) =>
    sum([...stencil.map(({ offset, weight }) => multiply(weight, sample(f, offset))), rest, source]),
  );
}

export function differencesIn(trees: readonly Expression[]): Sample[] {
  return nodesOf(...trees).filter((leaf): leaf is Sample => leaf.kind === "sample" && !isHere(leaf.offset));
}

/** F(u, t) in float64, from the trees that the kernels are printed from, a whole time level per call. */
export class Rates {
  private readonly parts: Separated;
  private readonly columns = new Map<string, Column>();
  private readonly differences: Difference[];
  private readonly neighbours = new Map<string, Uint32Array>();

  /** With `trees`, it evaluates those in place of F. */
  constructor(
    private readonly system: System,
    trees = rateTrees(system),
  ) {
    const { grid, geometry } = system.mesh;
    this.parts = separate(trees);
    for (const [name, value] of this.parts.ofSpace) this.columns.set(name, evaluate(value, geometry, grid.count));
    this.differences = differencesIn(this.parts.mixed).map((leaf) => ({
      leaf,
      neighbours: this.neighboursAt(leaf.offset),
      values: new Float64Array(grid.count),
    }));
  }

  /** The mass matrix of a field, applied to values at all nodes. */
  timesMass(field: number, values: Float64Array): Float64Array {
    const { mass, massLinks = [] } = this.system.stencils[field];
    const product = values.map((value, node) => valueAt(mass, node) * value);
    for (const { offset, weight } of massLinks) {
      const neighbours = this.neighboursAt(offset);
      for (let node = 0; node < values.length; node++)
        product[node] += valueAt(weight, node) * (values[neighbours[node]] - values[node]);
    }
    return product;
  }

  /** `fields` has each field's stored values by node. Only the entries at unknown nodes mean anything. */
  at(fields: readonly Float64Array[], t: number): Column[] {
    const { grid, geometry } = this.system.mesh;
    const now = bind(geometry, { t });
    for (const [name, value] of this.parts.ofTime) this.columns.set(name, evaluate(value, now, 1));
    fields.forEach((values, f) => this.columns.set(format(sample(f)), values));
    for (const { leaf, neighbours, values } of this.differences) {
      const field = fields[leaf.field];
      for (let node = 0; node < values.length; node++) values[node] = field[neighbours[node]] - field[node];
      this.columns.set(format(leaf), values);
    }
    return this.parts.mixed.map((rate) => evaluate(rate, this.columns, grid.count));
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
