// The page and a core set of problems, in real Chromium.
import { PNG } from "pngjs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startChromium } from "../scripts/chromium.js";
import { VIRIDIS } from "../src/io/viridis.ts";
import { findBrowsers } from "../src/node/browser.ts";
import { distance } from "./support/numbers.js";
import { reference } from "./support/reference.js";

let chromium;
let blank;
beforeAll(async () => {
  chromium = await startChromium(findBrowsers()[0]);
  blank = await chromium.open("/blank");
});
afterAll(() => chromium?.close());

// As text, so that Vitest leaves the page's import() alone.
const inPage = (page, body) =>
  page.evaluate(`(async () => { const { solve } = await import("/src/index.ts"); ${body} })()`);
const solveInPage = (page, problem) =>
  inPage(page, `return Array.from((await solve(${JSON.stringify(problem)})).field("u").data);`);

const square = {
  domain: { x: [0, 1], y: [0, 2] },
  cells: [10, 13],
  boundary: { all: "u = x*cos(t)", ymax: "dn(u) = -u" },
  initial: { u: "x" },
};
const sides = {
  initial: ({ x }) => x,
  side: (name) => (name === "ymax" ? { flux: (_, u) => -u } : { value: ({ x, t }) => x * Math.cos(t) }),
};

test.each([
  ["trapezoidal", "march", 0],
  ["bdf4", "march", 0],
  ["bdf2", "cyclic-reduction", 0],
  ["trapezoidal", "march", 3],
])("%s by %s, with a reaction of strength %i, equals stepping", async (scheme, timeSolver, strength) => {
  const problem = {
    ...square,
    equations: [`dt(u) = laplacian(u) + sin(x*y*t) - ${strength}*u^3`],
    time: { span: [0, 2], steps: 21, scheme },
    solver: { timeSolver, window: 12 },
  };
  const [expected] = reference(problem, {
    ...sides,
    rate: ({ x, y, t }, u) => u.laplacian + Math.sin(x * y * t) - strength * u.value ** 3,
  });
  expect(distance(await solveInPage(blank, problem), expected)).toBeLessThan(1e-5);
});

test("the page draws the solved values, and animates them", async () => {
  const page = await chromium.open("/demo/index.html", { viewport: { width: 700, height: 1000 } });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  await page.getByText("Converged").waitFor({ timeout: 120_000 });
  const before = await page.locator("#time").textContent();
  await expect.poll(() => page.locator("#time").textContent(), { timeout: 20_000 }).not.toBe(before);

  await page.locator("#level").fill("40");
  const picture = PNG.sync.read(await page.locator("#picture").screenshot());
  const places = [
    [0.5, 0.5],
    [0.4, 0.72],
    [0.7, 0.6],
    [0.3, 0.36],
  ];
  const fractions = await inPage(
    blank,
    `const { parseProblem } = await import("/src/io/index.ts");
     const solution = await solve(parseProblem((await import("/examples/heat.json?raw")).default));
     const most = solution.field("u").data.reduce((a, b) => Math.max(a, b));
     return ${JSON.stringify(places)}.map(([x, y]) => solution.sample("u", { t: solution.t[40], x, y }) / most);`,
  );
  expect(Math.max(...fractions)).toBeGreaterThan(0.5);
  places.forEach(([x, y], i) => {
    const pixel = 4 * (Math.floor((1 - y) * picture.height) * picture.width + Math.floor(x * picture.width));
    const entry = 3 * Math.floor(256 * Math.max(0, fractions[i]));
    for (const channel of [0, 1, 2])
      expect(Math.abs(picture.data[pixel + channel] - VIRIDIS[entry + channel])).toBeLessThan(8);
  });
  expect(faults).toEqual([]);
  await page.close();
});

test("without WebGPU, the error says so", async () => {
  const page = await chromium.open("/blank");
  const problem = { ...square, equations: ["dt(u) = laplacian(u)"], time: { span: [0, 1], steps: 2 } };
  const error = await inPage(
    page,
    `delete Navigator.prototype.gpu; return solve(${JSON.stringify(problem)}).catch(({ code, message }) => ({ code, message }));`,
  );
  expect(error).toMatchObject({ code: "no-adapter", message: expect.stringContaining("WebGPU is not available") });
});
