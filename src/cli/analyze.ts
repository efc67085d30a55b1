import { brief, refuseArgument, suggest } from "../errors.js";
import { setDeviceSource } from "../gpu/device.js";
import { loadProblem } from "../node/files.js";
import { Inapplicable } from "../predict/applicability.js";
import { measureFactor, type Measurement } from "../predict/measure.js";
import { predictFactor, type Prediction } from "../predict/predict.js";
import { factorText } from "../predict/text.js";
import type { MethodName, Problem } from "../problem/problem.js";
import { checkShape } from "../problem/schema.js";
import { METHOD_NAMES } from "../problem/methods.js";
import { announcedDevice, withSettings } from "./solve.js";
import { describeMethod, printable, table } from "./terminal.js";

export interface AnalyzeArguments {
  readonly path: string;
  readonly settings: readonly string[];
  readonly json: boolean;
  readonly measures: boolean;
  readonly method?: string;
  readonly grids?: string;
}

export interface Findings {
  prediction?: Prediction | null;
  /** Why there is no prediction. */
  reason?: string;
  measurement?: Measurement;
}

/** What is found goes into `findings` at once, so that a failure can still show it. */
export async function analyzeCommand(args: AnalyzeArguments, findings: Findings): Promise<void> {
  const { path, settings, json, measures, method, grids } = args;
  if (grids !== undefined && !/^\d+$/.test(grids))
    refuseArgument(`Expected a number of grids, such as 2, but found "${grids}".`, "--grids");
  const problem = withMethod(withSettings(checkShape(await loadProblem(path)), settings), method);
  const show = (rows: Record<string, string | undefined>): void => void (json || console.log(printable(table(rows))));

  try {
    findings.prediction = await predictFactor(problem, { grids: grids === undefined ? undefined : Number(grids) });
    show(describePrediction(findings.prediction));
  } catch (error) {
    if (!measures || !(error instanceof Inapplicable)) throw error;
    [findings.prediction, findings.reason] = [null, error.message];
    show({ predicted: `nothing. ${error.message}` });
  }
  if (measures) {
    setDeviceSource(announcedDevice);
    const measurement = (findings.measurement = await measureFactor(problem));
    const { factor, of, iterations, steps, adapter } = measurement;
    const source = of === "error" ? "on the equation for the error" : "from the movements of a real solve";
    show({
      ...(!findings.prediction && { ...describeMethod(measurement), window: `${steps} steps` }),
      measured: `${factorText(factor)} in iterations ${iterations.join(" to ")}, ${source}`,
      adapter: `${adapter.name}${adapter.software ? " (software)" : ""}`,
    });
  }
  if (json) console.log(JSON.stringify({ status: "analyzed", ...findings }));
}

function withMethod(problem: Problem, name: string | undefined): Problem {
  if (name === undefined) return problem;
  if (!METHOD_NAMES.includes(name as MethodName))
    refuseArgument(`"${name}" is not a method. ${suggest(name, METHOD_NAMES)}`, "--method");
  const { window } = problem.solver ?? {};
  return { ...problem, solver: { method: name as MethodName, window } };
}

function describePrediction(prediction: Prediction): Record<string, string | undefined> {
  const { method, steps, ratio, grids, finiteWindow, longWindow, periodic, expected, iterations } = prediction;
  const setting = { ...describeMethod(prediction), window: `${steps} steps, mesh ratio ${brief(ratio)}` };
  if (method === "fft")
    return { ...setting, predicted: "0, as this is a direct solve. For an iteration, add --method multigrid." };
  return {
    ...setting,
    analysis: `Fourier modes on ${grids === 1 ? "one grid" : `${grids} grids`}`,
    finite: `${factorText(finiteWindow)} in the end, on this window`,
    long: `${factorText(longWindow)} on a window without an end`,
    periodic: periodic === undefined ? undefined : `${factorText(periodic)} with this window as a period`,
    expected: expected === undefined ? undefined : `${factorText(expected)} in iterations ${iterations.join(" to ")}`,
  };
}
