// A saddle-point system that has passed its checks, with the coarse problems that all its solves share.
import { rowsOf, type Matrix } from "../../problem/matrix.js";
import type { Model } from "../../problem/model.js";
import { diagonalMatrix, diagonalOf, product } from "../sparse.js";
import type { System } from "../system.js";
import { balanceCheck } from "./balance.js";
import { Blocks } from "./blocks.js";
import { checkForm, checkMatrices, checkRank, checkStable } from "./checks.js";
import { Hierarchy, type Solvable } from "./hierarchy.js";

const known = new WeakMap<Model, Saddle>();

export function saddleOf(system: System): Saddle {
  const { model } = system;
  if (!known.has(model)) {
    checkForm(system);
    known.set(model, new Saddle(system));
  }
  return known.get(model) as Saddle;
}

export class Saddle extends Blocks {
  readonly momentum: Hierarchy;
  /** Bᵀ·diag(M)⁻¹·B, which for Stokes' equations is a Laplacian. */
  readonly poisson: Hierarchy;
  readonly poissonSolvable: Solvable;
  /** A multiple of M that makes A regular, and is too small to change it otherwise. */
  readonly leastShift: number;

  constructor(system: System) {
    super(system, checkMatrices);
    const [inertia, friction] = [this.mass, this.stiffness].map(diagonalOf);
    this.leastShift = 1e-10 * friction.reduce((most, value, row) => Math.max(most, value / inertia[row]), 0) || 1;
    this.momentum = new Hierarchy(this.stiffness, this.mass);
    checkStable(this, this.momentum, this.leastShift);
    this.poisson = this.schurWith(diagonalMatrix(inertia.length, (row) => 1 / inertia[row]));
    this.poissonSolvable = this.poisson.at(0);
    // A staggered grid is known to be stable.
    if (!system.model.saddle?.shown) checkRank(this, this.poissonSolvable);
    balanceCheck(this)?.(system.model.time.levels[0]);
  }

  /** Bᵀ·middle·B. */
  schurWith(middle: Matrix): Hierarchy {
    const width = rowsOf(this.divergence);
    const matrix = product(this.divergence, product(middle, this.gradient, width), width);
    return new Hierarchy(matrix, undefined, this.floats);
  }
}
