// <wave-relax> as an author gets it from dist/, under a strict content security policy.
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { chunksOf } from "../scripts/bundle.js";
import { startChromium } from "../scripts/chromium.js";
import { findBrowsers } from "../src/node/browser.ts";
import { scratchFolder } from "./support/command.js";
import {
  afterFrames,
  colourGap,
  countUsage,
  photograph,
  SAME_COLOUR,
  unnamedControls,
  until,
  watchFaults,
} from "./support/pages.js";
import { reference } from "./support/reference.js";

const POLICY =
  "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self'; require-trusted-types-for 'script'";
const MARKUP = "<img src=x onerror=alert(1)> & <b>bold</b>";
const PLATE = {
  title: MARKUP,
  equations: ["dt(u) = k*laplacian(u) + q*x"],
  define: { k: 0.05, q: 1 },
  domain: { x: [0, 1], y: [0, 1] },
  cells: [8, 8],
  boundary: { all: "dn(u) = 0" },
  initial: { u: "y^2" },
  time: { span: [0, 1], steps: 16 },
};
/** Nodes, as indices along x and y. */
const NODES = [
  [1, 1],
  [6, 2],
  [3, 7],
  [7, 6],
];

/** Float64 stepping from level `from`, as a function of the level and the node. */
function stepped({ k = 0.05, q = 1, from = 0, initial = ({ y }) => y * y } = {}) {
  const [values] = reference(
    { ...PLATE, time: { span: [from / 16, 1], steps: 16 - from } },
    { initial, side: () => ({ flux: () => 0 }), rate: ({ x }, u) => k * u.laplacian + q * x },
  );
  return (level, i, j) => values[81 * (level - from) + 9 * j + i];
}

const folder = scratchFolder();
const faults = [];
let chromium;
let page;

async function open(path, prepare) {
  return chromium.open(path, {
    viewport: { width: 500, height: 640 },
    hasTouch: true,
    async prepare(fresh) {
      watchFaults(fresh, faults);
      await fresh.addInitScript(() => {
        window.heard = [];
        for (const type of ["window", "done", "error", "parameter"])
          addEventListener(type, ({ target, detail }) => window.heard.push({ type, id: target.id, detail }), true);
      });
      await fresh.addInitScript(prepare);
    },
  });
}

beforeAll(async () => {
  const write = (name, text) => writeFileSync(join(folder, name), text);
  for (const name of ["problems", "node_modules"]) mkdirSync(join(folder, name));
  cpSync("dist/wave-relax", join(folder, "wave-relax"), { recursive: true });
  write("problems/plate.json", `// A comment\n${JSON.stringify(PLATE)}`);
  write("problems/data.json", JSON.stringify({ ...PLATE, data: { start: "start.csv" }, initial: { u: "start" } }));
  write("problems/start.csv", "0,1\n2,3\n");
  write(
    "tag.html",
    '<!doctype html><script type="module" src="wave-relax/index.js"></script><wave-relax id="main" src="problems/plate.json" range="0..2" paused></wave-relax>',
  );

  symlinkSync(resolve("."), join(folder, "node_modules/waverelax"), "junction");
  write("main.js", `document.querySelector("wave-relax").problem = ${JSON.stringify(PLATE)}; import("./late.js");`);
  write("late.js", 'import "waverelax/element";');
  const output = { entryFileNames: "bundle.js", chunkFileNames: "chunk-[hash].js" };
  for (const { fileName, code } of await chunksOf({ rolldownOptions: { input: join(folder, "main.js"), output } }))
    write(fileName, code);
  write(
    "bundled.html",
    '<!doctype html><script type="module" src="bundle.js"></script><wave-relax id="main"></wave-relax>',
  );

  chromium = await startChromium(findBrowsers()[0], { folder, headers: { "Content-Security-Policy": POLICY } });
  page = await open("/tag.html", countUsage);
});
afterEach(() => expect(faults.splice(0)).toEqual([]));
afterAll(() => chromium?.close());

const main = () => page.locator("#main");
const control = (name) => main().getByLabel(name, { exact: true });
const timeOf = (id = "main") => page.locator(`#${id}`).evaluate(({ time }) => time);
const usage = (key) => page.evaluate((name) => window.usage[name], key);
const gpuBytes = () => page.evaluate(() => [...window.usage.buffers].reduce((total, { size }) => total + size, 0));
const setAttributes = (attributes) =>
  main().evaluate((element, given) => {
    for (const [name, value] of Object.entries(given))
      if (value === null) element.removeAttribute(name);
      else element.setAttribute(name, value);
  }, attributes);

