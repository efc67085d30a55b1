// Which options under "solver" belong to subdomains.
import { refuse } from "../errors.js";
import type { CouplingName, Problem, SolverSettings } from "./problem.js";

export const USES: Record<CouplingName, readonly string[]> = {
  "dirichlet-neumann": ["theta", "ordering", "transfer"],
  schwarz: ["transmission", "robin"],
  "neumann-neumann": ["theta", "transfer"],
};
export const COUPLING_NAMES = Object.keys(USES) as CouplingName[];
export const PART_ORDERINGS = ["sweep", "red-black", "centre-out"] as const;

export const givenIn = (options: object): [string, unknown][] =>
  Object.entries(options).filter(([, value]) => value !== undefined && value !== "auto");

export const methodOf = ({ method = "auto" }: NonNullable<Problem["solver"]>): Record<string, unknown> =>
  typeof method === "object" ? { ...method } : { name: method };

export const isOneOf = (list: readonly string[], value: unknown): boolean => list.includes(value as string);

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
