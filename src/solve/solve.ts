import { WaveRelaxError } from "../errors.js";
import type { Model } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { shapeOf, type FieldData } from "./levels.js";
import type { SolveOptions } from "./options.js";
import { SolveError } from "./solve-error.js";
import { solutionOf, type Solution } from "./solution.js";
import { WindowSolver } from "./solver.js";

const LARGEST_RESULT_BYTES = 2 ** 31;

const valuesPerField = (model: Model): number => shapeOf(model, model.time.kept.length).reduce((a, b) => a * b);

const arrayType = ({ settings }: Model): Float32ArrayConstructor | Float64ArrayConstructor =>
  settings.refinedTolerance ? Float64Array : Float32Array;

function checkResultSize(model: Model): void {
  const bytes = arrayType(model).BYTES_PER_ELEMENT * valuesPerField(model) * model.fields.length;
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
  let readSeconds = 0;
  try {
    values = solver.fields.map(() => new (arrayType(model))(valuesPerField(model)));
    for await (const window of solver.windows()) {
      const began = performance.now();
      await Promise.all(
        solver.fields.map((name, f) => window.readInto(name, values[f].subarray(levels * frameLength))),
      );
      levels += window.t.length;
      readSeconds += (performance.now() - began) / 1000;
    }
    solver.report.seconds.solve += readSeconds;
    return solutionOf(model, values, levels, solver.report);
  } catch (error) {
    const failure = SolveError.from(error, solver.report);
    if (failure instanceof SolveError) failure.solution = solutionOf(model, values, levels, solver.report);
    throw failure;
  } finally {
    solver.dispose();
  }
}
