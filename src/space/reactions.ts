// What the terms that hold fields can do to the answer's accuracy, judged at scattered points of a window's values.
import { partialDerivative } from "../expression/derivative.js";
import { bind, evaluate, keyOf, toFloat32, valueAt, type Bindings } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import { separate, type Separated } from "../expression/separate.js";
import { divide } from "../expression/simplify.js";
import { field, gathersIn, isHere, nodesOf, sample, WITH_FIELD, ZERO } from "../expression/tree.js";
import { hasConstraints } from "../problem/constraints.js";
import { exponentialRate, isFractional } from "../problem/fractional.js";
import type { Model } from "../problem/model.js";
import { dampingRate } from "./damping.js";
import { range } from "./grid.js";
import { LocalRates } from "./local-rates.js";
import { differencesIn, forgetful } from "./rates.js";
import type { System } from "./system.js";
import { differentiatesOthers, transportOf } from "./transport.js";

const SAMPLES = 64;
/** Rounding errors up to this, relative to the rate, are the ordinary ones, which mostly cancel. */
const ORDINARY_ROUNDING = 1e-5;
/** Values this far below a field's largest are beneath the tolerance, yet float32 holds them to full precision. */
const TAIL = 1e-6;
const LEAST_TAIL_SHARE = 0.1;

export interface Hazards {
  /** A bound on the rate, per mean step, at which an error can grow. */
  readonly growth: number;
  /** Per field, the error that builds up because float32 loses digits in a term, as it does in exp(u/1e6) - 1. */
  readonly cancellation: readonly number[];
}

const scattered = (key: number): Float64Array =>
  new Float64Array(SAMPLES).map((_, i) => (i * Math.sqrt(key + 1 / 3)) % 1);

/** As in u*dx(u). Such a flow magnifies errors where it steepens, at a rate that no single node shows. */
function carriesItself({ fields, axes }: Model): boolean {
  return fields.some((equation) =>
    axes.some(({ name }) => {
      const { drift, conservedDrift } = transportOf(equation, name);
      return Boolean((drift.varies | conservedDrift.varies) & WITH_FIELD);
    }),
  );
}

export class Reactions {
  private readonly local: LocalRates;
  private readonly parts: Separated;
  private readonly tables: Bindings;
  private readonly hasCrossTransport: boolean;
  private readonly carriesItself: boolean;
  private damping: number[] | undefined;

  constructor(private readonly system: System) {
    const { equations, mesh, freeNodes, model } = system;
    const inner = freeNodes[0].filter((node) => !mesh.sides[node]);
    const pool = inner.length > 0 ? inner : freeNodes[0];
    const nodes = Uint32Array.from(scattered(0), (part) => pool[Math.floor(part * pool.length)]);
    this.local = new LocalRates(system, nodes);
    this.parts = separate(equations.map(({ rest }) => forgetful(model, rest)));
    const here = mesh.geometry.at(nodes);
    this.tables = new Map([
      ...[...this.parts.ofSpace].map(([name, value]) => [name, evaluate(value, here, SAMPLES)] as const),
      ...[...differencesIn(this.parts.mixed), ...gathersIn(...this.parts.mixed)].map(
        (leaf) => [keyOf(leaf), 0] as const,
      ),
    ]);
    this.carriesItself = carriesItself(model);
    // A mass matrix spreads a reaction over the neighbours, but transports nothing.
    this.hasCrossTransport = equations.some(({ rest, massLinks }, f) =>
      massLinks
        ? differentiatesOthers(model.fields[f])
        : nodesOf(rest).some((leaf) => leaf.kind === "sample" && leaf.field !== f && !isHere(leaf.offset)),
    );
  }

  /**
   * The rate, per mean step, at which a nonlinear problem's reaction makes a field grow where it is still nearly zero,
   * as ahead of an invading front. The front's speed hangs on that tail, so it needs windows short enough that
   * the iteration leaves no more there than rounding would.
   */
  tailGrowthRate(): number {
    const { system } = this;
    const { model, mesh, normalised, freeNodes, isLinear } = system;
    const rates = normalised.map(({ name, mass, rate, isAlgebraic }, f) => {
      const slope = divide(partialDerivative(rate, field(name)), mass);
      if (isLinear || isAlgebraic || slope === ZERO) return 0;
      const [values, slopes] = [field(name), slope].map((value) => system.estimate(value, mesh, model.time.levels[0]));
      const largest = freeNodes[f].reduce((most, node) => Math.max(most, Math.abs(valueAt(values, node))), 0);
      const tail = freeNodes[f].filter(
        (node) => Math.abs(valueAt(values, node)) <= TAIL * largest && valueAt(slopes, node) > 0,
      );
      if (tail.length < LEAST_TAIL_SHARE * freeNodes[f].length) return 0;
      return tail.reduce((most, node) => Math.max(most, valueAt(slopes, node)), 0);
    });
    return Math.max(...rates.filter(Number.isFinite), 0);
  }

