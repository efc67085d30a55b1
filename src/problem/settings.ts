// Reads "solver", and fills in the defaults.
import { onDemand } from "../on-demand.js";
import { METHOD_NAMES } from "./methods.js";
import type { Settings } from "./model.js";
import type { MethodOptions, SolverSettings } from "./problem.js";

const OPTIONS = onDemand(() => import("./method-options.js"));

const DEFAULT_TOLERANCE = 1e-5;
/** The tightest that float32, whose last digit is worth 1e-7, can meet alone. */
export const FLOAT32_TOLERANCE = 1e-6;

export function readSettings(solver: SolverSettings): Settings {
  const method: MethodOptions = typeof solver.method === "object" ? solver.method : { name: solver.method ?? "auto" };
  const acceleration = typeof solver.acceleration === "string" ? { name: solver.acceleration } : solver.acceleration;
  const tolerance = typeof solver.tolerance === "number" ? solver.tolerance : DEFAULT_TOLERANCE;
  const isChecked = solver.iterations === undefined;
  const isRefined = tolerance < FLOAT32_TOLERANCE && isChecked;
  const settings: Settings = {
    ...solver,
    method,
    candidates: method.name === "auto" ? METHOD_NAMES : [method.name],
    acceleration,
    ...(isRefined ? { tolerance: DEFAULT_TOLERANCE, refinedTolerance: tolerance } : { tolerance }),
    matchesDiscretization: solver.tolerance === "discretization" && isChecked,
    isChecked,
  };
  const hasOptions =
    method === solver.method || acceleration || solver.cycle || solver.smoothing || solver.start || !isChecked;
  return hasOptions ? OPTIONS.now.withMethodOptions(settings) : settings;
}
