export const SMALL = {
  equations: "dt(u) = laplacian(u)",
  domain: { x: [0, 1], y: [0, 1] },
  cells: 4,
  boundary: { all: "u = 0" },
  initial: { u: 0 },
  time: { span: [0, 1], steps: 2 },
};

export const listOf = (count, item) => Array.from({ length: count }, (_, i) => item(i));
export const named = (count, value) => Object.fromEntries(listOf(count, (i) => [`a${i}`, value(i)]));

/** Definitions a0, a1, … each of which is a step from the one before, and an equation that uses the last. */
const chain = (count, first, step) => ({
  define: named(count, (i) => (i === 0 ? first : step(`a${i - 1}`, i))),
  equations: `dt(u) = a${count - 1}`,
});
const terms = (count, term) => listOf(count, term).join("+");

/** What is wrong, the change to `SMALL`, and the start of the place that is blamed. */
export const OVERSIZED = [
  ["many fields", () => ({ initial: named(33, () => 0) }), "initial"],
  ["many equations", () => ({ equations: Array(1e6).fill("dt(u) = 0") }), "equations"],
  ["many conditions", () => ({ boundary: { all: Array(1e6).fill("u = 0") } }), "boundary.all"],
  ["many definitions", () => ({ define: named(2001, () => 1) }), "define"],
  ["many arrays", () => ({ data: named(101, () => [[1]]) }), "data"],
  ["many times", () => ({ time: { points: Array(10_000_002) } }), "time.points"],
  ["many kept times", () => ({ output: { times: Array(1e9) } }), "output.times"],
  ["many cells", () => ({ cells: 2 ** 24 }), ""],
  ["many cells and steps", () => ({ cells: 2 ** 24, time: { span: [0, 1], steps: 1e7 } }), ""],
  ["a large array", () => ({ data: { k: Array(1e5).fill(Array(1e5).fill(0)) } }), "data.k"],
  ["arrays that are large together", () => ({ data: named(9, () => Array(2e3).fill(Array(2e3).fill(0))) }), "data.a8"],
  ["a long name", () => ({ define: { ["k".repeat(1e6)]: 1 } }), "define.kkk"],
  ["a long expression", () => ({ equations: `dt(u) = ${"u+".repeat(1e6)}1` }), "equations"],
  ["much text", () => ({ define: named(2000, () => terms(900, (i) => `sin(${i}*x)`)) }), "define.a"],
  ["much blank text", () => ({ define: named(2000, () => `x${" ".repeat(19_000)}`) }), "define.a"],
  ["a long chain of definitions", () => ({ define: named(2000, (i) => (i < 1999 ? `a${i + 1}` : 1)) }), "define.a"],
  [
    "brackets within definitions within brackets",
    () => ({ define: named(90, (i) => `${"sin(".repeat(90)}${i < 89 ? `a${i + 1}` : "x"}${")".repeat(90)}`) }),
    "define.a",
  ],
  ["derivatives of derivatives", () => chain(60, "tan(x*y)/(2 + sin(x))", (a) => `dx(${a})*dy(${a})`), "define.a"],
  ["fluxes of fluxes", () => chain(60, "u", (a) => `dx(${a}*u)*dy(${a}*u)`), "define.a"],
  [
    "a large tree, often differentiated",
    () =>
      chain(
        2000,
        terms(400, (i) => `sin(${i}*x*y)`),
        (_, i) => `dx(${i}*a0)`,
      ),
    "define.a",
  ],
  [
    "a large sum, often scaled",
    () =>
      chain(
        300,
        terms(300, (i) => `sin(${i}*u)`),
        (a) => `x*${a}`,
      ),
    "equations",
  ],
  [
    "a large shader",
    () => ({
      define: named(20, (n) => listOf(200, (i) => `exp(u*${n}.${i}1)`).join("*")),
      equations: `dt(u) = ${terms(20, (n) => `sin(a${n})`)}`,
    }),
    "equations",
  ],
];
