// Which past values a delay or an integral needs at each level, and with which weights. An integral is a trapezoidal sum
// on points about as far apart as the levels or nodes that it runs over. Between those, values are interpolated.
import { brief, refuseUnsupported, WaveRelaxError } from "../errors.js";
import { partialDerivative } from "../expression/derivative.js";
import { bind, evaluate, valueAt, type Bindings, type Column } from "../expression/evaluate.js";
import { DUMMY } from "../expression/delays.js";
import { separate, type Separated } from "../expression/separate.js";
import { add, apply, choose, substitute } from "../expression/simplify.js";
import { constant, variable, ZERO, type Expression } from "../expression/tree.js";
import { checkedDelay } from "../problem/delays.js";
import { bindingsOf, type DelayTerm, type Model, type Recollection } from "../problem/model.js";
import { positionIn } from "../problem/time.js";
import { stepOf } from "../space/grid.js";
import { conditionOn } from "../space/mesh.js";
import { carriedLevels, timeAt, type TimeWindow } from "./schedule.js";

const MOST_POINTS = 2 ** 16;

/** One read at each point of the sums. */
export interface ReadTaps {
  /** The oldest level that is interpolated, as the window counts, and the weights of it and the later ones. */
  readonly oldest: Float64Array;
  readonly weights: readonly Float64Array[];
  /** Per axis, in cells: from the node or, for an absolute place, from the first node. */
  readonly shifts: readonly Float64Array[];
}

/** The points of the sums for some levels, end to end. */
export interface Taps {
  /** Where each level's points begin, and where the last ends. */
  readonly starts: readonly number[];
  readonly weights: Float64Array;
  /** The integrand's parts that are the same at all nodes. */
  readonly byTime: ReadonlyMap<string, Column>;
  readonly reads: readonly ReadTaps[];
}

export class Recall {
  readonly parts: Separated;
  /** How many levels a value is interpolated from. More than two would carry the kink at the start to other times. */
  readonly span: number;
  /** Each read's field. */
  readonly fields: readonly number[];
  private readonly constants: Bindings;

  constructor(
    readonly model: Model,
    readonly term: DelayTerm,
  ) {
    const { time, fields } = model;
    this.span = time.hasHistory ? Math.max(2, time.order) : 2;
    this.fields = term.reads.map((read) => fields.findIndex(({ name }) => name === read.field));
    this.constants = bindingsOf(model);
    const completed = term.reads.map((read, r) => this.withSides(read, this.fields[r]));
    this.parts = separate([
      substitute(term.integrand, (leaf) => completed[term.reads.findIndex((read) => read.leaf === leaf)]),
    ]);
  }

  /** The most points that a level of the span has. */
  get mostPoints(): number {
    return this.panels(this.model.time.levels).counts.reduce((most, count) => Math.max(most, count + 1), 1);
  }

  taps(window: TimeWindow, levels: readonly number[]): Taps {
    const { ends, reads, text, place } = this.term;
    const now = Float64Array.from(levels, (level) => window.timeOf(level));
    const { from, to, counts } = this.panels(now);
    const starts = [0];
    for (const count of counts) starts.push(starts[starts.length - 1] + count + 1);
    const total = starts[levels.length];
    const [t, s, weights, owners] = [0, 1, 2, 3].map(() => new Float64Array(total));
    levels.forEach((level, n) => {
      const [a, b, count] = [valueAt(from, n), valueAt(to, n), counts[n]];
      for (let i = 0, at = starts[n]; i <= count; i++, at++) {
        [t[at], owners[at], s[at]] = [now[n], level, i === count ? b : a + ((b - a) * i) / count];
        weights[at] = !ends ? 1 : count === 0 ? 0 : (b - a) / (i === 0 || i === count ? 2 * count : count);
      }
    });
    const atPoints = bind(this.constants, { t, [DUMMY.name]: s });
    const valuesOf = (value: Expression): Column => {
      const values = evaluate(value, atPoints, total);
      const bad = weights.findIndex((weight, i) => weight !== 0 && !Number.isFinite(valueAt(values, i)));
      if (bad < 0) return values;
      const advice = ends ? ` and ${brief(s[bad])}. Its ends count too. For a power of t - s, see dt(u, 0.5)` : "";
      throw new WaveRelaxError(
        "not-finite",
        `A part of ${text} is not finite at t = ${brief(t[bad])}${advice}.`,
        place,
      );
    };
    return {
      starts,
      weights,
      byTime: new Map([...this.parts.ofTime].map(([name, value]) => [name, valuesOf(value)])),
      reads: reads.map(({ time, places }) => ({
        ...this.interpolation(window, owners, t, valuesOf(time)),
        shifts: places.map(({ shift, isAbsolute }, a) => {
          const [axis, values] = [this.model.axes[a], valuesOf(shift)];
          return t.map((_, i) => snapped((valueAt(values, i) - (isAbsolute ? axis.min : 0)) / stepOf(axis)) || 0);
        }),
      })),
    };
  }

