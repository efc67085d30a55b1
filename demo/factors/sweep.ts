// Predicts and measures a problem's convergence factor for steps from far below the grid's own time scale to far above it.
import { measureFactor, predictFactor, type Measurement, type Prediction } from "../../src/analysis/index.js";
import type { Problem } from "../../src/index.js";
import { Inapplicable } from "../../src/predict/applicability.js";
import { ordersOf } from "../../src/problem/fractional.js";
import { readProblem } from "../../src/problem/read.js";
import { shapeOf } from "../../src/solve/levels.js";
import type { Context } from "../worker/jobs.js";

/** Powers of 4 around the mesh ratio at which a node's stiffness equals its mass. The first few already span the plot. */
const POWERS = [-4, 6, 0, 2, -2, 4, 1, -1, 3, -3, 5];
/** Each measured point costs a window's iterations, so the window is kept short. */
const MOST_STEPS = 64;
const MOST_VALUES = 2 ** 19;
const FEWEST_STEPS = 8;

export interface Point extends Prediction {
  /** Without one, it is the problem's own. */
  readonly step?: number;
}

export type Forecast = { subject: Problem; isFractional: boolean; own?: Point; reason?: string } | { point: Point };

export interface Sample {
  readonly ratio?: number;
  readonly step?: number;
}

/** Lets the worker hear of other orders, and of a cancellation. */
async function pause(signal: AbortSignal): Promise<void> {
  await new Promise((resolve) => setTimeout(resolve));
  signal.throwIfAborted();
}

export async function predictions(
  { problem, solver = problem.solver }: { problem: Problem; solver?: Problem["solver"] },
  { signal, update }: Context<Forecast>,
): Promise<void> {
  const model = await readProblem(problem);
  const values = shapeOf(model, model.fields.length).reduce((a, b) => a * b);
  const affordable = Math.max(FEWEST_STEPS, Math.min(MOST_STEPS, Math.floor(MOST_VALUES / values)));
  // A period is one window, and the first steps of an uneven mesh are not like the rest.
  const window = solver?.window ?? (model.time.period || !model.time.even ? undefined : affordable);
  const subject = { ...problem, solver: { ...solver, window } };
  const [order] = ordersOf(model);
  const own = await predictFactor(subject).catch((error: unknown) => {
    if (error instanceof Inapplicable) return error;
    throw error;
  });
  const isFractional = order < 1;
  if (own instanceof Inapplicable) return update({ subject, isFractional, reason: own.message });
  update({ subject, isFractional, own });
  if (own.method === "fft" || !(own.stiffness > 0)) return;
  const middle = Math.round(Math.log2(own.ratio / own.stiffness) / 2);
  for (const power of POWERS) {
    await pause(signal);
    const step = model.time.meanStep * (4 ** (middle + power) / own.ratio) ** (1 / order);
    update({ point: { ...(await predictFactor(subject, { step })), step } });
  }
}

export async function measurements(
  { subject, samples }: { subject: Problem; samples: readonly Sample[] },
  { device, signal, update }: Context<Measurement & Sample>,
): Promise<void> {
  for (const sample of samples)
    update({ ...sample, ...(await measureFactor(subject, { device, signal, step: sample.step })) });
}
