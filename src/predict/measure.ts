// Measures a convergence factor on the GPU.
import { refuseUnsupported, WaveRelaxError } from "../errors.js";
import { ownDevice } from "../gpu/device.js";
import { Gpu } from "../gpu/gpu.js";
import type { Problem } from "../problem/problem.js";
import { Engine } from "../solve/engine.js";
import { checkOptions } from "../solve/options.js";
import type { Report } from "../solve/report.js";
import { emptyReport, methodOf } from "../solve/reporting.js";
import { createSolver } from "../solve/create.js";
import { errorFactor } from "./error-equation.js";
import { withSubject, type FactorOptions, type Setting, type Subject } from "./subject.js";

export interface MeasurementOptions extends FactorOptions {
  /** As for `solve`. */
  device?: GPUDevice;
  signal?: AbortSignal;
}

export interface Measurement extends Setting, Pick<Report, "options" | "adapter"> {
  /** The geometric mean over the iterations. */
  readonly factor: number;
  /** Whether it is that of the error's 2-norm on the equation for the error, or of the largest movement in a real solve. */
  readonly of: "error" | "movement";
}

/** The methods whose iteration on a linear problem is one fixed linear map. */
const STATIONARY = ["multigrid", "jacobi", "gauss-seidel", "sor", "convolution-sor", "fft"];
/** Of the range. Below this, rounding blurs a movement. */
const LEAST_MOVEMENT = 2e-6;

export function measureFactor(problem: Problem, options: MeasurementOptions = {}): Promise<Measurement> {
  return withSubject(problem, options, ["device", "signal"], async (subject) => {
    const { device, signal, step, iterations } = options;
    checkOptions({ device });
    const { isLinear, model } = subject.system;
    const isStationary = STATIONARY.includes(subject.method) && model.settings.acceleration?.name !== "krylov";
    if (isLinear && isStationary && model.time.period !== "unknown") return onErrorEquation(subject, options);
    if (step !== undefined || iterations !== undefined) {
      const message =
        "This iteration is not linear, so it is measured in a real solve, which has its own steps and iterations.";
      refuseUnsupported(message, step === undefined ? "iterations" : "step");
    }
    return onFirstWindow(problem, subject, { device, signal });
  });
}

async function onErrorEquation(subject: Subject, { device, signal }: MeasurementOptions): Promise<Measurement> {
  const { system, window, iterations } = subject;
  const model = { ...system.model, settings: { ...system.model.settings, window: window.steps } };
  const engine = new Engine(new Gpu(device ?? (await ownDevice())), model, !device);
  try {
    const workspace = await engine.workspaceFor(system);
    const factor = await errorFactor(workspace, subject, () => {
      if (signal?.aborted) throw new WaveRelaxError("cancelled", "The measurement was cancelled.");
    });
    const { method, options, adapter } = emptyReport(engine, methodOf(workspace));
    return { factor, of: "error", method, options, steps: window.steps, iterations, adapter };
  } finally {
    engine.dispose();
  }
}

/** The first window after those in which a multistep formula starts itself. */
async function onFirstWindow(problem: Problem, subject: Subject, options: MeasurementOptions): Promise<Measurement> {
  const { time, settings } = subject.system.model;
  const given = problem.solver ?? {};
  // Full multigrid's start and a loose tolerance would leave too few iterations to show a factor.
  const slower = subject.method === "multigrid" && settings.isChecked && !time.period;
  const start = !settings.start || settings.start === "fmg" ? "constant" : settings.start;
  const solver = await createSolver(
    {
      ...problem,
      solver: { ...given, estimateError: undefined, ...(slower && { start, tolerance: 1e-6 }) },
      output: undefined,
      exact: undefined,
    },
    options,
  );
  try {
    let steps = 0;
    for await (const { t } of solver.windows()) {
      steps = t.length - Number(t[0] === time.levels[0]);
      if (t[t.length - 1] > time.levels[time.order - 1]) break;
    }
    const { method, options: chosen, adapter, history } = solver.report;
    const movements = history.at(-1) ?? [];
    const blurred = movements.findIndex((movement) => movement < LEAST_MOVEMENT);
    const last = blurred < 0 ? movements.length - 1 : Math.min(Math.max(1, blurred - 1), movements.length - 1);
    if (last < 1 || blurred === 0)
      refuseUnsupported("The first window is solved at once, so there is no factor to measure.");
    const factor = (movements[last] / movements[0]) ** (1 / last);
    return { factor, of: "movement", method, options: chosen, steps, iterations: [2, last + 1], adapter };
  } finally {
    solver.dispose();
  }
}
