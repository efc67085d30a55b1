#!/usr/bin/env node
import { createRequire } from "node:module";
import { parseArgs } from "node:util";
import { isDeviceCode, isInputCode, messageOf, suggest, WaveRelaxError } from "../errors.js";
import { SolveError } from "../solve/solve-error.js";
import type { Findings } from "./analyze.js";
import { examplesCommand } from "./examples.js";
import { solveCommand } from "./solve.js";
import { printable } from "./terminal.js";

const USAGE = `Usage:
  waverelax solve problem.json [--out result.npz] [--out picture.png] [--set k=0.2] [--json]
  waverelax analyze problem.json [--method multigrid] [--set k=0.2] [--json]
  waverelax examples [name]

  --out FILE         write the result as .npz, .csv, .vti, .vtr, .pvd or .png; may be repeated
  --set NAME=VALUE   replace an entry of "define"; may be repeated
  --json             print only the report, as JSON, on standard output
  --partial          if the solve fails, write the levels that were finished
  --checkpoint FILE  where to keep the checkpoint; by default beside the first output
  --resume FILE      go on from a checkpoint, such as the one that Ctrl-C leaves

analyze prints the predicted and the measured convergence factor:
  --method NAME      take this method with its defaults, in place of the problem's own
  --grids N          analyse N grids of a cycle; 2 gives the two-grid factor
  --predict-only     measure nothing, and so need no device

Exit status: 0 converged or analysed, 1 did not converge, 2 bad input, 3 no usable device.`;

const OPTIONS = {
  out: { type: "string", multiple: true },
  set: { type: "string", multiple: true },
  json: { type: "boolean" },
  partial: { type: "boolean" },
  checkpoint: { type: "string" },
  resume: { type: "string" },
  method: { type: "string" },
  grids: { type: "string" },
  "predict-only": { type: "boolean" },
  help: { type: "boolean", short: "h" },
  version: { type: "boolean" },
} as const;

/** The options that only one command takes. */
const OWN_OPTIONS = {
  solve: ["out", "partial", "checkpoint", "resume"],
  analyze: ["method", "grids", "predict-only"],
  examples: [],
} as const;

function usageError(message: string): WaveRelaxError {
  return new WaveRelaxError("invalid-argument", `${message}\n\n${USAGE}`);
}

function readArguments(
  args: string[],
): ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>> {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    const unknown = /Unknown option '([^']*)'/.exec(messageOf(error))?.[1];
    const flags = Object.keys(OPTIONS).map((name) => `--${name}`);
    throw usageError(unknown ? `${unknown} is not an option. ${suggest(unknown, flags)}` : messageOf(error));
  }
}

async function main(args: string[], findings: Findings): Promise<void> {
  const { values, positionals } = readArguments(args);
  const [command, subject, ...more] = positionals;
  if (values.help || command === "help") return console.log(USAGE);
  if (values.version) return console.log(createRequire(import.meta.url)("../package.json").version);
  if (command === undefined) throw usageError("Give a command.");
  if (!Object.hasOwn(OWN_OPTIONS, command))
    throw usageError(`"${command}" is not a command. ${suggest(command, Object.keys(OWN_OPTIONS))}`);
  for (const [owner, names] of Object.entries(OWN_OPTIONS)) {
    const stray = names.find((name) => owner !== command && values[name] !== undefined);
    if (stray) throw usageError(`--${stray} is an option of ${owner}, not of ${command}.`);
  }
  // Further names after --out are outputs too.
  const outputs = [...(values.out ?? []), ...more];
  if (more.length > 0 && !values.out) throw usageError(`Unexpected "${more[0]}".`);
  if (command === "examples") return examplesCommand(subject);
  if (subject === undefined) throw usageError("Give a problem file.");
  const { set: settings = [], json = false, partial = false, checkpoint, resume } = values;
  if (command === "analyze") {
    const { method, grids, "predict-only": predictsOnly } = values;
    const { analyzeCommand } = await import("./analyze.js");
    return analyzeCommand({ path: subject, settings, json, measures: !predictsOnly, method, grids }, findings);
  }
  if (checkpoint && resume && checkpoint !== resume)
    throw usageError("A resumed solve goes on writing to its own checkpoint. Leave out --checkpoint.");
  return solveCommand({ path: subject, outputs, settings, json, partial, checkpoint, resume });
}

function exitStatusOf(error: unknown, json: boolean, findings: Findings): number {
  if (!(error instanceof WaveRelaxError)) {
    console.error("waverelax: internal error. Please report it, with the problem file.\n", error);
    return 1;
  }
  const { code, place, message, file, line, column } = error;
  console.error(printable(`waverelax: ${message} [${code}]`));
  if (json)
    console.log(
      JSON.stringify({
        ...(error instanceof SolveError ? error.report : { status: code }),
        ...findings,
        error: {
          code,
          place,
          message,
          file,
          line,
          column,
          where: error instanceof SolveError ? error.where : undefined,
        },
      }),
    );
  return isInputCode(code) ? 2 : isDeviceCode(code) ? 3 : 1;
}

// A closed pipe, as after `| head`, is the reader's choice.
process.stdout.on("error", () => undefined);
const args = process.argv.slice(2);
const findings: Findings = {};
const status = await main(args, findings).then(
  () => 0,
  (error: unknown) => exitStatusOf(error, args.includes("--json"), findings),
);
process.exitCode = status;
