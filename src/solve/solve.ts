import { WaveRelaxError } from "../errors.js";
import type { Model } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { collect } from "./collect.js";
import { arrayTypeOf, shapeOf, type FieldData } from "./levels.js";
import type { SolveOptions } from "./options.js";
import { isResumable, SolveError } from "./solve-error.js";
import { solutionOf, type Solution } from "./solution.js";
import { CHECKPOINT, WindowSolver } from "./solver.js";

const LARGEST_RESULT_BYTES = 2 ** 31;

const valuesPerField = (model: Model): number => shapeOf(model, model.time.kept.length).reduce((a, b) => a * b);

function checkResultSize(model: Model): void {
  const bytes = arrayTypeOf(model).BYTES_PER_ELEMENT * valuesPerField(model) * model.fields.length;
  if (bytes < LARGEST_RESULT_BYTES) return;
  const every = Math.ceil((bytes / LARGEST_RESULT_BYTES) * 1.1 * (model.time.levels.length / model.time.kept.length));
  throw new WaveRelaxError(
    "too-large",
    `The result would take ${(bytes / 2 ** 30).toFixed(1)} GiB, and the limit is 2. Use fewer cells, ` +
      `or keep fewer levels with "output": { "every": ${every} }.`,
    "output",
  );
}

/** Solves a problem and reads the result back. If it does not converge, throws a `SolveError`. */
export async function solve(problem: Problem, options: SolveOptions = {}): Promise<Solution> {
  const solver = await WindowSolver.create(problem, options, checkResultSize);
  const { model } = solver;
  const frameLength = valuesPerField(model) / solver.t.length;
  let values: FieldData["data"][] = [];
  let levels = 0;
  try {
    values = solver.fields.map(() => new (arrayTypeOf(model))(valuesPerField(model)));
    if (options.resume) {
      const { readLevels } = await CHECKPOINT.load();
      readLevels(options.resume, values, solver.levelsBehind, frameLength);
      levels = solver.levelsBehind;
    }
    await collect(solver, async (window, first) => {
      levels = first;
      await Promise.all(solver.fields.map((name, f) => window.readInto(name, values[f].subarray(first * frameLength))));
      levels += window.t.length;
    });
    return solutionOf(solver.solvedModel, values, levels, solver.report);
  } catch (error) {
    if (error instanceof SolveError) error.solution = solutionOf(model, values, levels, solver.report);
    if (isResumable(error))
      await attachCheckpoint(
        error,
        solver,
        values.map((own) => own.subarray(0, levels * frameLength)),
      );
    throw error;
  } finally {
    solver.dispose();
  }
}

async function attachCheckpoint(error: SolveError, solver: WindowSolver, finished: FieldData["data"][]): Promise<void> {
  const state = await solver.stateRecord().catch(() => undefined);
  if (!state) return;
  const { checkpointOf } = await CHECKPOINT.load();
  let bytes: Uint8Array | undefined;
  // Most callers never ask, and it is a copy of all the levels.
  Object.defineProperty(error, "checkpoint", {
    enumerable: false,
    get: () => (bytes ??= checkpointOf(finished, state)),
  });
}
