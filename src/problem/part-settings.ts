// Which options under "solver" belong to subdomains.
import type { CouplingName, Problem } from "./problem.js";

export const USES: Record<CouplingName, readonly string[]> = {
  "dirichlet-neumann": ["theta", "ordering", "transfer"],
  schwarz: ["transmission", "robin"],
  "neumann-neumann": ["theta", "transfer"],
};
export const COUPLING_NAMES = Object.keys(USES) as CouplingName[];
export const PART_ORDERINGS = ["sweep", "red-black", "centre-out"] as const;

/** Only the kernel of subdomains has stages. So for SDIRK2, a problem without them is one part. */
export const hasParts = (problem: Problem): boolean =>
  problem?.subdomains !== undefined || problem?.time?.scheme === "sdirk2";