/** Waits for an event, and forgets all that the element fired until then. */
async function event(type, id = "main", from = page) {
  const take = ([wanted, target]) => {
    const found = window.heard.find((each) => each.type === wanted && each.id === target);
    if (found) window.heard = window.heard.filter((each) => each.id !== target);
    return found && { ...found.detail, message: found.detail.message };
  };
  let detail;
  await until(async () => (detail = await from.evaluate(take, [type, id]))).toBeDefined();
  return detail;
}

async function expectLevel(level, valueAt, id = "main") {
  const element = page.locator(`#${id}`);
  await element.evaluate((each, t) => (each.time = t), level / 16);
  await afterFrames(page, 3);
  const picture = await photograph(element.locator("canvas"));
  for (const [i, j] of NODES)
    expect(colourGap(picture.at(i / 8, j / 8), valueAt(level, i, j) / 2), `node ${i}, ${j}`).toBeLessThan(SAME_COLOUR);
}

function add(id, attributes, problem, style = {}) {
  return page.evaluate(
    (given) => {
      const element = Object.assign(document.createElement("wave-relax"), { id: given.id });
      for (const entry of Object.entries(given.attributes)) element.setAttribute(...entry);
      if (given.problem) element.problem = given.problem;
      Object.assign(element.style, {
        position: "absolute",
        left: 0,
        top: 0,
        width: "240px",
        background: "white",
        ...given.style,
      });
      document.body.append(element);
    },
    { id, attributes, problem, style },
  );
}

const remove = (...ids) => page.evaluate((each) => each.forEach((id) => document.getElementById(id).remove()), ids);

test("one tag solves a problem, and draws what time stepping gives", async () => {
  await until(() => page.evaluate(() => window.heard.at(-1)?.type)).toBe("done");
  const times = await page.evaluate(() => window.heard.flatMap(({ detail }) => Array.from(detail.t ?? [])));
  expect(times).toEqual(Array.from({ length: 17 }, (_, level) => level / 16));
  expect(await event("done")).toMatchObject({ status: "converged" });
  await expectLevel(13, stepped());
  expect(await control("Solved").evaluate(({ value }) => value)).toBe(1);
  expect(await main().locator(".title").textContent()).toBe(MARKUP);
  expect(await main().locator("img, b:not(output b)").count()).toBe(0);
});

test("the controls have names and work by keyboard, and playing reads nothing back", async () => {
  await control("Display settings").press("Enter");
  expect(await unnamedControls(main())).toEqual([]);
  await control("Display settings").press("Enter");
  await control("Time").press("Home");
  await control("Time").press("ArrowRight");
  expect(await timeOf()).toBe(1 / 16);

  const canvas = main().locator("canvas");
  for (const key of ["ArrowUp", "ArrowUp", "ArrowLeft"]) await canvas.press(key);
  const expected = `u = ${Number(stepped()(1, 3, 5).toPrecision(4))}\nx = 0.375, y = 0.625`;
  await until(() => main().locator("output").textContent()).toBe(expected);

  await control("Play").press("Space");
  const [readbacks, submissions] = [await usage("readbacks"), await usage("submissions")];
  await until(timeOf).toBeGreaterThan(0.25);
  await control("Pause").press("Space");
  expect(await usage("submissions")).toBeGreaterThan(submissions);
  expect(await usage("readbacks")).toBe(readbacks);
});

test("a slider solves again, and a value that cannot be solved is reported and survived", async () => {
  await control("k").press("End");
  await until(() => page.evaluate(() => window.heard[0]?.detail)).toEqual({ name: "k", value: 0.2 });
  await event("done");
  await expectLevel(13, stepped({ k: 0.2 }));

  await control("Value of k").fill("-1");
  await control("Value of k").press("Enter");
  expect(await event("error")).toMatchObject({ code: "invalid-problem" });
  expect(await main().getByRole("alert").textContent()).toContain("equations[0]");
  await main().evaluate((element) => element.setParameters({ k: 0.05 }));
  await event("done");
  expect(await main().getByRole("alert").count()).toBe(0);
});

