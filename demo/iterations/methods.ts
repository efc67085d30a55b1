import type { SolverSettings } from "../../src/problem/problem.js";

export interface Method {
  readonly label: string;
  readonly solver: SolverSettings;
  /** Its name for ordinary equations. Without one, it is for problems on a grid only. */
  readonly labelWithoutGrid?: string;
}

const MULTIGRID: SolverSettings = { method: "multigrid", cycle: "V", start: "constant", acceleration: "none" };

/** The methods that are compared, in up to eight colours. One that refuses a problem is left out for it. */
export const METHODS: readonly Method[] = [
  { label: "V(1,1) cycle", solver: MULTIGRID, labelWithoutGrid: "Newton" },
  { label: "W(2,1) cycle", solver: { ...MULTIGRID, cycle: "W", smoothing: [2, 1] } },
  {
    label: "V(1,0) with Krylov",
    solver: { ...MULTIGRID, smoothing: [1, 0], acceleration: "krylov" },
    labelWithoutGrid: "Newton with Krylov",
  },
  { label: "Full multigrid start", solver: { ...MULTIGRID, start: "fmg" } },
  { label: "Jacobi", solver: { method: "jacobi" } },
  { label: "Gauss-Seidel", solver: { method: "gauss-seidel" } },
  { label: "SOR", solver: { method: "sor" } },
  { label: "Convolution SOR", solver: { method: "convolution-sor" } },
];
