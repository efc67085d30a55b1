// The manual's samples run, and its links lead somewhere.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, posix, resolve } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startChromium } from "../scripts/chromium.js";
import { parseProblem } from "../src/io/index.ts";
import { findBrowsers } from "../src/node/browser.ts";
import { checkShape } from "../src/problem/schema.ts";
import { run, scratchFolder } from "./support/command.js";
import { solve } from "./support/gpu.js";

const PAGES = ["README.md", ...readdirSync("docs").flatMap((name) => (name.endsWith(".md") ? [`docs/${name}`] : []))];
const FENCE = /^```(\w+)\n([^]*?)^```/gm;
const read = (page) => readFileSync(page, "utf8");
const samples = (kind) =>
  PAGES.flatMap((page) =>
    [...read(page).matchAll(FENCE)].flatMap(([, own, code]) => (kind.test(own) ? [[page, code]] : [])),
  );

const folder = scratchFolder();
const PLATE = {
  equations: "dt(u) = k*laplacian(u)",
  define: { k: 1 },
  domain: { x: [0, 1], y: [0, 1] },
  cells: 8,
  boundary: { all: "u = 0" },
  initial: { u: "sin(pi*x)*sin(pi*y)" },
  time: { span: [0, 1], steps: 4 },
  solver: { method: "multigrid" },
};

test.each(PAGES)("the links and the files that %s names exist", (page) => {
  const anchorsOf = (path) =>
    read(path)
      .match(/^#+ .*/gm)
      .map((line) =>
        line
          .replace(/^#+ |[^\w -]/g, "")
          .toLowerCase()
          .replaceAll(" ", "-"),
      );
  const text = read(page).replace(FENCE, "");
  const broken = [...text.matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].filter(([, file, anchor]) => {
    const path = file ? posix.join(posix.dirname(page), file) : page;
    return !existsSync(path) || (anchor && !anchorsOf(path).includes(anchor));
  });
  const files = text.match(/(?<=`)(examples|test|bench|scripts|src|shaders)\/[\w./-]+(?=`)/g) ?? [];
  expect([...broken.map(([link]) => link), ...files.filter((path) => !existsSync(path))]).toEqual([]);
});

test.each(samples(/^jsonc?$/))(
  "a problem in %s is solved, or a piece of one has the right shape (%#)",
  async (_, code) => {
    if (/^\{/m.test(code) && !code.includes(".mtx"))
      expect((await solve(parseProblem(code))).report.status).toBe("converged");
    else
      expect(checkShape({ ...PLATE, ...parseProblem(/^\{/m.test(code) ? code : `{${code}}`) })).toHaveProperty(
        "equations",
      );
  },
);

test("commands use only scripts and flags that exist, and the tutorial's succeed", async () => {
  const text = samples(/^sh$/).join();
  const scripts = [...text.matchAll(/npm (?:run )?([\w:]+)/g)].map(([, name]) => name);
  expect(Object.keys(JSON.parse(read("package.json")).scripts)).toEqual(expect.arrayContaining(scripts));
  const flags = text
    .match(/waverelax .*/g)
    .join(" ")
    .match(/--[a-z-]+/g);
  expect(read("api.txt").split("\n")).toEqual(expect.arrayContaining(flags));

  const tutorial = read("docs/tutorial.md");
  for (const [code, name] of tutorial.matchAll(/^\/\/ (\w+\.json)\n[^`]*/gm)) writeFileSync(join(folder, name), code);
  for (const [, line] of tutorial.matchAll(/^npx waverelax (.*)/gm)) {
    const { status, stdout } = await run(process.execPath, [resolve("dist/cli.js"), ...line.split(" ")], {
      cwd: folder,
    });
    expect([status, stdout]).toEqual([0, expect.stringContaining("converged")]);
  }
});

describe("in a page", () => {
  let chromium, page;
  beforeAll(async () => {
    chromium = await startChromium(findBrowsers()[0]);
    page = await chromium.open("/blank");
    // What the samples take for granted. As text, so that Vitest leaves the page's import() alone.
    await page.evaluate(`(async () => {
      const device = await (await navigator.gpu.requestAdapter()).requestDevice();
      const buffer = device.createBuffer({ size: 4096, usage: GPUBufferUsage.COPY_DST });
      Object.assign(window, await import("/src/index.ts"), { device, buffer, problem: ${JSON.stringify(PLATE)} });
      for (const name of ["solution", "signal", "onProgress", "onIterate", "resume"]) window[name] = undefined;
      document.body.innerHTML = '<div id="holder"></div>';
    })()`);
  });
  afterAll(() => chromium?.close());

  test.each(samples(/^js$/).map((sample, i) => [...sample, i]))("a program in %s runs (%#)", async (_, code, i) => {
    const body = `${code.replace(/"waverelax(\/\w+)?"/g, '"/src$1/index.ts"')}\nexport default "ran";`;
    await page.route(`**/sample-${i}.js`, (route) => route.fulfill({ contentType: "text/javascript", body }));
    expect(await page.evaluate(`import("/sample-${i}.js").then((sample) => sample.default)`)).toBe("ran");
  });
});
