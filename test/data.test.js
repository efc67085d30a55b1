// Data files as people and programs save them.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { dump } from "npyjs";
import { describe, expect, test } from "vitest";
import { loadData, parseData } from "../src/io/index.ts";
import { loadProblem } from "../src/node/index.ts";
import { scratchFolder } from "./support/command.js";
import { npy } from "./support/data-files.js";
import { rejection, solve } from "./support/gpu.js";

const array = (values, shape) => ({ data: Float64Array.from(values), shape });
const csv = (content) => parseData(Buffer.from(content), "k.csv");

describe("an .npy file", () => {
  const VALUES = [1, 2, 3, 4, 5, 100];
  const read = (bytes) => parseData(bytes, "k.npy");

  test.each(["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])("of %s is read in every form", (code) => {
    const values = VALUES.map((value) => (code[0] === "u" ? 2 * value : -value));
    for (const order of "<>") {
      for (const version of [1, 2, 3]) {
        expect(read(npy(values, [2, 3], { type: order + code, version }))).toEqual(array(values, [2, 3]));
      }
    }
  });

  test("of booleans or float16 is read", () => {
    expect(read(npy([0, 1, 1], [3], { type: "|b1" }))).toEqual(array([0, 1, 1], [3]));
    expect(read(npy([0x3c00, 0xc100, 0x0001, 0x7bff, 0xfc00, 0x7e00], [6], { type: ">f2" }))).toEqual(
      array([1, -2.5, 2 ** -24, 65504, -Infinity, NaN], [6]),
    );
  });

  test("in Fortran order comes out in C order", () => {
    const stored = [0, 100, 10, 110, 20, 120, 1, 101, 11, 111, 21, 121];
    expect(read(npy(stored, [2, 3, 2], { fortran: true }))).toEqual(
      array([0, 1, 10, 11, 20, 21, 100, 101, 110, 111, 120, 121], [2, 3, 2]),
    );
  });

  test("from another writer is read, at any offset in its buffer", () => {
    const bytes = Buffer.concat([Buffer.alloc(3), new Uint8Array(dump(Float32Array.from(VALUES), [3, 2]))]);
    expect(read(bytes.subarray(3))).toEqual(array(VALUES, [3, 2]));
  });

  const typed = (descr) => npy(VALUES, [6], { header: `{'descr': ${descr}, 'fortran_order': False, 'shape': (6,)}` });
  test.each([
    ["cut short", npy(VALUES, [6]).subarray(0, -1)],
    ["within its header", npy(VALUES, [6]).subarray(0, 30)],
    ["but 48 follow", npy(VALUES, [1e9, 1e9])],
    ["just one array", npy(VALUES, [5])],
    ['no valid "shape"', npy(VALUES, [-2, -3])],
    ["empty", npy([], [0, 3])],
    ["version 4", npy(VALUES, [6], { version: 4 })],
    ["pickled", typed("'|O'")],
    ["complex", typed("'<c8'")],
    ["structured", typed("[('a', '<f4'), ('b', '<f4')]")],
    ["holds text", typed("'<U2'")],
    ['the type "<f16"', typed("'<f16'")],
    ["byte order", typed("'=f8'")],
    ["Python pickle", Buffer.from([0x80, 4, 0x95])],
    ["zip archive", Buffer.from("PK\x03\x04")],
    ["name it .csv", Buffer.from("1,2,3")],
  ])("is refused with: %s", (message, bytes) => {
    expect(() => read(bytes)).toThrow(expect.objectContaining({ code: "file", place: "k.npy" }));
    expect(() => read(bytes)).toThrow(message);
  });
});

