import { readFile } from "node:fs/promises";
import { messageOf, WaveRelaxError } from "../errors.js";
import { parseProblem } from "../io/problem-text.js";
import type { Problem } from "../problem/problem.js";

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

export async function loadProblem(path: string): Promise<Problem> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw fileError("read", path, error);
  });
  return parseProblem(bytes, path);
}
