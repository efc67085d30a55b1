// Reads a "time" that has a period, known or not.
import { refuse } from "../errors.js";
import { evaluateOnce } from "../expression/evaluate.js";
import type { Scope } from "../expression/scope.js";
import type { Expression } from "../expression/tree.js";
import type { Model, TimeModel } from "./model.js";
import { readKnown } from "./names.js";
import type { Formula, Problem } from "./problem.js";
import { readTime } from "./time.js";

const FEWEST_ORBIT_STEPS = 8;

export function readPeriodic(
  problem: Problem,
  scope: Scope,
  parameters: Model["parameters"],
  isSecondOrder: boolean,
): TimeModel {
  const { period, length } = readPeriod(problem, scope);
  const time = { ...problem.time, span: [0, periodOf(length, parameters)] };
  return { ...readTime({ ...problem, time }, isSecondOrder), hasHistory: true, period, length };
}

function readPeriod({ time, output, solver }: Problem, scope: Scope): Required<Pick<TimeModel, "period" | "length">> {
  const { period, steps } = time;
  const extra = (["span", "points", "grading", "startup"] as const).find((key) => time[key] !== undefined);
  if (extra) refuse(`A period has even steps and no start. Give either "period" or "${extra}".`, `time.${extra}`);
  if (!steps) refuse("This key is missing. It gives the number of steps in a period, such as 64.", "time.steps");
  if ((solver?.window ?? steps) < steps)
    refuse("A period is solved all at once, as one window. Leave this out.", "solver.window");
  if (typeof period !== "object")
    return { period: "known", length: readKnown(period as Formula, "time.period", scope).value };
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
