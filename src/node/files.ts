import { dirname, isAbsolute, join } from "node:path";
import { messageOf, WaveRelaxError } from "../errors.js";
import { loadData, sizeLimitOf } from "../io/data.js";
import { parseProblem, PROBLEM_SIZE } from "../io/problem-text.js";
import type { SizeLimit } from "../io/text.js";
import type { Problem } from "../problem/problem.js";
import { readLimited } from "./read-limited.js";

const REASONS: Record<string, string> = {
  ENOENT: "there is no such file or folder",
  EISDIR: "it is a folder",
  ENOTDIR: "a part of the path is not a folder",
  EEXIST: "it exists already",
  EACCES: "permission is denied",
  ENOSPC: "the disk is full",
};

export function fileError(action: string, path: string, error: unknown): WaveRelaxError {
  return new WaveRelaxError(
    "file",
    `Cannot ${action} this file: ${REASONS[(error as { code?: string }).code ?? ""] ?? messageOf(error)}.`,
    path,
  );
}

/** Reads a problem file, and the data files that it names. Those are relative to it. */
export async function loadProblem(path: string): Promise<Problem> {
  const read = (file: string, limit: SizeLimit): Promise<Uint8Array> =>
    readLimited(file, limit).catch((error: unknown) => {
      throw error instanceof WaveRelaxError ? error : fileError("read", file, error);
    });
  const problem = parseProblem(await read(path, PROBLEM_SIZE), path);
  return loadData(problem, (name) => read(isAbsolute(name) ? name : join(dirname(path), name), sizeLimitOf(name)));
}
