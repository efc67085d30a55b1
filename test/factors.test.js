// Multigrid's convergence factors.
import { expect, test } from "vitest";
import { multigrid } from "../reproduce/tables/multigrid.ts";
import { IS_LONG } from "./support/long.js";
import { factorOf, modelError } from "./support/factors.js";
import { testTables } from "./support/tables.js";

testTables(multigrid);

test("the factor does not grow with the grid", async () => {
  const factors = [];
  for (const cells of [32, 128, IS_LONG ? 512 : 256]) factors.push(await factorOf(modelError({ cells, steps: 8 })));
  expect(Math.max(...factors)).toBeLessThan(0.125);
  expect(factors[2]).toBeLessThan(factors[0] + 0.005);
});
