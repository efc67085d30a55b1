// The parts of the equations that hold no field, for kernels whose times are not known beforehand.
import { brief, WaveRelaxError } from "../../errors.js";
import { bind, evaluate, largest, toFloat32, valueAt, type Column } from "../../expression/evaluate.js";
import { apply, divide } from "../../expression/simplify.js";
import { foldAll, IN_SPACE, IN_TIME, named, nodesOf, WITH_FIELD, type Expression } from "../../expression/tree.js";
import { changesWithTime } from "../../expression/wgsl.js";
import { range } from "../../space/grid.js";
import type { System } from "../../space/system.js";

const SAMPLES = 64;
/** Each narrows the search 32 times. */
const POLE_ROUNDS = 8;
/** Rounding the time is mostly noise, which averages out. Up to this part of a term, no tolerance minds it. */
const HARMLESS_BLUR = 1e-4;
/** In smaller fields, the errors that matter are among the numbers that a GPU may flush to zero. */
const SMALLEST_FIELD = 1e-25;
export const SMALLEST_ERROR = 1e-36;

export class KnownTerms {
  /** By node, in float64. The trees call the k-th "table k". */
  readonly tables: Column[] = [];
  private readonly names = new Map<Expression, Expression>();
  /** What is left for the kernel to compute from its float32 time. */
  private readonly timed = new Set<Expression>();

  constructor(private readonly system: System) {}

  get isDriven(): boolean {
    return this.timed.size > 0;
  }

  /** The same trees with tables for all that is steady. Products keep their order, and so their range. */
  tabulate(roots: readonly Expression[]): Expression[] {
    const finish = (old: Expression, rebuilt: Expression): Expression =>
      changesWithTime(old) || old.kind === "number" ? rebuilt : this.tableOf(old);
    const trees = foldAll<Expression>(roots, (node, operands) =>
      node.kind === "call" && changesWithTime(node)
        ? apply(node.operator, ...node.operands.map((old, i) => finish(old, operands[i])))
        : node,
    ).map((tree, i) => finish(roots[i], tree));
    const operands = nodesOf(...trees).flatMap((node) =>
      node.kind === "call" && node.varies & WITH_FIELD ? node.operands : [],
    );
    for (const node of [...trees, ...operands])
      if (node.varies & IN_TIME && !(node.varies & WITH_FIELD)) this.timed.add(node);
    return trees;
  }

  add(column: Column): number {
    return this.tables.push(column) - 1;
  }

  /** Throws if float32 is too coarse for the times from `from` to `to`. */
  checkTimes(from: number, to: number): void {
    for (const term of this.timed) this.checkPoles(term, from, to);
    const { freeNodes, model } = this.system;
    const scattered = (ratio: number): number[] => range(SAMPLES).map((i) => ((i + 1) * ratio) % 1);
    const nodes = scattered(0.7548776662).map((part) => freeNodes[0][Math.floor(part * freeNodes[0].length)]);
    const tables = new Map(
      this.tables.map((column, k) => [`table ${k}`, Float64Array.from(nodes, (node) => valueAt(column, node))]),
    );
    const bindings = bind(tables, {
      t: Float64Array.from(scattered(0.569840291), (part) => from + part * (to - from)),
    });
    for (const term of this.timed) {
      const [exact, rounded] = [undefined, toFloat32].map((round) => evaluate(term, bindings, SAMPLES, round));
      const finite = range(SAMPLES).filter((i) => Number.isFinite(valueAt(exact, i) - valueAt(rounded, i)));
      const errors = Float64Array.from(finite, (i) => Math.abs(valueAt(exact, i) - valueAt(rounded, i))).sort();
      // Not the largest, since a sample may happen to lie on a jump.
      const blur = errors[errors.length - 3] / largest(finite.map((i) => valueAt(exact, i)));
      if (!(blur > Math.max(HARMLESS_BLUR, model.time.adaptive?.relative ?? 0))) continue;
      const message =
        `This method computes terms in t in float32, which up to t = ${brief(to)} changes one by ${blur.toPrecision(1)} of its size. ` +
        'Count the time from the start, or use "multigrid", which computes them in float64.';
      throw new WaveRelaxError("precision", message, "solver.method");
    }
  }

  /** Float32 times could step over a pole without ever seeing a value that is not finite. So this closes in on a term's peak. */
  private checkPoles(term: Expression, start: number, end: number): void {
    const [nodes] = this.system.freeNodes;
    const tables = new Map(this.tables.map((column, k) => [`table ${k}`, valueAt(column, nodes[nodes.length >> 1])]));
    let [from, to] = [start, end];
    const peaks = range(POLE_ROUNDS).map(() => {
      const t = Float64Array.from(range(SAMPLES), (i) => from + ((i + Math.SQRT1_2) / SAMPLES) * (to - from));
      const values = evaluate(term, bind(tables, { t }), SAMPLES);
      const sizes = t.map((_, i) => Math.abs(valueAt(values, i)) || 0);
      const best = sizes.indexOf(largest(sizes));
      [from, to] = [t[best - 1] ?? from, t[best + 1] ?? to];
      return sizes[best];
    });
    const isInside = from > start && to < end;
    if (!isInside || !(peaks[POLE_ROUNDS - 1] > 1e3 * Math.max(...peaks.slice(0, -4)))) return;
    const message = `A term in t grows without bound at t = ${brief(from)}. End the span before that, or guard it with max() or if().`;
    throw new WaveRelaxError("not-finite", message, "equations");
  }

  private tableOf(tree: Expression): Expression {
    const { geometry, grid } = this.system.mesh;
    const name = this.names.get(tree) ?? named(`table ${this.add(evaluate(tree, geometry, grid.count))}`, IN_SPACE);
    this.names.set(tree, name);
    return name;
  }
}

/**
 * Per field, a size to measure it against: its largest initial value. One that starts at zero takes the least of the
 * others' or, if all do, what the sources would bring over the span.
 */
export function fieldScales(system: System): { size: number; isOwn: boolean }[] {
  const { model, mesh } = system;
  const { levels } = model.time;
  const sizes = model.fields.map(({ initial }, f) => largest(system.extremes(initial, f)));
  const finiteSize = (values: Column): number =>
    largest(typeof values === "number" ? [values].filter(Number.isFinite) : values.filter(Number.isFinite));
  const brought = (): number[] => {
    const times = range(17).map((i) => levels[Math.round((i / 16) * (levels.length - 1))]);
    const span = levels[levels.length - 1] - levels[0];
    const over = (at: (t: number) => Column): number => largest(times.map((t) => finiteSize(at(t))));
    return [
      ...model.fields.map(({ rate, mass }) => span * over((t) => system.estimate(divide(rate, mass), mesh, t))),
      ...system.boundaryValues().map((data) => over((t) => system.valuesOf(data, t))),
    ];
  };
  const others = (sizes.some(Boolean) ? sizes : brought()).filter(Boolean);
  const most = largest(others);
  if (most > 0 && most < SMALLEST_FIELD)
    throw new WaveRelaxError(
      "precision",
      `The fields are about ${brief(most)}, too small for float32. Use other units.`,
    );
  return sizes.map((size) => ({ size: size || (others.length > 0 ? Math.min(...others) : 1), isOwn: size > 0 }));
}
