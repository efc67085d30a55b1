// A saddle-point system as matrices: M·x' + A·x + B·y = f and Bᵀ·x = g, for velocities x and pressures y. Time counts in mean steps.
import { ZERO } from "../../expression/tree.js";
import { buildMatrix, transposed, type Matrix } from "../../problem/matrix.js";
import type { FieldModel } from "../../problem/model.js";
import { range } from "../grid.js";
import { Unknowns } from "../jacobian.js";
import { forEachEntry, linearise } from "../linearised.js";
import { applied, product, scaledRows } from "../sparse.js";
import type { System } from "../system.js";
import { symmetrisingFactors } from "./symmetry.js";

/** Of a row's largest entry in a block: what is left of terms that cancel. */
const ROUNDING = 1e-13;
/** Rows of B that sum to less than this part of their entries leave the pressure's constant free. */
const FLOATING = 1e-6;

/** Some of a system's unknowns, field after field. */
export interface Group {
  readonly fields: Uint32Array;
  readonly nodes: Uint32Array;
}

export class Blocks {
  readonly velocities: Group;
  readonly pressures: Group;
  /** On a staggered grid, the values at the nodes, which follow from the others. */
  readonly reported: Group;
  /** What the equations are multiplied by to get the form above. */
  readonly momentumScales: Float64Array;
  readonly constraintScales: Float64Array;
  readonly mass: Matrix;
  readonly stiffness: Matrix;
  readonly gradient: Matrix;
  readonly divergence: Matrix;
  /** What the reported values gain from their own residuals, and from changes of the velocities and the pressures. */
  readonly reporting: Record<"residuals" | "velocities" | "pressures", Matrix>;
  /** A constant pressure has no effect. */
  readonly floats: boolean;

  /** `inspect` may refuse the matrices. It also gets [A, B; C, 0], where C should be Bᵀ. */
  constructor(
    readonly system: System,
    inspect: (blocks: Blocks, whole: Matrix) => void,
  ) {
    const { model, mesh } = system;
    const groupOf = (test: (field: FieldModel) => unknown): Group =>
      groupWith(
        system,
        model.fields.flatMap((field, f) => (test(field) ? [f] : [])),
      );
    const x = (this.velocities = groupOf(({ isAlgebraic }) => !isAlgebraic));
    const y = (this.pressures = groupOf(({ isMultiplier }) => isMultiplier));
    const shown = (this.reported = groupOf(({ isAlgebraic, isMultiplier }) => isAlgebraic && !isMultiplier));
    const [n, m, count] = [x, y, shown].map(({ nodes }) => nodes.length);
    const block = blocksOf(system);

    const whole = block([x, y], [x, y]);
    const scales = symmetrisingFactors(whole, n);
    [this.momentumScales, this.constraintScales] = [scales.subarray(0, n), scales.subarray(n)];
    const { masses } = linearise(
      system,
      model.fields.map(() => ZERO),
      model.time.levels[0],
    );
    const indices = indicesIn(system, [x]);
    this.mass = buildMatrix(n, n, (row, add) =>
      forEachEntry(masses[x.fields[row]], x.nodes[row], (node, weight) =>
        add(indices[x.fields[row] * mesh.grid.count + node], scales[row] * weight),
      ),
    );
    [this.stiffness, this.gradient] = [x, y].map((columns) => scaledRows(block([x], [columns]), (row) => scales[row]));
    this.divergence = transposed(this.gradient, m);
    inspect(
      this,
      scaledRows(whole, (row) => scales[row]),
    );

    // A reported value depends on other reported ones only if those depend on none. So the inverse of I + N is I − N.
    const own = block([shown], [shown]);
    const residuals = buildMatrix(count, count, (row, add) => {
      add(row, 2);
      forEachEntry(own, row, (column, weight) => add(column, -weight));
    });
    const [velocities, pressures] = [x, y].map((group) =>
      scaledRows(product(residuals, block([shown], [group]), group.nodes.length), () => -1),
    );
    this.reporting = { residuals, velocities, pressures };

    const ones = new Float64Array(m).fill(1);
    const sizes = applied({ ...this.gradient, weights: this.gradient.weights.map(Math.abs) }, ones);
    this.floats = applied(this.gradient, ones).every((total, row) => Math.abs(total) <= FLOATING * sizes[row]);
  }

  /** No residual shows a free constant. So once the last of the pressures has changed, this takes their mean away. */
  centre(states: readonly (readonly Float64Array[])[], changed: number): void {
    const { fields, nodes } = this.pressures;
    if (!this.floats || changed !== fields[fields.length - 1]) return;
    for (const state of states) {
      const mean = nodes.reduce((total, node, i) => total + state[fields[i]][node], 0) / nodes.length;
      nodes.forEach((node, i) => (state[fields[i]][node] -= mean));
    }
  }
}

function groupWith({ freeNodes }: System, chosen: readonly number[]): Group {
  const count = chosen.reduce((total, f) => total + freeNodes[f].length, 0);
  const [fields, nodes] = [new Uint32Array(count), new Uint32Array(count)];
  let first = 0;
  for (const f of chosen) {
    nodes.set(freeNodes[f], first);
    fields.fill(f, first, (first += freeNodes[f].length));
  }
  return { fields, nodes };
}

/** By field and node, the place in some groups laid end to end, or -1. */
function indicesIn({ model, mesh: { grid } }: System, groups: readonly Group[]): Int32Array {
  const indices = new Int32Array(model.fields.length * grid.count).fill(-1);
  let next = 0;
  for (const { fields, nodes } of groups) nodes.forEach((node, i) => (indices[fields[i] * grid.count + node] = next++));
  return indices;
}

/** Gives blocks of the negated Jacobian. */
function blocksOf(system: System): (rows: readonly Group[], columns: readonly Group[]) => Matrix {
  const { model, mesh } = system;
  const unknowns = new Unknowns(system, range(model.fields.length), range(mesh.grid.count));
  const rest = model.fields.map(() => new Float64Array(mesh.grid.count));
  const { starts, columns: others, weights } = unknowns.matrixAt(rest, model.time.levels[0], 0);
  const placesIn = (groups: readonly Group[]): Int32Array => {
    const indices = indicesIn(system, groups);
    return new Int32Array(unknowns.count).map(
      (_, i) => indices[unknowns.fields[i] * mesh.grid.count + unknowns.nodes[i]],
    );
  };
  const largest = new Float64Array(model.fields.length);
  return (rows, columns) => {
    const [height, width] = [rows, columns].map((groups) => groups.reduce((sum, { nodes }) => sum + nodes.length, 0));
    const [sources, places] = [new Uint32Array(height), placesIn(columns)];
    placesIn(rows).forEach((row, i) => row >= 0 && (sources[row] = i));
    return buildMatrix(height, width, (row, add) => {
      const [first, end] = [starts[sources[row]], starts[sources[row] + 1]];
      largest.fill(0);
      for (let k = first; k < end; k++)
        largest[unknowns.fields[others[k]]] = Math.max(largest[unknowns.fields[others[k]]], Math.abs(weights[k]));
      for (let k = first; k < end; k++)
        if (places[others[k]] >= 0 && !(Math.abs(weights[k]) < ROUNDING * largest[unknowns.fields[others[k]]]))
          add(places[others[k]], weights[k]);
    });
  };
}
