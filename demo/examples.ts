// Every file in examples/, as the bundler finds it.
import { parse } from "jsonc-parser";
import type { Problem } from "../src/index.js";

export interface Example {
  readonly name: string;
  readonly text: string;
  readonly problem: Problem;
}

const FOLDER = "../examples/";
const texts = import.meta.glob<string>("../examples/*.json", { query: "?raw", import: "default", eager: true });
const dataFiles = import.meta.glob<string>(["../examples/**/*", "!**/*.json"], {
  query: "?url",
  import: "default",
  eager: true,
});

export const EXAMPLES: readonly Example[] = Object.entries(texts).map(([path, text]) => ({
  name: path.slice(FOLDER.length, -".json".length),
  text,
  problem: parse(text, [], { allowTrailingComma: true }) ?? {},
}));

/** A data file that lies beside the examples. */
export async function exampleFile(name: string): Promise<Uint8Array | undefined> {
  const url = dataFiles[FOLDER + name.replace(/^\.\//, "")];
  return url ? new Uint8Array(await (await fetch(url)).arrayBuffer()) : undefined;
}
