// What docs/architecture.md and docs/errors.md say of the source is true.
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { isDeviceCode, isInputCode } from "../src/errors.ts";
import { METHOD_NAMES } from "../src/problem/methods.ts";
import { scratchFolder } from "./support/command.js";
import { device, rejection, solve } from "./support/gpu.js";
import { distance } from "./support/numbers.js";

const read = (path) => readFileSync(path, "utf8").replaceAll("\r\n", "\n");
const folder = scratchFolder();

const PLATE = {
  equations: "dt(u) = laplacian(u)",
  domain: { x: [0, 1], y: [0, 1] },
  cells: 8,
  boundary: { all: "u = 0" },
  initial: { u: "sin(pi*x)*sin(pi*y)" },
  time: { span: [0, 0.1], steps: 16 },
};

test("each method but multigrid has a file, and each file a method", () => {
  const files = METHOD_NAMES.filter((name) => name !== "multigrid").map((name) => `${name}.ts`);
  expect(readdirSync("src/methods/by-name").toSorted()).toEqual(files.toSorted());
});

test("the manual's file and line add a relaxation to a copy of the source", async () => {
  for (const name of ["src", "shaders"]) cpSync(name, join(folder, name), { recursive: true });
  symlinkSync(resolve("node_modules"), join(folder, "node_modules"), "junction");
  const [[, file, code], [, register, line]] = read("docs/architecture.md").matchAll(/^\/\/ (src\/.*)\n([^]*?)^```/gm);
  writeFileSync(join(folder, file), code);
  writeFileSync(join(folder, register), read(register).replace(/^\}\);/m, `${line}$&`));

  const copy = await import(join(folder, "src/index.ts"));
  const by = (options, more) =>
    copy.solve({ ...PLATE, ...more, solver: { method: { name: "damped-jacobi", ...options } } }, { device });
  const { report, field } = await by({ omega: 0.9 });
  expect(report).toMatchObject({ status: "converged", method: "damped-jacobi", options: { omega: 0.9 } });
  expect(distance(field("u").data, (await solve(PLATE)).field("u").data)).toBeLessThan(2e-5);
  expect(await rejection(by({ tau: 1 }))).toMatchObject({ code: "unknown-key", place: "solver.method.tau" });
  const fractional = by({}, { equations: "dt(u, 0.5) = laplacian(u)" });
  expect(await rejection(fractional)).toMatchObject({ code: "unsupported", place: "solver.method" });
});

test("the manual has each error code once, under its exit status", () => {
  const codes = read("src/errors.ts")
    .split("export class")[0]
    .match(/(?<=")[\w-]+(?=")/g);
  const listed = read("docs/errors.md")
    .split(/^## /m)
    .slice(1)
    .flatMap((section) => {
      const names = section.match(/^\| `[^|]*/gm).flatMap((cell) => cell.match(/[\w-]+/g));
      return names.map((code) => `${code} ${/exit status (\d)/.exec(section)[1]}`);
    });
  const statusOf = (code) => (isInputCode(code) ? 2 : isDeviceCode(code) ? 3 : 1);
  expect(listed.toSorted()).toEqual(codes.map((code) => `${code} ${statusOf(code)}`).toSorted());
  expect(codes.filter((code) => !/^[a-z]+(-[a-z]+)*$/.test(code))).toEqual([]);
});
