import { printParseErrorCode, visit, type ParseErrorCode } from "jsonc-parser";
import { WaveRelaxError, type ErrorCode } from "../errors.js";
import { counted } from "../problem/limits.js";
import { setOrigin } from "../problem/origin.js";
import type { Problem } from "../problem/problem.js";
import { originIn } from "./locate.js";
import { checkFileSize, decodeText, errorInFile, type SizeLimit } from "./text.js";

export { originIn };

export const PROBLEM_SIZE: SizeLimit = {
  bytes: 16e6,
  kind: "A problem file",
  advice: 'Put large arrays in .npy files, and name those under "data".',
};
const DEEPEST_NESTING = 32;
const MOST_KEYS = 10_000;
const MOST_ENTRIES = 2_000_000;

const EXPLANATIONS: Record<string, string> = {
  InvalidSymbol: "This is not JSON. Text and keys go in straight double quotes, and numbers look like 0.5 or 1e-3.",
  InvalidNumberFormat: "This number is not written as JSON wants it, such as 0.5 or 1e-3.",
  PropertyNameExpected: "Expected a key in double quotes.",
  ValueExpected: "Expected a value.",
  ColonExpected: 'Expected ":".',
  CommaExpected: 'Expected "," before this.',
  CloseBraceExpected: 'Expected "}".',
  CloseBracketExpected: 'Expected "]".',
  EndOfFileExpected: "Expected the end of the file.",
  UnexpectedEndOfString: "The closing quote is missing.",
  UnexpectedEndOfComment: "The comment is not closed.",
};

function explain(code: ParseErrorCode, text: string, offset: number, length: number): string {
  const name = printParseErrorCode(code);
  const [before, found] = [text.slice(Math.max(0, offset - 2), offset), text.slice(offset, offset + length)];
  if (/\d,$/.test(before) && /^\d/.test(found) && name === "PropertyNameExpected")
    return "A number has a decimal point and no comma, as in 0.5.";
  if (name === "InvalidEscapeCharacter")
    return 'A backslash is written twice. In the name of a file, use "/". If you see none, save as UTF-8.';
  return EXPLANATIONS[name] ?? "This text holds a character or escape that JSON does not allow.";
}

/** Reads a problem file: JSON, with comments and trailing commas allowed. `solve` checks the content. */
export function parseProblem(file: string | Uint8Array, name = "problem"): Problem {
  if (typeof file !== "string" && !ArrayBuffer.isView(file)) {
    throw new WaveRelaxError("invalid-argument", "parseProblem takes a file's text, or its bytes as a Uint8Array.");
  }
  checkFileSize(file.length, PROBLEM_SIZE, name);
  const text = (typeof file === "string" ? file : decodeText(file)).replace(/^\uFEFF/, "");
  const refuse = (message: string, line: number, column: number, code: ErrorCode = "invalid-problem"): never => {
    throw errorInFile(code, message, name, line + 1, column + 1);
  };
  const top: unknown[] = [];
  const open: (unknown[] | Record<string, unknown>)[] = [top];
  let key = "";
  let [keys, entries] = [0, 0];
  const store = (value: unknown, line: number, column: number): void => {
    if (++entries > MOST_ENTRIES || keys > MOST_KEYS) {
      const most = `${counted(MOST_ENTRIES)} values and ${counted(MOST_KEYS)} keys`;
      refuse(`A problem file may have at most ${most}. ${PROBLEM_SIZE.advice}`, line, column, "too-large");
    }
    const parent = open[open.length - 1];
    if (Array.isArray(parent)) parent.push(value);
    // Defined, not assigned, so that a key "__proto__" is a key like any other.
    else Object.defineProperty(parent, key, { value, enumerable: true, writable: true, configurable: true });
  };
  const begin = (container: (typeof open)[number], line: number, column: number): void => {
    store(container, line, column);
    if (open.push(container) > DEEPEST_NESTING)
      refuse(`Brackets may be nested at most ${DEEPEST_NESTING} deep.`, line, column);
  };
  visit(
    text,
    {
      onObjectBegin: (_offset, _length, line, column) => begin({}, line, column),
      onArrayBegin: (_offset, _length, line, column) => begin([], line, column),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      onObjectProperty: (property, _offset, _length, line, column) => {
        if (Object.hasOwn(open[open.length - 1], property))
          refuse(`The key "${property}" is given twice.`, line, column);
        key = property;
        keys++;
      },
      onLiteralValue: (value, _offset, _length, line, column) => store(value, line, column),
      onError: (code, offset, length, line, column) => refuse(explain(code, text, offset, length), line, column),
    },
    { allowTrailingComma: true },
  );
  return setOrigin(top[0] as Problem, originIn(text, name, top[0]));
}
