// The built command, as a user runs it.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { unzipSync } from "fflate";
import { load } from "npyjs";
import { PNG } from "pngjs";
import { expect, test } from "vitest";
import { parseProblem } from "../src/io/index.ts";
import { VIRIDIS } from "../src/io/viridis.ts";
import { run, scratchFolder } from "./support/command.js";

const folder = scratchFolder();
const waverelax = (args, env) => run(process.execPath, [resolve("dist/cli.js"), ...args], { cwd: folder, env });

const RAMP = `// The solution is linear, so it is exact.
{
  "equations": ["dt(θ) = laplacian(θ) + rate"],
  "define": { "rate": 1, },
  "domain": { "x": [0, 2], "y": [0, 1] },
  "cells": [4, 2],
  "boundary": { "all": "θ = x + 10*y + rate*t" },
  "initial": { "θ": "x + 10*y" },
  "time": { "span": [0, 1], "steps": 2 }, /* two steps */
}`;
let files = 0;
function file(text) {
  const name = `problem-${files++}.json`;
  writeFileSync(join(folder, name), text);
  return name;
}

test("solves, prints the report alone, and writes files that other readers open", async () => {
  const { status, stdout, stderr } = await waverelax([
    "solve",
    file(RAMP),
    "--json",
    "--set",
    "rate=-4",
    "--out",
    "a.npz",
    "--out",
    "a.png",
  ]);
  expect(status).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({ status: "converged", method: "fft" });
  expect(stderr).toContain("100%, t = 1");

  const archive = unzipSync(readFileSync(join(folder, "a.npz")));
  expect(Object.keys(archive)).toEqual(["t.npy", "x.npy", "y.npy", "θ.npy"]);
  const [t, x, , field] = await Promise.all(Object.values(archive).map((bytes) => load(bytes.slice().buffer)));
  expect([[...t.data], t.shape, [...x.data], field.shape]).toEqual([[0, 0.5, 1], [3], [0, 0.5, 1, 1.5, 2], [3, 3, 5]]);
  expect(field.data[2 * 15 + 5 + 3]).toBeCloseTo(1.5 + 5 - 4, 4);

  const { width, height, data } = PNG.sync.read(readFileSync(join(folder, "a.png")));
  const colourAt = (column, row) => [...data.subarray(4 * (row * width + column)).subarray(0, 3)];
  expect([width, height]).toEqual([512, 256]);
  expect(colourAt(0, 255)).toEqual([...VIRIDIS.subarray(0, 3)]);
  expect(colourAt(511, 0)).toEqual([...VIRIDIS.subarray(765)]);
});

test("prints a report for people", async () => {
  expect((await waverelax(["solve", file(RAMP)])).stdout).toMatch(/status +converged[^]*adapter +\w/);
});

test.each([
  ["a misspelt key", ["solve", file(RAMP.replace("boundary", "boundry"))], 2, 'Did you mean "boundary"?'],
  ["a misspelt function", ["solve", file(RAMP.replace("laplacian", "laplacain"))], 2, 'Did you mean "laplacian"?'],
  ["a missing boundary", ["solve", file(RAMP.replace('"all"', '"x"'))], 2, "no condition on ymin, ymax"],
  ["broken JSON", ["solve", file(RAMP.replace("[4, 2],", "[4, 2]"))], 2, ':7:3: Expected ","'],
  ["a missing file", ["solve", "nothing.json"], 2, "no such file"],
  ["an unknown parameter", ["solve", file(RAMP), "--set", "rat=2"], 2, 'Did you mean "rate"?'],
  ["an empty value", ["solve", file(RAMP), "--set", "rate="], 2, "NAME=VALUE"],
  ["an unknown format", ["solve", file(RAMP), "--out", "a.xlsx"], 2, ".npz or .png"],
  ["a missing folder", ["solve", file(RAMP), "--out", "no/a.npz"], 2, "no such file or folder"],
  ["an unknown flag", ["solve", file(RAMP), "--jsno"], 2, 'Did you mean "--json"?'],
  ["no command", [], 2, "Usage"],
  [
    "a source that is not finite",
    ["solve", file(RAMP.replace("+ rate", "+ 1/(1 - t)")), "--out", "failed.npz"],
    1,
    "[not-finite]",
  ],
])("%s ends with its status and a message", async (_, args, expected, message) => {
  const { status, stderr } = await waverelax(args);
  expect(stderr).toContain(message);
  expect(stderr).not.toContain("    at ");
  expect(status).toBe(expected);
  expect(existsSync(join(folder, "failed.npz"))).toBe(false);
});

