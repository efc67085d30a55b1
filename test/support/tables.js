// The published tables of reproduce/, as tests.
import { describe, expect, test } from "vitest";
import { verdictOf } from "../../reproduce/table.ts";
import { device, solve } from "./gpu.js";
import { IS_LONG } from "./long.js";

export async function expectCase(each) {
  const rows = await each.measure({ device, solve, isLong: IS_LONG });
  expect(rows.length).toBeGreaterThan(0);
  expect(rows.filter((row) => verdictOf(row) === "FAILS")).toEqual([]);
}

export function testTables(...families) {
  for (const { title, cases } of families.flatMap(({ tables }) => tables)) {
    const wanted = cases.filter(({ isLong }) => IS_LONG || !isLong);
    if (wanted.length > 0) describe(title, () => wanted.forEach((each) => test(each.name, () => expectCase(each))));
  }
}
