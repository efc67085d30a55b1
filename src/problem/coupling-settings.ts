// Sorts the options under "solver" into those that couple subdomains and the rest.
import { refuse, refuseUnsupported } from "../errors.js";
import { COUPLING_NAMES, PART_ORDERINGS, USES } from "./part-settings.js";
import type { CouplingOptions, Problem, SolverSettings } from "./problem.js";

const SHARED_KEYS = ["method", "start", "window", "tolerance", "maxIterations", "iterations"];

const givenIn = (options: object): [string, unknown][] =>
  Object.entries(options).filter(([, value]) => value !== undefined && value !== "auto");

const methodOf = ({ method = "auto" }: NonNullable<Problem["solver"]>): Record<string, unknown> =>
  typeof method === "object" ? { ...method } : { name: method };

const isOneOf = (list: readonly string[], value: unknown): boolean => list.includes(value as string);

/** For a problem without subdomains. */
export function refusePartOptions({ solver = {} }: Problem): void {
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
}

/** The coupling's name stays "auto" only if no option narrows it. */
export function splitSolver(given: Problem["solver"] = {}): { coupling: CouplingOptions; solver: SolverSettings } {
  for (const [key, value] of givenIn(given)) {
    const isIdle = value === "none" || value === false || (value as { name?: string }).name === "none";
    const isKnown = SHARED_KEYS.includes(key) && value !== "discretization" && value !== "fmg";
    if (!isKnown && !isIdle)
      refuseUnsupported(
        `Subdomains do not take ${SHARED_KEYS.includes(key) ? `"${value}"` : "this option"}.`,
        `solver.${key}`,
      );
  }
  const { name, ...options } = methodOf(given);
  const quoted = (names: readonly string[]): string => names.map((each) => `"${each}"`).join(", ");
  if (name !== "auto" && !isOneOf(COUPLING_NAMES, name))
    refuseUnsupported(`"${name}" does not couple subdomains. Use one of ${quoted(COUPLING_NAMES)}.`, "solver.method");
  let candidates = COUPLING_NAMES.filter((each) => name === "auto" || each === name);
  for (const [key, value] of givenIn(options)) {
    candidates = candidates.filter((each) => USES[each].includes(key));
    const subject =
      name === "auto" ? "No method for subdomains that fits the other options uses" : `"${name}" does not use`;
    if (candidates.length === 0) refuse(`${subject} this option.`, `solver.method.${key}`, "unknown-key");
    if (key === "ordering" && !isOneOf(PART_ORDERINGS, value))
      refuseUnsupported(`Subdomains are ordered by one of ${quoted(PART_ORDERINGS)}.`, "solver.method.ordering");
  }
  return {
    coupling: {
      ...Object.fromEntries(givenIn(options)),
      name: candidates.length < COUPLING_NAMES.length ? candidates[0] : "auto",
    },
    solver: { ...given, method: undefined, acceleration: undefined },
  };
}
