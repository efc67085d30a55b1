// Passes that start from given values, or never end.
import { expect, test } from "vitest";
import { createSolver } from "../src/index.ts";
import { device, rejection, solve } from "./support/gpu.js";
import { distance } from "./support/numbers.js";

const rod = (time, more) => ({
  equations: "dt(u) = 0.1*dxx(u) - (u - 5)^3 + sin(5*x*t)",
  domain: { x: [0, 1] },
  cells: 10,
  boundary: { xmin: "u = 5 + sin(t)", xmax: "dn(u) = 0" },
  initial: { u: "5 + x" },
  time,
  solver: { window: 8 },
  ...more,
});

async function pass(problem, options, until = Infinity) {
  const solver = await createSolver(problem, { device });
  const [t, u] = [[], []];
  try {
    for await (const window of solver.windows(options)) {
      t.push(...window.t);
      u.push(...(await window.read("u")).data);
      if (t.at(-1) > until - 1e-9) break;
    }
  } finally {
    solver.dispose();
  }
  return { t, u };
}

test.each(["trapezoidal", "bdf2"])("an endless pass with %s goes on as a longer span would", async (scheme) => {
  const output = { every: 2 };
  const { t, u } = await pass(rod({ span: [0, 1], steps: 10, scheme }, { output }), { endless: true }, 4);
  const longer = await solve(rod({ span: [0, 4], steps: 40, scheme }, { output }));
  expect(distance(t.slice(0, 21), longer.t)).toBeLessThan(1e-14);
  expect(distance(u.slice(0, 21 * 11), longer.field("u").data)).toBeLessThan(1e-5);
});

test.each([
  ["trapezoidal", 0.5, {}],
  ["bdf2", 0.5, { solver: { tolerance: 1e-10 } }],
  ["trapezoidal", 3, {}],
])("a pass with %s starts from given values at t = %d", async (scheme, start, more) => {
  // The value on the side is wrong on purpose: the condition replaces it.
  const values = Array.from({ length: 11 }, (_, i) => (i === 0 ? 99 : 4 + (i / 10) ** 2));
  const options = { start: { t: start, fields: { u: values } }, endless: start > 1 };
  const { t, u } = await pass(rod({ span: [0, 1], steps: 20, scheme }, more), options, start + 0.5);
  const expected = await solve(
    rod({ span: [start, start + 0.5], steps: 10, scheme }, { initial: { u: "4 + x^2" }, ...more }),
  );
  expect(distance(t.slice(0, 11), expected.t)).toBeLessThan(1e-14);
  expect(distance(u.slice(0, 121), expected.field("u").data)).toBeLessThan(more.solver?.tolerance ?? 1e-5);
});

test.each([
  [{ start: { t: 0.123, fields: {} } }, "one of the time levels"],
  [{ start: { t: 1, fields: {} } }, "before the end"],
  [{ start: { t: 0, fields: { u: [1, 2] } } }, "needs 11 values"],
  [{ start: { t: 0, fields: { U: [] } } }, 'Did you mean "u"?'],
  [{ start: { t: 0, fields: { u: Array(11).fill(NaN) } } }, "Entry 0 of u is NaN"],
  [{ endles: true }, 'Did you mean "endless"?'],
])("%j is refused", async (options, message) => {
  expect((await rejection(pass(rod({ span: [0, 1], steps: 20 }), options))).message).toContain(message);
});
