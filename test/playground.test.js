// The playground, built as a static site from a copy of the project that has one more example.
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { deflateSync } from "node:zlib";
import { unzipSync } from "fflate";
import { build } from "vite";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { startChromium } from "../scripts/chromium.js";
import { encodeLink } from "../src/io/share-link.ts";
import { findBrowsers } from "../src/node/browser.ts";
import { scratchFolder } from "./support/command.js";
import {
  afterFrames,
  colourGap,
  photograph,
  SAME_COLOUR,
  unnamedControls,
  until,
  watchFaults,
} from "./support/pages.js";

const MARKUP = "</script><img src=x onerror=alert(1)>";
// sin(πx) keeps its shape, so the discrete solution is known in closed form.
const ROD = `{
  // A rod
  "title": ${JSON.stringify(MARKUP)},
  "equations": ["dt(u) = k*dxx(u)"],
  "define": { "k": 0.1 },
  "domain": { "x": [0, 1] },
  "cells": [8],
  "boundary": { "all": "u = 0" },
  "initial": { "u": "sin(pi*x)" },
  "time": { "span": [0, 1], "steps": 8 }
}`;

/** At the middle of the rod. */
function peak(k, level, cells = 8) {
  const rate = (k * (2 * cells * Math.sin(Math.PI / 2 / cells)) ** 2) / 8;
  return ((1 - rate / 2) / (1 + rate / 2)) ** level;
}

const folder = scratchFolder();
const site = join(folder, "site");
const faults = [];
let chromium;
let page;

const open = (path, script = () => undefined) =>
  chromium.open(path, {
    viewport: { width: 860, height: 640 },
    permissions: ["clipboard-read", "clipboard-write"],
    prepare: (fresh) => (watchFaults(fresh, faults), fresh.addInitScript(script)),
  });

beforeAll(async () => {
  for (const name of ["bench", "demo", "examples", "scripts", "shaders", "src", "package.json"])
    cpSync(name, join(folder, name), { recursive: true, filter: (path) => !path.endsWith("dist") });
  symlinkSync(resolve("node_modules"), join(folder, "node_modules"), "junction");
  writeFileSync(join(folder, "examples/a-rod.json"), ROD);
  await build({ root: join(folder, "demo"), configLoader: "native", logLevel: "error", build: { outDir: site } });
  chromium = await startChromium(findBrowsers()[0], { folder: site });
  const attributes = { plot: "xt", range: "0..1", paused: "", time: "end", onclick: "alert(1)", src: "other.json" };
  page = await open(`/#${await encodeLink({ text: ROD, attributes, files: new Map() })}`);
});
afterEach(() => expect(faults.splice(0)).toEqual([]));
afterAll(() => chromium?.close());

const box = (label) => page.getByLabel(label, { exact: true });
const button = (name) => page.getByRole("button", { name, exact: true });
const tab = (name) => page.getByRole("tab", { name });
const clipboard = () => page.evaluate(() => navigator.clipboard.readText());
const fault = () => page.locator(".fault:visible").textContent();

/** Waits until the space-time picture shows the rod with this diffusivity. */
async function expectRod(k, cells = 8, within = page) {
  const element = within.locator("wave-relax");
  const state = ({ problem, report }) => [problem?.cells[0], report?.status];
  await until(() => element.evaluate(state)).toEqual([cells, "converged"]);
  await until(async () => {
    await afterFrames(within);
    const picture = await photograph(element.locator("canvas"));
    return Math.max(...[3, 7].map((level) => colourGap(picture.at(0.5, level / 8), peak(k, level, cells))));
  }).toBeLessThan(SAME_COLOUR);
}

async function download(label) {
  await button("Download").click();
  const [file] = await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name: label }).click()]);
  await page.keyboard.press("Escape");
  return { name: file.suggestedFilename(), bytes: readFileSync(await file.path()) };
}

test("a link opens its problem, shows markup as text, and sets only known attributes", async () => {
  await expectRod(0.1);
  await page.locator("#check").getByText("Converged").waitFor();
  expect(await page.title()).toContain(MARKUP);
  expect(await box("Title").inputValue()).toBe(MARKUP);
  expect(await page.locator("img[src=x], [onclick], wave-relax[src]").count()).toBe(0);
  expect(await unnamedControls(page.locator("body"))).toEqual([]);
});