describe("a CSV file", () => {
  const CLEAN = "1.5,-2,1250.25\n0.004,5,6e-7\n";
  const EUROPEAN = "1,5;-2;1250,25\n0,004;5;6e-7\n";
  const eachLine = (change) => CLEAN.replace(/.+/g, change);

  test.each([
    ["nothing unusual", CLEAN],
    ["a byte-order mark and CRLF", `\uFEFF${CLEAN.replaceAll("\n", "\r\n")}`],
    ["CR and no last line end", CLEAN.trim().replaceAll("\n", "\r")],
    ["UTF-16 and tabs", Buffer.from(`\uFEFF${CLEAN.replaceAll(",", "\t")}`, "utf16le")],
    ["big-endian UTF-16 without a mark", Buffer.from(`λ\n${CLEAN}`, "utf16le").swap16()],
    ["Windows-1252", Buffer.from(`Wärme in °C\n${CLEAN}`, "latin1")],
    ["semicolons", CLEAN.replaceAll(",", ";")],
    ["decimal commas", EUROPEAN],
    ["decimal commas and tabs", EUROPEAN.replaceAll(";", "\t")],
    ["decimal commas and blanks", EUROPEAN.replaceAll(";", " ")],
    ["decimal commas in quotes", EUROPEAN.replace(/[^;\n]+/g, '"$&"').replaceAll(";", ",")],
    ["aligned columns", "   1.5   -2  1250.25\n 0.004    5     6e-7\n"],
    ["blanks after commas", CLEAN.replaceAll(",", ", ")],
    ["grouped thousands", CLEAN.replace("1250.25", '"1,250.25"')],
    ["thousands grouped by points", EUROPEAN.replace("1250", "1.250")],
    ["thousands grouped by a narrow blank", EUROPEAN.replace("1250", "1\u202F250")],
    ["a sep line", `sep=;\n${EUROPEAN}`],
    ["comments", `# 1,2,3\n% 4 5\n${eachLine("$& # a remark, too")}// end; 1\n`],
    ["a title and a header", `Survey; part 2, 2024\n\nx0,x1,x2\n${CLEAN}`],
    ["a padded title", `Conductivity,,\n,,\n${CLEAN}`],
    ["a title with a number, among blanks", `Survey of May 2024\n${CLEAN.replaceAll(",", " ")}`],
    ["blank rows and trailing separators", `\n${eachLine("$&,,\n,,,")}\n\n`],
    ["an empty first column", eachLine(",$&")],
    ["a Unicode minus and a Fortran exponent", CLEAN.replaceAll("-", "−").replace("e", "D")],
    ["the labels of pandas", ",0,1,2\n0,1.5,-2,1250.25\n1,0.004,5,6e-7\n"],
    ["the labels of R", '"","V1","V2","V3"\n"1",1.5,-2,1250.25\n"2",0.004,5,6e-7\n'],
  ])("with %s reads as the clean one", (_, content) => {
    expect(csv(content)).toEqual(array([1.5, -2, 1250.25, 0.004, 5, 6e-7], [2, 3]));
  });

  test.each([
    ['Survey 2024\n""\nk\n１．５\n2', [1.5, 2], [2]],
    ["1,2,3", [1, 2, 3], [3]],
    ["k\n1\n2\n\n3", [1, 2, 3], [3]],
    ["u0\n0\n0.5\n1.0", [0, 0.5, 1], [3]],
    ["0\n0.5\n1.0", [0, 0.5, 1], [3]],
    [",0\n0,7.5\n1,2.5", [7.5, 2.5], [2]],
    ["1,5\n2\n2,5", [1.5, 2, 2.5], [3]],
    ["1,5\n2,05\n2,5", [1.5, 2.05, 2.5], [3]],
    ["sep=;\n1,234\n2,345\n3,456", [1.234, 2.345, 3.456], [3]],
    ["sep=,\n1,234\n2,345", [1, 234, 2, 345], [2, 2]],
    ["1,2\n3,4", [1, 2, 3, 4], [2, 2]],
    ["a,b\n1,2\n3,4\n5,6", [1, 2, 3, 4, 5, 6], [3, 2]],
    ["1.234,2.345", [1.234, 2.345], [2]],
    ["0,1,2\n1,2,3\n2,3,4", [0, 1, 2, 1, 2, 3, 2, 3, 4], [3, 3]],
    ["nan,-Inf\nTRUE,False", [NaN, -Infinity, 1, 0], [2, 2]],
  ])("%j is %j", (content, values, shape) => expect(csv(content)).toEqual(array(values, shape)));

  test.each([
    ["1,234\n2,345\n3,456", "1:1", '"1,234" may be two numbers, or one'],
    ["1,5\n2,5\n3,5\n# so, or so", "1:1", "sep=;"],
    ["1,5", "1:1", "may be two numbers, or one"],
    ["Temperature, K\n1,5\n2,5\n3,5", "2:1", "may be two numbers, or one"],
    ["1,234.5\n2,345.5", "1:1", "may be two numbers, or one"],
    ["7\n1,234\n999", "2:1", "may be 1234 or 1.234"],
    ["5\t1,234\n6\t2,345", "1:2", "may be 1234 or 1.234"],
    ["950;1.050\n1.100;1.200", "1:2", "may be 1050 or 1.050"],
    ["1,5;2.5", "1:2", "differ in their decimal mark"],
    ["1,2.O,3\n4,5,6", "1:2", '"2.O" is not a number'],
    ["one,2,3\n4,5,6", "1:1", '"one" is not a number'],
    ["O.5\n1.5\n2.5", "1:1", '"O.5" is not a number'],
    ["1.5x\n1.5\n2.5", "1:1", '"1.5x" is not a number'],
    ["k\nabout 1.5\n2.5\n3.5", "2:1", '"about 1.5" is not a number'],
    ["a,b,c\n1.5,2,\n3,4,", "2:3", 'The column "c" is empty'],
    ['"V1" "V2"\n"1" 7.5 7.6\n"2" 7.7 7.8\n"3" 7.9 8', "2:1", "numbers of the rows"],
    ["NA\n1.5\n2.5", "1:1", '"NA" is not a number'],
    ["1,2,3\n#N/A,5,6\n7,8,9", "2:1", '"#N/A" is not a number'],
    ["1;2;3\n4,5,6\n7,8,9\n1,2,3", "2:2", "but line 1 has 1"],
    ["1,2,3\n4,,6", "2:2", "empty"],
    [",2.5,3\n4,5,6", "1:1", "empty"],
    ['1.5\n""\n2.5', "2:1", "empty"],
    ["1,2,3\n\n4,5\n6,7,8", "3:3", "has 2 cells, but line 1 has 3"],
    ["1,2,3\nTotal,5,6", "2:1", "put # before"],
    ["1,1e999,3", "1:2", "too large"],
    ["0,1,2\n0.5,0.7,0.9\n0.6,0.8,1.0", "1:1", "header=False"],
    ["0\n0.0\n0.25\n0.5", "1:1", "header=False"],
    ["0,7.5,7.6\n1,7.7,7.8\n2,7.9,8.0", "1:1", "index=False"],
    ["x,k\n0,1.5\n1,2.5", "1:1", "holds coordinates"],
    [[0, 1, 2].flatMap((y) => [0, 0.5, 1].map((x) => `${x},${y},7`)).join("\n"), "1:1", "hold coordinates"],
    ["a,b\nc,d", "2:1", "No line holds just numbers"],
  ])("%j is refused at %s", (content, at, message) => {
    const [line, column] = at.split(":").map(Number);
    expect(() => csv(content)).toThrow(expect.objectContaining({ place: `k.csv:${at}`, file: "k.csv", line, column }));
    expect(() => csv(content)).toThrow(message);
  });

  test.each([
    ["", "no values"],
    ["<!doctype html>\n<p>\n404\n", "web page"],
  ])("%j is refused", (content, message) => expect(() => csv(content)).toThrow(message));
});

