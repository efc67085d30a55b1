// The register of the methods for a whole grid. Names, the type of a name, the JSON Schema and what is refused all follow
// from it. The code of each but multigrid is in src/methods/by-name/NAME.ts, and loads on demand.

interface Traits {
  /** The options that it uses beyond those that all do. A key with a value stands for that value alone. */
  readonly uses: readonly string[];
  /**
   * - `constraints`: it solves for a node's fields together, and so needs no mass to divide by.
   * - `fractions`: it solves for one node's waveform at a time, and needs no symbol of the formula in time.
   * - `own steps`: it steps through a window by itself, and has no iterations.
   */
  readonly takes?: readonly Ability[];
}

type Ability = "constraints" | "fractions" | "own steps";

/** Keeps the names in the type, and no more. */
const register = <Name extends string>(methods: { [N in Name]: Traits }): typeof methods => methods;

const ORDERING = ["ordering", 'ordering "lexicographic"'];
const SWEEPS = ["blocks", "splitting", 'acceleration "timestep"'];
const CYCLES = ["smoother", "coarsening", "coarseOperator", "restriction", "coarsestSweeps", "cycle", "smoothing"];
const ANY_EQUATION = ["constraints", "fractions"] as const;

/** Where options are given and no name, "auto" takes the first that uses them all. */
export const METHODS = register({
  multigrid: { uses: [...CYCLES, ...ORDERING, 'ordering "downstream"', 'start "fmg"'], takes: ANY_EQUATION },
  "gauss-seidel": { uses: [...SWEEPS, ...ORDERING], takes: ANY_EQUATION },
  sor: { uses: [...SWEEPS, ...ORDERING, "omega", "form"], takes: ANY_EQUATION },
  "convolution-sor": { uses: ["blocks", ...ORDERING, "kernel", "radius"], takes: ["constraints"] },
  jacobi: { uses: [...SWEEPS, "omega", "form", 'acceleration "chebyshev"'], takes: ANY_EQUATION },
  fft: { uses: ["layers", "scaling", "midranges", 'acceleration "chebyshev"'] },
  dabsor: { uses: ["schur", "omega", "tau", "parameters", "delta"] },
  decoupled: { uses: ["partitions", "sweep", "mode", "passes", "firstStep", "control"], takes: ["own steps"] },
  "fitted-jacobi": { uses: ["fitting"], takes: ["own steps"] },
});

export type MethodName = keyof typeof METHODS;
export const METHOD_NAMES = Object.keys(METHODS) as MethodName[];

export const takes = (name: MethodName, ability: Ability): boolean => !!METHODS[name].takes?.includes(ability);