  private panels(t: Float64Array): { from: Column; to: Column; counts: Float64Array } {
    const { ends, reads, text, place } = this.term;
    const { time, axes } = this.model;
    const [from, to] = (ends ?? [ZERO, ZERO]).map((end) => evaluate(end, bind(this.constants, { t }), t.length));
    const middles = t.map((_, n) => (valueAt(from, n) + valueAt(to, n)) / 2);
    // Cells or steps per unit of the variable, at both ends and between them.
    const paces = reads.flatMap((read) =>
      [read.time, ...read.places.map(({ shift }) => shift)].flatMap((argument, i) =>
        [from, to, middles].map((s) => ({
          slopes: evaluate(partialDerivative(argument, DUMMY), bind(this.constants, { t, [DUMMY.name]: s }), t.length),
          unit: i === 0 ? time.meanStep : stepOf(axes[i - 1]),
        })),
      ),
    );
    const counts = t.map((moment, n) => {
      const length = Math.abs(valueAt(to, n) - valueAt(from, n));
      const pace = paces.reduce(
        (most, { slopes, unit }) => Math.max(most, Math.abs(valueAt(slopes, n)) / unit || 0),
        0,
      );
      const count = length === 0 ? 0 : Math.max(1, Math.ceil(length * pace - 1e-6));
      if (count <= MOST_POINTS) return count;
      const message = `At t = ${brief(moment)}, ${text} runs over ${brief(count)} steps or cells, and the most is ${MOST_POINTS}.`;
      throw new WaveRelaxError("too-large", message, place);
    });
    return { from, to, counts };
  }

  private interpolation(
    window: TimeWindow,
    owners: Float64Array,
    now: Float64Array,
    times: Column,
  ): Omit<ReadTaps, "shifts"> {
    const { time } = this.model;
    const { text, place } = this.term;
    const last = time.levels.length - 1;
    const [lastTime, lastStep] = [time.levels[last], timeAt(time, last + 1) - time.levels[last]];
    const earliest = 1 - carriedLevels(time);
    const oldest = new Float64Array(now.length);
    const weights = Array.from({ length: this.span }, () => new Float64Array(now.length));
    for (let i = 0; i < now.length; i++) {
      const then = now[i] - checkedDelay(now[i], valueAt(times, i), time.meanStep, text, place);
      const position = then > lastTime ? last + (then - lastTime) / lastStep : positionIn(time.levels, then);
      const level = Math.min(owners[i], snapped(position) - window.from);
      const first = (oldest[i] = Math.min(Math.floor(level) + 1 - (this.span >> 1), owners[i] + 1 - this.span));
      if (first < earliest) {
        const message = `At t = ${brief(now[i])}, ${text} looks further back than anywhere in the span, and that past is not kept.`;
        refuseUnsupported(message, place);
      }
      if (Number.isInteger(level)) {
        weights[level - first][i] = 1;
        continue;
      }
      const timeOf = (j: number): number => timeAt(time, window.from + first + j);
      for (let j = 0; j < this.span; j++) {
        weights[j][i] = 1;
        for (let k = 0; k < this.span; k++) if (k !== j) weights[j][i] *= (then - timeOf(k)) / (timeOf(j) - timeOf(k));
      }
    }
    return { oldest, weights };
  }

  /** Beyond a side that gives the field's value, that condition holds. Beyond any other, a read stays at the side. */
  private withSides({ leaf, time, places }: Recollection, field: number): Expression {
    const { axes } = this.model;
    const positions = places.map(({ shift, isAbsolute }, a) => add(isAbsolute ? ZERO : variable(axes[a].name), shift));
    const there = (part: Expression): Expression | undefined =>
      part === variable("t") ? time : positions[axes.findIndex(({ name }) => part === variable(name))];
    let value = leaf;
    places.forEach(({ shift, isAbsolute }, axis) => {
      for (const sign of shift === ZERO && !isAbsolute ? [] : [-1, 1]) {
        const condition = conditionOn(this.model, field, { axis, sign });
        if (condition?.kind !== "value") continue;
        const side = constant(sign < 0 ? axes[axis].min : axes[axis].max);
        value = choose(apply(sign < 0 ? "<" : ">", positions[axis], side), substitute(condition.value, there), value);
      }
    });
    return value;
  }
}

/** Rounding must not mix in a neighbour, which may lie beyond a jump. */
const snapped = (position: number): number =>
  Math.abs(position - Math.round(position)) < 1e-9 + 1e-14 * Math.abs(position) ? Math.round(position) : position;
