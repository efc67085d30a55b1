// What is analysed: a problem's first window, with the method that the solver would take for it.
import { demand, demandKeys, isCount, isPositive } from "../analysis/arguments.js";
import { plannedSteps } from "../gpu/window-state.js";
import { methodFor } from "../methods/choice.js";
import { ordersOf } from "../problem/fractional.js";
import type { Model } from "../problem/model.js";
import { located } from "../problem/origin.js";
import type { MethodName, Problem } from "../problem/problem.js";
import { readProblem } from "../problem/read.js";
import { refuseOnParts } from "../problem/subdomains.js";
import { checkedSystem, DEFAULT_BINDING_BYTES } from "../solve/engine.js";
import { withParts } from "../on-demand.js";
import { stepOf } from "../space/grid.js";
import { System } from "../space/system.js";
import { TimeWindow } from "../time/schedule.js";

export interface FactorOptions {
  /** The first and the last of the iterations over which a mean is taken, counted from 1. */
  iterations?: readonly number[];
  /** In place of the problem's mean step. The number of steps stays. */
  step?: number;
}

export interface Subject {
  readonly system: System;
  readonly method: MethodName;
  readonly window: TimeWindow;
  readonly iterations: readonly [first: number, last: number];
}

/** What a factor belongs to. */
export interface Setting {
  readonly method: string;
  /** The steps of the window. */
  readonly steps: number;
  readonly iterations: readonly [first: number, last: number];
}

const MOST_ITERATIONS = 10_000;

/** Runs `work` on the subject, and gives any error its place in the problem's file. */
export async function withSubject<T>(
  problem: Problem,
  options: FactorOptions,
  keys: readonly string[],
  work: (subject: Subject) => Promise<T>,
): Promise<T> {
  demandKeys(options, ["iterations", "step", ...keys], "options");
  const { iterations, step } = options;
  demand(step === undefined || isPositive(step), `The step must be above 0, but is ${step}.`);
  demand(
    iterations === undefined ||
      (Array.isArray(iterations) &&
        iterations.length === 2 &&
        isCount(iterations[1], MOST_ITERATIONS) &&
        isCount(iterations[0], iterations[1])),
    `The iterations must be a first and a last from 1 to ${MOST_ITERATIONS}, such as [11, 20], but are ${iterations}.`,
  );
  try {
    const given = await readProblem(problem);
    if (given.division)
      refuseOnParts("an analysis of their convergence", "subdomains", "See the history in the report of a solve.");
    const checked = await withParts(() => checkedSystem(given));
    // The data of the problem play no part, and need not be finite at other times.
    const system = step === undefined ? checked : new System(withStep(given, step));
    const { time } = system.model;
    const steps = plannedSteps(system.model, DEFAULT_BINDING_BYTES);
    const method = methodFor(system);
    const [first, last] = iterations ?? (method === "multigrid" || method === "fft" ? [11, 20] : [101, 200]);
    const window = new TimeWindow(time, { order: time.order, split: 1, from: 0, to: steps }, 0, steps);
    return await work({ system, method, window, iterations: [first, last] });
  } catch (error) {
    throw located(error, problem);
  }
}

function withStep(model: Model, step: number): Model {
  const { levels, meanStep } = model.time;
  const scaled = levels.map((t) => ((t - levels[0]) / meanStep) * step);
  return { ...model, time: { ...model.time, levels: scaled, meanStep: step } };
}

/** τ/h² for the mean step and the least spacing. For a derivative of order δ it is τ^δ/h². */
export function meshRatio(model: Model): number {
  return model.time.meanStep ** ordersOf(model)[0] / Math.min(...model.axes.map(stepOf)) ** 2;
}
