import { onDemand } from "../on-demand.js";
import type { Model } from "../problem/model.js";
import { located } from "../problem/origin.js";
import type { Problem } from "../problem/problem.js";
import { readProblem } from "../problem/read.js";
import { checkShape } from "../problem/schema.js";
import type { Backend } from "./backend.js";
import { GridBackend } from "./grid-backend.js";
import { checkOptions, type SolveOptions } from "./options.js";
import { CHECKPOINT, WindowSolver, type Solver } from "./solver.js";

const PARTS = onDemand(() => import("./parts/backend.js"));

/** `inspect` may refuse the model before anything large is allocated. */
export async function openSolver(
  input: Problem,
  options: SolveOptions,
  inspect?: (model: Model) => void | Promise<void>,
): Promise<WindowSolver> {
  const began = performance.now();
  let backend: Backend | undefined;
  try {
    checkOptions(options);
    const [written, problem] = [await readProblem(input), checkShape(input)];
    await inspect?.(written);
    const resumed = options.resume && (await CHECKPOINT.load()).readCheckpoint(options.resume, problem, written);
    const model = resumed?.model ?? written;
    backend = model.division
      ? await (await PARTS.load()).PartBackend.create(model, problem, options)
      : await GridBackend.create(model, written, options);
    const state = resumed?.stateIn(await backend.format.load());
    backend.engine.setupSeconds = (performance.now() - began) / 1000;
    return new WindowSolver(problem, backend, options, state);
  } catch (error) {
    backend?.engine.dispose();
    throw located(error, input);
  }
}

/** Checks a problem, and prepares its kernels and buffers. */
export const createSolver = (problem: Problem, options: SolveOptions = {}): Promise<Solver> =>
  openSolver(problem, options);
