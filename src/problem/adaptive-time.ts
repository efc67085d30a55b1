// Reads a "time" whose steps a tolerance chooses.
import { refuse } from "../errors.js";
import type { TimeModel } from "./model.js";
import type { Problem } from "./problem.js";
import { levelsOf } from "./time.js";

/** With a tolerance, the span counts as this many mean steps, which is also the most steps in a window. */
const SCALE = { grid: 64, ordinary: 256 };

export function readAdaptive(problem: Problem, tolerance: NonNullable<Problem["time"]["tolerance"]>): TimeModel {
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
