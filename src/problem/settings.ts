// Reads "solver", and fills in the defaults.
import { refuse } from "../errors.js";
import { METHOD_NAMES } from "./methods.js";
import type { Settings } from "./model.js";
import type { MethodOptions, SolverSettings } from "./problem.js";
import { RARE } from "./rare.js";

const DEFAULT_TOLERANCE = 1e-5;
/** The tightest that float32, whose last digit is worth 1e-7, can meet alone. */
export const FLOAT32_TOLERANCE = 1e-6;

/** Naming the smoother asks for the classical method, without the remedies that "auto" adds to it. */
const CLASSICAL = { ordering: "coloured", coarsening: "full", coarseOperator: "rediscretized" } as const;

export function readSettings(solver: SolverSettings): Settings {
  const method: MethodOptions = typeof solver.method === "object" ? solver.method : { name: solver.method ?? "auto" };
  const acceleration = typeof solver.acceleration === "string" ? { name: solver.acceleration } : solver.acceleration;
  const tolerance = typeof solver.tolerance === "number" ? solver.tolerance : DEFAULT_TOLERANCE;
  const isChecked = solver.iterations === undefined;
  const isRefined = tolerance < FLOAT32_TOLERANCE && isChecked;
  if (!isChecked && solver.maxIterations !== undefined)
    refuse('Give either "iterations" or "maxIterations".', "solver");
  const names = method.name === "auto" ? METHOD_NAMES : [method.name];
  const hasOptions =
    typeof solver.method === "object" || acceleration || solver.cycle || solver.smoothing || solver.start;
  return {
    ...solver,
    method: { ...(method.smoother === "point" && CLASSICAL), ...method },
    candidates: hasOptions ? RARE.now.methodsUsing(names, solver, method, acceleration) : names,
    acceleration,
    ...(isRefined ? { tolerance: DEFAULT_TOLERANCE, refinedTolerance: tolerance } : { tolerance }),
    matchesDiscretization: solver.tolerance === "discretization" && isChecked,
    isChecked,
  };
}
