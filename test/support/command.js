import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "waverelax-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs a program without blocking the test's process. */
export const run = (program, args, { env, ...options } = {}) =>
  new Promise((resolve) =>
    execFile(program, args, { ...options, env: { ...process.env, ...env } }, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    ),
  );
