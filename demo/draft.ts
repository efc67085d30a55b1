import { WaveRelaxError, type Problem } from "../src/index.js";
import { parseProblem } from "../src/io/problem-text.js";
import { withParts } from "../src/on-demand.js";
import { readProblem } from "../src/problem/read.js";
import { checkedSystem } from "../src/solve/engine.js";
import { exampleFile } from "./examples.js";

/** What the visitor works on: a problem's text, and the data files that they opened with it. */
export interface Draft {
  readonly text: string;
  readonly files: ReadonlyMap<string, Uint8Array>;
}

/** The problem, checked and with its data. A draft can name no address, so a link makes the page fetch nothing. */
export async function problemOf({ text, files }: Draft): Promise<Problem> {
  let problem = parseProblem(text);
  if (problem?.data) {
    const { loadData } = await import("../src/io/data.js");
    problem = await loadData(problem, async (name) => {
      const bytes = files.get(name.replace(/^.*\//, "")) ?? (await exampleFile(name));
      if (bytes) return bytes;
      throw new WaveRelaxError("file", `The file ${name} is not here. Choose it with Open, or drop it on this page.`);
    });
  }
  // The element checks too, but only while it is on screen.
  const model = await readProblem(problem);
  await withParts(() => checkedSystem(model));
  return problem;
}

/** For the names of downloads. */
export function stemOf(title: unknown): string {
  const words = typeof title === "string" ? title.toLowerCase().match(/[\p{L}\p{N}]+/gu) : undefined;
  return words?.slice(0, 6).join("-").slice(0, 60) ?? "problem";
}
