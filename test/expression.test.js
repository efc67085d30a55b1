import { describe, expect, test } from "vitest";
import { partialDerivative } from "../src/expression/derivative.ts";
import { evaluate, evaluateOnce } from "../src/expression/evaluate.ts";
import { format } from "../src/expression/format.ts";
import { linearForm, nonlinearTermOf } from "../src/expression/linear.ts";
import { RARE_FORMS } from "../src/expression/rare.ts";
import { separate } from "../src/expression/separate.ts";
import { variable } from "../src/expression/tree.ts";
import { printWgsl } from "../src/expression/wgsl.ts";
import { parse, randomExpression } from "./support/expressions.js";
import { random } from "./support/numbers.js";

await RARE_FORMS.load();

const at = (tree, values) => evaluateOnce(tree, new Map(Object.entries(values)));

test.each([
  ["1/2", 0.5],
  ["-x^2", -9],
  ["2^3^2", 512],
  ["2**-1", 0.5],
  ["2x + 2(x + 1)", 14],
  ["x(1 - x)^2", 12],
  ["x^2 y", 18],
  ["x²y⁻¹", 4.5],
  ["2πx", 6 * Math.PI],
  ["5 − 2×x·y", -7],
  ["2e-1 + 2e", 0.2 + 2 * Math.E],
  ["mod(-1, 3)", 2],
  ["1 < x < 2", 0],
  ["not x < y and (y == 2 or x ≠ 3)", 1],
  ["if(x > y, 10, log(-1))", 10],
  ["max(1, x, y) - min(x, y)", 1],
  ["dx(x^2*y) + laplacian(x^3)", 30],
  ["gamma(5) + gamma(0.5)^2", 24 + Math.PI],
  ["gamma(-1.5)", (4 / 3) * Math.sqrt(Math.PI)],
  ["erf(1)", 0.8427007929497149],
  ["1e5*erfc(x)", 2.209049699858544],
  ["erf(-y)", -0.9953222650189527],
])("%s is %f", (text, expected) => {
  expect(at(parse(text), { x: 3, y: 2 })).toBeCloseTo(expected, 12);
});

test.each([
  ["u_t", "dt(u)"],
  ["u'", "dt(u)"],
  ["sech(u) + csch(2*u) + coth(3*u)", "1/cosh(u) + 1/sinh(2*u) + 1/tanh(3*u)"],
  ["sec(u) + csc(2*u) + cot(3*u)", "1/cos(u) + 1/sin(2*u) + 1/tan(3*u)"],
  ["u_yx", "dxy(u)"],
  ["dx(dx(u))", "dxx(u)"],
  ["∇²u", "dxx(u) + dyy(u)"],
  ["kΔu", "k*laplacian(u)"],
  ["∇·(u∇v)", "div(u*grad(v))"],
  ["div(x*grad(u))", "dx(x*dx(u)) + dy(x*dy(u))"],
  ["div(u*grad(x))", "dx(u)"],
  ["div(grad(x^2*y))", "2*y"],
  ["u(1 - u)", "u*(1 - u)"],
  ["λ(x + 1)", "λ*(x + 1)"],
  ["0*u + 1*(v - v + k)^1", "k"],
])("%s is the tree of %s", (text, plain) => expect(parse(text)).toBe(parse(plain)));

test("a user's name wins over a built-in one", () => {
  const own = { e: 2, gamma: 5, ΔT: 7 };
  expect(at(parse("gamma(1 + e) + ΔT", own), own)).toBe(22);
});

