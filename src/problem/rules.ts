// The parts that schema.ts is built from. Each rule checks a value and also knows itself as JSON Schema,
// so the published schema has no source of its own.
import { refuse, suggest } from "../errors.js";
import { counted, shortened } from "./limits.js";

export type JsonSchema = Record<string, unknown>;

export interface Rule<T> {
  /** A checked copy of the value at a path such as ".time.span[0]". It throws at the first fault. */
  read(value: unknown, path: string): T;
  readonly json: JsonSchema;
  readonly isOptional?: boolean;
}
export type Optional<T> = Rule<T | undefined> & { readonly isOptional: true };

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const placeOf = (path: string): string => path.slice(1) || "problem";

function describe(value: unknown): string {
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (isRecord(value)) return "an object";
  if (typeof value === "function") return "a function";
  return typeof value === "string" ? JSON.stringify(value.slice(0, 60)) : String(value);
}

function refuseValue(expected: string, found: unknown, path: string): never {
  const advice =
    typeof found === "string" && /^\s*[-+−]?\d[\d.]*[,\s'][\d,.\s']*\d(e[-+]?\d+)?\s*$/i.test(found.slice(0, 60))
      ? " A number has a decimal point, and no separators of thousands."
      : "";
  refuse(`Expected ${expected}, but found ${describe(found)}.${advice}`, placeOf(path));
}

/** It goes by the count alone, before any entry is looked at. */
function checkCount(count: number, most: number, what: string, path: string): void {
  if (count > most)
    refuse(`There may be at most ${counted(most)} ${what}, not ${counted(count)}.`, placeOf(path), "too-large");
}

/** A value that is taken whole, in the form that `plain` gives it. */
export function single<T>(
  holds: (value: unknown) => boolean,
  expected: string,
  json: JsonSchema,
  plain = (value: unknown): unknown => value,
): Rule<T> {
  const read = (given: unknown, path: string): T => {
    const value = plain(given);
    return holds(value) ? (value as T) : refuseValue(expected, given, path);
  };
  return { read, json };
}

export function required<T>(description: string, { read, json }: Rule<T>): Rule<T> {
  return { read, json: { description, ...json } };
}

export function optional<T>(description: string, { read, json }: Rule<T>): Optional<T> {
  return {
    read: (value, path) => (value === undefined ? undefined : read(value, path)),
    json: { description, ...json },
    isOptional: true,
  };
}

type ValueOf<R> = R extends Rule<infer T> ? T : never;
type ObjectOf<T> = { [K in keyof T]?: ValueOf<T[K]> } & {
  [K in keyof T as T[K] extends Optional<unknown> ? never : K]: ValueOf<T[K]>;
};

/** An object that takes only these keys, and names the nearest one to any other. */
export function object<const T extends Record<string, Rule<unknown>>>(entries: T): Rule<ObjectOf<T>> {
  const keys = Object.keys(entries);
  const offered = keys.filter((key) => key !== "$schema");
  const read = (value: unknown, path: string): ObjectOf<T> => {
    if (!isRecord(value)) refuseValue(`an object with keys from: ${offered.join(", ")}`, value, path);
    // Unknown keys come first, since a misspelt key is also a missing one.
    const stray = Object.keys(value).find((key) => !keys.includes(key));
    if (stray !== undefined)
      refuse(
        `This key is not known. ${suggest(stray, offered)}`,
        placeOf(`${path}.${shortened(stray)}`),
        "unknown-key",
      );
    const copy: Record<string, unknown> = {};
    for (const key of keys) {
      if (key in value) copy[key] = entries[key].read(value[key], `${path}.${key}`);
      else if (!entries[key].isOptional) refuse("This key is missing.", placeOf(`${path}.${key}`));
    }
    return copy as ObjectOf<T>;
  };
  const json = {
    type: "object",
    properties: Object.fromEntries(keys.map((key) => [key, entries[key].json])),
    required: keys.filter((key) => !entries[key].isOptional),
    additionalProperties: false,
  };
  return { read, json };
}

