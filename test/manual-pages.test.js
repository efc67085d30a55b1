// The manual's HTML samples, each served beside the files that its text asks for.
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startChromium } from "../scripts/chromium.js";
import { findBrowsers } from "../src/node/browser.ts";
import { scratchFolder } from "./support/command.js";
import { photograph, until, watchFaults } from "./support/pages.js";

const PAGES = ["README.md", ...readdirSync("docs").flatMap((name) => (name.endsWith(".md") ? [`docs/${name}`] : []))];
const read = (page) => readFileSync(page, "utf8");
const SAMPLES = PAGES.flatMap((page) =>
  [...read(page).matchAll(/^```html\n([^]*?)^```/gm)].map(([, code]) => [page, code]),
);

/** For a sample that leaves the problem to the reader. */
const ANY_PROBLEM = {
  equations: "dt(u) = k*dxx(u)",
  define: { k: 0.1 },
  domain: { x: [0, 1] },
  cells: 8,
  boundary: { all: "u = 0" },
  initial: { u: "sin(pi*x)" },
  time: { span: [0, 1], steps: 4 },
};

const folder = scratchFolder();
let chromium;

beforeAll(async () => {
  for (const [from, to] of [
    ["dist/wave-relax", "wave-relax"],
    ["dist", "node_modules/waverelax/dist"],
    ["node_modules/wgsl-preprocessor", "node_modules/wgsl-preprocessor"],
  ])
    cpSync(from, join(folder, to), { recursive: true });
  for (const name of ["problem.json", "heat.json"]) writeFileSync(join(folder, name), JSON.stringify(ANY_PROBLEM));
  for (const [code, name] of read("docs/tutorial.md").matchAll(/^\/\/ (\w+\.json)\n[^`]*/gm))
    writeFileSync(join(folder, name), code);
  SAMPLES.forEach(([, code], i) => writeFileSync(join(folder, `sample-${i}.html`), `<!doctype html>\n${code}`));
  chromium = await startChromium(findBrowsers()[0], { folder });
});
afterAll(() => chromium?.close());

test("the first pages that a user reads have a sample", () => {
  expect(SAMPLES.map(([page]) => page)).toEqual(expect.arrayContaining(["README.md", "docs/tutorial.md"]));
});

const samplesWith = (tag) => SAMPLES.flatMap(([page, code], i) => (code.includes(tag) ? [[page, i]] : []));

test("each sample is run below", () => {
  expect(samplesWith("<output").length + samplesWith("<wave-relax").length).toBe(SAMPLES.length);
});

test.each(samplesWith("<output"))("the page in %s calls solve without a bundler (%#)", async (_, i) => {
  const page = await chromium.open(`/sample-${i}.html`);
  await until(async () => Number(await page.locator("output").textContent())).toBeCloseTo(Math.exp(-1), 4);
  await page.close();
});

test.each(samplesWith("<wave-relax"))("the page in %s solves and draws its problem (%#)", async (_, i) => {
  const faults = [];
  const page = await chromium.open(`/sample-${i}.html`, {
    async prepare(fresh) {
      watchFaults(fresh, faults);
      fresh.on("response", (answer) => answer.ok() || /favicon/.test(answer.url()) || faults.push(answer.url()));
      await fresh.addInitScript(() => {
        addEventListener("window", ({ detail }) => (window.outcome ??= detail.t.length > 0 && "solved"), true);
        addEventListener("error", ({ detail }) => (window.outcome = detail?.message ?? "no script"), true);
      });
    },
  });
  await until(() => page.evaluate(() => window.outcome)).toBeDefined();
  expect(await page.evaluate(() => window.outcome)).toBe("solved");

  // Axes and text are grey, so colour is the solution's.
  const hasColour = async () => {
    const { at, height } = await photograph(page.locator("wave-relax canvas").first());
    const column = Array.from({ length: height - 1 }, (_, row) => at(0.5, (row + 1) / height));
    return column.some((pixel) => Math.max(...pixel) - Math.min(...pixel) > 60);
  };
  await until(hasColour).toBe(true);
  expect([await page.getByRole("alert").count(), faults]).toEqual([0, []]);
  await page.close();
});