test("paint goes in by mouse and by touch, the solver goes on from it, and restarting drops it", async () => {
  await control("Paint").click();
  // This brush covers just the nodes under it and their nearest neighbours.
  await setAttributes({ "brush-value": "2", "brush-size": "0.01", time: "0.75" });
  await afterFrames(page);
  const { x, y, width, height } = await main().locator("canvas").boundingBox();
  const pixelOf = (i, j) => [x + (width * i) / 8, y + height * (1 - j / 8)];
  await page.touchscreen.tap(...pixelOf(3, 7));
  await event("done");
  await page.mouse.click(...pixelOf(6, 2));
  await event("done");
  await page.mouse.move(0, 0);
  await main().locator("canvas").blur();

  const before = stepped();
  const initial = ({ x: across, y: up }) => {
    const depth = Math.min(
      1,
      Math.max(
        0,
        (1.5 - Math.min(Math.hypot(8 * across - 3, 8 * up - 7), Math.hypot(8 * across - 6, 8 * up - 2))) / 0.9,
      ),
    );
    const old = before(12, Math.round(8 * across), Math.round(8 * up));
    return old + depth * depth * (3 - 2 * depth) * (2 - old);
  };
  const after = stepped({ from: 12, initial });
  expect(after(15, 6, 2) - before(15, 6, 2)).toBeGreaterThan(0.3);
  await expectLevel(15, after);
  await expectLevel(11, before);

  await control("Paint").click();
  await control("Restart").click();
  await event("done");
  await expectLevel(15, before);
});

test("an endless run streams in bounded memory, and rests off screen", async () => {
  await setAttributes({ endless: "", speed: "40", range: null, paused: null });
  await until(timeOf).toBeGreaterThan(3);
  const bytes = await gpuBytes();
  await until(timeOf).toBeGreaterThan(7);
  await setAttributes({ paused: "" });
  await afterFrames(page);
  // By now only the mean still changes, by half of q per unit of time.
  await main().locator("canvas").press("ArrowUp");
  await until(() => main().locator("output").isVisible()).toBe(true);
  const value = Number(/u = (.*)/.exec(await main().locator("output").textContent())[1]);
  expect(Math.abs(value - (await timeOf()) / 2 - 0.336)).toBeLessThan(0.01);
  await main().locator("canvas").blur();
  expect(await gpuBytes()).toBeLessThan(bytes + 4 * 81 * 8);

  await main().evaluate((element) => Object.assign(element.style, { marginTop: "3000px" }) && element.play());
  const isQuiet = async () => {
    const before = [await usage("submissions"), await timeOf()];
    await afterFrames(page, 20);
    return String(before) === String([await usage("submissions"), await timeOf()]);
  };
  await until(isQuiet).toBe(true);
  const rested = await timeOf();
  await main().evaluate((element) => (element.style.marginTop = ""));
  await until(timeOf).toBeGreaterThan(rested + 1);
  await setAttributes({ paused: "", endless: null, range: "0..2" });
  await event("done");
});

test("a run with more levels than memory holds plays to its end, and going back solves again", async () => {
  const ramp = {
    equations: ["u' = 2"],
    initial: { u: 0 },
    time: { span: [0, 70], steps: 70_000 },
    solver: { window: 8192 },
  };
  await add("long", { paused: "", time: "end", controls: "none" }, ramp);
  await event("done", "long");
  const element = page.locator("#long");
  const valueAt = async (x) => {
    await element.locator("canvas").hover({ position: { x, y: 5 } });
    return (await element.locator("output").textContent()).match(/[\d.]+/g)?.map(Number) ?? [];
  };
  await until(async () => (await valueAt(1))[1]).toBeGreaterThan(15);
  await element.evaluate((each) => (each.time = 1));
  await event("window", "long");
  await until(async () => (await valueAt(1))[1]).toBeLessThan(1);
  const [u, t] = await valueAt(1);
  expect(u).toBeCloseTo(2 * t, 2);
  await page.mouse.move(499, 0);
  await remove("long");
});

test("a periodic solution loops, and has no paint and no end", async () => {
  const wave = {
    equations: ["u' = cos(w*t) - u"],
    define: { w: 1 },
    initial: { u: 0 },
    time: { period: "2*pi/w", steps: 16 },
  };
  await add("periodic", { time: "end", endless: "", paused: "" }, wave);
  await event("done", "periodic");
  const element = page.locator("#periodic");
  expect(await element.getByRole("button", { name: /Endless|Paint/ }).count()).toBe(0);
  await element.evaluate((each) => each.setParameters({ w: 2 }));
  await event("done", "periodic");
  expect(await timeOf("periodic")).toBeCloseTo(Math.PI, 9);
  await element.evaluate((each) => each.play());
  await until(() => timeOf("periodic")).toBeLessThan(3);
  await remove("periodic");
});

test("a wave keeps its motion when the run turns endless", async () => {
  const spring = { equations: ["dtt(u) = -u"], initial: { u: 1 }, time: { span: [0, Math.PI / 2], steps: 32 } };
  await add("spring", { paused: "", time: "end", controls: "none" }, spring);
  await event("done", "spring");
  const element = page.locator("#spring");
  await element.evaluate((each) => {
    each.toggleAttribute("endless");
    each.time = Math.PI;
  });
  await until(async () => {
    await element.locator("canvas").press("Shift+ArrowRight");
    return element.locator("output").textContent();
  }).toMatch(/^u = −(1|0\.999\d*)\nt = 3\.14/);
  await remove("spring");
});

