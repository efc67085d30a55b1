import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { gunzipped } from "../src/io/gunzip.ts";
import { parseMatrixMarket } from "../src/io/read-mtx.ts";
import { IS_LONG } from "./support/long.js";
import { random } from "./support/numbers.js";

const read = (content) => parseMatrixMarket(Buffer.from(content), "a.mtx");
const file = (kind, ...lines) => [`%%MatrixMarket matrix ${kind}`, ...lines, ""].join("\n");
const general = (...lines) => file("coordinate real general", ...lines);

function dense({ shape: [rows, columns], indptr, indices, data }) {
  expect([indptr.length, indptr[0], indptr[rows], data.length]).toEqual([rows + 1, 0, indices.length, indices.length]);
  return Array.from({ length: rows }, (_, row) => {
    const values = Array(columns).fill(0);
    for (let at = indptr[row]; at < indptr[row + 1]; at++) {
      if (at > indptr[row] && indices[at] <= indices[at - 1]) throw new Error("Columns must ascend");
      values[indices[at]] = data[at];
    }
    return values;
  });
}

const SAMPLE = general("% a comment", "2 3 4", "2 3 -1.5e2", "1 2 0.25", "2 1 7", "1 2 1");
const VALUES = [
  [0, 1.25, 0],
  [7, 0, -150],
];

test("entries come sorted, with duplicates summed", () => {
  expect(read(SAMPLE)).toEqual({
    shape: [2, 3],
    indptr: Uint32Array.of(0, 1, 3),
    indices: Uint32Array.of(1, 0, 2),
    data: Float64Array.of(1.25, 7, -150),
  });
});

test.each([
  [file("coordinate double symmetric", "2 2 2", "1 1 2", "2 1 -1"), "2,-1;-1,0"],
  [file("coordinate integer symmetric", "2 2 2", "1 2 -1", "2 2 3"), "0,-1;-1,3"],
  [file("coordinate pattern symmetric", "2 2 2", "2 1", "2 2"), "0,1;1,1"],
  [file("coordinate real skew-symmetric", "2 2 2", "2 1 4", "1 1 0"), "0,-4;4,0"],
  [file("array real general", "2 3", 1, 2, 3, 0, 5, 6), "1,3,5;2,0,6"],
  [file("array integer symmetric", "3 3", 1, 2, 3, 4, 5, 6), "1,2,3;2,4,5;3,5,6"],
  [file("array real skew-symmetric", "3 3", 1, 2, 3), "0,-1,-2;1,0,-3;2,3,0"],
  [file("array real skew-symmetric", "1 1"), "0"],
  [general("2 2 0"), "0,0;0,0"],
  ["%%MatrixMarket vector coordinate real general\n3 1\n2 5", "0;5;0"],
])("%j is %s", (text, rows) => {
  expect(dense(read(text)).join(";")).toBe(rows);
});

test.each(
  Object.entries({
    "Windows' line ends and a byte-order mark": `\uFEFF${SAMPLE.replaceAll("\n", "\r\n")}\x1a`,
    "old Macs' line ends, and none at the end": SAMPLE.trim().replaceAll("\n", "\r"),
    "UTF-16": Buffer.from(`\uFEFF${SAMPLE}`, "utf16le"),
    "a legacy code page": Buffer.from(SAMPLE.replace("comment", "Maß"), "latin1"),
    "capitals and one percent sign": SAMPLE.toUpperCase().slice(1),
    "blank lines, tabs and no-break spaces": `\n${SAMPLE.replaceAll("\n", " \n\n\t").replaceAll(" ", "\u00a0 ")}`,
    "comments everywhere": `% first\n${SAMPLE.replace("7\n", "7 % seven\n# more\n")}%end`,
    "Fortran's exponents": SAMPLE.replace("-1.5e2", "-.15D+03").replace("0.25", "+25.0-002"),
    "indices as floats, and a typeset minus": SAMPLE.replace("2 3 -", "2.0e+00 3. −"),
    gzip: gzipSync(SAMPLE),
    "gzip in two members": Buffer.concat([gzipSync(SAMPLE.slice(0, 70)), gzipSync(SAMPLE.slice(70))]),
  }),
)("it reads %s", (_, content) => {
  expect(dense(read(content))).toEqual(VALUES);
});

