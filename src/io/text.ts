import { WaveRelaxError, type ErrorCode } from "../errors.js";

/** UTF-8 or UTF-16, with or without a byte-order mark; failing that, Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  // Without a mark, UTF-16 shows in the zero half of a digit or a bracket. The first character may be neither.
  const zero = bytes.subarray(0, 64).indexOf(0);
  const marked = first === 0xff && second === 0xfe ? "le" : first === 0xfe && second === 0xff ? "be" : undefined;
  if (marked || zero >= 0) return new TextDecoder(`utf-16${marked ?? (zero % 2 ? "le" : "be")}`).decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** An error whose place is a line and column of a file, counted from 1. */
export function errorInFile(
  code: ErrorCode,
  message: string,
  file: string,
  line: number,
  column: number,
): WaveRelaxError {
  return Object.assign(new WaveRelaxError(code, message, `${file}:${line}:${column}`), { file, line, column });
}

/** A user's text as a message quotes it. */
export const quoted = (text: string): string => JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);

export interface SizeLimit {
  readonly bytes: number;
  readonly kind: string;
  readonly advice: string;
}

export function checkFileSize(size: number, { bytes, kind, advice }: SizeLimit, name: string): void {
  if (size > bytes)
    throw new WaveRelaxError("too-large", `${kind} may have at most ${bytes / 1e6} MB. ${advice}`, name);
}
