// Sorts the options under "solver" into those that couple subdomains and the rest.
import { WaveRelaxError, type ErrorCode } from "../errors.js";
import type { CouplingName, CouplingOptions, Problem, SolverSettings } from "./problem.js";

const USES: Record<CouplingName, readonly string[]> = {
  "dirichlet-neumann": ["theta", "ordering", "transfer"],
  schwarz: ["transmission", "robin"],
  "neumann-neumann": ["theta", "transfer"],
};
export const COUPLING_NAMES = Object.keys(USES) as CouplingName[];
export const PART_ORDERINGS = ["sweep", "red-black", "centre-out"] as const;

const SHARED_KEYS = ["method", "start", "window", "tolerance", "maxIterations", "iterations"];

function refuse(message: string, place: string, code: ErrorCode = "unsupported"): never {
  throw new WaveRelaxError(code, message, place);
}

const givenIn = (options: object): [string, unknown][] =>
  Object.entries(options).filter(([, value]) => value !== undefined && value !== "auto");

const methodOf = ({ method = "auto" }: NonNullable<Problem["solver"]>): Record<string, unknown> =>
  typeof method === "object" ? { ...method } : { name: method };

const isOneOf = (list: readonly string[], value: unknown): boolean => list.includes(value as string);

/** Only the kernel of subdomains has stages. So for SDIRK2, a problem without them is one part. */
export const hasParts = (problem: Problem): boolean =>
  problem?.subdomains !== undefined || problem?.time?.scheme === "sdirk2";

/** The settings of a problem without subdomains. */
export function undividedSolver({ solver = {} }: Problem): SolverSettings {
  for (const [key, value] of givenIn(methodOf(solver))) {
    const isName = key === "name";
    const isOfParts = isName
      ? isOneOf(COUPLING_NAMES, value)
      : key === "ordering"
        ? isOneOf(PART_ORDERINGS, value)
        : isOneOf(Object.values(USES).flat(), key);
    if (isOfParts)
      refuse(
        `${typeof value === "string" ? `"${value}"` : "This option"} is for a problem with "subdomains".`,
        isName ? "solver.method" : `solver.method.${key}`,
        isName ? "unsupported" : "unknown-key",
      );
  }
  return solver as SolverSettings;
}

/** The coupling's name stays "auto" only if no option narrows it. */
export function splitSolver(given: Problem["solver"] = {}): { coupling: CouplingOptions; solver: SolverSettings } {
  for (const [key, value] of givenIn(given)) {
    const isIdle = value === "none" || value === false || (value as { name?: string }).name === "none";
    const isKnown = SHARED_KEYS.includes(key) && value !== "discretization" && value !== "fmg";
    if (!isKnown && !isIdle)
      refuse(`Subdomains do not take ${SHARED_KEYS.includes(key) ? `"${value}"` : "this option"}.`, `solver.${key}`);
  }
  const { name, ...options } = methodOf(given);
  const quoted = (names: readonly string[]): string => names.map((each) => `"${each}"`).join(", ");
  if (name !== "auto" && !isOneOf(COUPLING_NAMES, name))
    refuse(`"${name}" does not couple subdomains. Use one of ${quoted(COUPLING_NAMES)}.`, "solver.method");
  let candidates = COUPLING_NAMES.filter((each) => name === "auto" || each === name);
  for (const [key, value] of givenIn(options)) {
    candidates = candidates.filter((each) => USES[each].includes(key));
    const subject =
      name === "auto" ? "No method for subdomains that fits the other options uses" : `"${name}" does not use`;
    if (candidates.length === 0) refuse(`${subject} this option.`, `solver.method.${key}`, "unknown-key");
    if (key === "ordering" && !isOneOf(PART_ORDERINGS, value))
      refuse(`Subdomains are ordered by one of ${quoted(PART_ORDERINGS)}.`, "solver.method.ordering");
  }
  return {
    coupling: {
      ...Object.fromEntries(givenIn(options)),
      name: candidates.length < COUPLING_NAMES.length ? candidates[0] : "auto",
    },
    solver: { ...given, method: undefined, acceleration: undefined },
  };
}
