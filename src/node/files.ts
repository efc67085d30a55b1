import { constants } from "node:fs";
import { access, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, extname } from "node:path";
import { messageOf, WaveRelaxError } from "../errors.js";
import { toNpz } from "../io/npz.js";
import { toPng } from "../io/picture.js";
import { parseProblem } from "../io/problem-text.js";
import type { Problem } from "../problem/problem.js";
import type { Solution } from "../solve/solution.js";

const WRITERS = new Map<string, (solution: Solution) => Uint8Array>([
  [".npz", toNpz],
  [".png", toPng],
]);

const REASONS: Record<string, string> = {
  ENOENT: "there is no such file or folder",
  EISDIR: "it is a folder",
  ENOTDIR: "a part of the path is not a folder",
  EACCES: "permission is denied",
  ENOSPC: "the disk is full",
};

function fileError(action: string, path: string, error: unknown): WaveRelaxError {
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

function writerFor(path: string): (solution: Solution) => Uint8Array {
  const writer = WRITERS.get(extname(path).toLowerCase());
  if (writer) return writer;
  throw new WaveRelaxError("file", `The name must end in ${[...WRITERS.keys()].join(" or ")}.`, path);
}

/** Refuses now what `saveSolution` would refuse after a long solve. */
export async function checkWritable(path: string): Promise<void> {
  writerFor(path);
  if ((await stat(path).catch(() => undefined))?.isDirectory()) throw fileError("write", path, { code: "EISDIR" });
  await access(`${dirname(path)}/.`, constants.W_OK).catch((error: unknown) => {
    throw fileError("write", path, error);
  });
}

/** The format follows the name's ending. An older file stays whole until the new one is complete. */
export async function saveSolution(path: string, solution: Solution): Promise<void> {
  const bytes = writerFor(path)(solution);
  const unfinished = `${path}.${process.pid}.part`;
  try {
    await writeFile(unfinished, bytes);
    await rename(unfinished, path);
  } catch (error) {
    await rm(unfinished, { force: true }).catch(() => undefined);
    throw fileError("write", path, error);
  }
}