  /** `extents` are of the stored values from t = `from` to `to`, and `ranges` are the fields' so far. */
  hazards(
    from: number,
    to: number,
    extents: readonly { least: number; most: number }[],
    ranges: readonly number[],
  ): Hazards {
    const t = scattered(1).map((part) => from + part * (to - from));
    const values = extents.map(({ least, most }, f) =>
      scattered(2 + f).map((part) => Math.fround(least + part * (most - least))),
    );
    const rates = this.local.at(values, t);
    const units = ranges.map((size, f) => size || Math.abs(this.system.offsets[f]));
    // Entry [g][f] is the derivative of the rate of f by g, both in units of their range.
    const jacobian = values.map((own, g) =>
      this.local
        .at(
          values.with(
            g,
            own.map((value) => value + 1e-6 * units[g]),
          ),
          t,
        )
        .map((moved, f) => moved.map((rate, i) => (units[f] > 0 ? (rate - rates[f][i]) / (1e-6 * units[f]) : 0))),
    );
    const inherited = this.system.inheritedRounding(extents.map(({ least, most }) => Math.max(-least, most)));
    const bound = this.growthBound(jacobian);
    const { model } = this.system;
    // With a fractional derivative, errors grow faster at first than in the end. Doubling allows for that.
    const rate = isFractional(model) ? exponentialRate(model, 2 * bound) : bound;
    return {
      growth: model.time.isSecondOrder ? Math.sqrt(bound) : rate,
      // What a constraint only passes on is no fault of how it is written, and the driver allows for it.
      cancellation: this.cancellation(values, t, rates, jacobian).map((error, f) =>
        error > 8 * inherited[f] ? error : 0,
      ),
    };
  }

  /** Gershgorin's bound on the symmetric part of the Jacobian. A given flow adds nothing, and diffusion may take some away. */
  private growthBound(jacobian: readonly Float64Array[][]): number {
    const { model } = this.system;
    if (model.fields.every(({ isAlgebraic }) => isAlgebraic)) return 0;
    // No bound is known from a node alone.
    if (this.carriesItself || model.delays || hasConstraints(model) || this.system.mesh.couplings.size > 0)
      return Infinity;
    // A linear system of this kind is mostly a wave, which does not grow.
    if (this.hasCrossTransport) return this.system.isLinear ? 0 : Infinity;
    const damping = (this.damping ??= model.fields.map((_, f) => dampingRate(this.system, f)));
    const entry = (f: number, g: number, i: number): number =>
      g === f ? jacobian[f][f][i] - damping[f] : Math.abs(jacobian[g][f][i] + jacobian[f][g][i]) / 2;
    const bounds = range(SAMPLES).flatMap((i) =>
      jacobian.map((_, f) => jacobian.reduce((total, __, g) => total + entry(f, g, i), 0)),
    );
    return Math.max(0, ...bounds.filter(Number.isFinite));
  }

  private cancellation(
    values: readonly Float64Array[],
    t: Float64Array,
    rates: readonly Float64Array[],
    jacobian: readonly Float64Array[][],
  ): number[] {
    const { mesh, model, stencils } = this.system;
    const now = bind(mesh.geometry, { t });
    const bindings = bind(this.tables, {
      ...Object.fromEntries([...this.parts.ofTime].map(([name, value]) => [name, evaluate(value, now, SAMPLES)])),
      ...Object.fromEntries(values.map((own, f) => [format(sample(f)), own])),
    });
    return this.parts.mixed.map((rest, f) => {
      const [exact, rounded] = [evaluate(rest, bindings, SAMPLES), evaluate(rest, bindings, SAMPLES, toFloat32)];
      const size = Math.max(...rates[f].map(Math.abs).filter(Number.isFinite));
      const lasting = range(SAMPLES).map((i) => {
        const error =
          Math.abs(valueAt(exact, i) - valueAt(rounded, i)) / valueAt(stencils[f].mass, this.local.nodes[i]);
        // It adds up over the span, or until decay undoes it.
        const steps = 1 / Math.max(1 / model.time.levels.length, -jacobian[f][f][i]);
        return error > ORDINARY_ROUNDING * size ? error * steps : 0;
      });
      // The median, so that a sample which happens to lie on a jump does not count.
      return lasting.map((error) => error || 0).sort((a, b) => a - b)[SAMPLES / 2];
    });
  }
}
