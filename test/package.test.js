// The package, installed as a user would install it.
import { cpSync, existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, expect, test } from "vitest";
import { run, scratchFolder } from "./support/command.js";
import { longOnly } from "./support/long.js";

const folder = scratchFolder();
const source = join(folder, "source");
// npm hands its settings, the project's folder among them, to scripts through the environment.
const env = Object.fromEntries(
  Object.keys(process.env).flatMap((name) =>
    /^npm_(package|lifecycle|config_local_prefix)/i.test(name) ? [[name, undefined]] : [],
  ),
);

async function succeed(cwd, program, ...args) {
  const { status, stdout, stderr } = await run(program, args, {
    cwd,
    env,
    shell: process.platform === "win32" && program.startsWith("np"),
  });
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

beforeAll(async () => {
  const skipped = ["node_modules", "dist", ".git"].map((name) => resolve(name));
  cpSync(resolve("."), source, { recursive: true, filter: (path) => !skipped.includes(path) });
  await succeed(source, "git", "init", "-q");
  await succeed(source, "git", "add", ".");
  await succeed(
    source,
    "git",
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.invalid",
    "commit",
    "-qm",
    "copy",
  );
});

/** It declares WebGPU itself, which the project's own version does only in part. */
const NEWER_TYPESCRIPT = "typescript@7.1.2";

const PROGRAM = `
import { solve, type Problem } from "waverelax";
export { predictFactor } from "waverelax/analysis";
import { WaveRelaxElement } from "waverelax/element";
import { toNpz } from "waverelax/io";
import { requestDevice } from "waverelax/node";
import { createView } from "waverelax/view";

export function inPage(element: WaveRelaxElement = document.createElement("wave-relax")): void {
  element.addEventListener("done", ({ detail }) => console.log(detail.status satisfies string));
  element.addEventListener("click", ({ clientX }) => console.log(clientX, createView, WaveRelaxElement));
}

const problem: Problem = { equations: ["u' = -u"], initial: { u: 1 }, time: { span: [0, 1], steps: 1, scheme: "bdf1" } };
const device: GPUDevice = await requestDevice();
const solutions = [await solve(problem), await solve(problem, { device })];
device.destroy();
export const usage = (): number => GPUBufferUsage.COPY_DST;
console.log(solutions.map((solution) => solution.sample("u", { t: 1 }).toFixed(4)).join(), toNpz(solutions[0]).length > 0);
`;

test.each([
  [
    "npm pack",
    async () => {
      // The project is built already, and other tests are using that build.
      const copy = join(folder, "built");
      for (const name of ["dist", "types", "examples", "docs", "package.json"])
        cpSync(name, join(copy, name), { recursive: true });
      await succeed(copy, "npm", "pkg", "delete", "scripts.prepare");
      await succeed(copy, "npm", "pack");
      return join(
        copy,
        readdirSync(copy).find((name) => name.endsWith(".tgz")),
      );
    },
  ],
  ...longOnly([["a git URL", () => `git+${pathToFileURL(source)}`]]),
])(
  "installed from %s, the command and the library solve a problem",
  async (name, specifier) => {
    const user = join(folder, name.replaceAll(" ", "-"));
    mkdirSync(user);
    writeFileSync(join(user, "package.json"), '{ "type": "module" }');
    await succeed(user, "npm", "install", "--prefer-offline", await specifier(), NEWER_TYPESCRIPT);

    writeFileSync(join(user, "heat.json"), await succeed(user, "npx", "--no", "waverelax", "examples", "heat"));
    expect(
      JSON.parse(
        await succeed(user, "npx", "--no", "--", "waverelax", "solve", "heat.json", "--json", "--out", "heat.png"),
      ).status,
    ).toBe("converged");
    expect(existsSync(join(user, "heat.png"))).toBe(true);

    writeFileSync(join(user, "program.ts"), PROGRAM);
    await succeed(user, "npx", "--no", "--", "tsc", "--strict", "--noEmit", "--module", "nodenext", "program.ts");
    await succeed(
      user,
      process.execPath,
      resolve("node_modules/typescript/bin/tsc"),
      "--strict",
      "--skipLibCheck",
      "--module",
      "nodenext",
      "program.ts",
    );
    expect(await succeed(user, process.execPath, "program.js")).toBe("0.5000,0.5000 true\n");
  },
  400_000,
);

test("the import check finds a wrong order, a cycle and a Node module", async () => {
  const files = {
    "src/space/a.ts": 'import "../gpu/b.js"; import "node:fs";',
    "src/gpu/b.ts": 'import type {} from "../space/a.js";',
    "shaders/c.ts": "",
  };
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(join(folder, "faulty", path, ".."), { recursive: true });
    writeFileSync(join(folder, "faulty", path), text);
  }
  const { status, stderr } = await run(process.execPath, ["scripts/check-imports.js", join(folder, "faulty")]);
  expect(status).toBe(1);
  for (const fault of ["which comes later", "cycle:", "which browsers lack"]) expect(stderr).toContain(fault);
});
