// Seeded generators of input, sound and broken. `next` is a stream from numbers.js.
import { FUNCTIONS } from "../../src/expression/operations.ts";
import { npy } from "./data-files.js";

const words = (text) => text.split(" ");
const some = (next, least, most, item) => Array.from({ length: next.whole(least, most) }, (_, i) => item(i));

const NUMBERS = words("0 1 2 3 0.5 .25 1.5 7 10 0.1 64 65 100 1e-3 2.5E2 1e-20 1e20 1e300 pi e π");
const INFIX = words("+ + - - * * / / ^ ** × − · ÷ < <= > >= == != ≤ ≠ and or");
const DERIVATIVES = words("dx dy dt dx dy dxx dxy laplacian");

/** Text that follows the grammar, over these names. Nothing keeps an argument within its function's domain. */
export function grammatical(next, depth, names) {
  if (depth === 0) return next() < 0.7 ? next.pick(names) : next.pick(NUMBERS);
  const part = () => grammatical(next, next.whole(Math.max(0, depth - 2), depth - 1), names);
  const group = () => (next() < 0.7 ? `(${part()})` : part());
  const kind = next();
  if (kind < 0.4) return `${group()} ${next.pick(INFIX)} ${group()}`;
  if (kind < 0.8) {
    const [name, { length }] = next.pick(Object.entries(FUNCTIONS));
    return `${name}(${some(next, length, length, part).join(", ")})`;
  }
  if (kind < 0.87) return `${next.pick(DERIVATIVES)}(${part()})`;
  if (kind < 0.93) return `(${part()})${next.pick(words("² ³ ⁻¹ ^-2 ^0.5 ^7 ^-64 ^65"))}`;
  return next.pick([() => `-${group()}`, () => `(not ${group()})`, () => `2(${part()})`])();
}

const PIECES = [
  ...words(
    "( ) ( ) , , = ' [ ] { } \" \\ : ; . - + e E 0 1 9 _ _x _t ^ ² ⁻ ∇ ∇· Δ ∂ π u v x t k # / * // /* dn( dt( grad( div(",
  ),
  ...[
    " ",
    "\n",
    "\r",
    "\t",
    "\0",
    "\uFEFF",
    "\u00A0",
    "\uD800",
    "😀",
    "1e999",
    "nan",
    "null",
    "__proto__",
    "sep=",
    "not ",
  ],
];

/** The text with a few slips: pieces put in, left out, doubled or moved. */
export function mutatedText(next, text) {
  for (let slips = next.whole(1, 3); slips > 0; slips--) {
    const from = next.whole(0, text.length);
    const to = Math.min(text.length, from + next.pick([0, 1, 1, 2, 5, 20]));
    const elsewhere = next.whole(0, text.length);
    const middle = next.pick([
      "",
      next.pick(PIECES),
      next.pick(PIECES),
      text.slice(from, to).repeat(next.pick([2, 2, 3, 150])),
      text.slice(elsewhere, elsewhere + next.whole(1, 12)),
    ]);
    text = text.slice(0, from) + middle + text.slice(to);
  }
  return text;
}

export function mutatedBytes(next, original) {
  const bytes = Buffer.from(original);
  if (next() < 0.2) return bytes.subarray(next.pick([0, 0, 1]), next.whole(0, bytes.length));
  for (let slips = next.whole(1, 3); slips > 0; slips--) {
    bytes[next.whole(0, bytes.length - 1)] = next.pick([0, 255, next.whole(0, 255), next.whole(32, 57)]);
  }
  return bytes;
}

export const encoded = (next, text) =>
  next.pick([
    () => Buffer.from(text),
    () => Buffer.from(text),
    () => Buffer.from(`\uFEFF${text}`),
    () => Buffer.from(`\uFEFF${text}`, "utf16le"),
    () => Buffer.from(text, "utf16le").swap16(),
  ])();

