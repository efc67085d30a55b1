// The files that other tools open.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { load } from "npyjs";
import { PNG } from "pngjs";
import { expect, test } from "vitest";
import { toCsv, toNpz, toPng, toVti } from "../src/io/index.ts";
import { zipPieces } from "../src/io/zip.ts";
import { saveSolution } from "../src/node/index.ts";
import { saveResult } from "../src/node/output.ts";
import { scratchFolder } from "./support/command.js";
import { rejection, solve } from "./support/gpu.js";
import { colourGap, SAME_COLOUR } from "./support/pages.js";

const text = (bytes) => new TextDecoder().decode(bytes);
const ramp = (more) => ({
  equations: ["dt(θ) = 1/3", "dt(v) = 0"],
  domain: { x: [-1, 2], y: [0, 1] },
  cells: [3, 2],
  region: "x + y < 2.9",
  initial: { θ: "x + 10*y", v: 0.1 },
  time: { span: [0, 1], steps: 2 },
  ...more,
});
const [single, double] = [await solve(ramp()), await solve(ramp({ solver: { tolerance: 1e-12 } }))];

test.each([
  [single, Math.fround],
  [double, Number],
])("a CSV table has a row per level and node, and loses no bit", (solution, round) => {
  const [header, ...rows] = text(toCsv(solution)).trimEnd().split("\n");
  const cells = rows.map((row) => row.split(",").map(Number));
  expect(header).toBe("t,x,y,θ,v");
  expect([rows[1], rows[11]]).toEqual(["0,0,0,0,0.1", "0,2,1,NaN,NaN"]);
  expect(cells[12 + 6].slice(0, 3)).toEqual([0.5, 1, 0.5]);
  expect(cells.map((row) => round(row[3]))).toEqual([...solution.field("θ").data]);
});

test.each([
  [single, Float32Array],
  [double, Float64Array],
])("a .vti file has the grid, the time and the fields", (solution, Type) => {
  const file = text(toVti(solution, 1));
  expect(file).toContain('WholeExtent="0 3 0 2 0 0" Origin="-1 0 0" Spacing="1 0.5 1"');
  expect(file).toMatch(/Name="TimeValue"[^>]*>0.5</);
  const [, bits, encoded] = /type="Float(\d+)" Name="θ" format="binary">([^<]*)/.exec(file);
  const bytes = Uint8Array.from(Buffer.from(encoded, "base64"));
  expect([Number(bits), new Uint32Array(bytes.buffer, 0, 1)[0]]).toEqual([
    8 * Type.BYTES_PER_ELEMENT,
    12 * Type.BYTES_PER_ELEMENT,
  ]);
  expect(new Type(bytes.slice(4).buffer)).toEqual(solution.field("θ").data.slice(12, 24));
  expect(() => toVti(solution, 3)).toThrow("from 0 to 2");
});

const folder = scratchFolder();

test("with matrices, a field named x keeps its name, and the rows are i", async () => {
  const problem = {
    equations: "dt(x) = -f*x",
    data: { f: [1, 2] },
    initial: { x: 1 },
    time: { span: [0, 1], steps: 1 },
  };
  const solution = await solve(problem);
  expect(new TextDecoder().decode(toCsv(solution))).toMatch(/^t,i,x\n/);
  expect(new TextDecoder().decode(toNpz(solution))).toContain("i.npy");
});

test("a .vti name gives the last level, and a series that a .pvd file lists", async () => {
  await saveSolution(join(folder, "R&D.vti"), single);
  const read = (name) => readFileSync(join(folder, name), "utf8");
  expect(
    [...read("R&D.pvd").matchAll(/timestep="(.*?)" part="0" file="(.*?)"/g)].map((match) => match.slice(1)),
  ).toEqual([
    ["0", "R&#38;D_0000.vti"],
    ["0.5", "R&#38;D_0001.vti"],
    ["1", "R&#38;D_0002.vti"],
  ]);
  expect([read("R&D.vti"), read("R&D_0001.vti")]).toEqual([text(toVti(single)), text(toVti(single, 1))]);
  const ode = await solve({ equations: "u' = 1", initial: { u: 0 }, time: { span: [0, 1], steps: 1 } });
  expect((await rejection(saveSolution(join(folder, "ode.vti"), ode))).message).toContain("Use .csv or .npz");
});