/** Chooses the rule by the value's shape, so that a message speaks of the form that the user meant. */
export function byShape<A, B>(test: (value: unknown) => boolean, yes: Rule<A>, no: Rule<B>): Rule<A | B> {
  return {
    read: (value, path) => (test(value) ? yes : no).read(value, path),
    json: { anyOf: [no, yes].flatMap(({ json }) => json.anyOf ?? json) },
  };
}

/** The number that a text such as "1e-8" spells. Any other value comes back as it is. */
export function unquoted(value: unknown): unknown {
  if (typeof value !== "string" || value.length > 100) return value;
  const text = value.trim().replaceAll("−", "-");
  return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : value;
}

interface Range {
  readonly minimum?: number;
  readonly exclusiveMinimum?: number;
  readonly maximum?: number;
}

/** Takes a number in quotes too. The JSON Schema does not, so that editors lead to the plain form. */
export function number(expected: string, range: Range = {}, type: "number" | "integer" = "number"): Rule<number> {
  const { minimum = -Infinity, exclusiveMinimum = -Infinity, maximum = Infinity } = range;
  const isOfType = type === "integer" ? Number.isInteger : Number.isFinite;
  const holds = (n: number): boolean => isOfType(n) && n >= minimum && n > exclusiveMinimum && n <= maximum;
  return single((value) => holds(value as number), expected, { type, ...range }, unquoted);
}

export function whole(minimum: number, maximum: number): Rule<number> {
  return number(`a whole number from ${minimum} to ${maximum}`, { minimum, maximum }, "integer");
}

/** The truth that a text such as "true" spells. Any other value comes back as it is. */
export function unquotedTruth(value: unknown): unknown {
  const word = typeof value === "string" ? value.trim().toLowerCase() : "";
  return word === "true" || word === "false" ? word === "true" : value;
}

export const boolean = single<boolean>(
  (value) => typeof value === "boolean",
  "true or false",
  { type: "boolean" },
  unquotedTruth,
);

export const text = (expected = "text in quotes"): Rule<string> =>
  single((value) => typeof value === "string", expected, { type: "string" });

export function choice<const T extends string>(
  options: readonly T[],
  expected = `one of ${options.map((option) => `"${option}"`).join(", ")}`,
): Rule<T> {
  return single((value) => options.includes(value as T), expected, { enum: options });
}

const readItems = <T>(item: Rule<T>, values: unknown[], path: string): T[] =>
  Array.from(values, (value, i) => item.read(value, `${path}[${i}]`));

export function list<T>(item: Rule<T>, expected: string, most: number, what: string): Rule<T[]> {
  const read = (value: unknown, path: string): T[] => {
    if (!Array.isArray(value)) refuseValue(expected, value, path);
    checkCount(value.length, most, what, path);
    return readItems(item, value, path);
  };
  return { read, json: { type: "array", items: item.json, maxItems: most } };
}

export function pair<T>(item: Rule<T>, expected: string): Rule<T[]> {
  return {
    read: (value, path) =>
      Array.isArray(value) && value.length === 2 ? readItems(item, value, path) : refuseValue(expected, value, path),
    json: { type: "array", items: item.json, minItems: 2, maxItems: 2 },
  };
}

export function byName<T>(item: Rule<T>, expected: string, most: number, what: string): Rule<Record<string, T>> {
  const read = (value: unknown, path: string): Record<string, T> => {
    if (!isRecord(value)) refuseValue(expected, value, path);
    const names = Object.keys(value);
    checkCount(names.length, most, what, path);
    return Object.fromEntries(names.map((name) => [name, item.read(value[name], `${path}.${shortened(name)}`)]));
  };
  return { read, json: { type: "object", additionalProperties: item.json, maxProperties: most } };
}

/** A further condition, with its equal in JSON Schema. */
export function where<T>(base: Rule<T>, holds: (value: T) => boolean, expected: string, json: JsonSchema): Rule<T> {
  const read = (given: unknown, path: string): T => {
    const value = base.read(given, path);
    return holds(value) ? value : refuseValue(expected, given, path);
  };
  return { read, json: { ...base.json, ...json } };
}
