import { brief, refuse } from "../errors.js";
import type { Model, TimeModel } from "./model.js";
import { readInterval } from "./names.js";
import type { Problem } from "./problem.js";
import { THREE_LEVEL_WEIGHTS } from "./second-order.js";

/** Where the steps themselves cannot be the result's levels, it has this many even intervals. */
const DEFAULT_INTERVALS = 100;

/** Steps that are given, over a span. */
export function readTime({ time, output = {} }: Problem, isSecondOrder: boolean): TimeModel {
  const { scheme = "trapezoidal" } = time;
  const levels = levelsOf(time);
  const stall = levels.findIndex((t, n) => n > 0 && !(t > levels[n - 1]));
  if (stall > 0) {
    refuse(
      `Times must rise, but level ${stall} is ${levels[stall]}, after ${levels[stall - 1]}.`,
      time.points ? "time.points" : "time",
    );
  }
  return {
    levels,
    even: !time.points && (time.grading ?? 1) === 1,
    meanStep: (levels[levels.length - 1] - levels[0]) / (levels.length - 1),
    scheme,
    order: isSecondOrder ? 2 : scheme === "trapezoidal" ? 1 : Number(scheme.slice("bdf".length)),
    isSecondOrder,
    rateWeights: (isSecondOrder && THREE_LEVEL_WEIGHTS[scheme]) || (scheme === "trapezoidal" ? [0.5, 0.5] : [1]),
    hasHistory: time.startup === "history",
    kept: keptLevels(levels, output),
  };
}

/** Output times for a result that cannot hold the steps themselves. */
export const defaultTimes = ({ levels }: TimeModel): Float64Array =>
  levelsOf({ span: [levels[0], levels[levels.length - 1]], steps: DEFAULT_INTERVALS });

/** The model whose kept levels are the result's times: those that are known beforehand, unless others are given. */
export function withResultTimes(model: Model, levels = model.time.adaptive?.stops): Model {
  if (!levels) return model;
  return { ...model, time: { ...model.time, levels, kept: new Uint32Array(levels.length).map((_, i) => i) } };
}

export function levelsOf({ span, steps, points, grading }: Problem["time"]): Float64Array {
  if (points) {
    if (span || steps || grading) refuse('Give either "points", or "span" and "steps".', "time");
    if (points.length < 2) refuse("Expected at least two times.", "time.points");
    return Float64Array.from(points);
  }
  if (!span || !steps)
    refuse(
      'This key is missing. Write "time": { "span": [0, 1], "steps": 100 }, or give a "tolerance".',
      span ? "time.steps" : "time.span",
    );
  const [start, end] = readInterval(span, "time.span");
  const levels = new Float64Array(steps + 1);
  for (let n = 0; n < steps; n++) levels[n] = start + (end - start) * (grading ? (n / steps) ** grading : n / steps);
  levels[steps] = end;
  return levels;
}

function keptLevels(levels: Float64Array, { every, times }: NonNullable<Problem["output"]>): Uint32Array {
  if (every && times) refuse('Give either "every" or "times".', "output");
  const last = levels.length - 1;
  if (!times) {
    const stride = every ?? 1;
    return new Uint32Array(Math.ceil(last / stride) + 1).map((_, i) => Math.min(last, i * stride));
  }
  const asked = times.map((t, i) => {
    const position = positionIn(levels, t);
    const nearest = Math.max(0, Math.min(last, Math.round(position)));
    if (Math.abs(position - nearest) > 1e-4) {
      refuse(`${t} is not one of the time levels. The nearest is ${brief(levels[nearest])}.`, `output.times[${i}]`);
    }
    return nearest;
  });
  return Uint32Array.from(new Set([0, ...asked, last])).sort();
}

/** The fractional index of a value in a rising list of two or more. Beyond the ends it extrapolates. */
export function positionIn(values: ArrayLike<number>, value: number): number {
  let [lower, upper] = [0, values.length - 1];
  while (upper - lower > 1) {
    const middle = (lower + upper) >> 1;
    if (values[middle] <= value) lower = middle;
    else upper = middle;
  }
  return lower + (value - values[lower]) / (values[upper] - values[lower]);
}

/** The same steps over a period of another length. */
export function withPeriod(model: Model, period: number): Model {
  const steps = model.time.levels.length - 1;
  const levels = model.time.levels.map((_, n) => period * (n / steps));
  return { ...model, time: { ...model.time, levels, meanStep: period / steps } };
}