describe("refusals", () => {
  test.each([
    ["", "1:1", /starts with a line such as/],
    ["% no banner\n2 2 1\n1 1 1", "2:1", /has none/],
    [file("coordinate complex general"), "1:1", /is complex/, "unsupported"],
    [file("coordinate real Hermitian"), "1:1", /is hermitian/, "unsupported"],
    [file("coordinate real symetric"), "1:1", /Did you mean "symmetric"/],
    [file("coordinate real"), "1:1", /lacks the symmetry/],
    [file("coordinate real general 2 2 1"), "1:1", /goes on with "2"/],
    [file("array pattern general"), "1:1", /cannot be an array/],
    [file("coordinate pattern skew-symmetric"), "1:1", /cannot be skew-symmetric/],
    [general("% only"), "2:1", /ends before the numbers of rows, columns and entries/],
    [general("2 2"), "2:1", /rows, columns and entries, parted by blanks, but it is "2 2"/],
    [general("2 0 0"), "2:3", /number of columns must be a whole one from 1/],
    [general("2 2 -1"), "2:5", /number of entries/],
    [general("4000000000 2 1"), "2:1", /32,000,000 rows, and this one has 4,000,000,000/, "too-large"],
    [file("array real general", "100000 100000"), "2:1", /32,000,000 entries/, "too-large"],
    [general("9 9 30000000", "1 1 1"), "3:1", /Line 2 promises 30,000,000 entries, but the file ends after 1\./],
    [general("2 2 1", "1 1 1", "", "2 2 1"), "5:1", /promises 1 entry, but the file goes on with "2 2 1"/],
    [file("array real symmetric", "2 3"), "2:1", /is square, but this one is 2 by 3/],
    [general("2 2 1", "0 1 1"), "3:1", /counts from 1/],
    [general("2 2 1", "1  3 1").replaceAll("\n", "\r\n"), "3:4", /column must be from 1 to 2, but is "3"/],
    [general("2 2 1", "1.5 1 1"), "3:1", /row must be/],
    [general("2 2 1", "1 1"), "3:1", /a row, a column and a value/],
    [general("2 2 1", "1 1 1 0"), "3:7", /holds just/],
    [file("coordinate pattern general", "2 2 1", "1 1 5"), "3:5", /pattern file holds just a row and a column/],
    [file("array real general", "2 2", "1 2", "3 4"), "3:3", /holds just a value/],
    [general("2 2 1", "1 1 1,5"), "3:5", /has a comma/],
    [general("2 2 1", "1 1 NaN"), "3:5", /not finite/],
    [general("2 2 1", "1 1 0x10"), "3:5", /not a number/],
    [general("2 2 1", "1 1 5%"), "3:5", /not a number/],
    [general("2 2 1", "1 1 1e999"), "3:5", /too large/],
    [file("coordinate integer general", "2 2 1", "1 1 0.5"), "3:5", /no integer/],
    [file("coordinate real skew-symmetric", "2 2 1", "1 1 3"), "3:5", /zeros on its diagonal/],
    [file("coordinate real symmetric", "2 2 2", "2 1 3", "1 2 3"), "4:1", /that of line 3 lie on opposite sides/],
  ])("%j at %s", (text, place, message, code = "file") => {
    const expected = { code, place: `a.mtx:${place}`, message: expect.stringMatching(message) };
    expect(() => read(text)).toThrow(expect.objectContaining(expected));
  });

  test("what is no matrix file, or is damaged, is named as such", () => {
    const packed = gzipSync(SAMPLE, { level: 0 });
    expect(() => read("<!DOCTYPE html>")).toThrow(/web page/);
    expect(() => read(gzipSync(`${"a/a.mtx".padEnd(257, "\0")}ustar\0`))).toThrow(/archive/);
    expect(() => read(packed.with(packed.indexOf("7", 20), 0x38))).toThrow(/damaged/);
    for (let length = 2; length < packed.length; length++)
      expect(() => read(packed.subarray(0, length))).toThrow(/cut short/);
    expect(() => read(general("1 1 2", "1 1 1e308", "1 1 1e308"))).toThrow(/row 1 and column 1 add up/);
  });

  test("unpacking stops at the limit", () => {
    const limit = { bytes: 1e6, kind: "It", advice: "" };
    expect(() => gunzipped(gzipSync(Buffer.alloc(4e6)), limit, "a.gz")).toThrow(/at most 1 MB/);
  });
});

test("random matrices come back to the bit, and damaged ones are read or refused by line", () => {
  const next = random(9);
  for (let round = 0; round < (IS_LONG ? 20_000 : 300); round++) {
    const [symmetry, mirror] = next.pick(Object.entries({ general: 0, symmetric: 1, "skew-symmetric": -1 }));
    const rows = next.whole(2, 6);
    const columns = mirror ? rows : next.whole(1, 6);
    const expected = Array.from({ length: rows }, () => Array(columns).fill(0));
    const lines = Array.from({ length: next.whole(0, 20) }, () => {
      const i = next.whole(Number(mirror < 0), rows - 1);
      const j = next.whole(0, mirror ? i - Number(mirror < 0) : columns - 1);
      const value = next.between(-1, 1) * 10 ** next.whole(-30, 30);
      expected[i][j] += value;
      if (mirror && i !== j) expected[j][i] += mirror * value;
      return `${i + 1} ${j + 1} ${value}`;
    });
    const bytes = Buffer.from(file(`coordinate real ${symmetry}`, `${rows} ${columns} ${lines.length}`, ...lines));
    expect(dense(read(next() < 0.2 ? gzipSync(bytes) : bytes))).toEqual(expected);
    bytes[next.whole(0, bytes.length - 1)] = next.pick([...Buffer.from(" \n%-.e09x"), next.whole(0, 255)]);
    let outcome;
    try {
      outcome = read(bytes).data.every(Number.isFinite);
    } catch (error) {
      outcome = error.name === "WaveRelaxError" && error.line > 0;
    }
    expect(outcome, String(bytes)).toBe(true);
  }
});
