// A core set of problems, in real Chromium.
import { afterAll, beforeAll, expect, test } from "vitest";
import { startChromium } from "../scripts/chromium.js";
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

test("the solver runs in a Web Worker", async () => {
  const problem = { ...square, equations: ["dt(u) = laplacian(u) + sin(x*y*t)"], time: { span: [0, 2], steps: 5 } };
  const values = await blank.evaluate(async (given) => {
    const source = `import { solve } from "${location.origin}/src/index.ts";
      onmessage = ({ data }) => solve(data).then((solution) => postMessage(solution.field("u").data), reportError);`;
    const worker = new Worker(URL.createObjectURL(new Blob([source], { type: "text/javascript" })), { type: "module" });
    worker.postMessage(given);
    const { data } = await new Promise((resolve, reject) =>
      Object.assign(worker, { onmessage: resolve, onerror: reject }),
    );
    worker.terminate();
    return Array.from(data);
  }, problem);
  const [expected] = reference(problem, { ...sides, rate: ({ x, y, t }, u) => u.laplacian + Math.sin(x * y * t) });
  expect(distance(values, expected)).toBeLessThan(1e-5);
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
