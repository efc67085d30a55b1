// Reads "solver", and sees to it that each option belongs to the method that gets it.
import { refuse } from "../errors.js";
import type { Settings } from "./model.js";
import type { AccelerationOptions, MethodName, MethodOptions, SolverSettings } from "./problem.js";

const DEFAULT_TOLERANCE = 1e-5;
/** The tightest that float32, whose last digit is worth 1e-7, can meet alone. */
export const FLOAT32_TOLERANCE = 1e-6;

/** Naming the smoother asks for the classical method, without the remedies that "auto" adds to it. */
const CLASSICAL = { ordering: "coloured", coarsening: "full", coarseOperator: "rediscretized" } as const;

const SWEEPS = ["blocks", "splitting"];

/** What each method uses beyond the options that all do. "auto" takes the first that uses all that are given. */
const USES: Record<MethodName, readonly string[]> = {
  multigrid: [
    "smoother",
    "ordering",
    "coarsening",
    "coarseOperator",
    "restriction",
    "coarsestSweeps",
    "cycle",
    "smoothing",
    'start "fmg"',
    'ordering "downstream"',
    'ordering "lexicographic"',
  ],
  "gauss-seidel": [...SWEEPS, "ordering", 'ordering "lexicographic"', 'acceleration "timestep"'],
  sor: [...SWEEPS, "ordering", 'ordering "lexicographic"', "omega", "form", 'acceleration "timestep"'],
  "convolution-sor": ["blocks", "ordering", 'ordering "lexicographic"', "kernel", "radius"],
  jacobi: [...SWEEPS, "omega", "form", 'acceleration "chebyshev"', 'acceleration "timestep"'],
  fft: ["layers", "scaling", "midranges", 'acceleration "chebyshev"'],
  dabsor: ["schur", "omega", "tau", "parameters", "delta"],
  decoupled: ["partitions", "sweep", "mode", "passes", "firstStep", "control"],
  "fitted-jacobi": ["fitting"],
};
export const METHOD_NAMES = Object.keys(USES) as MethodName[];

const ACCELERATION_USES: Record<AccelerationOptions["name"], readonly string[]> = {
  none: [],
  krylov: [],
  chebyshev: ["degree", "radius"],
  timestep: ["theta", "levels", "cycle"],
};
export const ACCELERATION_NAMES = Object.keys(ACCELERATION_USES) as AccelerationOptions["name"][];

const givenKeys = (options: object): string[] =>
  Object.entries(options).flatMap(([key, value]) => (value === undefined || key === "name" ? [] : [key]));

export function readSettings(solver: SolverSettings): Settings {
  const method: MethodOptions = typeof solver.method === "object" ? solver.method : { name: solver.method ?? "auto" };
  const acceleration = typeof solver.acceleration === "string" ? { name: solver.acceleration } : solver.acceleration;
  const tolerance = typeof solver.tolerance === "number" ? solver.tolerance : DEFAULT_TOLERANCE;
  const isChecked = solver.iterations === undefined;
  const isRefined = tolerance < FLOAT32_TOLERANCE && isChecked;
  if (!isChecked && solver.maxIterations !== undefined)
    refuse('Give either "iterations" or "maxIterations".', "solver");
  const stray =
    acceleration && givenKeys(acceleration).find((key) => !ACCELERATION_USES[acceleration.name].includes(key));
  if (stray) refuse(`"${acceleration?.name}" does not use this option.`, `solver.acceleration.${stray}`, "unknown-key");
  return {
    ...solver,
    method: { ...(method.smoother === "point" && CLASSICAL), ...method },
    candidates: candidatesFor(solver, method, acceleration),
    acceleration,
    ...(isRefined ? { tolerance: DEFAULT_TOLERANCE, refinedTolerance: tolerance } : { tolerance }),
    matchesDiscretization: solver.tolerance === "discretization" && isChecked,
    isChecked,
  };
}

function candidatesFor(
  solver: SolverSettings,
  method: MethodOptions,
  acceleration?: AccelerationOptions,
): MethodName[] {
  const { cycle, smoothing, start } = solver;
  const valued = [
    [`start "${start}"`, "solver.start"],
    [`ordering "${method.ordering}"`, "solver.method.ordering"],
    [`acceleration "${acceleration?.name}"`, "solver.acceleration"],
  ];
  const demands = [
    ...givenKeys(method).map((key) => [key, `solver.method.${key}`]),
    ...givenKeys({ cycle, smoothing }).map((key) => [key, `solver.${key}`]),
    ...valued.filter(([demand]) => METHOD_NAMES.some((name) => USES[name].includes(demand))),
  ];
  return demands.reduce<MethodName[]>(
    (candidates, [demand, place]) => {
      const left = candidates.filter((name) => USES[name].includes(demand));
      if (left.length > 0) return left;
      const users = METHOD_NAMES.filter((name) => USES[name].includes(demand)).map((name) => `"${name}"`);
      const subject =
        method.name === "auto" ? "No method that fits the other options uses" : `"${method.name}" does not use`;
      return refuse(
        `${subject} ${demand.includes('"') ? demand : "this option"}. It belongs to ${users.join(", ")}.`,
        place,
        "unknown-key",
      );
    },
    method.name === "auto" ? METHOD_NAMES : [method.name],
  );
}
