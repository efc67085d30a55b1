// Any input gives a result or a WaveRelaxError. WAVERELAX_LONG=1 runs 100,000 of each kind. Case n has the seed n.
import { inspect } from "node:util";
import { setImmediate as pause } from "node:timers/promises";
import { expect, test } from "vitest";
import { format } from "../src/expression/format.ts";
import { FUNCTIONS, OPERATIONS } from "../src/expression/operations.ts";
import { RARE_FORMS } from "../src/expression/rare.ts";
import { apply } from "../src/expression/simplify.ts";
import { nodesOf, WITH_FIELD } from "../src/expression/tree.ts";
import { WaveRelaxError } from "../src/index.ts";
import { parseData, parseProblem } from "../src/io/index.ts";
import { readQuickly } from "../src/io/quick-json.ts";
import { withParts } from "../src/on-demand.ts";
import { readProblem } from "../src/problem/read.ts";
import { checkedSystem } from "../src/solve/engine.ts";
import { parse } from "./support/expressions.js";
import { boundAt } from "./support/float32-bound.js";
import {
  csvFile,
  encoded,
  grammatical,
  mutatedBytes,
  mutatedText,
  mutatedValue,
  npyFile,
  smallProblem,
} from "./support/fuzz-inputs.js";
import { device, solve } from "./support/gpu.js";
import { random } from "./support/numbers.js";
import { evaluateOnGpu } from "./support/on-gpu.js";

await RARE_FORMS.load();

const IS_LONG = process.env.WAVERELAX_LONG === "1";
const COUNT = IS_LONG ? 100_000 : 3000;
const PROBLEMS = IS_LONG ? 100_000 : 1000;
/** Compiling is what takes time on the GPU, so it gets a share of the accepted cases. */
const EXPRESSIONS_ON_GPU = IS_LONG ? 3000 : 60;
const PROBLEMS_ON_GPU = IS_LONG ? 60 : 3;
const TIMEOUT = IS_LONG ? 3_600_000 : undefined;

/** The stream's first numbers follow the seed closely, so seeds are scattered. */
const streamOf = (seed) => random(Math.imul(seed + 1, 0x9e3779b1) >>> 1);

/** Runs the cases, fails on any foreign error, and gives the share that was accepted. */
async function fuzz(count, generate, use) {
  const faults = [];
  let accepted = 0;
  for (let seed = 0; seed < count; seed++) {
    // Unused trees are freed only between tasks.
    if (seed % 200 === 0) await pause();
    const input = await generate(streamOf(seed), seed);
    try {
      await use(input);
      accepted++;
    } catch (error) {
      const isOurs = error instanceof WaveRelaxError && error.code !== "gpu-error";
      if (!isOurs || /\[object Object]/.test(error.message)) {
        faults.push(
          `seed ${seed}: ${inspect(input, { depth: 5, breakLength: Infinity })}\n${error.stack.slice(0, 400)}`,
        );
      }
    }
  }
  expect(faults.slice(0, 10).join("\n\n"), `${faults.length} faults`).toBe("");
  if (IS_LONG) console.log(`${accepted} of ${count} accepted`);
  return accepted / count;
}

/** A fuzzer that gets everything refused, or nothing, tests little. */
function expectBothOutcomes(share) {
  expect(share).toBeGreaterThan(0.1);
  expect(share).toBeLessThan(0.9);
}

function expressionText(next, names) {
  const text = grammatical(next, next.whole(1, 4), names);
  return next() < 0.5 ? text : mutatedText(next, text);
}

test("expressions are read or refused", { timeout: TIMEOUT }, async () => {
  const names = ["x", "y", "t", "k", "f", "u", "v", "u_x"];
  const generate = (next) => expressionText(next, names);
  expectBothOutcomes(await fuzz(COUNT, generate, (text) => format(parse(text))));
});

