import { readdirSync, readFileSync } from "node:fs";
import { refuseArgument, suggest } from "../errors.js";
import { parseProblem } from "../io/problem-text.js";

// Relative to the built command. The bundler would inline a literal path as an asset.
const FOLDER = new URL(["..", "examples", ""].join("/"), import.meta.url);

/** Lists the examples, or prints one. */
export function examplesCommand(wanted: string | undefined): void {
  const names = readdirSync(FOLDER).flatMap((file) => (file.endsWith(".json") ? [file.slice(0, -".json".length)] : []));
  const textOf = (name: string): string => readFileSync(new URL(`${name}.json`, FOLDER), "utf8");
  if (wanted === undefined) {
    const width = Math.max(...names.map((name) => name.length));
    return console.log(names.map((name) => `${name.padEnd(width)}  ${parseProblem(textOf(name)).title}`).join("\n"));
  }
  const name = wanted.replace(/\.json$/, "");
  if (!names.includes(name)) refuseArgument(`There is no example "${name}". ${suggest(name, names)}`);
  process.stdout.write(textOf(name));
}
