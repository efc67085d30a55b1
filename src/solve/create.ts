import { onDemand } from "../on-demand.js";
import type { Model } from "../problem/model.js";
import { hasParts } from "../problem/part-settings.js";
import type { Problem } from "../problem/problem.js";
import type { SolveOptions } from "./options.js";
import { WindowSolver, type Solver } from "./solver.js";
import type { Source } from "./source.js";

const PARTS = onDemand(() => import("./parts/solver.js"));

/** `inspect` may refuse the model before anything large is allocated. */
export async function openSolver(
  problem: Problem,
  options: SolveOptions,
  inspect?: (model: Model) => void | Promise<void>,
): Promise<Source & Solver> {
  const kind = hasParts(problem) ? (await PARTS.load()).PartSolver : WindowSolver;
  return kind.create(problem, options, inspect);
}

/** Checks a problem, and prepares its kernels and buffers. */
export const createSolver = (problem: Problem, options: SolveOptions = {}): Promise<Solver> =>
  openSolver(problem, options);
