// Walks the table in docs/methods.md: each method either solves a kind of problem as "auto" does, or refuses it.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { isInputCode } from "../src/errors.ts";
import { METHOD_NAMES } from "../src/problem/methods.ts";
import { COUPLING_NAMES } from "../src/problem/part-settings.ts";
import { rejection, solve } from "./support/gpu.js";
import { KINDS } from "./support/kinds.js";
import { longOnly } from "./support/long.js";
import { distance } from "./support/numbers.js";

const [[, ...names], , ...rows] = readFileSync("docs/methods.md", "utf8")
  .split("## What each method takes")[1]
  .match(/^\|.*\|/gm)
  .map((line) =>
    line
      .split("|")
      .slice(1, -1)
      .map((cell) => cell.replaceAll("`", "").trim()),
  );
const methods = names.slice(1);

const by = (kind, method) => solve({ ...KINDS[kind], solver: { method } });
const marked = (marks, mark) => methods.filter((_, i) => marks[i] === mark);

test("the table has every method and every kind", () => {
  expect(methods.toSorted()).toEqual([...METHOD_NAMES, ...COUPLING_NAMES].toSorted());
  expect(rows.map(([kind]) => kind)).toEqual(Object.keys(KINDS));
  expect(new Set(rows.flatMap((row) => row.slice(2)))).toEqual(new Set(["✓", ""]));
});

test.each(rows)("%s: what has no mark is refused", async (kind, _, ...marks) => {
  for (const method of marked(marks, "")) {
    const { code, place, message } = await rejection(by(kind, method));
    expect(isInputCode(code) && place !== undefined, `${method}: ${code}: ${message}`).toBe(true);
  }
});

test.each(longOnly(rows))("%s: the marked methods agree", async (kind, chosen, ...marks) => {
  const expected = await by(kind, "auto");
  expect(expected.report.method).toBe(chosen);
  // Steps that a method chooses are its own.
  const bound = 100 * KINDS[kind].time.tolerance || 2e-5;
  for (const method of marked(marks, "✓")) {
    const { report, field, fields } = await by(kind, method);
    expect([report.method, report.status]).toEqual([method, "converged"]);
    for (const name of fields)
      expect(distance(field(name).data, expected.field(name).data), method).toBeLessThan(bound);
  }
});
