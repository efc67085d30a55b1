// waverelax/view, by its pixels.
import { interpolateMagma, interpolateRdBu } from "d3-scale-chromatic";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { startChromium } from "../scripts/chromium.js";
import { findBrowsers } from "../src/node/browser.ts";
import { ticksOf } from "../src/view/numbers.ts";
import { afterFrames, colourGap, photograph, SAME_COLOUR, until, watchFaults } from "./support/pages.js";

const WHITE = [255, 255, 255];
const BLUE = [47, 125, 225];
const faults = [];
let chromium;
let page;
beforeAll(async () => {
  chromium = await startChromium(findBrowsers()[0]);
  page = await chromium.open("/blank", { viewport: { width: 340, height: 260 }, deviceScaleFactor: 2 });
  watchFaults(page, faults);
  // As text, so that Vitest leaves the page's import() alone.
  await page.evaluate(`(async () => {
    Object.assign(window, await import("/src/index.ts"), await import("/src/view/index.ts"));
    window.device = await (await navigator.gpu.requestAdapter()).requestDevice();
  })()`);
});
afterEach(() => expect(faults.splice(0)).toEqual([]));
afterAll(() => chromium?.close());

/** Solves a problem into a new view. With `levels`, the pass is endless and stops after that many. */
const view = (problem, levels) =>
  page.evaluate(
    async ([given, most]) => {
      window.view?.dispose();
      const solver = await window.createSolver(given, { device: window.device });
      const shown = (window.view = window.createView(document.body, solver));
      let count = 0;
      for await (const each of solver.windows({ endless: Boolean(most) })) {
        await shown.add(each);
        if ((count += each.t.length) >= most) break;
      }
      solver.dispose();
    },
    [problem, levels],
  );

async function look(settings, t) {
  await page.evaluate(([changes, time]) => [window.view.set(changes), window.view.show(time)], [settings, t]);
  await afterFrames(page);
  return photograph(page.locator("canvas"));
}

const PLACES = [
  [0.1, 0.15],
  [0.85, 0.3],
  [0.4, 0.9],
  [0.95, 0.95],
];

function expectMap(picture, fractionAt, colourMap) {
  for (const place of PLACES)
    expect(colourGap(picture.at(...place), fractionAt(...place), colourMap), `at ${place}`).toBeLessThan(SAME_COLOUR);
}

const labels = (kind) => page.locator(`svg text${kind}`).allTextContents();

test("slices and space-time planes of a 3D field show its values, on a labelled scale", async () => {
  // The differences are exact for this solution, and so is linear interpolation.
  const w = "x + 2*y + 4*z + 3*t";
  await view({
    equations: ["dt(u) = laplacian(u) + 3"],
    domain: { x: [0, 2], y: [0, 1], z: [0, 1] },
    cells: [3, 4, 2],
    boundary: { all: `u = ${w}` },
    initial: { u: w },
    time: { span: [0, 1], steps: 6 },
    solver: { window: 4 },
  });
  const slice = await look({}, 0.5);
  expectMap(slice, (a, b) => (2 * a + 2 * b + 2 + 1.5) / 11);
  expect(slice.width / slice.height).toBeCloseTo(2, 1);
  expect(await labels(".name")).toEqual(["x", "y", "u"]);
  expect(await labels(".scale")).toEqual(["0", "5", "10"]);
  const canvas = page.locator("canvas");
  expect(await canvas.evaluate(({ width, clientWidth }) => width / clientWidth)).toBe(2);
  const bar = await photograph(page.locator(".bar"));
  for (const up of [0.2, 0.8]) expect(colourGap(bar.at(0.5, up), up)).toBeLessThan(SAME_COLOUR);

  const { width, height } = await canvas.boundingBox();
  await canvas.hover({ position: { x: 0.65 * width, y: 0.27 * height } });
  await until(() => page.locator("output").textContent()).toBe("u = 6.333\nx = 1.333, y = 0.75");
  await page.mouse.move(0, 0);

  const magma = await look({ plot: "yz", at: { x: 2 }, range: "current", colormap: "magma" }, 1);
  expectMap(magma, (a, b) => (2 + 2 * a + 4 * b) / 8, interpolateMagma);
  const plane = await look({ plot: "zt", at: { x: 0, y: 0.25 }, range: [-1, 9], colormap: "blue-red" });
  expectMap(plane, (a, b) => 1 - (0.5 + 4 * a + 3 * b + 1) / 10, interpolateRdBu);
});

