// Problem files as people save them, where their errors stand, and the limits on their size.
import { readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { Ajv } from "ajv";
import { describe, expect, test } from "vitest";
import { format } from "../src/expression/format.ts";
import { nodesOf } from "../src/expression/tree.ts";
import { createSolver, solve } from "../src/index.ts";
import { parseData, parseProblem } from "../src/io/index.ts";
import { locate } from "../src/io/locate.ts";
import { loadProblem } from "../src/node/index.ts";
import { readProblem } from "../src/problem/read.ts";
import { unquoted } from "../src/problem/rules.ts";
import { checkShape } from "../src/problem/schema.ts";
import { run, scratchFolder } from "./support/command.js";
import { npy } from "./support/data-files.js";
import { mutatedValue, smallProblem } from "./support/fuzz-inputs.js";
import { random } from "./support/numbers.js";
import { listOf, named, OVERSIZED, SMALL } from "./support/oversized.js";

const folder = scratchFolder();
/** No device is asked for, since bad input is refused before that. */
const refusal = (promise) =>
  promise.then(
    () => expect.unreachable("Expected a refusal"),
    (error) => error,
  );

const FILE = `// A comment counts as a line.
{
  "version": 1,
  "equations": ["dt(u) = k*laplacian(u) + \\u03c0*f"],
  "define": { "k": 0.1, "f": "sin(x)" },
  "domain": { "x": [-1, 1], "y": [0, 1] },
  "cells": [8, 4],
  "boundary": { "all": ["u = 0"] },
  "initial": { "u": 0.5 },
  "time": { "span": [0, 1], "steps": 4 },
  "solver": { "tolerance": 1e-8, "estimateError": true }
}`;

describe("numbers in quotes", () => {
  test("give the clean file's problem, with its parameters", async () => {
    const problem = parseProblem(FILE.replace(/(?<=[:[,] ?)(-?\d[\d.e-]*|true)(?=[,\] \n])/g, '" $& "'));
    expect([problem.version, problem.cells, problem.define.k]).toEqual([" 1 ", [" 8 ", " 4 "], " 0.1 "]);
    expect(checkShape(problem)).toEqual(parseProblem(FILE));
    expect([...(await readProblem(problem)).parameters]).toEqual([["k", 0.1]]);
  });

  test("are read in arrays too", async () => {
    const { arrays } = await readProblem({ ...SMALL, data: { k: { data: ["1", "−3e0"], shape: ["1", "2"] } } });
    expect(arrays.get("data k")(0.5, 0)).toBe(-1);
  });

  test.each([
    ['"k": 0.1', '"k": "0,1"', "write 0.1."],
    ['"k": 0.1', '"k": "2*(1,500 + x)"', "write 1.500, or 1500."],
    ['"k": 0.1', '"k": 0,1', "decimal point"],
    ['"steps": 4', '"steps": "1,000"', "no separators of thousands"],
    ['"steps": 4', '"steps": ""', "whole number"],
    ['"steps": 4', '"steps": "0x10"', "whole number"],
    ['"k": 0.1', '"k": "1e999"', "Expected a number"],
  ])("%s as %s is refused", async (clean, typed, message) => {
    await expect(async () => readProblem(parseProblem(FILE.replace(clean, typed)))).rejects.toThrow(message);
  });
});

describe("an error in a file", () => {
  test.each([
    ['"boundary"', '"boundry"', "boundry", '"boundry"'],
    ['"steps"', '"st.eps"', "time.st.eps", '"st.eps"'],
    ['"steps"', `"${"s".repeat(500)}"`, `time.${"s".repeat(100)}…`, '"sss'],
    ["[8, 4]", "[8, 4.5]", "cells[1]", "4.5"],
    [', "steps": 4', "", "time.steps", '"time"'],
    ['"initial": { "u": 0.5 },', "", "initial", "{"],
    ["*f", "*g + 1", "equations[0]", "g + 1"],
    ["sin(x)", "2*sinn(x)", "define.f", "sinn"],
    ['"u = 0"', '"u^2 = 1"', "boundary.all[0]", '"u^2'],
    ['"all"', '"x"', "boundary", '"boundary"'],
    ["= k*", "= -k*", "equations[0]", '"dt(u)'],
  ])("with %s as %.20s has a line and column", async (clean, typed, place, found) => {
    const text = FILE.replace(clean, typed);
    for (const file of [text, `\uFEFF${text.replaceAll("\n", "\r\n")}`]) {
      const error = await refusal(solve(parseProblem(file, "heat.json")));
      expect(error).toMatchObject({ place, file: "heat.json" });
      expect(text.split("\n")[error.line - 1].substr(error.column - 1, found.length)).toBe(found);
      expect(error.message).toContain(`heat.json:${error.line}:${error.column}: ${place}: `);
      expect(error.stack).toContain(error.message);
    }
  });

  test("keeps its line in a copy, unless the copy changed that value", async () => {
    const problem = parseProblem(FILE.replace("sin(x)", "sinn(x)"));
    expect(await refusal(createSolver({ ...problem, cells: 16 }))).toMatchObject({ place: "define.f", line: 5 });
    expect(await refusal(createSolver({ ...problem, cells: [8] }))).toMatchObject({ place: "cells", line: undefined });
  });

  test("has its line in the command's message and in its JSON", async () => {
    writeFileSync(join(folder, "heat.json"), FILE.replace('"k": 0.1', '"k": "0.1"').replace('"all"', '"x"'));
    const args = [resolve("dist/cli.js"), "solve", "heat.json", "--set", "k=2", "--json"];
    const { status, stdout, stderr } = await run(process.execPath, args, { cwd: folder });
    expect(stderr).toContain("waverelax: heat.json:8:3: boundary: u has no condition");
    expect(JSON.parse(stdout).error).toMatchObject({ place: "boundary", file: "heat.json", line: 8, column: 3 });
    expect(status).toBe(2);
  });

  test("can be marked in the text", async () => {
    const text = FILE.replace("*f", "*\\u03bbf");
    const marked = ({ offset, length }) => text.slice(offset, offset + length);
    const error = await refusal(solve(parseProblem(text)));
    expect(marked(locate(text, error.place, error))).toBe("\\u03bbf");
    expect(marked(locate(text, "domain.x"))).toBe("[-1, 1]");
    expect(locate('{ "equations": "u" }', "equations[0]")).toEqual({ line: 1, column: 16, offset: 15, length: 3 });
    expect(locate(text, "--set")).toBeUndefined();
  });
});

describe("the chain rule", () => {
  const withArray = { ...SMALL, data: { a: [[1]] } };

  test.each([
    [{ equations: "dt(u) = dx(a*u)^2" }, "equations[0]", "An array cannot be differentiated"],
    [{ boundary: { all: "dx(a*u) = 0" } }, "boundary.all", "An array cannot be differentiated"],
    [{ equations: "dt(u) = dx(if(x < 0.5, 1, 2)*u)^2" }, "equations[0]", "jumps"],
  ])("refuses %j", async (change, place, message) => {
    await expect(readProblem({ ...withArray, ...change })).rejects.toThrow(
      expect.objectContaining({ code: "unsupported", place, message: expect.stringContaining(message) }),
    );
  });

  test("leaves a flux whole beside a nonlinear term", async () => {
    const [{ rate }] = (await readProblem({ ...withArray, equations: "dt(u) = dx(a*dx(u)) + dx(u^2)^2" })).fields;
    expect(nodesOf(rate).flatMap((node) => (node.kind === "flux" ? format(node) : []))).toEqual(["dx(a*dx(u))"]);
  });
});

describe("limits", () => {
  test.each(OVERSIZED)("refuse %s", async (_, change, place) => {
    const error = await refusal(solve({ ...SMALL, ...change() }));
    expect([error.code, error.place.slice(0, place.length)]).toEqual(["too-large", place]);
    expect(error.message.length).toBeLessThan(500);
  });

  test("admit 32 fields that are all coupled, and a source made from a long series", async () => {
    const coupling = (i) => listOf(32, (j) => `0.${i}${j}1*a${i}*a${j}`).join(" + ");
    const coupled = {
      equations: listOf(32, (i) => `dt(a${i}) = div((1 + a${i}^2)*grad(a${i})) + ${coupling(i)}`),
      boundary: { all: listOf(32, (i) => `dn(a${i}) = 0`) },
      initial: named(32, () => 0),
    };
    expect((await readProblem({ ...SMALL, ...coupled })).fields).toHaveLength(32);
    const define = { w: listOf(200, (i) => `sin(${i}*pi*x*y)*exp(-${i}*t)`).join(" + "), f: "dt(w) - laplacian(w)" };
    expect((await readProblem({ ...SMALL, define, equations: "dt(u) = laplacian(u) + f" })).fields).toHaveLength(1);
  });

  test("refuse a large file unread", async () => {
    const sparse = (name) => {
      writeFileSync(join(folder, name), "");
      truncateSync(join(folder, name), 3e8);
      return join(folder, name);
    };
    expect((await refusal(loadProblem(sparse("large.json")))).message).toContain("at most 16 MB");
    for (const [name, limit] of [
      ["large.csv", "64 MB"],
      ["large.npy", "260 MB"],
    ]) {
      writeFileSync(join(folder, "names.json"), JSON.stringify({ ...SMALL, data: { k: sparse(name) } }));
      const error = await refusal(loadProblem(join(folder, "names.json")));
      expect(error).toMatchObject({ code: "too-large", place: "data.k", message: expect.stringContaining(limit) });
    }
  });

  test("refuse long text, and data files of many values", () => {
    expect(() => parseProblem(" ".repeat(16e6 + 1))).toThrow("at most 16 MB");
    expect(() => parseProblem(`[${"1,".repeat(2e6)}]`)).toThrow("at most 2,000,000 values");
    expect(() => parseProblem(JSON.stringify(named(10_001, () => 0)))).toThrow("10,000 keys");
    expect(() => parseData(Buffer.alloc(2e7, "-"), "k.csv")).toThrow("is not a number");
    expect(() => parseData(Buffer.from("1,2\n".repeat(2.6e6)), "k.csv")).toThrow("at most 5,000,000 cells");
    const bytes = Buffer.concat([npy([], [33e6], { type: "|u1" }), Buffer.alloc(33e6)]);
    expect(() => parseData(bytes, "k.npy")).toThrow("at most 32,000,000 values");
  });
});

describe("the published schema", () => {
  const published = JSON.parse(readFileSync(JSON.parse(readFileSync("package.json")).exports["./schema.json"]));
  const isValid = new Ajv({ strict: true }).compile(published);

  test("admits every example, and a key that points to it", async () => {
    const examples = readdirSync("examples").filter((name) => name.endsWith(".json"));
    expect(examples.filter((name) => !isValid(parseProblem(readFileSync(`examples/${name}`))))).toEqual([]);
    const pointing = { $schema: "node_modules/waverelax/dist/schema.json", ...SMALL };
    expect([isValid(pointing), (await readProblem(pointing)).fields.length]).toEqual([true, 1]);
  });

  test("describes every key", () => {
    const { time, solver } = published.properties;
    const keys = [published, time, solver, solver.properties.method.anyOf[1]].flatMap(({ properties }) =>
      Object.values(properties),
    );
    expect(keys.filter(({ description }) => !(description?.length > 5))).toEqual([]);
  });

  test("admits just what the solver's own check does, numbers in quotes apart", () => {
    const next = random(5);
    const verdicts = listOf(3000, () => {
      const text = JSON.stringify(mutatedValue(next, smallProblem(next), true));
      const problem = JSON.parse(text, (_, value) => unquoted(value));
      let isAccepted = true;
      try {
        checkShape(problem);
      } catch {
        isAccepted = false;
      }
      expect(isValid(problem), text).toBe(isAccepted);
      return isAccepted;
    });
    expect(new Set(verdicts).size).toBe(2);
  });
});