test(
  "the element's quick reader accepts only what parseProblem does, with the same result",
  { timeout: TIMEOUT },
  async () => {
    const FILE =
      '// a "note"\n{ "a": [1, -2e3, "x\\"/*", {},], /* b, */ "b": { "c": "//,]", "a": null, }, "__proto__": [[true]] }';
    const PIECES = [...'"\\/*,:[]{} \n\r\t\u00a0\u2028a1', "//", "/*", "*/", '"a": 1,', '"\\u0061": 1,'];
    const generate = (next) => {
      let text = FILE;
      for (let edits = next.whole(0, 2); edits > 0; edits--) {
        const at = next.whole(0, text.length);
        text = text.slice(0, at) + next.pick([next.pick(PIECES), ""]) + text.slice(at + next.whole(0, 1));
      }
      return text;
    };
    const compare = (text) => {
      const quick = readQuickly(text);
      let full;
      try {
        full = parseProblem(text);
      } finally {
        expect(JSON.stringify(quick)).toBe(JSON.stringify(full));
      }
    };
    expectBothOutcomes(await fuzz(COUNT, generate, compare));
    for (const text of ['{ "a": 1, "a": 2 }', "[,]", "[".repeat(40) + "]".repeat(40)])
      expect(readQuickly(text)).toBeUndefined();
  },
);

const NOTABLE = [0, 1, -1, 2, -2, 0.5, -0.5, 3];

function pointsFrom(next) {
  const number = () =>
    Math.fround(next.pick([next.pick(NOTABLE), next.between(-3, 3), next.pick([-1, 1]) * 10 ** next.between(-8, 8)]));
  return Array.from({ length: 32 }, () => ({ x: number(), y: number(), t: number() }));
}

/** Compares trees on the GPU with float64. Counts the values compared, and those among them that are not finite. */
async function expectAgreement(trees, pointsOf) {
  const faults = new Map();
  const counts = { all: 0, decided: 0, notFinite: 0 };
  for (let first = 0; first < trees.length; first += 20) {
    const [batch, points] = [trees.slice(first, first + 20), pointsOf(first)];
    const rows = await evaluateOnGpu(device, batch, points);
    batch.forEach((tree, i) =>
      points.forEach((point, p) => {
        const [bound, actual] = [boundAt(tree, point), rows[i][p]];
        counts.all++;
        if (!bound) return;
        counts.decided++;
        if (!Number.isFinite(bound.value)) counts.notFinite++;
        if (Number.isFinite(bound.value) ? Math.abs(actual - bound.value) <= bound.error : !Number.isFinite(actual))
          return;
        faults.set(tree, `${format(tree)} at ${inspect(point)} is ${actual}, not ${bound.value} ± ${bound.error}`);
      }),
    );
  }
  expect(
    [...faults.values()]
      .sort((a, b) => a.length - b.length)
      .slice(0, 40)
      .join("\n"),
  ).toBe("");
  if (IS_LONG) console.log(counts);
  return counts;
}

test("every operation agrees between float64 and WGSL, within its domain and outside", async () => {
  const onOperands = (a, b) => [
    ...Object.entries(FUNCTIONS).map(([name, { length }]) => `${name}(${[a, b, "t"].slice(0, length)})`),
    ..."+ - * / ^ < <= > >= == != and or".split(" ").map((sign) => `${a} ${sign} ${b}`),
    ...["-#", "not #", "#^3", "#^-2", "#^65", "#^0.5", "#^-0.5"].map((form) => form.replace("#", a)),
  ];
  // The second operands are NaN, infinite or a negative zero at some points.
  const texts = [
    ...onOperands("x", "y"),
    "dx(gamma(x))",
    "atan2(-x, -y)",
    "mod(x, 0)",
    "2/y*y",
    ...onOperands("(-sqrt(x)/t)", "(-sqrt(y)/t)"),
  ];
  const trees = [
    ...texts.map((text) => parse(text)),
    ...["bernoulli", "bernoulliSlope"].map((name) => apply(name, parse("x"))),
  ];
  const used = nodesOf(...trees).map((node) => node.operator);
  // These never come from a user's text.
  expect(Object.keys(OPERATIONS).filter((name) => !used.includes(name))).toEqual([
    "noise",
    "held",
    "carried",
    "fitted",
    "finiteOrZero",
  ]);
  const values = [...NOTABLE, ...[1e-30, 1e-4, 0.3, 2.5, 11, 30.5, 89, 1e4, 1e30].flatMap((size) => [size, -size])];
  const points = values.flatMap((x) =>
    values.flatMap((y) => [0, 1].map((t) => ({ x: Math.fround(x), y: Math.fround(y), t }))),
  );
  const { all, decided } = await expectAgreement(trees, () => points);
  expect(decided / all).toBeGreaterThan(0.9);
});