test("a failure still prints a report", async () => {
  const { status, stdout } = await waverelax(["solve", file(RAMP.replace("+ rate", "+ 1/(1 - t)")), "--json"]);
  expect(status).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({ status: "not-finite", windows: 1, error: { code: "not-finite" } });
});

// Elsewhere the adapter does not come through Vulkan, so there the missing piece is a browser.
const NO_ADAPTER =
  process.platform === "linux"
    ? { VK_ICD_FILENAMES: "/nowhere.json", VK_DRIVER_FILES: "/nowhere.json" }
    : { WAVERELAX_CHROME: "/nowhere" };

test("a missing adapter ends with status 3, but bad input is named first", async () => {
  const { status, stderr } = await waverelax(["solve", file(RAMP)], NO_ADAPTER);
  expect(stderr).toContain("[no-adapter]");
  expect(status).toBe(3);
  expect((await waverelax(["solve", file(RAMP.replace('"all"', '"x"'))], NO_ADAPTER)).status).toBe(2);
});

test("lists the examples and prints one", async () => {
  expect((await waverelax(["examples"])).stdout).toMatch(/^burgers +Burgers/m);
  expect((await waverelax(["examples", "heat"])).stdout).toBe(readFileSync("examples/heat.json", "utf8"));
  expect((await waverelax(["examples", "../package"])).status).toBe(2);
});

test.each([
  ["a byte-order mark", Buffer.from(`\uFEFF${RAMP}`)],
  ["CRLF", Buffer.from(RAMP.replaceAll("\n", "\r\n"))],
  ["UTF-16", Buffer.from(`\uFEFF${RAMP}`, "utf16le")],
  ["big-endian UTF-16 without a mark", Buffer.from(RAMP, "utf16le").swap16()],
])("a file with %s reads as the clean one", (_, bytes) => expect(parseProblem(bytes)).toEqual(parseProblem(RAMP)));

test("Windows-1252 is read, and a key given twice is refused", () => {
  expect(parseProblem(Buffer.from('{ "title": "x² × 2" }', "latin1")).title).toBe("x² × 2");
  expect(() => parseProblem('{ "cells": 1,\n "cells": 2 }')).toThrow('problem:2:2: The key "cells" is given twice');
  expect(() => parseProblem("[".repeat(1e5))).toThrow("nested at most");
});

test("integrals go into every table of numbers", async () => {
  const problem = { ...parseProblem(RAMP), output: { integrals: { heat: "θ" } } };
  const outputs = ["sums.npz", "sums.csv", "sums.vti"].flatMap((name) => ["--out", name]);
  expect((await waverelax(["solve", file(JSON.stringify(problem)), ...outputs])).status).toBe(0);
  const read = (name) => readFileSync(join(folder, name));
  const { data } = await load(unzipSync(read("sums.npz"))["heat.npy"].slice().buffer);
  [12, 13, 14].forEach((expected, level) => expect(data[level]).toBeCloseTo(expected, 4));
  const rows = String(read("sums.csv")).trim().split("\n");
  expect([rows[0], Number(rows.at(-1).split(",")[4])]).toEqual(["t,x,y,θ,heat", data[2]]);
  expect(String(read("sums_0001.vti"))).toContain(`Name="heat" NumberOfTuples="1" format="ascii">${data[1]}<`);
});
