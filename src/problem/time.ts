import { brief, WaveRelaxError } from "../errors.js";
import { evaluateOnce } from "../expression/evaluate.js";
import type { Expression } from "../expression/tree.js";
import type { Scope } from "../expression/vocabulary.js";
import type { Model, TimeModel } from "./model.js";
import { readInterval, readKnown } from "./names.js";
import type { Problem } from "./problem.js";
import { THREE_LEVEL_WEIGHTS } from "./second-order.js";

const FEWEST_ORBIT_STEPS = 8;
/** With a tolerance, the span counts as this many mean steps, which is also the most steps in a window. */
const SCALE = { grid: 64, ordinary: 256 };
/** Where the steps themselves cannot be the result's levels, it has this many even intervals. */
const DEFAULT_INTERVALS = 100;

function refuse(message: string, place: string): never {
  throw new WaveRelaxError("invalid-problem", message, place);
}

export function readTime(
  problem: Problem,
  scope: Scope,
  parameters: Model["parameters"],
  isSecondOrder: boolean,
): TimeModel {
  const { time, output = {} } = problem;
  if (time.tolerance !== undefined) return readAdaptive(problem, time.tolerance);
  const { scheme = "trapezoidal" } = time;
  const periodic = readPeriod(problem, scope);
  const levels = levelsOf(periodic ? { ...time, span: [0, periodOf(periodic.length, parameters)] } : time);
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
    hasHistory: time.startup === "history" || periodic !== undefined,
    ...periodic,
    kept: keptLevels(levels, output),
  };
}

function readAdaptive(problem: Problem, tolerance: NonNullable<Problem["time"]["tolerance"]>): TimeModel {
  const { time, output: { every, times } = {} } = problem;
  const extra = (["period", "steps", "points", "grading", "startup"] as const).find((key) => time[key] !== undefined);
  if (extra) {
    const advice = extra === "steps" || extra === "points" ? ' The times of the result go in "output.times".' : "";
    refuse(`"tolerance" chooses the steps over a "span". Give either it or "${extra}".${advice}`, `time.${extra}`);
  }
  if (!time.span) refuse('This key is missing. Write "time": { "span": [0, 1], "tolerance": 1e-4 }.', "time.span");
  if (every && times) refuse('Give either "every" or "times".', "output");
  const { relative = 0, absolute } = typeof tolerance === "number" ? { relative: tolerance } : tolerance;
  if (!relative && !absolute) refuse('Give "relative", "absolute" or both.', "time.tolerance");
  const steps = SCALE[problem.domain ? "grid" : "ordinary"];
  const levels = levelsOf({ span: time.span, steps });
  const [start, end] = [levels[0], levels[steps]];
  if (end - start < 1e-9 * Math.abs(start)) refuse("This span is too short for so late a start.", "time.span");
  const inside = (times ?? []).map((t, i) => {
    const beyond = Math.max(start - t, t - end);
    if (beyond > 1e-9 * (end - start)) refuse(`${t} lies outside the span.`, `output.times[${i}]`);
    return Math.max(start, Math.min(end, t));
  });
  const { scheme = "bdf2" } = time;
  const order = scheme.startsWith("bdf") ? Number(scheme.slice("bdf".length)) : 1;
  const stops = Float64Array.from(new Set([start, ...inside, end])).sort();
  return {
    levels,
    even: false,
    meanStep: (end - start) / steps,
    scheme,
    order,
    depth: scheme === "trapezoidal" ? 3 : order + 1,
    isSecondOrder: false,
    rateWeights: scheme === "trapezoidal" ? [0.5, 0.5] : [1],
    hasHistory: false,
    kept: Uint32Array.of(0, steps),
    adaptive: { relative, absolute, stops, every: times ? undefined : (every ?? 1) },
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

function readPeriod(
  { time, output, solver }: Problem,
  scope: Scope,
): Required<Pick<TimeModel, "period" | "length">> | undefined {
  const { period, steps } = time;
  if (period === undefined) return undefined;
  const extra = (["span", "points", "grading", "startup"] as const).find((key) => time[key] !== undefined);
  if (extra) refuse(`A period has even steps and no start. Give either "period" or "${extra}".`, `time.${extra}`);
  if (!steps) refuse("This key is missing. It gives the number of steps in a period, such as 64.", "time.steps");
  if ((solver?.window ?? steps) < steps)
    refuse("A period is solved all at once, as one window. Leave this out.", "solver.window");
  if (typeof period !== "object") return { period: "known", length: readKnown(period, "time.period", scope).value };
  if (steps < FEWEST_ORBIT_STEPS) refuse(`An unknown period needs at least ${FEWEST_ORBIT_STEPS} steps.`, "time.steps");
  if (output?.times) refuse('The times of an unknown period are not known. Use "every".', "output.times");
  if (solver?.iterations !== undefined)
    refuse("Finding a period takes as many iterations as it needs.", "solver.iterations");
  return { period: "unknown", length: readKnown(period.guess, "time.period.guess", scope).value };
}

export function periodOf(length: Expression, parameters: Model["parameters"]): number {
  if (length.varies) refuse("A period may use numbers and parameters, but not position or time.", "time.period");
  const value = evaluateOnce(length, parameters);
  return value > 0 && value < Infinity
    ? value
    : refuse(`A period must be above 0 and finite, but is ${value}.`, "time.period");
}

function levelsOf({ span, steps, points, grading }: Problem["time"]): Float64Array {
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
