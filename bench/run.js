// npm run bench -- [--only PATTERN] [--rounds N] [--json]
import { parseArgs } from "node:util";
import { findBrowsers } from "../dist/browser.js";
import { startChromium } from "../scripts/chromium.js";
import { measurePage, pageTable } from "./page.js";

const { values } = parseArgs({
  options: {
    only: { type: "string", default: "" },
    rounds: { type: "string", default: "7" },
    json: { type: "boolean" },
  },
});
// Each file of that name exports the function that measures its sheets.
const SHEETS = {
  periodic: "comparePeriodic",
  methods: "compareMethods",
  fft: "compareFft",
  fractional: "compareFractional",
  matrices: "compareMatrices",
  kinetics: "compareKinetics",
  flow: "compareFlow",
  device: "compareDevice",
  subdomains: "compareSubdomains",
};
const rounds = Math.max(1, Number(values.rounds) || 1);
const isWanted = (name) => new RegExp(values.only).test(name);
const startBrowser = () => startChromium(findBrowsers()[0], { prefersGpu: true });

const chromium = await startBrowser();
const browser = chromium.version;
const results = [];
const sheets = [];
const tables = [];
try {
  const tab = await chromium.open("/blank");
  const names = await tab.evaluate(async (files) => {
    for (const name of ["cases", "compare", "table", ...files])
      Object.assign(window, await import(`/bench/${name}.ts`));
    return window.CASES.map(({ name }) => name);
  }, Object.keys(SHEETS));
  if (![...names, ...Object.keys(SHEETS), "page"].some(isWanted))
    throw new Error(
      `No case matches "${values.only}". The cases: ${[...names, ...Object.keys(SHEETS)].join(", ")}, page`,
    );
  for (const [index, name] of names.entries()) {
    if (!isWanted(name)) continue;
    console.error(`Timing ${name} ...`);
    results.push(await tab.evaluate(([i, count]) => window.compare(window.CASES[i], count), [index, rounds]));
  }
  if (results.length > 0)
    tables.push(await tab.evaluate((parts) => window.tableOf(...parts), [results, `Chromium ${browser}`, rounds]));
  for (const [name, measure] of Object.entries(SHEETS)) {
    if (!isWanted(name)) continue;
    console.error(`Timing ${name} ...`);
    sheets.push(...(await tab.evaluate(([work, count]) => window[work](count), [measure, rounds])));
  }
  tables.push(...(await tab.evaluate((all) => all.map(window.textOf), sheets)));
} finally {
  await chromium.close();
}

let page;
if (isWanted("page")) {
  console.error("Timing a page ...");
  page = await measurePage(startBrowser, rounds);
  tables.push(pageTable(page, rounds));
}

if (!values.json) console.log(tables.join("\n"));
console.log(JSON.stringify({ browser, adapter: (results[0] ?? page ?? sheets[0]).adapter, results, sheets, page }));