describe("a problem that names data files", () => {
  const problem = {
    equations: "dt(u) = rate",
    data: { start: "start.csv", rate: "arrays\\rate.npy", unused: [[0, 1]] },
    domain: { x: [0, 2], y: [0, 1] },
    cells: [4, 2],
    initial: { u: "start" },
    time: { span: [0, 1], steps: 2 },
  };
  const folder = scratchFolder();
  const path = join(folder, "problem.json");

  test("is solved with their values, found beside the problem file", async () => {
    mkdirSync(join(folder, "arrays"));
    writeFileSync(path, JSON.stringify(problem));
    writeFileSync(join(folder, "start.csv"), "0;1,5;3\n10;11,5;13\n");
    expect(await rejection(loadProblem(path))).toMatchObject({
      code: "file",
      place: "data.rate",
      message: expect.stringContaining(`${join(folder, "arrays", "rate.npy")}: Cannot read this file`),
    });
    writeFileSync(join(folder, "arrays", "rate.npy"), npy([0, 0, 200, 200], [2, 2], { type: ">i2", fortran: true }));
    const solution = await solve(await loadProblem(path));
    expect(solution.sample("u", { t: 1, x: 0.5, y: 1 })).toBeCloseTo(10.75 + 50, 3);
  });

  test("is told to load them", async () => {
    expect((await rejection(solve(problem))).message).toMatch(/^data\.start: .*loadProblem.*loadData/);
  });

  test("is copied by loadData, which reads only data files and names a failure", async () => {
    const asked = [];
    const read = async (name) => (asked.push(name), name === "start.csv" ? Buffer.from("1 2") : npy([3], [1]));
    expect((await loadData(problem, read)).data).toEqual({
      start: array([1, 2], [2]),
      rate: array([3], [1]),
      unused: [[0, 1]],
    });
    expect(problem.data.start).toBe("start.csv");
    expect((await rejection(loadData({ data: { k: "notes" } }, read))).message).toContain("ends in .npy, .csv or .mtx");
    expect(asked).toEqual(["start.csv", "arrays/rate.npy"]);
    expect(await rejection(loadData(problem, () => Promise.reject(new Error("status 404"))))).toMatchObject({
      code: "file",
      message: "data.start: Cannot read start.csv: status 404",
    });
  });
});
