import { bind, evaluate, keyOf, valueAt, type Bindings, type Column } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import { gathersIn, sample, type Expression } from "../expression/tree.js";
import { pick } from "./geometry.js";
import { differencesIn, Rates, rateTrees } from "./rates.js";
import type { System } from "./system.js";

/** Per field, a stored value for each of some nodes. */
export type LocalValues = readonly Float64Array[];

/** The equations of some nodes, each as a system of ODEs of its own: the differences to its neighbours stay fixed. */
export class LocalRates {
  private readonly trees: Expression[];
  private readonly fixed: Bindings;

  /** `state` has each field by node, and gives the differences. Without it they are zero. */
  constructor(
    private readonly system: System,
    readonly nodes: Uint32Array,
    state?: readonly Float64Array[],
    t = system.model.time.levels[0],
  ) {
    const { grid, geometry } = system.mesh;
    this.trees = rateTrees(system);
    const differences = differencesIn(this.trees).map((leaf): [string, Column] => {
      const field = state?.[leaf.field];
      if (!field) return [format(leaf), 0];
      const to = (node: number): number => (field[grid.neighbour(node, leaf.offset)] ?? field[node]) - field[node];
      return [format(leaf), Float64Array.from(nodes, to)];
    });
    const gathers = gathersIn(...this.trees);
    const sums = state ? new Rates(system, gathers).at(state, t) : [];
    const held = gathers.map((leaf, k): [string, Column] => [keyOf(leaf), pick(sums[k] ?? 0, nodes)]);
    this.fixed = bind(geometry.at(nodes), Object.fromEntries([...differences, ...held]));
  }

  /** Each field's change per mean step. It is zero where the field is given. */
  at(values: LocalValues, t: Column): Float64Array[] {
    const { system, nodes } = this;
    const bindings = bind(this.fixed, { t, ...Object.fromEntries(values.map((own, f) => [format(sample(f)), own])) });
    return this.trees.map((tree, f) => {
      const [rates, free, { mass }] = [evaluate(tree, bindings, nodes.length), system.mesh.free[f], system.stencils[f]];
      return new Float64Array(nodes.length).map((_, i) =>
        free[nodes[i]] ? valueAt(rates, i) / valueAt(mass, nodes[i]) : 0,
      );
    });
  }
}
