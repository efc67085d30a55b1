import { existsSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { refuseArgument, suggest, WaveRelaxError } from "../errors.js";
import { describeAdapter, setDeviceSource } from "../gpu/device.js";
import { requestDevice } from "../node/device.js";
import { loadProblem } from "../node/files.js";
import { Journal } from "../node/journal.js";
import { checkWritable, formatOf, saveResult, stemOf } from "../node/output.js";
import { checkRoom, Recording, resultBytes } from "../node/recording.js";
import type { Model } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { checkShape } from "../problem/schema.js";
import { withResultTimes } from "../problem/time.js";
import { openSolver } from "../solve/create.js";
import { axesOf, keptTimes } from "../solve/solution.js";
import { isResumable, SolveError } from "../solve/solve-error.js";
import type { WindowSolver } from "../solve/solver.js";
import { describeReport, printable, ProgressLine, warningOf } from "./terminal.js";

/** With no output, a checkpoint holds the levels only up to this size, in case the resumed solve has one. */
const SPARE_LEVELS_BYTES = 2 ** 28;
const LIKELY_STEPS = 500;

export interface SolveArguments {
  readonly path: string;
  readonly outputs: readonly string[];
  readonly settings: readonly string[];
  readonly json: boolean;
  readonly partial: boolean;
  readonly checkpoint?: string;
  readonly resume?: string;
}

const say = (text: string): void => console.error(printable(text));

export async function solveCommand(args: SolveArguments): Promise<void> {
  const { path, outputs, settings, checkpoint, resume } = args;
  const problem = withSettings(checkShape(await loadProblem(path)), settings);
  outputs.forEach(formatOf);
  for (const output of [...outputs, ...(checkpoint ? [checkpoint] : [])]) await checkWritable(output);
  if (checkpoint && !resume && existsSync(checkpoint))
    throw new WaveRelaxError("file", "This file exists. Go on from it with --resume, or delete it.", checkpoint);
  const { journal, state } = resume
    ? Journal.open(resume)
    : { journal: new Journal(checkpointNames(args)), state: undefined };

  const interrupted = new AbortController();
  // Once only: a second Ctrl-C ends the process at once.
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => interrupted.abort());
  const line = new ProgressLine();
  setDeviceSource(announcedDevice);
  const options = { signal: interrupted.signal, onProgress: line.show.bind(line), resume: state };
  let solver: WindowSolver | undefined;
  try {
    solver = await openSolver(problem, options, (model) => checkOutputs(withResultTimes(model), args));
    const { model } = solver;
    // How many steps will be chosen is not known.
    const bytes = resultBytes(withResultTimes(model)) * (model.time.adaptive?.every ? LIKELY_STEPS : 1);
    const keepsLevels = outputs.length > 0 || checkpoint !== undefined || bytes <= SPARE_LEVELS_BYTES;
    const recording = new Recording(solver, journal, { keepsLevels, needsLevels: outputs.length > 0 });
    await recording
      .run()
      .finally(() => line.clear())
      .then(() => write(recording, outputs))
      .catch((error: unknown) => salvage(error, recording, journal, args));
    // With no output, a checkpoint that the user named is all that holds the result.
    if (outputs.length === 0 && (checkpoint || resume)) await recording.save();
    else journal.remove();
    if (solver.report.sensitivity) say(warningOf(solver.report.sensitivity));
    for (const warning of solver.report.warnings ?? []) say(`Warning: ${warning}`);
    console.log(args.json ? JSON.stringify(solver.report) : describeReport(solver.report));
  } finally {
    journal.close();
    solver?.dispose();
  }
}

function* checkpointNames({ path, outputs, checkpoint }: SolveArguments): Generator<string> {
  if (checkpoint) return yield checkpoint;
  const stem = stemOf(outputs[0] ?? basename(path));
  for (const start of [stem, join(tmpdir(), basename(stem))])
    for (let number = 1; number < 1000; number++) yield `${start}${number > 1 ? `-${number}` : ""}.checkpoint`;
}

async function checkOutputs(model: Model, { outputs, checkpoint, resume }: SolveArguments): Promise<void> {
  for (const output of outputs) formatOf(output).check?.({ t: keptTimes(model), axes: axesOf(model) }, output);
  const journalSize = resume || (checkpoint && outputs.length > 0) ? 0 : 1;
  const size = outputs.reduce((total, output) => total + formatOf(output).size, journalSize);
  const first = outputs[0] ?? checkpoint;
  if (first) await checkRoom(first, size * resultBytes(model));
}

async function write(recording: Recording, outputs: readonly string[]): Promise<void> {
  for (const output of outputs) {
    const files = await saveResult(output, recording.result);
    const index = files.at(-1) === output ? "" : ` and ${files.at(-1)}`;
    say(
      `Wrote ${output}${index}${files.length > 1 ? `, with a file for each of ${recording.result.t.length} levels` : ""}`,
    );
  }
}

/** Keeps what can be kept of a solve that failed, or whose result could not be written. */
async function salvage(error: unknown, recording: Recording, journal: Journal, args: SolveArguments): Promise<never> {
  const isFailure = error instanceof SolveError;
  if (isFailure && !args.json) console.log(describeReport(error.report));
  const finished = recording.result.t;
  if (isFailure && args.outputs.length > 0 && finished.length > 0) {
    if (args.partial) await write(recording, args.outputs);
    else if (!isResumable(error)) say(`With --partial, the levels up to t = ${finished.at(-1)} would be written.`);
  }
  if (isFailure && !isResumable(error) && !args.checkpoint && !args.resume) journal.remove();
  // If that fails too, the file still has an earlier state.
  else await recording.save().catch(() => undefined);
  if (journal.path) say(`To go on from here, run the same command with --resume ${journal.path}`);
  throw error;
}

export async function announcedDevice(): Promise<GPUDevice> {
  const device = await requestDevice();
  const { name, software } = describeAdapter(device);
  if (software) console.error(`No GPU found. Using a software driver, which is much slower: ${name}.`);
  return device;
}

export function withSettings(problem: Problem, settings: readonly string[]): Problem {
  const define = new Map(Object.entries(problem.define ?? {}));
  for (const setting of settings) {
    const [, name, text] = /^\s*([^=]*?)\s*=\s*(\S.*)$/s.exec(setting) ?? [];
    if (!name) refuseArgument(`Expected NAME=VALUE, such as k=0.2, but found "${setting}".`, "--set");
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
