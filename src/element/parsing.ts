// Reads a problem's text. The code that finds the line of a fault loads only once there is one.
import { WaveRelaxError } from "../errors.js";
import { readQuickly } from "../io/quick-json.js";
import { decodeText } from "../io/text.js";
import { onDemand } from "../on-demand.js";
import { foundAt, setOrigin } from "../problem/origin.js";
import type { Problem } from "../problem/problem.js";

const PARSER = onDemand(() => import("../io/problem-text.js"));

/** The errors that asked for their line, and the form of the problem that each arose in. */
const unlocated = new WeakMap<WaveRelaxError, { text: string; name: string; written: unknown; problem: unknown }>();

export async function parseText(file: string | Uint8Array, name = "problem"): Promise<Problem> {
  const text = typeof file === "string" ? file : decodeText(file);
  const written = readQuickly(text);
  if (written === undefined) return (await PARSER.load()).parseProblem(file, name);
  return setOrigin(written as Problem, (error, problem) => void unlocated.set(error, { text, name, written, problem }));
}

/** Gives an error its line, if its problem came through `parseText`. Should that fail to load, the error stays as it is. */
export async function locateFault(error: unknown): Promise<void> {
  if (!(error instanceof WaveRelaxError)) return;
  const asked = unlocated.get(error);
  const parser = asked && (await PARSER.load().catch(() => undefined));
  if (parser) foundAt(error, parser.originIn(asked.text, asked.name, asked.written)(error, asked.problem));
}
