// Text that is likely not what its author meant, and what to write instead.
import { nearestName, type WaveRelaxError } from "../errors.js";
import { spend } from "./effort.js";
import { CALLABLE, CONSTANTS, type Scope } from "./scope.js";
import { errorAt, type Source, type Token } from "./tokens.js";
import { AXES, IN_SPACE, IN_TIME, nodesOf, type Axis, type Expression } from "./tree.js";

const OTHER_SPELLINGS = new Map(
  Object.entries({ ln: "log", arcsin: "asin", arccos: "acos", arctan: "atan", sgn: "sign", lap: "laplacian" }),
);

/** For a name that is not known. */
export function adviceFor(name: string, scope: Scope): string {
  if (AXES.includes(name as Axis)) return `There is no ${name} axis here.`;
  if (name === "i" && !scope.advice)
    return 'Fields are real: write the real and imaginary parts as two fields. Or give i a value under "define".';
  if (/^(J_?[01]|bessel.*)$/i.test(name) && !scope.advice)
    return `There are no Bessel functions: write a series, or give the values as an array under "data". Or give ${name} a value under "define".`;
  const values = [...scope.names.keys(), "t", ...scope.axes, ...CONSTANTS.keys()];
  const nearest = OTHER_SPELLINGS.get(name) ?? nearestName(name, [...values, ...CALLABLE]);
  if (nearest !== undefined) return `Did you mean "${nearest}"?`;
  if ([...name].every((letter) => values.includes(letter))) return `Did you mean "${[...name].join("*")}"?`;
  const [, subscripted] = /^(.+)_[txyz]+$/u.exec(name) ?? [];
  if (subscripted) return `If ${subscripted} is a field, it needs a value under "initial".`;
  if (name.startsWith("d") && scope.names.has(name.slice(1)))
    return `A derivative is written dt(${name.slice(1)}) or dx(${name.slice(1)}).`;
  return scope.advice ?? 'Check the spelling, or give it a value under "define" or, for a field, "initial".';
}

/** For a comma, at `at`, that the grammar has no place for. */
export function checkDecimalComma(source: Source, tokens: readonly Token[], at: number): void {
  const [before, comma, after] = tokens.slice(at - 1, at + 2);
  if (before.kind !== "number" || after.kind !== "number" || after.start !== comma.end) return;
  const orWhole = /^[1-9]\d{0,2},\d{3}$/.test(`${before.text},${after.text}`) ? `, or ${before.text}${after.text}` : "";
  throw errorAt(
    source,
    comma,
    `A number has a decimal point and no comma: write ${before.text}.${after.text}${orWhole}.`,
  );
}

/**
 * For a name, at `at`, that has this value and a bracket after it. u(1 - u) is a product, but u(t - 1), f(x) and k(u)
 * could as well be values at an argument. `meaningOf` gives nothing for a function.
 */
export function checkLikeCall(
  source: Source,
  tokens: readonly Token[],
  at: number,
  value: Expression,
  meaningOf: (name: Token) => Expression | undefined,
): void {
  const [name, opening] = tokens.slice(at, at + 2);
  const inside: Token[] = [];
  for (let next = at + 2, depth = 1; tokens[next].kind !== "end"; next++) {
    const token = tokens[next];
    depth += Number(token.text === "(") - Number(token.text === ")");
    if (depth === 0) break;
    if (depth === 1 || token.kind === "name") inside.push(token);
  }
  const used = inside.flatMap((token) => (token.kind === "name" && meaningOf(token)) || []);
  spend(8 * inside.length);
  const leaves = new Set(nodesOf(value));
  const likeCall =
    inside.some((token) => token.text === ",") ||
    (inside.length === 1 && (value.varies !== 0 || used.some((operand) => operand.varies))) ||
    used.some((operand) =>
      value.kind === "field" ? operand.varies & (IN_SPACE | IN_TIME) : operand.varies && leaves.has(operand),
    );
  if (!likeCall) return;
  const { end } = inside.at(-1) ?? opening;
  const group = `(${source.text.slice(opening.end, end)})`;
  throw errorAt(
    source,
    { start: name.start, end: end + 1 },
    `${name.text}${group} has two readings: the product ${name.text}*${group}, or the value of ${name.text} at ${group}. ` +
      `Write "*" for the product; for the value here and now, write just ${name.text}.` +
      (value.kind === "field" ? ` A past value is ${name.text}[t - 1].` : ""),
  );
}

/** `bounds` cut the tokens of 1/2x into "1/", "2" and "x". */
export function twoGroupings(source: Source, tokens: readonly Token[], bounds: readonly number[]): WaveRelaxError {
  const [head, operand, factor] = [0, 1, 2].map((i) =>
    source.text.slice(tokens[bounds[i]].start, tokens[bounds[i + 1] - 1].end),
  );
  const [start, end] = [tokens[bounds[0]].start, tokens[bounds[3] - 1].end];
  return errorAt(
    source,
    { start, end },
    `${source.text.slice(start, end)} has two readings. Write (${head}${operand})*${factor} or ${head}(${operand}*${factor}).`,
  );
}