test("integrals are curves under the picture, and follow a parameter", async () => {
  const bytes = await gpuBytes();
  await add(
    "sums",
    { paused: "", controls: "none" },
    { ...PLATE, output: { integrals: { gain: "u - y^2" } } },
    { height: "400px" },
  );
  await event("done", "sums");
  const element = page.locator("#sums");
  await element.evaluate((each) => each.setParameters({ q: 3 }));
  await event("done", "sums");
  await element.locator(".curves canvas").press("ArrowRight");
  await until(() => element.locator(".curves output").textContent()).toBe("gain = 0.75\nt = 0.5");
  await remove("sums");
  await until(gpuBytes).toBe(bytes);
});

test("three elements share one device, each with its own problem", async () => {
  const bytes = await gpuBytes();
  const shown = { paused: "", range: "0..2", controls: "none" };
  await add("second", shown, { ...PLATE, define: { k: 0.05, q: 0.3 } });
  await add("third", { ...shown, src: "problems/data.json", range: "0..4" }, undefined, { left: "250px" });
  await Promise.all(["second", "third"].map((id) => event("done", id)));
  await expectLevel(16, stepped({ q: 0.3 }), "second");
  await expectLevel(0, (_, i, j) => (i + 2 * j) / 16, "third");
  expect(await page.evaluate(() => window.usage.devices.length)).toBe(1);
  await remove("second", "third");
  await expectLevel(16, stepped());
  expect(await gpuBytes()).toBe(bytes);
});

test.each([
  [
    { src: "problems/<i>missing</i>.json" },
    undefined,
    "file",
    "Cannot load problems/<i>missing</i>.json. The server answered 404.",
  ],
  [{}, { ...PLATE, equations: ["dt(u) = <b>"] }, "invalid-expression", "dt(u) = <b>"],
  [{}, `// A comment\n${JSON.stringify({ ...PLATE, title: 7 })}`, "invalid-problem", "problem:2:10: title: "],
  [{}, JSON.stringify({ ...PLATE, boundary: {} }, null, 1), "missing-boundary", "problem:24:2: boundary: "],
  [{}, "{ nonsense", "invalid-problem", "problem:1:3"],
])("a bad source %j is named in the element and in an event", async (attributes, problem, code, text) => {
  await add("bad", attributes, problem);
  expect(await event("error", "bad")).toMatchObject({ code, message: expect.stringContaining(text) });
  expect(await page.locator("#bad").getByRole("alert").textContent()).toContain(text);
  await remove("bad");
});

test("a wrong attribute is named, and the rest still shows", async () => {
  await setAttributes({ sliders: "kk=0..1" });
  expect(await event("error")).toMatchObject({ code: "invalid-argument", place: "sliders" });
  await setAttributes({ sliders: "q = 0 .. 10" });
  expect(await main().getByRole("alert").count()).toBe(0);
  expect([await control("k").count(), await control("q").inputValue()]).toEqual([0, "20"]);
});

test("after the device is lost, the element gets another and shows the same", async () => {
  await page.evaluate(() => window.usage.devices[0].destroy());
  await event("done");
  expect([await timeOf(), await page.evaluate(() => window.usage.devices.length)]).toEqual([1, 2]);
  await expectLevel(16, stepped());
});

test("moving keeps everything, and removal frees every buffer and the device", async () => {
  const submissions = await usage("submissions");
  await main().evaluate((element) => document.body.prepend(element));
  await afterFrames(page, 5);
  expect(await usage("submissions")).toBe(submissions);
  await main().evaluate((element) => element.restart());
  await remove("main");
  expect(await page.evaluate(async () => (await window.usage.devices[1].lost).reason)).toBe("destroyed");
  await until(gpuBytes).toBe(0);
  expect(await page.evaluate(() => window.heard.filter(({ type }) => type === "error"))).toEqual([]);
});

test("from a bundler, it takes a problem that was set early; without WebGPU it says what to do", async () => {
  const bare = await open("/bundled.html", () => delete Navigator.prototype.gpu);
  expect(await event("error", "main", bare)).toMatchObject({ code: "no-adapter" });
  expect(await bare.getByRole("alert").textContent()).toMatch(/needs WebGPU.*https.*Chrome, Edge/);
  expect((await bare.locator("wave-relax").boundingBox()).height).toBeGreaterThan(300);
  await bare.close();
});
