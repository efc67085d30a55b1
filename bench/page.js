// What a visitor of a page feels: the bytes that it loads, the wait for a picture, and stalls while it plays.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { chunksOf, elementModules, elementScript } from "../scripts/bundle.js";

const EXAMPLE = "examples/heat.json";
const PLAYING_MS = 6000;
/** Chromium's trace of every task. The Long Tasks API would see none under 50 ms. */
const TRACE = { categories: ["disabled-by-default-devtools.timeline", "blink.user_timing"] };

const pathOf = (name) => fileURLToPath(new URL(`../${name}`, import.meta.url));
const gzipped = (code) => gzipSync(code, { level: 9 }).length;
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The entry and the chunks that it imports at once. Others load on demand, and those of `part` are counted in. */
function loadedBytes(chunks, part) {
  const loaded = new Set(chunks.filter(({ isEntry, name }) => isEntry || name.split("-")[0] === part));
  for (const { imports } of loaded) for (const chunk of chunks) if (imports.includes(chunk.fileName)) loaded.add(chunk);
  return [...loaded].reduce((total, { code }) => total + gzipped(code), 0);
}

export async function measureSizes() {
  const heatPage = await chunksOf({ rolldownOptions: { input: pathOf("bench/heat-page.ts") } });
  return {
    heatProblem: loadedBytes(heatPage),
    heatProblemByFft: loadedBytes(heatPage, "fft"),
    element: loadedBytes(await elementModules()),
    singleFile: gzipped(await elementScript()),
  };
}

/** In the page. The picture is there once solved levels were drawn, and the GPU has finished that work. */
function watchFirstPicture() {
  const { getCurrentTexture } = GPUCanvasContext.prototype;
  window.firstPicture = new Promise((resolve, reject) => {
    addEventListener("error", ({ detail, error }) => reject(detail ?? error), true);
    GPUCanvasContext.prototype.getCurrentTexture = function () {
      const { queue } = this.getConfiguration().device;
      GPUCanvasContext.prototype.getCurrentTexture = getCurrentTexture;
      queueMicrotask(() => queue.onSubmittedWorkDone().then(() => resolve(performance.now())));
      return getCurrentTexture.call(this);
    };
  });
}

async function longestTaskWhile(page, work) {
  const browser = page.context().browser();
  await browser.startTracing(page, TRACE);
  await page.evaluate(() => performance.mark("playing"));
  await work();
  const { traceEvents } = JSON.parse(await browser.stopTracing());
  const { pid, tid } = traceEvents.find(({ name }) => name === "playing");
  const tasks = traceEvents.filter((event) => event.name === "RunTask" && event.pid === pid && event.tid === tid);
  if (tasks.length === 0) throw new Error("Chromium's trace shows no task of the page.");
  return tasks.reduce((longest, { dur = 0 }) => Math.max(longest, dur), 0) / 1e6;
}

async function visit(chromium, modules) {
  const page = await chromium.open("/blank");
  // An endless run keeps the solver at work for as long as the page plays.
  const body = `<!doctype html><script type="module" src="index.js"></script><wave-relax src="problem.json" endless></wave-relax>`;
  await page.route("**/visit", (route) => route.fulfill({ contentType: "text/html", body }));
  for (const { fileName, code } of modules)
    await page.route(`**/${fileName}`, (route) => route.fulfill({ contentType: "text/javascript", body: code }));
  await page.route("**/problem.json", (route) => route.fulfill({ body: readFileSync(pathOf(EXAMPLE)) }));
  await page.addInitScript(watchFirstPicture);
  await page.goto(new URL("/visit", page.url()).href);
  const firstPicture = (await page.evaluate(() => window.firstPicture)) / 1000;
  const longestTask = await longestTaskWhile(page, () => page.waitForTimeout(PLAYING_MS));
  const longestTaskOnSlider = await longestTaskWhile(page, async () => {
    for (let press = 0; press < 5; press++) {
      await page.evaluate((k) => document.querySelector("wave-relax").setParameters({ k }), 0.021 + press / 1000);
      await page.waitForTimeout(400);
    }
  });
  const adapter = await page.evaluate(() => document.querySelector("wave-relax").report.adapter);
  return { adapter, seconds: { firstPicture, longestTask, longestTaskOnSlider } };
}

/** Each visit has a new browser, which has compiled no shader yet. */
export async function measurePage(startBrowser, rounds) {
  const modules = await elementModules();
  const visits = [];
  while (visits.length < rounds) {
    const chromium = await startBrowser();
    visits.push(await visit(chromium, modules).finally(chromium.close));
  }
  const medians = Object.keys(visits[0].seconds).map((key) => [key, median(visits.map(({ seconds }) => seconds[key]))]);
  return { adapter: visits[0].adapter, seconds: Object.fromEntries(medians), gzippedBytes: await measureSizes() };
}

export function pageTable({ adapter, seconds, gzippedBytes }, rounds) {
  const [ms, kB] = [(time) => `${(1000 * time).toFixed(0)} ms`, (bytes) => `${(bytes / 1000).toFixed(1)} kB`];
  const rows = [
    ["time to first picture", ms, seconds.firstPicture, 2],
    ["longest task while playing", ms, seconds.longestTask, 0.05],
    ["    while a parameter changes", ms, seconds.longestTaskOnSlider],
    ["gzipped: solving a heat problem", kB, gzippedBytes.heatProblem, 60e3],
    ['    if "auto" takes the FFT', kB, gzippedBytes.heatProblemByFft, 60e3],
    ["gzipped: the element", kB, gzippedBytes.element, 100e3],
    ["    all its parts in one file", kB, gzippedBytes.singleFile],
  ];
  const verdict = (format, value, target) => `   target ${format(target)}: ${value <= target ? "met" : "MISSED"}`;
  return [
    `A page that plays ${EXAMPLE}, on ${adapter.name}; medians of ${rounds} first visits\n`,
    ...rows.map(
      ([label, format, value, target]) =>
        label.padEnd(34) + format(value).padStart(17) + (target ? verdict(format, value, target) : ""),
    ),
    "",
  ].join("\n");
}