test("outside a region nothing is drawn, and the scale ignores it", async () => {
  await view({
    equations: ["dt(u) = 0*u"],
    domain: { x: [0, 1], y: [0, 1] },
    cells: 8,
    region: "x < 0.55",
    initial: { u: "x - 3" },
    time: { span: [0, 1], steps: 2 },
  });
  const picture = await look({});
  expect(colourGap(picture.at(0.3, 0.5), 0.6)).toBeLessThan(SAME_COLOUR);
  expect(picture.at(0.8, 0.5)).toEqual(WHITE);
});

test("a skewed grid is drawn in its shape", async () => {
  await view({
    equations: ["dt(u) = 0*u"],
    domain: { x: [0, 1], y: [0, "sqrt(3)/2"] },
    cells: 4,
    space: { scheme: "elements", element: "triangle", angles: [60, 60] },
    initial: { u: "x" },
    time: { span: [0, 1], steps: 1 },
    solver: { method: "gauss-seidel" },
  });
  const picture = await look({});
  for (const [across, up] of [
    [0.3, 0.8],
    [0.7, 0.2],
  ])
    expect(colourGap(picture.at(across, up), across)).toBeLessThan(SAME_COLOUR);
  expect([picture.at(0.1, 0.1), picture.at(0.9, 0.9)]).toEqual([WHITE, WHITE]);
});

test("arrows point along the velocity, and are absent where it is zero", async () => {
  await view({
    equations: ["dt(u) = 0*u", "dt(v) = 0*v"],
    domain: { x: [0, 1], y: [0, 1] },
    cells: 16,
    initial: { u: "x < 0.5", v: "-(x < 0.5)" },
    time: { span: [0, 1], steps: 1 },
  });
  const { width, at } = await look({ arrows: ["u", "v"], range: [5, 6] });
  const count = Math.floor(width / 44);
  const isLit = (column, right, up) => at((column + 0.5) / count + right / width, 2.5 / count + up / width)[1] > 128;
  // The shaft runs down to the right, and a barb lies left of the tip.
  expect([isLit(1, -10, 10), isLit(1, 10, -10), isLit(1, 10, 10), isLit(count - 2, 0, 0)]).toEqual([
    true,
    true,
    false,
    false,
  ]);
  expect([isLit(1, 11, -17), isLit(1, -11, 17)]).toEqual([true, false]);
  await expect(look({ arrows: ["u", "w"] })).rejects.toThrow('"w" is not a field');
});

test("curves pass through the values, and an endless run keeps only its newest levels", async () => {
  const problem = { equations: ["a' = 1", "b' = -1"], initial: { a: 0, b: 5 }, time: { span: [0, 1], steps: 10 } };
  await view({ ...problem, solver: { window: 4 } }, 29);
  const times = await page.evaluate(() => Array.from(window.view.t, (t) => Math.round(10 * t)));
  expect(times).toEqual([18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28]);
  const picture = await look({ range: [1, 4] });
  for (const across of [0.1, 0.45, 0.9]) {
    const t = 1.8 + across;
    expect(colourGap(picture.at(across, (t - 1) / 3), BLUE)).toBeLessThan(SAME_COLOUR);
    expect(colourGap(picture.at(across, (4 - t) / 3), [232, 113, 10])).toBeLessThan(SAME_COLOUR);
    expect(colourGap(picture.at(across, (t - 1) / 3 - 0.05), BLUE)).toBeGreaterThan(100);
  }
  expect(await labels(".name")).toEqual(["t", "a", "b"]);
});

test.each([
  [{ field: "c" }, 'field: "c" is not a field. Use one of: a, b.'],
  [{ plot: "xy" }, 'plot: "xy" is not a plot of this problem. Use one of: t.'],
  [{ colourmap: "magma" }, 'Did you mean "colormap"?'],
  [{ range: [1, 1] }, "the first is the smaller"],
])("the setting %j is refused", async (settings, message) => {
  await expect(page.evaluate((given) => window.view.set(given), settings)).rejects.toThrow(message);
});

test.each([
  [
    [0, 1],
    ["0", "0.2", "0.4", "0.6", "0.8", "1"],
  ],
  [
    [-3e-7, 1e-7],
    ["−3e−7", "−2e−7", "−1e−7", "0", "1e−7"],
  ],
  [
    [1000.01, 1000.05],
    ["1000.01", "1000.02", "1000.03", "1000.04", "1000.05"],
  ],
])("the ticks of %j are round, and differ", (interval, expected) => {
  expect(ticksOf(interval, 5).map(({ label }) => label)).toEqual(expected);
});
