// docs/reproduction.md. A run replaces the tables that it measured, and keeps the others.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { nameOf } from "./measure.js";
import type { Family } from "./table.js";
import { LEGEND, summaryOf } from "./text.js";

const INTRODUCTION = `# Published tables

\`npm run reproduce\` measures the figures of the [sources](sources.md) again. This page is its output.

\`\`\`sh
npm run reproduce # installs what is missing, and prints every table
npm run reproduce -- --only "multigrid/3.3|fft" # the tables whose names match
npm run reproduce -- --json # the adapter and the rows, with all digits
npm run reproduce -- --write # also rewrites the tables that ran on this page
\`\`\`

The exit status is 1 if a row fails, 2 for bad arguments and 3 without an adapter. Each table's figures, set-up and tolerance are in
one module of \`reproduce/tables/\`. \`npm test\` asserts the quick rows, and \`npm run test:long\` all of them. On a software adapter
such as SwiftShader, the GPU's kernels run on the CPU, and all tables together take about 20 minutes on two busy cores.

A factor is the error's 2-norm after an iteration over that before it, as a geometric mean. Factors and counts that lie beyond float32's
reach are measured on the equation for the error.`;

const anchorOf = (title: string): string =>
  title
    .replace(/[^\w -]/g, "")
    .toLowerCase()
    .replaceAll(" ", "-");

/** Each table's text, by its name. */
function tablesOn(page: string): [string, string][] {
  return page.split(/^(?=###? )/m).flatMap((section) => {
    const name = /^`(\S+)` (?:ran on|is a)/m.exec(section)?.[1];
    return name ? [[name, section.trim()]] : [];
  });
}

export async function writePage(path: string, families: readonly Family[], fresh: Map<string, string>): Promise<void> {
  const texts = new Map([...tablesOn(existsSync(path) ? readFileSync(path, "utf8") : ""), ...fresh]);
  const body = families
    .flatMap((family) => [
      `## ${family.title}`,
      ...(family.leftOut ? [`Not run: ${family.leftOut}`] : []),
      ...family.tables.flatMap((table) => texts.get(nameOf(family, table)) ?? []),
    ])
    .join("\n\n");
  const contents = families.map(({ title }) => `[${title}](#${anchorOf(title)})`).join(" ·\n");
  const { format } = await import("prettier");
  const page = [INTRODUCTION, LEGEND, summaryOf(body), contents, body].join("\n\n");
  writeFileSync(path, await format(page, { parser: "markdown" }));
}