test("accepted expressions agree between float64 and WGSL", { timeout: TIMEOUT }, async () => {
  const trees = new Set();
  for (let seed = 0; trees.size < EXPRESSIONS_ON_GPU; seed++) {
    try {
      const tree = parse(expressionText(streamOf(seed), ["x", "y", "t"]));
      const isKnown = !(tree.varies & WITH_FIELD) && nodesOf(tree).every((node) => node.name !== "k");
      if (tree.varies && isKnown) trees.add(tree);
    } catch (error) {
      if (!(error instanceof WaveRelaxError)) throw error;
    }
  }
  const { all, decided, notFinite } = await expectAgreement([...trees], (seed) => pointsFrom(streamOf(seed)));
  expect(decided / all).toBeGreaterThan(0.7);
  expect(notFinite / all).toBeGreaterThan(0.03);
});

function mutatedProblem(next) {
  let problem = smallProblem(next);
  for (let slips = next.whole(0, 2); slips > 0; slips--) problem = mutatedValue(next, problem);
  return problem;
}

async function check(problem) {
  const model = await readProblem(problem);
  return withParts(() => checkedSystem(model));
}

test("problems are accepted or refused", { timeout: TIMEOUT }, async () => {
  expectBothOutcomes(await fuzz(PROBLEMS, mutatedProblem, check));
});

test("problem files are accepted, or refused with a line", { timeout: TIMEOUT }, async () => {
  const generate = (next) => {
    const kind = next();
    const problem = kind < 0.4 ? mutatedValue(next, smallProblem(next), true) : smallProblem(next);
    const text = JSON.stringify(problem, undefined, next.pick([0, 1]));
    if (kind < 0.5) return encoded(next, text);
    return kind < 0.8 ? mutatedText(next, text) : mutatedBytes(next, encoded(next, text));
  };
  const use = async (file) => {
    try {
      await readProblem(parseProblem(file));
    } catch (error) {
      if (error.place !== "problem") expect(error.line, error.stack).toBeGreaterThan(0);
      throw error;
    }
    await check(parseProblem(file));
  };
  expectBothOutcomes(await fuzz(PROBLEMS, generate, use));
});

test("accepted problems are solved, or end in a named failure", { timeout: TIMEOUT }, async () => {
  const generate = async (next) => {
    for (;;) {
      const problem = mutatedProblem(next);
      try {
        await check(problem);
        return problem;
      } catch (error) {
        if (!(error instanceof WaveRelaxError)) throw error;
      }
    }
  };
  const use = async (problem) => {
    const solution = await solve(problem);
    // Outside a region the result is NaN by design.
    const isSound = (value) => Number.isFinite(value) || (problem.region !== undefined && Number.isNaN(value));
    for (const name of solution.fields) expect(solution.field(name).data.every(isSound)).toBe(true);
  };
  expect(await fuzz(PROBLEMS_ON_GPU, generate, use)).toBeGreaterThan(0.2);
});

test("a sound CSV file in any dialect gives its values, or is refused", { timeout: TIMEOUT }, async () => {
  const generate = (next) => {
    const file = csvFile(next);
    return { ...file, bytes: encoded(next, file.text) };
  };
  const use = ({ text, bytes, values, shape }) => {
    const array = parseData(bytes, "k.csv");
    // Two bare lines such as 1,5 are read as two columns, and the docs say so.
    if (String(shape) === "2" && /^\s*(?:(?:#.*|-?\d+,\d\d?)(?:[\r\n]+|$))+$/.test(text) && array.shape.length === 2)
      return;
    expect([[...array.data], array.shape]).toEqual([values, shape]);
  };
  expect(await fuzz(COUNT, generate, use)).toBeGreaterThan(0.85);
});

test("damaged data files are read or refused", { timeout: TIMEOUT }, async () => {
  const generate = (next) =>
    next.pick([
      () => ["k.csv", encoded(next, mutatedText(next, csvFile(next).text))],
      () => ["k.csv", mutatedBytes(next, encoded(next, csvFile(next).text))],
      () => ["k.npy", mutatedBytes(next, npyFile(next))],
      () => ["k.npy", Buffer.from(mutatedText(next, npyFile(next).toString("latin1")), "latin1")],
    ])();
  const use = ([name, bytes]) => {
    const { data, shape } = parseData(bytes, name);
    expect(data.length).toBeGreaterThan(0);
    expect(data.length).toBe(shape.reduce((a, b) => a * b, 1));
  };
  expectBothOutcomes(await fuzz(COUNT, generate, use));
});