test("an error shows at its place, in the form and in the text, and the picture stays", async () => {
  await box("Equation 1").fill("dt(u) = k*laplacain(u)");
  expect(await fault()).toMatch(/Did you mean "laplacian"\?.*\n {10}\^{9}/s);
  expect(await page.locator("[aria-invalid]").getAttribute("aria-label")).toBe("Equation 1");
  await expectRod(0.1);
  await tab("Problem").press("ArrowRight");
  expect(await fault()).toMatch(/^Line 4: /);
  await box("Problem as JSON").fill(ROD.replace('"cells": [8],', '"cells": [8]'));
  await until(fault).toMatch(/^Line 8: Expected ","/);
  await box("Problem as JSON").fill(ROD);
  await tab("Problem").click();
  await box("Boundary all").fill("v = 0");
  await until(() => page.locator("[aria-invalid]:visible").getAttribute("aria-label")).toBe("Boundary all");
  await box("Boundary all").fill("u = 0");
});

test("the form adds, renames and removes entries, and leaves the rest of the text alone", async () => {
  const text = async () => {
    await tab("JSON").click();
    const value = await box("Problem as JSON").inputValue();
    await tab("Problem").click();
    return value;
  };
  await button("Add a definition").click();
  await page.keyboard.type("2*x");
  await box("Name of definition a").fill("f");
  await page.keyboard.press("Enter");
  expect(await text()).toBe(ROD.replace('"k": 0.1', '"k": 0.1, "f": "2*x"'));
  await button("Remove definition f").click();
  expect(await text()).toBe(ROD);
});

test("edits of the equation and the grid are solved, and a slider writes into the text", async () => {
  await box("Equation 1").fill("dt(u) = 2*k*dxx(u)");
  await box("Cells along x").fill("4");
  await expectRod(0.2, 4);
  expect(await page.locator(".fault:visible").count()).toBe(0);
  await box("k").press("Home");
  await expectRod(0.05, 4);
  expect(await box("Definition of k").inputValue()).toBe("0.025");
});

test("the error is estimated, and the problem and its solution download", async () => {
  await button("Estimate error").click();
  const estimate = Number(/about (\S+) in u/.exec(await page.getByText("cause an error").textContent())[1]);
  expect(estimate / (peak(0.05, 8, 4) - Math.exp(-0.05 * Math.PI ** 2))).toBeCloseTo(1, 0);

  const problem = await download("Problem (.json)");
  expect(problem.name).toBe("script-img-src-x-onerror-alert.json");
  expect(String(problem.bytes)).toBe(ROD.replace("k*dxx", "2*k*dxx").replace("0.1", "0.025").replace("[8]", "[4]"));
  const { "u.npy": array } = unzipSync((await download("(.npz)")).bytes);
  const [last] = new Float32Array(array.slice(-12, -8).buffer);
  expect(last).toBeCloseTo(peak(0.05, 8, 4), 4);
});

test("the iterates approach the solution, and the methods are compared", async () => {
  await tab("Iterations").click();
  await page.getByRole("radio", { name: "Convolution SOR" }).waitFor();
  const waveform = page.locator(".sheet canvas").first();
  const gapAt = async (iteration, expected) => {
    await box("Iteration").fill(String(iteration));
    await afterFrames(page, 4);
    const picture = await photograph(waveform);
    return colourGap(picture.at(0.5, 7 / 8), expected);
  };
  await until(() => gapAt(0, 1)).toBeLessThan(SAME_COLOUR);
  await until(() => gapAt(10, peak(0.05, 7, 4))).toBeLessThan(SAME_COLOUR);
  const factors = (await page.locator(".factor").allTextContents()).map((text) => Number(text.replace("−", "-")));
  expect(factors[0]).toBeLessThan(0.2);
  const jacobi = await page.locator("label", { hasText: "Jacobi" }).locator(".factor").textContent();
  expect(Number(jacobi)).toBeGreaterThan(2 * factors[0]);
  expect(await page.locator(".chart .uplot canvas").count()).toBe(1);
  expect(await unnamedControls(page.locator("body"))).toEqual([]);
  await tab("Solution").click();
});

test("the factors are predicted, measured and plotted against the mesh ratio", async () => {
  await tab("Factors").click();
  const panel = page.locator("#factors");
  await box("Method to analyse").selectOption("Jacobi");
  await until(() => panel.getByRole("status").textContent()).toMatch(/^Measured in iterations 101 to 200 on /);
  expect(await panel.locator("caption").textContent()).toBe("At the problem's τ/h² = 2, on 8 steps");
  // Jacobi's radius on the steady problem is cos(π/4).
  expect(await panel.locator("td").allTextContents()).toContain("0.707");
  expect(await panel.locator(".uplot canvas").count()).toBe(1);
  expect(await unnamedControls(page.locator("body"))).toEqual([]);
  await tab("Solution").click();
});

