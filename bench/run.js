// npm run bench -- [--only PATTERN] [--rounds N] [--json]
import { parseArgs } from "node:util";
import { findBrowsers } from "../dist/browser.js";
import { startChromium } from "../scripts/chromium.js";

const { values } = parseArgs({
  options: {
    only: { type: "string", default: "" },
    rounds: { type: "string", default: "7" },
    json: { type: "boolean" },
  },
});

const chromium = await startChromium(findBrowsers()[0], { prefersGpu: true });
const results = [];
try {
  const page = await chromium.open("/blank");
  const names = await page.evaluate(async () => (await import("/bench/cases.ts")).CASES.map(({ name }) => name));
  for (const name of names.filter((each) => new RegExp(values.only).test(each))) {
    console.error(`Timing ${name} ...`);
    results.push(await page.evaluate(compareInPage, { name, rounds: Math.max(1, Number(values.rounds) || 1) }));
  }
  if (results.length === 0) throw new Error(`No case matches "${values.only}". The cases: ${names.join(", ")}`);
} finally {
  await chromium.close();
}

const { adapter } = results[0];
if (!values.json) printTable();
console.log(JSON.stringify({ browser: chromium.version, adapter, results }));

async function compareInPage({ name, rounds }) {
  const [{ CASES }, { compare }] = await Promise.all([import("/bench/cases.ts"), import("/bench/compare.ts")]);
  const device = await (await navigator.gpu.requestAdapter({ powerPreference: "high-performance" })).requestDevice();
  // A baseline whose work was rejected would look very fast.
  device.pushErrorScope("validation");
  const result = await compare(
    device,
    CASES.find((each) => each.name === name),
    rounds,
  ).catch((error) => error);
  const rejected = await device.popErrorScope();
  device.destroy();
  if (rejected || result instanceof Error) throw new Error((rejected ?? result).message);
  return result;
}

function printTable() {
  const ms = (seconds) => `${(1000 * seconds).toFixed(0)} ms`;
  const rows = {
    "": ({ name }) => name,
    "(a) waverelax": ({ waverelax }) => ms(waverelax.seconds),
    "    cycles; error": ({ waverelax }) => `${waverelax.iterations}; ${waverelax.error.toExponential(1)}`,
    "    with set-up and readback": ({ waverelax }) => ms(waverelax.secondsWithSetUpAndReadback),
    "    one V(1,1) cycle": ({ waverelax }) => ms(waverelax.cycleSeconds),
    "(b) multigrid per step": ({ stepping }) => ms(stepping.seconds),
    "    cycles per step; error": ({ stepping }) => `${stepping.cyclesPerStep}; ${stepping.error.toExponential(1)}`,
    "(c) explicit, scaled from a slice": ({ explicit }) => (explicit ? `${explicit.scaledSeconds.toFixed(1)} s` : "-"),
    "(d) triad": ({ triadBytesPerSecond }) => `${(triadBytesPerSecond / 1e9).toFixed(2)} GB/s`,
    "(b)/(a)": ({ ratios }) => ratios.overStepping.toFixed(2),
    "(c)/(a)": ({ ratios }) => ratios.overExplicit?.toFixed(0) ?? "-",
    "cycle, at 50 B a point, over (d)": ({ ratios }) => `${(100 * ratios.cycleShareOfTriad).toFixed(0)}%`,
  };
  console.log(
    `Adapter: ${adapter.name}${adapter.software ? " (software: these are CPU times)" : ""}, in Chromium ${chromium.version}`,
  );
  console.log(`128 trapezoidal steps, tolerance 1e-5, medians of ${values.rounds} rounds\n`);
  for (const [label, cell] of Object.entries(rows))
    console.log(label.padEnd(34) + results.map((result) => cell(result).padStart(17)).join(""));
  console.log();
}
