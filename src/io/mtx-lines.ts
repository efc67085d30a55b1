// The lines of a Matrix Market file, as numbers. A file may have millions, so no line is made a string or a list.
import type { ErrorCode } from "../errors.js";
import { errorInFile, quoted } from "./text.js";

const [FEED, RETURN, PERCENT, HASH, ZERO] = [..."\n\r%#0"].map((character) => character.charCodeAt(0));
/** A row, a column, a value, and one to show that there are too many. */
const MOST_WORDS = 4;
const LONGEST_NUMBER = 1000;
const DECIMAL = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;

/** With the no-break and wide spaces of pasted text, a stray byte-order mark, and the mark that ends a file in DOS. */
const isBlank = (code: number): boolean =>
  code <= 32
    ? code === 32 || code === 9 || code === 12 || code === 26
    : code >= 0xa0 && /\s/.test(String.fromCharCode(code));
const endsLine = (code: number): boolean => code === FEED || code === RETURN;

export class Lines {
  /** Counted from 1. */
  line = 0;
  /** The words on this line, up to one too many. */
  words = 0;
  private at = 0;
  private lineStart = 0;
  private readonly starts = new Uint32Array(MOST_WORDS);
  private readonly ends = new Uint32Array(MOST_WORDS);

  constructor(
    private readonly text: string,
    private readonly name: string,
  ) {}

  /** Goes to the next line that has more than blanks and a comment. With `isWanted`, it stops at such a comment too. */
  next(isWanted?: (line: string) => boolean): boolean {
    const { text, starts, ends } = this;
    const { length } = text;
    while (this.at < length) {
      let at = (this.lineStart = this.at);
      let words = 0;
      this.line++;
      while (at < length && words < MOST_WORDS) {
        let code = text.charCodeAt(at);
        if (endsLine(code) || code === PERCENT || (code === HASH && words === 0)) break;
        if (isBlank(code)) {
          at++;
          continue;
        }
        starts[words] = at;
        while (++at < length && !isBlank((code = text.charCodeAt(at))) && !endsLine(code));
        ends[words++] = at;
      }
      while (at < length && !endsLine(text.charCodeAt(at))) at++;
      this.at = at + (text.charCodeAt(at) === RETURN && text.charCodeAt(at + 1) === FEED ? 2 : 1);
      this.words = words;
      if (words > 0 || isWanted?.(this.content)) return true;
    }
    return false;
  }

  /** The start of the line, for a header or a message. */
  get content(): string {
    return this.text.slice(this.lineStart, Math.min(this.at, this.lineStart + 200)).trim();
  }

  word(index: number): string {
    return this.text.slice(this.starts[index], this.ends[index]);
  }

  number(index: number): number {
    const [start, end] = [this.starts[index], this.ends[index]];
    if (end - start > 15) return this.decimal(index);
    let whole = 0;
    for (let at = start; at < end; at++) {
      const digit = this.text.charCodeAt(at) - ZERO;
      if (digit < 0 || digit > 9) return this.decimal(index);
      whole = 10 * whole + digit;
    }
    return whole;
  }

  /** At a word of this line, or at its start. */
  refuse(message: string, index?: number, code: ErrorCode = "file"): never {
    const column = index === undefined || index >= this.words ? 1 : this.starts[index] - this.lineStart + 1;
    throw errorInFile(code, message, this.name, Math.max(this.line, 1), column);
  }

  private decimal(index: number): number {
    const word = this.word(index);
    const text = word.length > LONGEST_NUMBER ? undefined : DECIMAL.test(word) ? word : respelled(word);
    const value = Number(text ?? this.refuse(notANumber(word.slice(0, LONGEST_NUMBER)), index));
    return Number.isFinite(value) ? value : this.refuse(`${quoted(word)} is too large.`, index);
  }
}

/** Fortran writes its exponents with D, and drops the letter from those of three digits. */
function respelled(word: string): string | undefined {
  const text = word
    .replaceAll("−", "-")
    .replace(/d/i, "e")
    .replace(/(\.\d+)([-+]\d{3})$/, "$1e$2");
  return DECIMAL.test(text) ? text : undefined;
}

function notANumber(word: string): string {
  if (/^[-+]?(?:nan|inf|1\.#)/i.test(word)) return `${quoted(word)} is not finite, as a matrix's entries must be.`;
  if (/^[-+]?[\d.]*,[\d,.]*(?:e[-+]?\d+)?$/i.test(word))
    return `${quoted(word)} has a comma. Use a decimal point, no separator of thousands, and blanks between numbers.`;
  return `${quoted(word)} is not a number, such as -1.5 or 2e-3. Correct it, or put % before a line that holds no values.`;
}
