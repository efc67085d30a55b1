import { suggest, WaveRelaxError } from "../errors.js";
import { describeAdapter, setDeviceSource } from "../gpu/device.js";
import { requestDevice } from "../node/device.js";
import { checkWritable, loadProblem, saveSolution } from "../node/files.js";
import type { Problem } from "../problem/problem.js";
import { checkShape } from "../problem/schema.js";
import { SolveError } from "../solve/solve-error.js";
import { solve } from "../solve/solve.js";
import { describeReport, printable, ProgressLine } from "./terminal.js";

export interface SolveArguments {
  readonly path: string;
  readonly outputs: readonly string[];
  readonly settings: readonly string[];
  readonly json: boolean;
}

export async function solveCommand({ path, outputs, settings, json }: SolveArguments): Promise<void> {
  const problem = withSettings(checkShape(await loadProblem(path)), settings);
  for (const output of outputs) await checkWritable(output);
  setDeviceSource(announcedDevice);

  const interrupted = new AbortController();
  // Once only: a second Ctrl-C ends the process at once.
  process.once("SIGINT", () => interrupted.abort());
  const line = new ProgressLine();
  const solution = await solve(problem, { signal: interrupted.signal, onProgress: (progress) => line.show(progress) })
    .finally(() => line.clear())
    .catch((error: unknown) => {
      if (error instanceof SolveError && !json) console.log(describeReport(error.report));
      throw error;
    });
  for (const output of outputs) {
    await saveSolution(output, solution);
    console.error(printable(`Wrote ${output}`));
  }
  console.log(json ? JSON.stringify(solution.report) : describeReport(solution.report));
}

async function announcedDevice(): Promise<GPUDevice> {
  const device = await requestDevice();
  const { name, software } = describeAdapter(device);
  if (software) console.error(`No GPU found. Using a software driver, which is much slower: ${name}.`);
  return device;
}

function withSettings(problem: Problem, settings: readonly string[]): Problem {
  const define = new Map(Object.entries(problem.define ?? {}));
  for (const setting of settings) {
    const [, name, text] = /^\s*([^=]*?)\s*=\s*(\S.*)$/s.exec(setting) ?? [];
    if (!name)
      throw new WaveRelaxError(
        "invalid-argument",
        `Expected NAME=VALUE, such as k=0.2, but found "${setting}".`,
        "--set",
      );
    if (!define.has(name))
      throw new WaveRelaxError(
        "unknown-name",
        `"${name}" is not under "define". ${suggest(name, [...define.keys()])}`,
        "--set",
      );
    define.set(name, Number.isFinite(Number(text)) ? Number(text) : text);
  }
  return { ...problem, define: Object.fromEntries(define) };
}
