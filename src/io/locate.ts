// From an error's place, such as `boundary.all[1]`, to a stretch of the problem file.
import { visit } from "jsonc-parser";
import type { ErrorCode } from "../errors.js";
import type { Span } from "../expression/tokens.js";
import { shortened } from "../problem/limits.js";
import type { Origin } from "../problem/origin.js";
import { isRecord, unquoted, unquotedTruth } from "../problem/rules.js";

/** Lines and columns count from 1, and the offset from 0. */
export interface Location {
  readonly line: number;
  readonly column: number;
  readonly offset: number;
  readonly length: number;
}

/** What an error knows beyond its place. */
interface Detail {
  readonly code?: ErrorCode;
  readonly span?: Span;
}

interface Stretch {
  offset: number;
  length: number;
}

/** A value that lies on the way to a place. */
interface Found extends Stretch {
  readonly kind: "object" | "list" | "literal";
  readonly literal?: unknown;
  readonly key?: Stretch;
  readonly path: readonly (string | number)[];
  /** What is left of the place beyond `path`. */
  readonly rest: string;
}

/**
 * Where a place stands in a text that `parseProblem` accepts. That is its value, or its key if the value is an object;
 * for a missing key, the object that lacks it. With the error itself, it is the very characters at fault.
 */
export function locate(text: string, place: string, error: Detail = {}): Location | undefined {
  const found = find(text, place);
  return found && locationOf(text, found, error);
}

/** `written` is what `text` was read as. */
export function originIn(text: string, file: string, written: unknown): Origin {
  return (error, problem) => {
    const found = error.place === undefined ? undefined : find(text, error.place);
    if (!found || !isUnchanged(found, written, problem)) return undefined;
    const { line, column } = locationOf(text, found, error);
    return { file, line, column };
  };
}

/** The value at a place or, if the place is missing, the nearest one around it. It builds no tree: a file may be large. */
function find(text: string, place: string): Found | undefined {
  let best: Found | undefined;
  let key = { name: "", offset: 0, length: 0 };
  const open: { found: Found | undefined; count: number }[] = [];
  const meet = (kind: Found["kind"], offset: number, length: number, literal?: unknown): Found | undefined => {
    const parent = open.at(-1);
    if (!parent) return (best = { kind, offset, length, path: [], rest: `.${place}` });
    const [around, index] = [parent.found, parent.count++];
    if (!around?.rest) return undefined;
    const isKeyed = around.kind === "object";
    const step = isKeyed ? `.${shortened(key.name)}` : `[${index}]`;
    if (!around.rest.startsWith(step) || !".[".includes(around.rest.charAt(step.length))) return undefined;
    const [path, rest] = [[...around.path, isKeyed ? key.name : index], around.rest.slice(step.length)];
    const found = { kind, offset, length, literal, key: isKeyed ? key : undefined, path, rest };
    // A mistaken key may itself hold a dot or a bracket, so the one that leaves least is meant.
    if (best && rest.length < best.rest.length) best = found;
    return found;
  };
  const close = (offset: number): void => {
    const found = open.pop()?.found;
    if (found?.kind === "list") found.length = offset + 1 - found.offset;
  };
  visit(
    // A blank for the byte-order mark keeps the offsets.
    text.replace(/^\uFEFF/, " "),
    {
      onObjectBegin: (offset) => void open.push({ found: meet("object", offset, 1), count: 0 }),
      onArrayBegin: (offset) => void open.push({ found: meet("list", offset, 1), count: 0 }),
      onObjectEnd: close,
      onArrayEnd: close,
      onObjectProperty: (name, offset, length) => void (key = { name, offset, length }),
      onLiteralValue: (value, offset, length) => void meet("literal", offset, length, value),
    },
    { allowTrailingComma: true },
  );
  // A place such as a flag or another file is none of this text's.
  return best?.path.length || /^[a-z]+$/.test(place) ? best : undefined;
}

function locationOf(text: string, found: Found, { code, span }: Detail): Location {
  const shown = found.kind === "object" || (code === "unknown-key" && !found.rest) ? (found.key ?? found) : found;
  const { offset, length } = span && typeof found.literal === "string" ? spanIn(text, found, span) : shown;
  const before = text.slice(text.startsWith("\uFEFF") ? 1 : 0, offset);
  const lineStart = Math.max(before.lastIndexOf("\n"), before.lastIndexOf("\r")) + 1;
  return { line: (before.match(/\r\n?|\n/g)?.length ?? 0) + 1, column: before.length - lineStart + 1, offset, length };
}

/** An escape such as \u03c0 is one character of the expression, and six of the file. */
function spanIn(text: string, node: Stretch, { start, end }: Span): Stretch {
  const closingQuote = node.offset + node.length - 1;
  const offsetOf = (index: number): number => {
    let at = node.offset + 1;
    for (let i = 0; i < index && at < closingQuote; i++) at += text[at] !== "\\" ? 1 : text[at + 1] === "u" ? 6 : 2;
    return at;
  };
  return { offset: offsetOf(start), length: Math.max(1, offsetOf(end) - offsetOf(start)) };
}

/** A value that code or --set has replaced stands nowhere in the file. */
function isUnchanged({ kind, literal, path, rest }: Found, written: unknown, problem: unknown): boolean {
  const valueIn = (root: unknown, keys: Found["path"]): unknown =>
    keys.reduce((value, key) => (value as Record<string, unknown> | undefined)?.[key], root);
  if (path.length === 0) return valueIn(problem, [rest.slice(1)]) === undefined;
  const isLoadedFile = path[0] === "data" && path.length === 2 && typeof literal === "string";
  return isLoadedFile || isSame(kind === "literal" ? literal : valueIn(written, path), valueIn(problem, path));
}

function isSame(written: unknown, value: unknown): boolean {
  if (written === value || unquoted(written) === unquoted(value) || unquotedTruth(written) === value) return true;
  if (Array.isArray(written) && Array.isArray(value)) {
    return written.length === value.length && written.every((item, i) => isSame(item, value[i]));
  }
  if (!isRecord(written) || !isRecord(value)) return false;
  const keys = Object.keys(written);
  return keys.length === Object.keys(value).length && keys.every((key) => isSame(written[key], value[key]));
}
