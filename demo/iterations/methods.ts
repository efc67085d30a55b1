import type { Problem } from "../../src/index.js";

type SolverSettings = NonNullable<Problem["solver"]>;

export interface Method {
  readonly label: string;
  readonly solver: SolverSettings;
  /** Its name for ordinary equations. Without one, it is for problems on a grid only. */
  readonly labelWithoutGrid?: string;
}

const MULTIGRID: SolverSettings = { method: "multigrid", cycle: "V", start: "constant", acceleration: "none" };

/** The methods that are compared, in eight colours that repeat. One that refuses a problem is left out for it. */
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
  { label: "Dirichlet-Neumann", solver: { method: "dirichlet-neumann" } },
  { label: "Neumann-Neumann", solver: { method: "neumann-neumann" } },
  { label: "Schwarz", solver: { method: "schwarz" } },
  { label: "DABSOR, Cahouet-Chabard", solver: { method: { name: "dabsor", schur: "cahouet-chabard" } } },
  { label: "DABSOR, diagonal", solver: { method: { name: "dabsor", schur: "diagonal" } } },
];