test("an .npz archive keeps float64", async () => {
  const { data, shape } = await load(unzipSync(toNpz(double))["θ.npy"].slice().buffer);
  expect([data, shape]).toEqual([double.field("θ").data, [3, 3, 4]]);
});

test("an archive that needs Zip64 opens", () => {
  const contents = { "a.txt": "first", "b.txt": "x".repeat(99), "c.txt": "last" };
  const entries = Object.entries(contents).map(([name, content]) => ({
    name,
    pieces: () => [...content].map((part) => Buffer.from(part)),
  }));
  const files = unzipSync(Buffer.concat([...zipPieces(entries, 64)]));
  expect(Object.fromEntries(Object.entries(files).map(([name, bytes]) => [name, text(bytes)]))).toEqual(contents);
});

test("a write that fails leaves the older file whole, and nothing else", async () => {
  writeFileSync(join(folder, "kept.csv"), "older");
  const before = readdirSync(folder);
  const read = () => {
    throw Object.assign(new Error(), { code: "ENOSPC" });
  };
  expect((await rejection(saveResult(join(folder, "kept.csv"), { ...single, read }))).message).toContain(
    "the disk is full",
  );
  expect([readFileSync(join(folder, "kept.csv"), "utf8"), readdirSync(folder)]).toEqual(["older", before]);
});

/** The field is x + 2y at every time. */
function slope(axes) {
  const { x, y, shear = 0 } = axes;
  const data = Float32Array.from([...y].flatMap((up) => [...x].map((across) => across + shear * up + 2 * up)));
  return { t: Float64Array.of(0), axes, fields: ["u"], field: () => ({ data }) };
}

function colourOf(solution, across, up) {
  const { width, height, data } = PNG.sync.read(Buffer.from(toPng(solution)));
  const at = 4 * (Math.round((1 - up) * (height - 1)) * width + Math.round(across * (width - 1)));
  return [...data.subarray(at, at + 4)];
}

test("an uneven grid keeps its nodes in pictures and in VTK's files", async () => {
  const solution = slope({ x: Float64Array.of(0, 0.1, 0.2, 1), y: Float64Array.of(0, 0.9, 1) });
  expect(colourGap(colourOf(solution, 0.5, 0.3), 1.1 / 3)).toBeLessThan(SAME_COLOUR);
  expect(() => toVti(solution)).toThrow("this one is uneven. Use .vtr or .pvd");
  await saveSolution(join(folder, "uneven.pvd"), solution);
  const file = readFileSync(join(folder, "uneven_0000.vtr"), "utf8");
  const bytes = Uint8Array.from(
    Buffer.from(/<Coordinates>[^]*Name="y" format="binary">([^<]*)/.exec(file)[1], "base64"),
  );
  expect(new Float64Array(bytes.slice(4).buffer)).toEqual(solution.axes.y);
});

test("a skewed grid keeps its shape in every format", async () => {
  const axes = { x: Float64Array.of(0, 0.5, 1), y: Float64Array.of(0, 1) };
  const solution = slope(Object.defineProperty(axes, "shear", { value: 1 }));
  expect(colourGap(colourOf(solution, 0.5, 0.3), 1.6 / 4)).toBeLessThan(SAME_COLOUR);
  expect(colourOf(solution, 0.1, 0.9)[3]).toBe(0);
  expect(text(toCsv(solution)).split("\n")[4]).toBe("0,1,1,3");
  expect([...(await load(unzipSync(toNpz(solution))["x.npy"].slice().buffer)).data]).toEqual([0, 0.5, 1, 1, 1.5, 2]);
  expect(text(toVti(solution))).toContain('Direction="1 1 0 0 1 0 0 0 1"');
  await expect(saveSolution(join(folder, "skewed.vtr"), solution)).rejects.toThrow("cannot hold a skewed grid");
});
