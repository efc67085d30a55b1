// The command that prints the published tables, and its page. The tables' rows are asserted with their methods.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { reproduce } from "../reproduce/command.ts";
import { FAMILIES } from "../reproduce/families.ts";
import { nameOf } from "../reproduce/measure.ts";
import { below, offBy, percent, single, verdictOf, within } from "../reproduce/table.ts";
import { summaryOf } from "../reproduce/text.ts";
import { run, scratchFolder } from "./support/command.js";

const read = (path) => readFileSync(path, "utf8");
const page = join(scratchFolder(), "page.md");

async function outputOf(args, families = FAMILIES) {
  const spies = ["log", "error"].map((name) => vi.spyOn(console, name).mockImplementation(() => {}));
  const status = await reproduce(args, families, page);
  const [stdout, stderr] = spies.map((spy) => spy.mock.calls.join("\n"));
  for (const spy of spies) spy.mockRestore();
  return { status, stdout, stderr };
}

test("--only picks tables, and --json prints nothing but their rows and the adapter", async () => {
  const only = "convolution-sor/1|schwarz/8.3";
  const { status, stdout } = await run(process.execPath, ["reproduce/run.js", "--only", only, "--json"]);
  const { adapter, tables } = JSON.parse(stdout);
  expect([status, adapter.name]).toEqual([0, expect.any(String)]);
  expect(tables.map(({ name, runsOn, rows }) => [name, runsOn, rows.length])).toEqual([
    ["convolution-sor/1", "host", 4],
    ["subdomains-schwarz/8.3", "gpu", 4],
  ]);
  const [{ published, measured, tolerance, verdict }] = tables[1].rows;
  expect([measured, tolerance, verdict]).toEqual([expect.closeTo(published, 2), "± 5%", "holds"]);
});

test.each([
  [["--olny", "fft"], "--olny"],
  [["fft"], "fft"],
  [["--only"], "--only"],
  [["--only", "("], "regular expression"],
  [["--only", "nothing"], 'No table matches "nothing". The tables: multigrid/3.2, '],
])("%j is refused", async (args, words) => {
  const { status, stdout, stderr } = await outputOf(args);
  expect([status, stdout]).toEqual([2, ""]);
  expect(stderr).toContain(words);
  expect(stderr).toContain("Usage: ");
});

test.each([
  [{ published: 1, measured: 1.05 }, "holds"],
  [{ published: 1, measured: 1.2 }, "FAILS"],
  [{ published: 1, measured: NaN }, "FAILS"],
  [{ measured: 1 }, "FAILS"],
  [{ published: [1, 2], measured: [1, 3] }, "FAILS"],
  [{ published: [1, 2], measured: [1] }, "FAILS"],
  [{ published: 2, reference: 1, measured: 1 }, "reference only"],
  [{ published: 2, reference: 1, measured: 2 }, "FAILS"],
  [{ reference: 1, knownMiss: 2, measured: 2 }, "known miss"],
  [{ reference: 1, knownMiss: 2, measured: 3 }, "FAILS"],
  [{ published: 200, measured: 203, tolerance: percent(1) }, "FAILS"],
  [{ published: 9, measured: 11, tolerance: offBy(1) }, "FAILS"],
  [{ published: "small", measured: 2, tolerance: below(1) }, "FAILS"],
])("the verdict on %j is %s", (row, verdict) => expect(verdictOf({ tolerance: within(0.1), ...row })).toBe(verdict));

test("a row that fails or throws sets the status, and --write keeps the tables that did not run", async () => {
  const root = (published, measure) => single("root", { published, tolerance: within(0.01) }, measure);
  const table = (name, ...cases) => ({ name, title: name, runsOn: "host", setUp: "A root.", cases });
  const tables = [
    table(
      "good",
      root(1.41, () => Math.SQRT2),
    ),
    table(
      "bad",
      root(1.5, () => Math.SQRT2),
      root(1.5, () => Promise.reject(new Error("No root"))),
    ),
  ];
  const families = [{ name: "roots", title: "Roots", tables }];
  const good = await outputOf(["--only", "good", "--write"], families);
  expect(good.status).toBe(0);
  expect(good.stdout).toMatch(/\| root \| 1\.41 +\| 1\.414 +\| ± 0\.01 +\| holds/);
  const bad = await outputOf(["--only", "bad", "--write"], families);
  expect([bad.status, bad.stderr]).toEqual([1, expect.stringContaining("roots/bad")]);
  expect(bad.stdout).toContain("FAILS: root: No root");
  expect(read(page)).toContain("Tables: 2. Rows that hold: 1. Reference only: 0. Known misses: 0. Failures: 2.");
});

test("the page has every table as it is described today, and no failure", () => {
  const text = read("docs/reproduction.md");
  const pieces = FAMILIES.flatMap((family) =>
    family.tables.flatMap((table) => [
      `### ${table.title}\n\n${table.setUp}\n\`${nameOf(family, table)}\``,
      ...(table.notes ?? []),
    ]),
  );
  expect(pieces.filter((piece) => !text.includes(piece))).toEqual([]);
  expect(summaryOf(text)).toMatch(`Tables: ${FAMILIES.flatMap(({ tables }) => tables).length}. `);
  expect(summaryOf(text)).toMatch("Failures: 0.");
});

test.each(readdirSync("reproduce/tables"))("the tables of %s are in the command, and in a test", async (file) => {
  const module = await import(`../reproduce/tables/${file.replace(".ts", "")}.ts`);
  const [name, family] = Object.entries(module).find(([, value]) => value.tables);
  expect(FAMILIES).toContain(family);
  const use = new RegExp(`testTables\\([^)]*\\b${name}\\b|of ${name}\\.tables`);
  const tests = readdirSync("test").filter((each) => each.endsWith(".test.js"));
  expect(tests.filter((each) => use.test(read(`test/${each}`)))).toHaveLength(1);
});
