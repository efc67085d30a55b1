import type { SolverSettings } from "../../src/problem/problem.js";

export interface Method {
  readonly label: string;
  readonly solver: SolverSettings;
  /** Its name for ordinary equations. Without one, it is for problems on a grid only. */
  readonly labelWithoutGrid?: string;
}

const PLAIN: SolverSettings = { method: "multigrid", cycle: "V", start: "constant", acceleration: "none" };

/** The methods that are compared. One that refuses a problem is left out for it. */
export const METHODS: readonly Method[] = [
  { label: "V(1,1) cycle", solver: PLAIN, labelWithoutGrid: "Newton" },
  { label: "V(1,0) cycle", solver: { ...PLAIN, smoothing: [1, 0] } },
  {
    label: "V(1,0) with Krylov",
    solver: { ...PLAIN, smoothing: [1, 0], acceleration: "krylov" },
    labelWithoutGrid: "Newton with Krylov",
  },
  { label: "W(2,1) cycle", solver: { ...PLAIN, cycle: "W", smoothing: [2, 1] } },
  { label: "Full multigrid start", solver: { ...PLAIN, start: "fmg" } },
  { label: "Lagged in time", solver: { ...PLAIN, timeSolver: "lagged" } },
];
