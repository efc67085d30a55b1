// The problem format, as users write it. docs/problem-format.md is its manual.
import type { MethodName } from "./methods.js";

export type { MethodName };

/** A number, or an expression as text. */
export type Formula = number | string;

export type SideName = `${"x" | "y" | "z"}${"min" | "max"}`;

export type Scheme =
  "trapezoidal" | "leapfrog" | "linear-acceleration" | "bdf1" | "bdf2" | "bdf3" | "bdf4" | "bdf5" | "bdf6" | "sdirk2";

export type NestedNumbers = ArrayLike<number> | readonly NestedNumbers[];

/** Values on an even grid that spans the domain, ordered [z, y, x]. A flat list has one value per node. */
export type GridArray = NestedNumbers | { data: ArrayLike<number>; shape: readonly number[] };

/** Compressed rows, named as in SciPy: row i has the entries `indptr[i]` to `indptr[i + 1] - 1` of `indices` and `data`. */
export interface SparseMatrix {
  /** By default it is square. */
  shape?: readonly number[];
  indptr: ArrayLike<number>;
  indices: ArrayLike<number>;
  data: ArrayLike<number>;
}

/** The content of a data file. The last axis of `shape` is the fastest. */
export interface DataArray {
  data: Float64Array;
  shape: number[];
}

/** Each method takes only some of these. */
export interface MethodOptions {
  name: "auto" | MethodName;
  smoother?: "auto" | "point";
  ordering?: "auto" | "coloured" | "downstream" | "lexicographic";
  coarsening?: "auto" | "full" | "semi";
  coarseOperator?: "auto" | "rediscretized" | "galerkin";
  restriction?: "full-weighting" | "half-weighting" | "injection";
  coarsestSweeps?: number;
  blocks?: "point" | "line" | "all" | { axis?: "x" | "y" | "z"; size?: number };
  splitting?: "newton" | "laplacian";
  omega?: number;
  form?: "correction" | "diagonal";
  kernel?: "optimal" | "one-pole";
  radius?: number;
  layers?: "auto" | "none" | "x" | "y" | "z";
  scaling?: "auto" | "none" | number;
  midranges?: "unknowns" | "box";
  schur?: "cahouet-chabard" | "diagonal" | "tridiagonal";
  tau?: number;
  parameters?: "estimated" | "paper";
  delta?: number;
  /** A list has one partition, or a conservative and an aggressive one. A partition is a list of blocks of fields. */
  partitions?: "none" | "jacobian" | readonly (readonly (readonly string[])[])[];
  sweep?: "gauss-seidel" | "jacobi";
  mode?: number;
  passes?: number;
  firstStep?: number;
  control?: "local" | "global";
  fitting?: boolean;
}

export type CouplingName = "schwarz" | "dirichlet-neumann" | "neumann-neumann";

/** How subdomains are coupled. Each method takes only some of these. */
export interface CouplingOptions {
  name: "auto" | CouplingName;
  ordering?: "auto" | "sweep" | "red-black" | "centre-out";
  theta?: number;
  transfer?: "auto" | "conservative" | "linear";
  transmission?: "auto" | "local" | "nonlocal";
  robin?: number;
}

/** A part overrides these entries of the problem. */
export interface Subdomain {
  domain?: Partial<NonNullable<Problem["domain"]>>;
  cells?: Problem["cells"];
  define?: Problem["define"];
  time?: Pick<Problem["time"], "span" | "steps" | "points" | "grading" | "tolerance" | "scheme">;
}

export interface AccelerationOptions {
  name: "none" | "krylov" | "chebyshev" | "timestep";
  degree?: number;
  radius?: number;
  theta?: number;
  levels?: number;
  cycle?: "V" | "W";
}

export interface SolverSettings {
  method?: MethodOptions["name"] | MethodOptions;
  acceleration?: AccelerationOptions["name"] | AccelerationOptions;
  cycle?: "V" | "W" | "F";
  smoothing?: readonly number[];
  start?: "fmg" | "constant" | { fields: Record<string, Formula> } | { random: number };
  timeSolver?: "auto" | "march" | "cyclic-reduction" | "lagged" | "dense" | "hierarchical";
  window?: number;
  tolerance?: number | "discretization";
  estimateError?: boolean;
  maxIterations?: number;
  iterations?: number;
}

/** Each scheme takes only some of these. */
export interface SpaceOptions {
  scheme?: "differences" | "elements" | "chebyshev";
  convection?: "auto" | "central" | "upwind";
  element?: "interval" | "rectangle" | "triangle" | "cube" | "prism";
  /** A triangle's two base angles, in degrees. */
  angles?: readonly number[];
  alpha?: number;
}

/** The two ends of an even axis, or all nodes of an uneven one. */
export type AxisRange = readonly Formula[] | { nodes: readonly number[] };

/** The conditions on the nodes of a side at which `where` holds. */
export interface BoundaryPart {
  where: string;
  equations: string | readonly string[];
}

export interface Problem {
  $schema?: string;
  version?: 1;
  title?: string;
  equations: string | readonly string[];
  define?: Record<string, Formula>;
  /** Values, or the name of an .npy, .csv or .mtx file, which `loadProblem` or `loadData` replaces by its values. */
  data?: Record<string, GridArray | SparseMatrix | string>;
  domain?: { x: AxisRange; y?: AxisRange; z?: AxisRange };
  cells?: number | readonly number[];
  region?: string;
  space?: SpaceOptions;
  boundary?: Partial<
    Record<"all" | "x" | "y" | "z" | SideName | "region", string | readonly (string | BoundaryPart)[]>
  >;
  initial: Record<string, Formula>;
  time: {
    span?: readonly Formula[];
    /** In place of `span`: the period of the forcing, or a guess at that of a free oscillation. */
    period?: Formula | { guess: Formula };
    steps?: number;
    points?: readonly number[];
    grading?: number;
    /** In place of `steps`: the steps are chosen to meet this. A number is relative. */
    tolerance?: number | { relative?: number; absolute?: number };
    scheme?: Scheme;
    startup?: "history" | "steady";
  };
  exact?: Record<string, Formula>;
  subdomains?: readonly Subdomain[];
  solver?: Omit<SolverSettings, "method"> & { method?: SolverSettings["method"] | CouplingName | CouplingOptions };
  output?: {
    every?: number;
    times?: readonly number[];
    /** Each is summed at every kept level: over the domain, or over the side `on`, and only `where` a condition holds. */
    integrals?: Record<string, Formula | { of: Formula; on?: SideName; where?: string }>;
  };
}