describe("refuses", () => {
  test.each([
    ["1/2x", "(1/2)*x or 1/(2*x)"],
    ["e^2x", "(e^2)*x or e^(2*x)"],
    ["u(t - 1)", "the product u*(t - 1), or the value of u"],
    ["f(x)", "two readings"],
    ["u(x, y)", "two readings"],
    ["sinn(x)", 'Did you mean "sin"?'],
    ["i*u", "two fields"],
    ["J0(x)", "no Bessel functions"],
    ["ln(x)", 'Did you mean "log"?'],
    ["xy", 'Did you mean "x*y"?'],
    ["z", "no z axis"],
    ["constructor(x)", "not a known name"],
    ["sin x", "write sin(...)"],
    ["atan2(x)", "takes 2 arguments"],
    ["(x + 1", "is not closed"],
    ["x +", "the text ends"],
    ["2 3", 'Unexpected "3"'],
    ["x; y", '";" has no meaning'],
    ["1e999", "too large"],
    ["dx(if(x < 1, 1, 2))", "jumps"],
    ["div(u)", "k*grad(u)"],
    ["(".repeat(500) + "x", "nested at most"],
    ["x" + " + x*y".repeat(3000), "chain at most"],
  ])("%.20s", (text, message) => expect(() => parse(text)).toThrow(message));

  test("with a caret under the place", () => {
    expect(() => parse("1 + cosn(x)")).toThrow("\n  1 + cosn(x)\n      ^^^^ (column 5)");
  });

  test("random text with one of our errors, or reads it", () => {
    const next = random(1);
    const pieces = "u v x t k f 2 .5 e sin dx dt div grad if ( ( ) ) , + - * / ^ < = ' ² Δ ∇ [ _ and not".split(" ");
    const outcomes = new Set();
    for (let i = 0; i < 20_000; i++) {
      try {
        parse(Array.from({ length: next.whole(0, 9) }, () => next.pick(pieces)).join(next.pick(["", " "])));
        outcomes.add("read");
      } catch (error) {
        outcomes.add(error.name);
      }
    }
    expect([...outcomes].sort()).toEqual(["WaveRelaxError", "read"]);
  });
});

test("linearity goes by structure", () => {
  const nonlinear = (text) => nonlinearTermOf(linearForm(parse(text)));
  expect(nonlinear("if(x < 1, u, 2*dx(v))/(1 + t) - sin(x)*(u + 3)")).toBeUndefined();
  for (const text of ["sign(u)", "u*v", "1/u", "if(u > 0, 1, 0)"])
    expect(nonlinear(`x + 2*(${text})`)).toBe(parse(text));
});

test("a shared subexpression is printed once, and no name reaches the shader", () => {
  const { steady, changing } = printWgsl([parse("sin(gamma0*t) + sin(gamma0*t)^2")], () => "input");
  expect((steady + changing).match(/math_sin/g)).toHaveLength(1);
  expect(steady + changing).not.toContain("gamma0");
});

test("factors of space and of time are tabulated apart", () => {
  const { mixed, ofSpace, ofTime } = separate([parse("k*sin(x)*cos(75*t)*y")]);
  expect([...ofSpace.values(), ...ofTime.values()].map(format)).toEqual(["k*sin(x)*y", "cos(75*t)"]);
  expect(mixed[0].depth).toBe(1);
});

test("random expressions keep their value when formatted, separated or evaluated by rows, and have the right slope", () => {
  const next = random(2);
  for (let i = 0; i < 400; i++) {
    const tree = parse(randomExpression(next, 3));
    const point = { x: next.between(-2, 2), y: next.between(-2, 2), t: next.between(-2, 2) };
    const value = at(tree, point);
    if (!format(tree).includes("…")) expect(at(parse(format(tree)), point)).toBeCloseTo(value, 12);

    const { mixed, ofSpace, ofTime } = separate([tree]);
    const tables = Object.fromEntries([...ofSpace, ...ofTime].map(([name, part]) => [name, at(part, point)]));
    expect(at(mixed[0], tables)).toBeCloseTo(value, 11);

    const row = evaluate(
      tree,
      new Map(Object.entries({ ...point, x: new Float64Array(1500).fill(point.x, 1499) })),
      1500,
    );
    expect(row[1499] ?? row).toBe(value);

    const quotient = (at(tree, { ...point, x: point.x + 1e-5 }) - at(tree, { ...point, x: point.x - 1e-5 })) / 2e-5;
    expect(at(partialDerivative(tree, variable("x")), point)).toBeCloseTo(quotient, 5);
  }
});
