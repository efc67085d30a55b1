// Lists all that programs may rely on, in api.txt. A change that removes or narrows a line there breaks them.
// Without --write, it fails if the list is out of date.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import ts from "typescript";

const REPORT = "api.txt";
const entries = Object.entries(JSON.parse(readFileSync("package.json", "utf8")).exports).filter(([, to]) => to.types);
const program = ts.createProgram(
  entries.map(([, { types }]) => types),
  { module: ts.ModuleKind.NodeNext, noLib: true, types: [] },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

const listed = readFileSync(REPORT, "utf8").replaceAll("\r\n", "\n");
const declared = new Map();

/** A type such as `keyof typeof TABLE` is listed as its names. Those that the report has keep their order, and new ones follow. */
function spelledOut({ name }) {
  const names = checker.getTypeAtLocation(name).types.map(({ value }) => `"${value}"`);
  const known = listed.match(new RegExp(`^type ${name.text} = (.*);`, "m"))?.[1].split(" | ") ?? [];
  return `type ${name.text} = ${[...new Set([...known.filter((own) => names.includes(own)), ...names])].join(" | ")};`;
}

function include(alias) {
  const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
  for (const declaration of symbol.declarations ?? []) {
    const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
    const file = statement.getSourceFile();
    if (statement.parent !== file || !file.fileName.includes("dist/types/") || declared.has(statement)) continue;
    if (statement.type?.operator === ts.SyntaxKind.KeyOfKeyword && ts.isTypeQueryNode(statement.type.type)) {
      declared.set(statement, { name: symbol.name, text: spelledOut(statement) });
      continue;
    }
    const text = printer.printNode(ts.EmitHint.Unspecified, statement, file).replace(/^(export |declare )+/, "");
    declared.set(statement, { name: symbol.name, text });
    const visit = (node) => {
      const mentioned = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
      if (mentioned) include(mentioned);
      node.forEachChild(visit);
    };
    visit(statement);
  }
}

const exported = entries.map(([path, { types }]) => {
  const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(types)));
  symbols.forEach(include);
  return [`waverelax${path.slice(1)}`, symbols.map(({ name }) => name)];
});
const usage = execFileSync(process.execPath, ["dist/cli.js", "--help"], { encoding: "utf8" });
const { WaveRelaxElement } = await import("../dist/element.js");
const lists = [
  ...exported,
  ["commands", usage.match(/(?<=^ {2}waverelax )\w+/gm)],
  ["flags", usage.match(/--[a-z-]+/g)],
  ["attributes of <wave-relax>", WaveRelaxElement.observedAttributes],
];
const types = [...declared.values()].sort((a, b) => (a.name < b.name ? -1 : 1)).map(({ text }) => text);
const sections = lists.map(([title, names]) => [`# ${title}`, ...[...new Set(names)].sort()].join("\n"));
const report = `${[...sections, "# declarations", ...types].join("\n\n")}\n`;

if (process.argv.includes("--write")) writeFileSync(REPORT, report);
else if (listed !== report) {
  console.error(`The public interface differs from ${REPORT}. If that is meant, run: npm run api`);
  process.exitCode = 1;
}
