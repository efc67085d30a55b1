// Remembers which file a problem came from, so that an error can give its line. The reader of the file brings the
// code that finds the line, so a page that reads no files does not carry it.
import { WaveRelaxError } from "../errors.js";
import { isRecord } from "./rules.js";

/** Finds an error's place in the file, unless `problem` no longer has the file's value there. */
export type Origin = (
  error: WaveRelaxError,
  problem: unknown,
) => { file: string; line: number; column: number } | undefined;

const origins = new WeakMap<object, Origin>();

/** A copy such as { ...problem, cells: 64 } is still known by the parts that it shares. */
const partsOf = (problem: unknown): object[] =>
  isRecord(problem) ? [problem, problem.initial, problem.time].filter(isRecord) : [];

const originOf = (problem: unknown): Origin | undefined =>
  partsOf(problem)
    .map((part) => origins.get(part))
    .find(Boolean);

export function setOrigin<T>(problem: T, origin: Origin | undefined): T {
  if (origin) for (const part of partsOf(problem)) origins.set(part, origin);
  return problem;
}

export const inheritOrigin = <T>(copy: T, original: unknown): T => setOrigin(copy, originOf(original));

/** Gives one of our errors the file, line and column of its place, if the problem came from a file. Returns it. */
export function located<T>(error: T, problem: unknown): T {
  if (!(error instanceof WaveRelaxError) || error.file !== undefined) return error;
  return foundAt(error, originOf(problem)?.(error, problem));
}

export function foundAt<T extends WaveRelaxError>(error: T, found: ReturnType<Origin>): T {
  if (!found) return error;
  const message = `${found.file}:${found.line}:${found.column}: ${error.message}`;
  // An uncaught error is printed from its stack, which holds the message as it first was.
  return Object.assign(error, found, { message, stack: error.stack?.replace(error.message, () => message) });
}
