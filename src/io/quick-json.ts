// Reads a short, faultless problem file with the browser's own parser, so that a page need not load ours.

/** So short a text is within the limits on keys and values. */
const LONGEST = 20_000;
/** Deeper than any key of a problem, and within the limit on nesting. */
const DEEPEST = 16;

const STRING = String.raw`"(?:[^"\\]|\\[^])*"`;
const COMMENTS = new RegExp(String.raw`(${STRING})|//[^\r\n]*|/\*[^]*?\*/`, "g");
const TRAILING_COMMAS = new RegExp(String.raw`(${STRING})|,(?=\s*[\]}])(?<![[{,]\s*,)`, "g");
const STRINGS = new RegExp(STRING, "g");

const without = (pattern: RegExp, text: string): string => text.replace(pattern, (_, kept?: string) => kept ?? " ");

const stringsIn = (json: string): number => json.match(STRINGS)?.length ?? 0;

const isShallow = (value: unknown, depth: number): boolean =>
  typeof value !== "object" || (depth > 0 && Object.values(value ?? {}).every((item) => isShallow(item, depth - 1)));

/** What `parseProblem` reads from this text. Where that may be an error, it gives nothing. */
export function readQuickly(text: string): unknown {
  if (text.length > LONGEST) return undefined;
  const json = without(TRAILING_COMMAS, without(COMMENTS, text));
  try {
    const value: unknown = JSON.parse(json);
    // Of a key that is given twice, JSON.parse silently drops one.
    return isShallow(value, DEEPEST) && stringsIn(JSON.stringify(value)) === stringsIn(json) ? value : undefined;
  } catch {
    return undefined;
  }
}
