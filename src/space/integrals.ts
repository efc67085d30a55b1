// The sums of "output.integrals" at one level, in float64, each node weighted by its cell or by its share of a side.
// Where a side gives a field's value, the slope there is the one that balances the equation over the node's half cell.
// That is second order, and the fluxes through all sides add up to what the domain gains.
import { WaveRelaxError } from "../errors.js";
import { differentiating, partialDerivative } from "../expression/derivative.js";
import { bind, evaluate, largest, valueAt, type Bindings, type Column } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import { separate, type Separated } from "../expression/separate.js";
import { add, choose, multiply, subtract } from "../expression/simplify.js";
import { IN_TIME, isHere, named, nodesOf, ONE, variable, WITH_FIELD, ZERO } from "../expression/tree.js";
import type { Expression, Sample } from "../expression/tree.js";
import { bindingsOf, sideName, type Condition, type Integral, type Model } from "../problem/model.js";
import { givenValue } from "../problem/parts.js";
import { velocityOf } from "../problem/second-order.js";
import { offsetOf } from "./differences.js";
import { FittedDifferences } from "./fitted-differences.js";
import { armMeasure, type Arm } from "./geometry.js";
import { Grid } from "./grid.js";
import { conditionOn, Mesh, nodesWhere } from "./mesh.js";
import { transportOf } from "./transport.js";

const MOST_ROUNDS = 50;

/** Each shown field at one level, ordered [z, y, x] as in a result. */
type Level = readonly ArrayLike<number>[];

/** What is unknown on a side, and the equation that gives it there. */
interface Balance {
  readonly slope: Expression;
  readonly residual: Expression;
}

export class Integrals {
  private readonly sums: Sum[];

  constructor(model: Model) {
    const offsets = Object.fromEntries(model.fields.map(({ name }) => [format(offsetOf(name)), 0]));
    const mesh = new Mesh(model, Grid.finest(model.axes), bind(bindingsOf(model), offsets));
    this.sums = (model.integrals ?? []).map((integral) => new Sum(model, mesh, integral));
  }

  /** `fields` has each shown field at all the times `t`. */
  over(t: Float64Array, fields: readonly (Float32Array | Float64Array)[]): Record<string, Float64Array> {
    const levelAt = (n: number): Level =>
      fields.map((data) => data.subarray((n * data.length) / t.length, ((n + 1) * data.length) / t.length));
    return Object.fromEntries(this.sums.map((sum) => [sum.name, t.map((time, n) => sum.at(levelAt(n), time))]));
  }
}

class Sum {
  readonly name: string;
  private readonly here: Bindings;
  private readonly count: number;
  private readonly weights: Column;
  /** The integrand, and then each balance's residual and its derivative. */
  private readonly parts: Separated;
  private readonly slopes: string[];
  /** Each balance is linear in its slope, and needs only those before it. */
  private readonly isDirect: boolean;
  private readonly columns = new Map<string, Column>();
  /** With where each node's value, and its neighbour's, lies in a level. */
  private readonly samples: { leaf: Sample; own: Uint32Array; other: Uint32Array }[];

  constructor(model: Model, { grid, geometry, sides }: Mesh, integral: Integral) {
    const { name, value, place, side, part } = integral;
    const holds = evaluate(part?.value ?? ONE, geometry, grid.count);
    const isOnSide = (node: number): number =>
      side ? sides[node] & (1 << (2 * side.axis + Number(side.sign > 0))) : 1;
    const nodes = nodesWhere(grid.count, (node) => geometry.inside[node] && isOnSide(node) && valueAt(holds, node));
    if (nodes.length === 0)
      throw new WaveRelaxError(
        "invalid-problem",
        "No node lies here. Check it, or use more cells.",
        part?.place ?? place,
      );
    [this.name, this.here, this.count] = [name, geometry.at(nodes), nodes.length];
    const widths = (model.matrices ? [] : model.axes).map((_, axis) =>
      axis === side?.axis ? ONE : add(armMeasure("half", { axis, sign: -1 }), armMeasure("half", { axis, sign: 1 })),
    );
    this.weights = evaluate(widths.reduce(multiply, ONE), this.here, this.count);

    const refuse = (message: string): never => {
      throw new WaveRelaxError("unsupported", message, place);
    };
    const { integrand, balances } = differentiating(
      () =>
        side
          ? onSide(model, value, side, refuse)
          : { integrand: new FittedDifferences(model).atNode(value), balances: [] },
      refuse,
    );
    this.slopes = balances.map(({ slope }) => format(slope));
    this.isDirect = balances.every(({ slope, residual }, k) => {
      const later = balances.slice(k + 1).map((own) => own.slope);
      const leaves = nodesOf(residual);
      return !nodesOf(partialDerivative(residual, slope)).includes(slope) && !later.some((own) => leaves.includes(own));
    });
    this.parts = separate([
      integrand,
      ...balances.flatMap(({ slope, residual }) => [residual, partialDerivative(residual, slope)]),
    ]);
    for (const [table, tree] of this.parts.ofSpace) this.columns.set(table, evaluate(tree, this.here, this.count));
    const leaves = nodesOf(...this.parts.mixed);
    if (leaves.some((leaf) => model.delays?.some((term) => term.leaf === leaf)))
      refuse("This flux depends on a delay or an integral over the past, which a result does not hold.");
    const entryOf = (node: number): number =>
      grid.axes.reduceRight((entry, { cells }, a) => entry * (cells + 1) + grid.indexOn(a, node), 0);
    const own = nodes.map(entryOf);
    this.samples = leaves.flatMap((leaf) => {
      if (leaf.kind !== "sample") return [];
      if (model.fields[leaf.field].isHidden)
        refuse(`This flux depends on ${model.fields[leaf.field].name}, which a result does not hold.`);
      const other = nodes.map((node, i) => {
        const neighbour = grid.neighbour(node, leaf.offset);
        return neighbour < 0 ? own[i] : entryOf(neighbour);
      });
      return [{ leaf, own, other }];
    });
  }

