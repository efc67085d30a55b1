import { WaveRelaxError } from "../errors.js";
import { onDemand } from "../on-demand.js";
import type { Model } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { withResultTimes } from "../problem/time.js";
import { collect } from "./collect.js";
import { openSolver } from "./create.js";
import { arrayTypeOf, valueCount, type FieldData } from "./levels.js";
import type { SolveOptions } from "./options.js";
import type { PartResults } from "./parts/results.js";
import { isResumable, SolveError } from "./solve-error.js";
import { solutionOf, type Solution } from "./solution.js";
import { CHECKPOINT, type WindowSolver } from "./solver.js";

const PART_RESULTS = onDemand(() => import("./parts/results.js"));

const LARGEST_RESULT_BYTES = 2 ** 31;

const bytesOf = (model: Model, values: number): number =>
  arrayTypeOf(model).BYTES_PER_ELEMENT * values * model.fields.length;

function checkResultSize(model: Model): void {
  const bytes = bytesOf(model, valueCount(model, withResultTimes(model).time.kept.length));
  if (bytes < LARGEST_RESULT_BYTES) return;
  const every = Math.ceil((bytes / LARGEST_RESULT_BYTES) * 1.1 * (model.time.levels.length / model.time.kept.length));
  throw new WaveRelaxError(
    "too-large",
    `The result would take ${(bytes / 2 ** 30).toFixed(1)} GiB, and the limit is 2. Use fewer cells, ` +
      `or keep fewer levels with ${model.time.adaptive ? '"output.times"' : `"output": { "every": ${every} }`}.`,
    "output",
  );
}

/** If the result holds steps that are chosen on the way, it grows with them. */
function withRoom(model: Model, values: FieldData["data"][], length: number): FieldData["data"][] {
  if (length <= values[0].length) return values;
  const most = Math.floor(LARGEST_RESULT_BYTES / bytesOf(model, 1));
  if (length > most)
    throw new WaveRelaxError(
      "too-large",
      'The steps so far fill 2 GiB, the limit of a result. Keep fewer levels with "output.times" or "output.every".',
      "output",
    );
  return values.map((own) => {
    const longer = new (arrayTypeOf(model))(Math.min(most, Math.max(length, 2 * own.length)));
    longer.set(own);
    return longer;
  });
}

/** Solves a problem and reads the result back. If it does not converge, throws a `SolveError`. */
export async function solve(problem: Problem, options: SolveOptions = {}): Promise<Solution> {
  const solver = await openSolver(problem, options, checkResultSize);
  const { model } = solver;
  const frameLength = valueCount(model, 1);
  let values: FieldData["data"][] = [];
  let levels = 0;
  let parts: PartResults | undefined;
  const solution = (): Solution => {
    const whole = solutionOf(solver.solvedModel, values, levels, solver.report);
    return parts?.within(whole) ?? whole;
  };
  try {
    values = solver.fields.map(() => new (arrayTypeOf(model))(frameLength * solver.t.length));
    if (options.resume) {
      const { readLevels } = await CHECKPOINT.load();
      readLevels(options.resume, values, solver.levelsBehind, frameLength);
      levels = solver.levelsBehind;
    }
    if (model.division) parts = new (await PART_RESULTS.load()).PartResults(model.division, options.resume);
    await collect(solver, async (window, first) => {
      levels = first;
      values = withRoom(model, values, (first + window.t.length) * frameLength);
      const reads = solver.fields.map((name, f) => window.readInto(name, values[f].subarray(first * frameLength)));
      const [own] = await Promise.all([window.readParts(), ...reads]);
      parts?.add(own);
      levels += window.t.length;
    });
    // A field's buffer holds that field and no more.
    values = values.map((own) => (own.length > levels * frameLength ? own.slice(0, levels * frameLength) : own));
    return solution();
  } catch (error) {
    if (error instanceof SolveError) error.solution = solution();
    if (isResumable(error))
      await attachCheckpoint(
        error,
        solver,
        values.map((own) => own.subarray(0, levels * frameLength)),
        parts,
      );
    throw error;
  } finally {
    solver.dispose();
  }
}

async function attachCheckpoint(
  error: SolveError,
  solver: WindowSolver,
  finished: FieldData["data"][],
  parts?: PartResults,
): Promise<void> {
  const state = await solver.stateRecord().catch(() => undefined);
  if (!state) return;
  const { checkpointOf } = await CHECKPOINT.load();
  let bytes: Uint8Array | undefined;
  // Most callers never ask, and it is a copy of all the levels.
  Object.defineProperty(error, "checkpoint", {
    enumerable: false,
    get: () => (bytes ??= checkpointOf(finished, ...(parts?.records() ?? []), state)),
  });
}
