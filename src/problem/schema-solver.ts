// The keys under "solver".
import { MOST_FIELDS, TIGHTEST_TOLERANCE } from "./limits.js";
import { METHOD_NAMES } from "./methods.js";
import { COUPLING_NAMES, PART_ORDERINGS } from "./part-settings.js";
import type { CouplingOptions, MethodOptions } from "./problem.js";
import {
  boolean,
  byShape,
  choice,
  isRecord,
  list,
  number,
  object,
  optional,
  pair,
  required,
  text,
  where,
  whole,
  type Rule,
} from "./rules.js";
import { cells, count, perField } from "./schema-values.js";

const radius = number("a number from 0 to 0.999999999", { minimum: 0, maximum: 0.999999999 });
const methodName = choice(["auto", ...METHOD_NAMES, ...COUPLING_NAMES]);
const method = object({
  name: required("The method.", methodName),
  smoother: optional('"point" is the classical method, without the remedies of "auto".', choice(["auto", "point"])),
  ordering: optional(
    "The order of the nodes in a sweep, or of subdomains.",
    choice(["auto", "coloured", "downstream", "lexicographic", ...PART_ORDERINGS]),
  ),
  coarsening: optional("Whether coarse grids halve all axes, or only some.", choice(["auto", "full", "semi"])),
  coarseOperator: optional("How coarse grids get their equations.", choice(["auto", "rediscretized", "galerkin"])),
  restriction: optional(
    "How residuals reach a coarse grid.",
    choice(["full-weighting", "half-weighting", "injection"]),
  ),
  coarsestSweeps: optional("Sweeps on the coarsest grid.", whole(1, 100)),
  blocks: optional(
    "What a sweep solves at once: a node, a line of nodes, a piece of one, or all.",
    byShape(
      isRecord,
      object({
        axis: optional("The lines' axis.", choice(["x", "y", "z"])),
        size: optional("The most nodes in a block.", cells),
      }),
      choice(["point", "line", "all"]),
    ),
  ),
  splitting: optional(
    '"laplacian" solves for whole lines, and takes the reaction from the old iterate.',
    choice(["newton", "laplacian"]),
  ),
  omega: optional(
    "The relaxation parameter.",
    where(
      number("a number between 0 and 2", { exclusiveMinimum: 0 }),
      (omega) => omega < 2,
      "a number between 0 and 2",
      { exclusiveMaximum: 2 },
    ),
  ),
  form: optional(
    "Whether omega multiplies the correction, or divides the diagonal.",
    choice(["correction", "diagonal"]),
  ),
  kernel: optional("The kernel of convolution SOR, or its one-pole fit.", choice(["optimal", "one-pole"])),
  radius: optional("The spectral radius of Jacobi's method on the steady problem. By default it is estimated.", radius),
  layers: optional(
    "FFT: the axis that is not transformed, along which coefficients may vary freely.",
    choice(["auto", "none", "x", "y", "z"]),
  ),
  scaling: optional(
    "FFT: scales the field, from 0 (the mass becomes constant) to 0.5 (the diffusivity does).",
    byShape(
      (value) => value === "auto" || value === "none",
      choice(["auto", "none"]),
      number('a number from 0 to 0.5, "auto" or "none"', { minimum: 0, maximum: 0.5 }),
    ),
  ),
  midranges: optional("FFT: where the least and greatest coefficients are sought.", choice(["unknowns", "box"])),
  schur: optional(
    "DABSOR: what stands for the Schur complement.",
    choice(["cahouet-chabard", "diagonal", "tridiagonal"]),
  ),
  tau: optional(
    "DABSOR: the factor of the pressure's correction.",
    number("a number above 0", { exclusiveMinimum: 0 }),
  ),
  parameters: optional(
    "DABSOR: omega and tau by an estimate of the spectrum, or by the paper's formula.",
    choice(["estimated", "paper"]),
  ),
  delta: optional("DABSOR: the δ of the paper's formula.", number("a number from 0 on", { minimum: 0 })),
  partitions: optional(
    "Decoupled: one partition, or a conservative and an aggressive one. Each is a list of blocks, and a block a list of fields.",
    byShape(
      Array.isArray,
      list(
        list(
          list(text(), 'a block, as in [[["u", "v"]]]', MOST_FIELDS, "fields"),
          "a list of blocks",
          MOST_FIELDS,
          "blocks",
        ),
        "a list",
        2,
        "partitions",
      ),
      choice(["none", "jacobian"]),
    ),
  ),
  sweep: optional(
    "Decoupled: whether a block reads earlier ones from the same pass.",
    choice(["gauss-seidel", "jacobi"]),
  ),
  mode: optional("Decoupled: how many levels predict the other blocks.", whole(1, 3)),
  passes: optional("Decoupled: the passes over the blocks in a step. Default: 1.", whole(1, 8)),
  firstStep: optional(
    "Decoupled: the length of the first two steps.",
    number("a number above 0", { exclusiveMinimum: 0 }),
  ),
  control: optional(
    "Decoupled: whether the tolerance is for each step, or for the result.",
    choice(["local", "global"]),
  ),
  fitting: optional("Fitted Jacobi: false keeps the first waveform constant.", boolean),
  theta: optional(
    "Subdomains: the relaxation parameter. By default each interface gets its best.",
    number("a number above 0 and at most 1", { exclusiveMinimum: 0, maximum: 1 }),
  ),
  transfer: optional(
    'Subdomains: how a flux passes between time grids. "linear" interpolates, and does not keep its integral.',
    choice(["auto", "conservative", "linear"]),
  ),
  transmission: optional(
    'Schwarz, for 1D waves: "nonlocal" also absorbs the echoes of a jump in the neighbour\'s speed.',
    choice(["auto", "local", "nonlocal"]),
  ),
  robin: optional(
    "Schwarz, for dt: the p of the condition k*dn(u) + p*u. By default each side gets its own.",
    number("a number above 0", { exclusiveMinimum: 0 }),
  ),
});

