// The command on long runs: it streams to disk, and goes on after it was interrupted or killed.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { toNpz } from "../src/io/index.ts";
import { Journal } from "../src/node/journal.ts";
import { run, scratchFolder } from "./support/command.js";
import { solve } from "./support/gpu.js";
import { longTest } from "./support/long.js";

const folder = scratchFolder();
const at = (name) => join(folder, name);
const COMMAND = [resolve("dist/cli.js"), "solve"];
const waverelax = (...args) => run(process.execPath, [...COMMAND, ...args], { cwd: folder });

const rod = (more) => ({
  equations: "dt(u) = k*dxx(u) + sin(5*x*t)",
  define: { k: 0.1 },
  domain: { x: [0, 1] },
  cells: 12,
  boundary: { all: "u = cos(t)" },
  initial: { u: 1 },
  time: { span: [0, 9], steps: 400, scheme: "bdf2" },
  solver: { window: 8 },
  ...more,
});
writeFileSync(at("rod.json"), JSON.stringify(rod()));

/** Each window takes the command a tenth of a second by its own clock, and it sends itself a signal at the chosen one. */
async function signalled(signal, window, ...args) {
  const preload = `
    let [skipped, writes] = [0, 0];
    const now = performance.now.bind(performance);
    performance.now = () => now() + skipped;
    process.stderr.isTTY = true;
    const write = process.stderr.write.bind(process.stderr);
    process.stderr.write = (text) => {
      skipped += 101;
      if (String(text).includes("window ${window},") && !writes++) process.kill(process.pid, "${signal}");
      return write(text);
    };`;
  writeFileSync(at("preload.cjs"), preload);
  return run(process.execPath, ["--require", at("preload.cjs"), ...COMMAND, ...args], { cwd: folder });
}

test("killed, interrupted and resumed, the command ends with the uninterrupted answer", async () => {
  writeFileSync(at("rod.checkpoint"), "somebody else's");
  expect((await signalled("SIGKILL", 20, "rod.json", "--out", "rod.npz")).status).toBe("SIGKILL");
  // As if it had died in the middle of a write.
  appendFileSync(at("rod-2.checkpoint"), readFileSync(at("rod-2.checkpoint")).subarray(23, 99));

  const resuming = ["rod.json", "--out", "rod.npz", "--json", "--resume", "rod-2.checkpoint"];
  const interrupted = await signalled("SIGINT", 35, ...resuming);
  expect(interrupted).toMatchObject({ status: 1, stderr: expect.stringContaining("--resume rod-2.checkpoint") });
  expect(interrupted.stderr).not.toContain("window 1,");
  expect(JSON.parse(interrupted.stdout).status).toBe("cancelled");
  expect(existsSync(at("rod.npz"))).toBe(false);

  expect(await waverelax(...resuming, "--set", "k=1")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('another "define"'),
  });
  const calm = await solve(rod());
  const inLibrary = await solve(rod(), { resume: readFileSync(at("rod-2.checkpoint")) });
  expect(inLibrary.field("u")).toEqual(calm.field("u"));

  const { status, stdout } = await waverelax(...resuming);
  expect([status, JSON.parse(stdout).history]).toEqual([0, calm.report.history]);
  expect(new Uint8Array(readFileSync(at("rod.npz")))).toEqual(toNpz(calm));
  expect(readdirSync(folder).filter((name) => /checkpoint|part/.test(name))).toEqual(["rod.checkpoint"]);
  expect(readFileSync(at("rod.checkpoint"), "utf8")).toBe("somebody else's");
});

test("a checkpoint is never overwritten, and another file is not taken for one", async () => {
  for (const [flag, message] of [
    ["--checkpoint", "This file exists"],
    ["--resume", "rod.json: This is not a waverelax checkpoint"],
  ]) {
    expect(await waverelax("rod.json", flag, "rod.json")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  }
});

test("a checkpoint that holds the only copy of a result is kept", async () => {
  const problem = rod({ time: { span: [0, 1], steps: 4 } });
  writeFileSync(at("short.json"), JSON.stringify(problem));
  expect((await waverelax("short.json", "--checkpoint", "short.kept")).status).toBe(0);
  expect((await waverelax("short.json", "--resume", "short.kept", "--out", "short.npz")).status).toBe(0);
  expect(new Uint8Array(readFileSync(at("short.npz")))).toEqual(toNpz(await solve(problem)));
});

test("with --partial, a failed solve writes the levels before its failure", async () => {
  writeFileSync(
    at("blow.json"),
    JSON.stringify({ equations: "u' = u^2", initial: { u: 1 }, time: { span: [0, 2], steps: 20 } }),
  );
  const { status, stdout } = await waverelax("blow.json", "--out", "blow.csv", "--partial", "--json");
  expect([status, JSON.parse(stdout).error]).toMatchObject([1, { code: "blow-up", where: { field: "u" } }]);
  expect(readFileSync(at("blow.csv"), "utf8")).toMatch(/^t,u\n0,1\n(.*\n){7}0.8,.*\n$/);
  expect(existsSync(at("blow.checkpoint"))).toBe(false);
});

test("a result that the disk cannot hold is refused", async () => {
  writeFileSync(at("huge.json"), JSON.stringify(rod({ cells: 3e6, time: { span: [0, 1], steps: 1e7 } })));
  expect(await waverelax("huge.json", "--out", "huge.npz")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("the disk has"),
  });
});

test("a journal keeps at most 16 MiB in memory, and gives back any levels", () => {
  const journal = new Journal([at("spool")]);
  const frame = 2 ** 16;
  for (let first = 0; first < 120; first += 3) {
    journal.addLevels(
      first,
      [1, -1].map((sign) => new Float32Array(3 * frame).map((_, i) => sign * (first + Math.floor(i / frame)))),
    );
    expect(8 * frame * (first + 3) - (journal.path ? statSync(journal.path).size : 0)).toBeLessThanOrEqual(2 ** 24);
  }
  const values = new Float32Array(112 * frame);
  journal.read(1, 7, values, 4 * frame);
  journal.remove();
  expect(values.every((value, i) => value === -7 - Math.floor(i / frame))).toBe(true);
});

longTest("ten times the steps leave the command's memory flat", async () => {
  const peakFor = async (steps) => {
    const problem = {
      equations: "dt(u) = x",
      domain: { x: [0, 1] },
      cells: 2 ** 14,
      initial: { u: 0 },
      time: { span: [0, 1], steps },
    };
    writeFileSync(at("long.json"), JSON.stringify({ ...problem, solver: { window: 64 } }));
    writeFileSync(at("peak.cjs"), 'process.on("exit", () => console.log(process.resourceUsage().maxRSS));');
    const child = spawn(process.execPath, ["--require", at("peak.cjs"), ...COMMAND, "long.json", "--out", "long.npz"], {
      cwd: folder,
    });
    const [lines] = await Promise.all([child.stdout.toArray(), once(child, "exit")]);
    expect(statSync(at("long.npz")).size).toBeGreaterThan(4 * 2 ** 14 * steps);
    return 1024 * Number(lines.join("").trim().split("\n").at(-1));
  };
  const steps = 2048;
  const [short, long] = [await peakFor(steps), await peakFor(10 * steps)];
  // What is left is garbage that has not been collected yet.
  expect(long - short).toBeLessThan(0.3 * 9 * steps * 4 * 2 ** 14);
});