test("the gallery has every example, draws a missing thumbnail, and going back restores the edits", async () => {
  await button("Examples").click();
  const links = await page.locator(".cards a").evaluateAll((cards) => cards.map(({ hash }) => `${hash.slice(9)}.json`));
  expect(links.sort()).toEqual(
    readdirSync(join(folder, "examples"))
      .filter((name) => name.endsWith(".json"))
      .sort(),
  );
  await page.getByRole("searchbox").fill("onerror");
  const card = page.getByRole("link", { name: MARKUP });
  await until(() => card.locator("img").evaluate(({ naturalWidth }) => naturalWidth)).toBeGreaterThan(100);
  expect(colourGap((await photograph(card.locator("img"))).at(0.5, 0.5), peak(0.1, 4))).toBeLessThan(2 * SAME_COLOUR);
  await card.click();
  await until(() => box("Equation 1").inputValue()).toBe("dt(u) = k*dxx(u)");
  await page.goBack();
  await expectRod(0.05, 4);
});

test("a shared link and the embed code both bring the picture back", async () => {
  await button("Share").click();
  await button("Copy link").click();
  await page.getByText("The link is copied").waitFor();
  const link = await clipboard();
  await button("Copy embed code").click();
  await page.getByText("The embed code is copied").waitFor();
  writeFileSync(join(site, "article.html"), `<!doctype html><meta charset="utf-8">${await clipboard()}`);

  await page.goto(new URL("article.html", link).href);
  await expectRod(0.05, 4);
  expect([await page.locator(".title").textContent(), await page.locator("img").count()]).toEqual([MARKUP, 0]);
  await page.goto(link);
  await expectRod(0.05, 4);
});

test.each([
  ["cut short", () => page.url().split("#")[1].slice(0, -9), "This link is damaged"],
  ["a bomb", () => `v1=${deflateSync(Buffer.alloc(5e7, " ")).toString("base64url")}`, "This link is too large"],
  ["of no example", () => "example=nothing", 'There is no example "nothing"'],
])("a link that is %s gives a message, and the work stays", async (_, hashOf, message) => {
  await page.evaluate((hash) => (location.hash = hash), hashOf());
  await until(() => page.locator("#banner").textContent()).toContain(message);
  expect(await box("Equation 1").inputValue()).toBe("dt(u) = 2*k*dxx(u)");
});

test("a file opens, and asks for the data file that it names", async () => {
  const choose = (name, text) =>
    page.locator("#files").setInputFiles({ name, mimeType: "text/plain", buffer: Buffer.from(text) });
  await choose("rod.json", ROD.replace('"sin(pi*x)" }', '"start" }, "data": { "start": "<b>start.csv" }'));
  expect(await fault()).toContain("The file <b>start.csv is not here");
  await choose("<b>start.csv", "0\n1\n0\n");
  await page.locator("wave-relax canvas").waitFor();
  expect(await page.locator("wave-relax").evaluate(({ problem }) => [...problem.data.start.data])).toEqual([0, 1, 0]);
});

test("the benchmark page runs a comparison, and its result is copied", async () => {
  await page.getByRole("link", { name: "Benchmark" }).click();
  await page.getByText("Your adapter").waitFor();
  for (const checkbox of (await page.getByRole("checkbox").all()).slice(1)) await checkbox.uncheck();
  await page.getByLabel("Rounds").fill("1");
  await button("Run").click();
  await button("Copy result").click({ timeout: 170_000 });
  await page.getByText("The result is copied").waitFor();
  const lines = (await clipboard()).trim().split("\n");
  const [result] = JSON.parse(lines.at(-1)).results;
  expect(lines[0]).toContain(result.adapter.name);
  expect(result.waverelax.error).toBeLessThan(1e-5);
  expect(await page.getByRole("row", { name: "(b)/(a)" }).textContent()).toContain(
    result.ratios.overStepping.toFixed(2),
  );
});

test("without WebGPU the page says so, and the problem can still be read", async () => {
  await page.addInitScript(() => delete Navigator.prototype.gpu);
  await page.getByRole("link", { name: "Playground" }).click();
  await page.getByText("This needs WebGPU").waitFor();
  expect(await box("Equation 1").inputValue()).toContain("laplacian(u)");
});