  at(level: Level, t: number): number {
    const { columns, parts, count } = this;
    for (const [name, tree] of parts.ofTime) columns.set(name, evaluate(tree, bind(this.here, { t }), 1));
    for (const { leaf, own, other } of this.samples) {
      const [field, values] = [level[leaf.field], new Float64Array(count)];
      // Outside a region, kernels find zero.
      for (let i = 0; i < count; i++)
        values[i] = isHere(leaf.offset) ? field[own[i]] : (field[other[i]] || 0) - field[own[i]];
      columns.set(format(leaf), values);
    }
    if (!this.solveBalances()) return NaN;
    const values = evaluate(parts.mixed[0], columns, count);
    let total = 0;
    for (let i = 0; i < count; i++) total += valueAt(this.weights, i) * valueAt(values, i);
    return total;
  }

  /** Newton's method on each in turn. */
  private solveBalances(): boolean {
    const { columns, parts, count } = this;
    const slopes = this.slopes.map((name) => columns.set(name, new Float64Array(count)).get(name) as Float64Array);
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const areSettled = slopes.map((slope, k) => {
        const [residual, derivative] = [1, 2].map((i) => evaluate(parts.mixed[2 * k + i], columns, count));
        const change = slope.map((_, i) => valueAt(residual, i) && valueAt(residual, i) / valueAt(derivative, i));
        change.forEach((step, i) => (slope[i] -= step));
        return largest(change) <= 1e-9 * largest(slope);
      });
      if (this.isDirect || !areSettled.includes(false)) return true;
    }
    return false;
  }
}

/** The integrand on a side, and the balances that it needs. */
function onSide(
  model: Model,
  value: Expression,
  side: Arm,
  refuse: (message: string) => never,
): { integrand: Expression; balances: Balance[] } {
  const axis = model.axes[side.axis].name;
  const unknowns = model.fields.flatMap(({ name }, f) => {
    const condition = conditionOn(model, f, side);
    const velocity = model.fields.find((other) => other.name === velocityOf(name));
    const equation = velocity ?? model.fields[f];
    const where = condition?.kind === "value" ? ONE : condition?.given;
    if (!condition || !where || transportOf({ ...equation, name }, axis).diffusion === ZERO) return [];
    const times = equation.isAlgebraic ? 0 : velocity || model.time.isSecondOrder ? 2 : 1;
    return [{ f, condition, equation, where, times, slope: named(`slope ${f}`, WITH_FIELD) }];
  });
  const fields = model.fields.map((field, f) => {
    const unknown = unknowns.find((own) => own.f === f);
    if (!unknown) return field;
    const { condition, where, slope } = unknown;
    const open: Condition = {
      ...condition,
      kind: "flux",
      value: choose(where, slope, condition.value),
      given: undefined,
    };
    return { ...field, conditions: new Map([...field.conditions, [sideName(axis, side.sign), open]]) };
  });
  const differences = new FittedDifferences({ ...model, fields });
  const integrand = differences.onSide(value, side);
  const [balances, seen] = [[] as Balance[], new Set<Expression>()];
  const addNeedsOf = (tree: Expression): void => {
    for (const { condition, equation, where, times, slope } of unknowns) {
      if (seen.has(slope) || !nodesOf(tree).includes(slope)) continue;
      seen.add(slope);
      let change = times > 0 ? givenValue(condition) : ZERO;
      if (equation.order && change.varies & IN_TIME)
        refuse("With a fractional derivative, a flux is known only where the given value is constant in time.");
      for (let i = 0; i < times; i++) change = partialDerivative(change, variable("t"));
      const residual = choose(where, differences.atNode(subtract(equation.rate, multiply(equation.mass, change))));
      addNeedsOf(residual);
      balances.push({ slope, residual });
    }
  };
  addNeedsOf(integrand);
  return { integrand, balances };
}