const accelerationName = choice(["none", "krylov", "chebyshev", "timestep"]);
const acceleration = object({
  name: required("The acceleration.", accelerationName),
  degree: optional("Chebyshev: the sweeps in a cycle. Default: 5.", whole(1, 100)),
  radius: optional("Chebyshev: the method's spectral radius on one step. By default it is estimated.", radius),
  theta: optional(
    "Timestep: the scale of the coarse defect. Default: 1. 4 is consistent, but may diverge.",
    number("a number above 0", { exclusiveMinimum: 0, maximum: 100 }),
  ),
  levels: optional("Timestep: the number of step sizes. Default: 2.", whole(2, 16)),
  cycle: optional("Timestep: the cycle over more than two levels.", choice(["V", "W"])),
});

const start = byShape(
  (value) => "random" in (value as object),
  object({ random: required("The seed.", whole(0, 2 ** 32)) }),
  object({ fields: required("An expression per field.", perField) }),
);

export const solver = object({
  method: optional(
    "The method, by name or with its options.",
    byShape(isRecord, method as Rule<MethodOptions | CouplingOptions>, methodName),
  ),
  acceleration: optional("By default it starts when needed.", byShape(isRecord, acceleration, accelerationName)),
  cycle: optional("The multigrid cycle.", choice(["V", "W", "F"])),
  smoothing: optional(
    "Sweeps before and after the coarse correction. Default: [1, 1].",
    where(pair(whole(0, 20), "[pre, post], such as [1, 1]"), ([pre, post]) => pre + post > 0, "at least one sweep", {
      not: { const: [0, 0] },
    }),
  ),
  start: optional("The first iterate.", byShape(isRecord, start, choice(["fmg", "constant"]))),
  timeSolver: optional(
    "How a node's waveform is solved.",
    choice(["auto", "march", "cyclic-reduction", "lagged", "dense", "hierarchical"]),
  ),
  window: optional("The most steps in a window. It changes the cost, not the answer.", count),
  tolerance: optional(
    "The distance to the solution of the discrete equations, relative to each field's range. Default: 1e-5. " +
      '"discretization" stops once iterating no longer improves the answer to the PDE.',
    byShape(
      (value) => value === "discretization",
      choice(["discretization"]),
      number(`a number from ${TIGHTEST_TOLERANCE} to 0.5, or "discretization"`, {
        minimum: TIGHTEST_TOLERANCE,
        maximum: 0.5,
      }),
    ),
  ),
  estimateError: optional("Adds an estimate of the discretisation error to the report.", boolean),
  maxIterations: optional(
    "Per window; reaching it is a failure. Default: 100, or more for a slow method.",
    whole(1, 1_000_000),
  ),
  iterations: optional("Do exactly this many per window, and return that iterate.", whole(0, 1_000_000)),
});