/** A small problem that uses a random choice of keys. Most are sound. */
export function smallProblem(next) {
  const axes = words("x y z").slice(0, next.pick([0, 1, 1, 1, 2, 2, 3]));
  const fields = words("u v").slice(0, next.pick([1, 1, 2]));
  const known = (depth = 1) => grammatical(next, depth, [...axes, "t", "k"]).replace(/d[xy]+\(|laplacian\(/g, "(");
  const any = () => grammatical(next, next.whole(0, 2), [...axes, ...fields, ...fields, "t", "k", "f"]);
  const maybe = (share, entries) => (next() < share ? entries : {});
  const perField = (value) => Object.fromEntries(fields.map((name) => [name, value(name)]));
  const spatial = (u) => [
    `k*laplacian(${u})`,
    `div((1 + ${u}^2)*grad(${u}))`,
    `dxx(${u}) - dx(${u}^2)`,
    `dx((${any()})*dx(${u}))`,
  ];
  const condition = (u) =>
    next.pick([`${u} = 0`, `${u} = ${known()}`, `dn(${u}) = 0`, `dx(f*${u}) = 0`, `dn(${u}) + ${u} = ${any()}`]);
  const space = {
    domain: Object.fromEntries(
      axes.map((axis) => [
        axis,
        next.pick([
          [0, 1],
          [-1, "pi"],
        ]),
      ]),
    ),
    cells: axes.map(() => next.whole(2, 5)),
    boundary: { all: fields.map(condition), ...maybe(0.2, { x: "periodic" }) },
    ...maybe(0.1, { region: "x < 0.9" }),
    ...maybe(0.2, { space: { convection: next.pick(words("auto central upwind")) } }),
    ...maybe(0.2, { data: { a: axes.reduce((inner) => [inner, inner], 0.5) } }),
  };
  return {
    ...maybe(0.2, { version: 1, title: "Wärme" }),
    equations: fields.map((u) => `dt(${u}) = ${axes.length > 0 ? next.pick(spatial(u)) : `-${u}`} + (${any()})`),
    define: { k: 0.5, f: "data" in space && axes.length > 0 ? "a" : known() },
    ...(axes.length > 0 && space),
    initial: perField(() => next.pick([1, "0.5", known()])),
    time: {
      ...next.pick([{ span: [0, 0.1], steps: 3 }, { span: [0, 1], steps: 2, grading: 2 }, { points: [0, 0.1, 0.3] }]),
      ...maybe(0.4, { scheme: next.pick(words("trapezoidal bdf1 bdf2 bdf3")), ...maybe(0.3, { startup: "history" }) }),
    },
    ...maybe(0.2, { exact: perField(() => known()) }),
    ...maybe(0.2, { output: next.pick([{ every: 2 }, { times: [0] }]) }),
    solver: {
      ...maybe(0.2, { tolerance: next.pick([1e-3, 1e-9, "discretization"]) }),
      ...maybe(0.1, { estimateError: true }),
      ...maybe(0.1, { method: { name: "multigrid", smoother: "point", coarsestSweeps: 2 }, smoothing: [0, 1] }),
      ...maybe(0.1, { acceleration: next.pick(["krylov", { name: "none" }]), cycle: "W", window: 2 }),
      ...maybe(0.1, { start: next.pick(["constant", { random: 1 }, { fields: perField(() => known()) }]) }),
      ...maybe(0.1, next.pick([{ iterations: 2 }, { maxIterations: 3 }, { timeSolver: "cyclic-reduction" }])),
    },
  };
}

const JSON_VALUES = [
  ...[null, true, 0, -1, 1, 2, 0.5, 7, 1e-320, 1e-40, 1e40, 1e308, -1e308, 2 ** 53, [], [[]], {}, [0, 0], [1, 2, 3]],
  ...[
    "",
    " ",
    "7",
    "1e-8",
    "0,1",
    "periodic",
    "u",
    "x",
    "k.csv",
    "auto",
    "1/0",
    "u = 0",
    { name: "auto" },
    { shape: [2] },
  ],
];
const loop = [];
loop.push(loop);
/** What only code can pass. */
const OTHER_VALUES = [
  ...[
    undefined,
    NaN,
    Infinity,
    -0,
    2n,
    Symbol("s"),
    () => 1,
    new Date(0),
    new Map(),
    Object.create(null),
    loop,
    Array(2),
  ],
  ...[new Float32Array(2), new BigInt64Array(2), new DataView(new ArrayBuffer(8)), { data: [1], shape: [1n] }],
];
const KEYS = words(
  "__proto__ constructor length shape data u v x y z t k dt(u) xmin region random fields points steps e sin dx grad u_x π a.b",
);

/** A copy with one value replaced, removed, added, renamed or misspelt. With `asJson`, it stays JSON. */
export function mutatedValue(next, value, asJson = false) {
  const odd = () => next.pick(asJson || next() < 0.7 ? JSON_VALUES : OTHER_VALUES);
  if (typeof value === "string" && next() < 0.6) return mutatedText(next, value);
  const isPlain = Array.isArray(value) ? value !== loop : value?.constructor === Object;
  if (!isPlain || next() < 0.03) return next() < 0.15 ? [value] : odd();
  const entries = Object.entries(value);
  const [at, kind] = [next.whole(0, entries.length - 1), entries.length > 0 ? next() : 0];
  if (kind < 0.08) entries.push([next.pick(KEYS), odd()]);
  else if (kind < 0.14) entries.splice(at, 1);
  else if (kind < 0.2) entries[at][0] = next.pick(KEYS);
  else entries[at][1] = mutatedValue(next, entries[at][1], asJson);
  return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
}

/** A table of numbers in a random dialect of CSV, and what it holds. */
export function csvFile(next) {
  const [separator, mark] = next.pick([",.", ",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|.", ",,"]);
  const [height, width] = [next.whole(1, 5), next.whole(1, 5)];
  const digits = next.pick([0, 1, 3, 3, 6]);
  const size = next.pick([3, 10, 5000]);
  const [least, isPadded] = [next.pick([0, 0, -size]), next() < 0.5];
  const rows = some(next, height, height, () =>
    some(next, width, width, () => Number(next.between(least, size).toFixed(digits)) + 0),
  );
  const quote = (separator === mark && width > 1) || next() < 0.1 ? '"' : "";
  const cell = (value) => quote + (isPadded ? value.toFixed(digits) : String(value)).replace(".", mark) + quote;
  const [between, end] = [separator + next.pick(["", "", " "]), next() < 0.15 ? separator : ""];
  const lines = [
    ...some(next, 0, 1, () => next.pick(["# 1,2;3", "Survey of the plate, part 2", "Wärmeleitung", ""])),
    ...some(next, 0, 1, () => rows[0].map((_, i) => `c${i}`).join(between)),
    ...rows.flatMap((row) => [row.map(cell).join(between) + end, ...(next() < 0.1 ? [next.pick(["", "# 7, 8"])] : [])]),
  ];
  const shape = height === 1 || width === 1 ? [height * width] : [height, width];
  return { text: lines.join(next.pick(["\n", "\r\n", "\r"])), values: rows.flat(), shape };
}

export function npyFile(next) {
  const shape = some(next, 0, 4, () => next.whole(1, 3));
  const count = shape.reduce((a, b) => a * b, 1);
  return npy(
    some(next, count, count, () => next.whole(0, 100)),
    shape,
    {
      type: next.pick("<>") + next.pick(words("b1 i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8")),
      fortran: next() < 0.5,
      version: next.whole(1, 3),
    },
  );
}
