// Fails if a folder imports from a later one, if imports form a cycle, or if browser code imports a Node module.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import ts from "typescript";

const ORDER = [
  "src/errors.ts",
  "src/on-demand.ts",
  "src/expression/",
  "src/problem/",
  "src/space/",
  "src/time/",
  "shaders/",
  "src/gpu/",
  "src/analysis/",
  "src/methods/",
  "src/solve/",
  "src/predict/",
  "src/analysis/index.ts",
  "src/index.ts",
  "src/io/",
  "src/view/",
  "src/element/",
  "src/node/",
  "src/cli/",
];
const rankOf = (file) => ORDER.findLastIndex((prefix) => file.startsWith(prefix));

const root = process.argv[2] ?? ".";
const files = ["src", "shaders"]
  .flatMap((folder) =>
    readdirSync(`${root}/${folder}`, { recursive: true }).map((name) => `${folder}/${name.replaceAll("\\", "/")}`),
  )
  .filter((file) => file.endsWith(".ts"));
const faults = [];
const imports = new Map();

for (const file of files) {
  const names = ts
    .preProcessFile(readFileSync(`${root}/${file}`, "utf8"))
    .importedFiles.map(({ fileName }) => fileName);
  const local = names
    .filter((name) => name.startsWith("."))
    .map((name) => posix.join(posix.dirname(file), name).replace(/\.js$/, ".ts"));
  imports.set(file, local);
  if (rankOf(file) < 0) faults.push(`${file} is in no known folder`);
  for (const other of local)
    if (rankOf(other) > rankOf(file) || rankOf(other) < 0) faults.push(`${file} imports ${other}, which comes later`);
  for (const name of names) {
    if (/^(node:|webgpu$)/.test(name) && rankOf(file) < rankOf("src/node/"))
      faults.push(`${file} imports ${name}, which browsers lack`);
  }
}

const finished = new Set();
function visit(file, path) {
  if (path.includes(file)) return void faults.push(`cycle: ${[...path.slice(path.indexOf(file)), file].join(" → ")}`);
  if (finished.has(file)) return;
  for (const other of imports.get(file) ?? []) visit(other, [...path, file]);
  finished.add(file);
}
for (const file of files) visit(file, []);

for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
