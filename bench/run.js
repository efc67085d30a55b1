// npm run bench -- [--only PATTERN] [--rounds N] [--json] [--lavapipe]
import { spawnSync } from "node:child_process";
import { parseArgs } from "node:util";
import { findBrowsers } from "../dist/browser.js";
import { startChromium } from "../scripts/chromium.js";
import { DENO_FOLDER, findLavapipe } from "../scripts/deno.js";
import { measurePage, pageTable } from "./page.js";
import { compareWithScipy } from "./scipy.js";

const { values } = parseArgs({
  options: {
    only: { type: "string", default: "" },
    rounds: { type: "string", default: "7" },
    json: { type: "boolean" },
    lavapipe: { type: "boolean" },
  },
});
const request = { only: values.only, rounds: Math.max(1, Number(values.rounds) || 1) };
const isWanted = (name) => !values.lavapipe && new RegExp(values.only).test(name);
const startBrowser = () => startChromium(findBrowsers()[0], { prefersGpu: true });

async function inChromium() {
  const chromium = await startBrowser();
  try {
    const tab = await chromium.open("/blank");
    tab.on("console", (message) => message.text().startsWith("Timing") && console.error(message.text()));
    const runtime = `Chromium ${chromium.version}`;
    const measured = await tab.evaluate(async (own) => (await import("/bench/suite.ts")).runSuite(own), {
      ...request,
      runtime,
    });
    if (isWanted("scipy")) {
      console.error("Timing SciPy ...");
      const sheet = await compareWithScipy(startBrowser, request.rounds);
      measured.sheets.push(sheet);
      measured.tables.push(await tab.evaluate(async (own) => (await import("/bench/table.ts")).textOf(own), sheet));
    }
    return { browser: chromium.version, ...measured };
  } finally {
    await chromium.close();
  }
}

function onLavapipe() {
  const setUp = spawnSync(process.execPath, ["scripts/setup.js", "--deno"], { stdio: "inherit" });
  if (setUp.status !== 0 || !findLavapipe()) throw new Error("Deno and Mesa's lavapipe are needed, on Linux.");
  const deno = [`${DENO_FOLDER}/node_modules/deno/bin.cjs`, "run", "--allow-read", "--no-lock", "--sloppy-imports"];
  const { status, stdout } = spawnSync(process.execPath, [...deno, "bench/in-deno.js", JSON.stringify(request)], {
    env: {
      ...process.env,
      VK_ICD_FILENAMES: findLavapipe(),
      DENO_WEBGPU_BACKEND: "vulkan",
      NODEVICE_SELECT: "1",
      DENO_NO_UPDATE_CHECK: "1",
    },
    stdio: ["ignore", "pipe", "inherit"],
    encoding: "utf8",
  });
  if (status !== 0) throw new Error("The benchmark failed in Deno.");
  return JSON.parse(stdout);
}

const { browser, names, results, sheets, tables } = values.lavapipe ? onLavapipe() : await inChromium();
let page;
if (isWanted("page")) {
  console.error("Timing a page ...");
  page = await measurePage(startBrowser, request.rounds);
  tables.push(pageTable(page, request.rounds));
}
if (tables.length === 0)
  throw new Error(`No case matches "${values.only}". The cases: ${names.join(", ")} and, in Chromium, scipy and page`);

if (!values.json) console.log(tables.join("\n"));
console.log(JSON.stringify({ browser, adapter: (results[0] ?? page ?? sheets[0]).adapter, results, sheets, page }));
