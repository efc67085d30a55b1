import { WaveRelaxError, type ErrorCode } from "../errors.js";

/** Text that a user typed, and the key under which it stands. */
export interface Source {
  readonly text: string;
  readonly place: string;
}

export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Token extends Span {
  readonly kind: "number" | "name" | "symbol" | "superscript" | "end";
  /** The plain spelling: a pasted − is "-". */
  readonly text: string;
}

const NAME_PATTERN = "[\\p{L}_][\\p{L}\\p{M}0-9₀-₉_]*";
export const NAME = new RegExp(`^${NAME_PATTERN}$`, "u");
export const KEYWORDS: readonly string[] = ["and", "or", "not"];

const PATTERNS: [Token["kind"], RegExp][] = [
  ["number", /(\d+\.?\d*|\.\d+)([eE][-+−]?\d+)?/y],
  ["superscript", /⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+/y],
  ["symbol", /∇(²|\^2|\s*[·⋅])?|\*\*|[<>=!]=|[-+*/^(),<>=[\]'′−–×·⋅÷≤≥≠∆]/y],
  ["name", new RegExp(NAME_PATTERN, "uy")],
];

const PLAIN_SYMBOL = new Map(
  Object.entries({
    "**": "^",
    "−": "-",
    "–": "-",
    "×": "*",
    "·": "*",
    "⋅": "*",
    "÷": "/",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "′": "'",
    "∆": "∇²",
    Δ: "∇²",
    "∇^2": "∇²",
    "∇⋅": "∇·",
  }),
);

export function tokenize(source: Source, isOwnName: (name: string) => boolean): Token[] {
  const tokens: Token[] = [];
  for (let start = 0; start < source.text.length;) {
    if (/\s/.test(source.text[start])) {
      start++;
      continue;
    }
    const token = readToken(source, start, isOwnName);
    tokens.push(token);
    start = token.end;
  }
  return [...tokens, { kind: "end", text: "", start: source.text.length, end: source.text.length }];
}

function readToken(source: Source, start: number, isOwnName: (name: string) => boolean): Token {
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = start;
    let typed = pattern.exec(source.text)?.[0];
    if (typed === undefined) continue;
    // π and Δ are letters, but πx and kΔu are products unless the user has such a name.
    const own = kind === "name" && isOwnName(typed);
    if (kind === "name" && !own) typed = /^[πΔ]|^[^πΔ]+/.exec(typed)?.[0] ?? typed;
    const span = { start, end: start + typed.length };
    const isOperator = kind === "name" && !isOwnName(typed) && (typed === "Δ" || KEYWORDS.includes(typed));
    if (kind === "symbol" || isOperator) {
      const symbol = typed.replace(/\s/g, "");
      return { kind: "symbol", text: PLAIN_SYMBOL.get(symbol) ?? symbol, ...span };
    }
    return { kind, text: kind === "name" ? typed : plainDigits(typed), ...span };
  }
  const character = String.fromCodePoint(source.text.codePointAt(start) ?? 0);
  const advice = character === "∂" ? " A derivative is written dt(u), dx(u) or u_xx." : "";
  throw errorAt(
    source,
    { start, end: start + 1 },
    `${JSON.stringify(character)} has no meaning in an expression.${advice}`,
  );
}

function plainDigits(typed: string): string {
  return typed.replace(/[⁻−]/g, "-").replace(/[⁰¹²³⁴⁵⁶⁷⁸⁹]/g, (digit) => String("⁰¹²³⁴⁵⁶⁷⁸⁹".indexOf(digit)));
}

const CONTEXT = 50;

/** An error that quotes the text, with carets under the span. */
export function errorAt(
  source: Source,
  { start, end }: Span,
  message: string,
  code: ErrorCode = "invalid-expression",
): WaveRelaxError {
  const from = Math.max(0, start - CONTEXT);
  const excerpt = source.text.slice(from, start + CONTEXT).replace(/\p{Cc}/gu, " ");
  const carets = " ".repeat(start - from) + "^".repeat(Math.max(1, Math.min(CONTEXT, end - start)));
  const error = new WaveRelaxError(code, `${message}\n  ${excerpt}\n  ${carets} (column ${start + 1})`, source.place);
  return Object.defineProperty(error, "span", { value: { start, end } });
}
