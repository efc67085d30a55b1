// The trees of one node's equations, and the WGSL variables that hold them at a chunk's levels and before.
import { multiply, subtract } from "../src/expression/simplify.js";
import { constant, IN_TIME, isHere, named, ZERO, type Expression, type Sample } from "../src/expression/tree.js";
import { changesWithTime, printWgsl, type PrintedWgsl } from "../src/expression/wgsl.js";
import { range } from "../src/space/grid.js";
import type { Operator } from "../src/space/operator.js";
import { factorise, type Factors } from "./factors.js";
import { chunksFor } from "./layout.js";

/** A factor that a kernel takes from its job. */
export const DIAGONAL_SCALE = named("diagonal scale", 0);

/** On a line, the fields of a node are one of WGSL's matrices. */
export const MOST_LINE_FIELDS = 4;

export const LANES = ["x", "y", "z", "w"];

/** The columns of the buffer `times`, each with one entry for chunk -1 and one per chunk of the window. */
export function timeColumnsOf({ ofTime, formula }: Operator): string[] {
  return [...ofTime.keys(), ...(formula.even ? [] : range(formula.order).map(weightName))];
}

const weightName = (j: number): string => `weight ${j}`;

export class PointTerms {
  readonly fields: readonly number[];
  readonly order: number;
  /** The variables that hold the latest corrections, which the next level needs. */
  readonly state: readonly string[];
  protected readonly lags: readonly number[];
  protected readonly betas: readonly Expression[];
  readonly weights: readonly Expression[];
  /** [f][j]: the factor of δ at lag j + 1, from the time derivative. */
  protected readonly inertia: readonly Expression[][];
  /** Of a level's matrix. */
  protected readonly factors: Factors;
  protected readonly names: ReadonlyMap<Expression, string>;
  protected readonly printed: PrintedWgsl;

  constructor(
    protected readonly operator: Operator,
    /** What the kernel needs beyond the residual. */
    private readonly purpose: "residual" | "solve" | "slopes",
    further: readonly Expression[] = [],
  ) {
    const { masses, rates, jacobian, masks, formula } = operator;
    this.fields = range(rates.length);
    this.order = formula.order;
    this.lags = range(formula.order);
    this.state = this.fields.flatMap((f) => this.lags.map((j) => `recent${f}_${j}`));
    this.betas = formula.rateWeights.map((weight, j, { length }) =>
      length > 2 ? named(`beta ${j}`, 0) : constant(weight),
    );
    this.weights = this.lags.map((j) => named(weightName(j), formula.even ? 0 : IN_TIME));
    this.inertia = masses.map((mass) =>
      this.lags.map((j) => multiply(mass, subtract(this.weights[j], this.weights[j + 1] ?? ZERO))),
    );
    this.factors = factorise(
      jacobian.map((row, f) =>
        row.map((entry, g) =>
          subtract(f === g ? multiply(masses[f], this.weights[0]) : ZERO, multiply(this.betas[0], entry)),
        ),
      ),
      operator.massRows.map(({ total }) => total === ZERO),
    );
    const roots = [
      ...rates,
      ...masses,
      ...operator.massRows.flatMap(({ total, links }) => [total, ...links.map(({ weight }) => weight)]),
      ...masks,
      ...this.weights,
      ...this.betas,
      ...further,
      ...(purpose === "solve"
        ? [
            ...[jacobian, this.inertia, this.factors.entries].flat(2),
            ...this.factors.additions.flat().filter((own) => own !== ZERO),
          ]
        : purpose === "slopes"
          ? operator.reactionSlopes
          : []),
    ];
    this.printed = printWgsl(roots, (leaf) => this.leaf(leaf));
    this.names = new Map(roots.map((root, i) => [root, this.printed.results[i]]));
  }

  /** The values that the formula needs at the levels before a chunk. */
  protected carried(): string[] {
    const { rates, jacobian, formula } = this.operator;
    const needed =
      formula.rateWeights.length > 1 ? [...rates, ...(this.purpose === "solve" ? jacobian.flat() : [])] : [];
    if (this.purpose === "slopes") needed.push(...this.operator.reactionSlopes);
    return [...new Set(needed.filter(changesWithTime).map((value) => this.name(value)))];
  }

  /** A value, up to two levels earlier. */
  protected before(value: Expression, lag = 1): string {
    const name = this.name(value);
    return changesWithTime(value)
      ? [name, `vec4f(last_${name}.y, ${name}.xyz)`, `vec4f(last_${name}, ${name}.xy)`][lag]
      : name;
  }

  /** A value at the formula's levels, weighted as F is. */
  protected weighted(at: (lag: number) => string): string {
    if (this.betas.length < 3) return this.betas.length === 1 ? at(0) : `0.5 * (${at(0)} + ${at(1)})`;
    return `(${this.betas.map((beta, lag) => `${this.name(beta)} * ${at(lag)}`).join(" + ")})`;
  }

  protected pastChunks(): number[] {
    return range(chunksFor(this.lags.length)).map((i) => i + 1);
  }

  /** The chunk `name_0`, some levels earlier. `name_1` and `name_2` are the chunks before it. */
  protected shifted(name: string, lag: number): string {
    return `vec4f(${LANES.map((_, lane) => `${name}_${-((lane - lag) >> 2)}.${LANES[(lane - lag) & 3]}`).join(", ")})`;
  }

  protected rolled(name: string, fields = this.fields): string[] {
    return fields.flatMap((f) =>
      this.pastChunks()
        .map((back) => `${name}${f}_${back} = ${name}${f}_${back - 1};`)
        .reverse(),
    );
  }

  /** The variable that holds a tree that the kernel asked for. */
  name(value: Expression): string {
    return this.names.get(value) as string;
  }

  protected leaf(leaf: Expression): string {
    if (leaf.kind === "sample")
      return isHere(leaf.offset) ? `own${leaf.field}_0` : `${nearName(leaf)} - own${leaf.field}_0`;
    const { gathers, delays } = this.operator;
    if (leaf.kind === "gather") return `gathered${gathers.findIndex((own) => own.leaf === leaf)}`;
    if (delays.includes(leaf)) return `u[at + ${this.fields.length + delays.indexOf(leaf)}u * job.u.field]`;
    const name = leaf.kind === "name" ? leaf.name : "";
    const column = timeColumnsOf(this.operator).indexOf(name);
    if (column >= 0) return `times[${column}u * (chunks + 1u) + row]`;
    if (this.betas.includes(leaf)) return `vec4f(window.rateWeights[${this.betas.indexOf(leaf)}])`;
    if (leaf === DIAGONAL_SCALE) return "vec4f(job.numbers.w)";
    const lag = this.weights.indexOf(leaf);
    if (lag >= 0) return `vec4f(window.differenceWeights[${lag >> 2}][${lag & 3}])`;
    return `vec4f(table(${[...this.operator.ofSpace.keys()].indexOf(name)}u, node))`;
  }
}

export const offsetName = ({ field, offset }: Sample): string =>
  `to${field}_${offset.map((step) => step + 1).join("")}`;
export const nearName = (leaf: Sample): string => `near_${offsetName(leaf)}`;
