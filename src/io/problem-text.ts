import { printParseErrorCode, visit } from "jsonc-parser";
import type { Problem } from "../problem/problem.js";
import { checkFileSize, decodeText, errorInFile, type SizeLimit } from "./text.js";

export const PROBLEM_SIZE: SizeLimit = {
  bytes: 16e6,
  kind: "A problem file",
  advice: 'Put large arrays in .npy files, and name those under "data".',
};
const DEEPEST_NESTING = 32;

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

/** Reads a problem file: JSON, with comments and trailing commas allowed. `solve` checks the content. */
export function parseProblem(file: string | Uint8Array, name = "problem"): Problem {
  checkFileSize(file.length, PROBLEM_SIZE, name);
  const text = (typeof file === "string" ? file : decodeText(file)).replace(/^\uFEFF/, "");
  const refuse = (message: string, line: number, column: number): never => {
    throw errorInFile("invalid-problem", message, name, line + 1, column + 1);
  };
  const top: unknown[] = [];
  const open: (unknown[] | Record<string, unknown>)[] = [top];
  let key = "";
  const store = (value: unknown): void => {
    const parent = open[open.length - 1];
    if (Array.isArray(parent)) parent.push(value);
    // Defined, not assigned, so that a key "__proto__" is a key like any other.
    else Object.defineProperty(parent, key, { value, enumerable: true, writable: true, configurable: true });
  };
  const begin = (container: (typeof open)[number], line: number, column: number): void => {
    store(container);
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
      },
      onLiteralValue: store,
      onError: (code, _offset, _length, line, column) =>
        refuse(
          EXPLANATIONS[printParseErrorCode(code)] ?? "This text holds a character or escape that JSON does not allow.",
          line,
          column,
        ),
    },
    { allowTrailingComma: true },
  );
  return top[0] as Problem;
}
