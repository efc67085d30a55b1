// The parts that schema.ts is built from. Each rule is a valibot schema that also knows itself as JSON Schema,
// so the published schema has no source of its own.
import * as v from "valibot";
import { suggest } from "../errors.js";
import { counted } from "./limits.js";

export type JsonSchema = Record<string, unknown>;
export type Rule<T> = v.GenericSchema<unknown, T> & { readonly json: JsonSchema };

/** The `expected` of the issues that have a code of their own. Their messages are whole sentences. */
export const UNKNOWN_KEY = "never";
export const TOO_LARGE = "less";

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export function required<T>(description: string, value: Rule<T>): Rule<T> {
  return { ...value, json: { description, ...value.json } };
}

export function optional<T>(
  description: string,
  value: Rule<T>,
): v.OptionalSchema<Rule<T>, undefined> & { readonly json: JsonSchema } {
  return { ...v.optional(value), json: { description, ...value.json } };
}

type Entries = Record<string, v.ObjectEntries[string] & { readonly json: JsonSchema }>;

/** An object that takes only these keys, and names the nearest one to any other. */
export function object<const T extends Entries>(entries: T): Rule<v.InferOutput<v.ObjectSchema<T, undefined>>> {
  const keys = Object.keys(entries);
  const offered = keys.filter((key) => key !== "$schema");
  const schema = v.pipe(
    v.custom<Record<string, unknown>>(isRecord, `an object with keys from: ${offered.join(", ")}`),
    // Unknown keys come first, since a misspelt key is also a missing one.
    v.rawCheck(({ dataset, addIssue }) => {
      const input = dataset.value as Record<string, unknown>;
      const key = dataset.typed ? Object.keys(input).find((given) => !keys.includes(given)) : undefined;
      if (key === undefined) return;
      addIssue({
        label: "key",
        expected: UNKNOWN_KEY,
        message: `This key is not known. ${suggest(key, offered)}`,
        path: [{ type: "object", origin: "key", input, key, value: input[key] }],
      });
    }),
    v.object(entries),
  );
  const json = {
    type: "object",
    properties: Object.fromEntries(keys.map((key) => [key, entries[key].json])),
    required: keys.filter((key) => entries[key].type !== "optional"),
    additionalProperties: false,
  };
  return { ...schema, json } as never;
}

/** Chooses the rule by the value's shape, so that a message speaks of the form that the user meant. */
export function byShape<A, B>(test: (value: unknown) => boolean, yes: Rule<A>, no: Rule<B>): Rule<A | B> {
  return {
    ...v.lazy((value): v.GenericSchema<unknown, A | B> => (test(value) ? yes : no)),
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
  return {
    ...v.pipe(
      v.custom<unknown>((value) => holds(unquoted(value) as number), expected),
      v.transform((value) => unquoted(value) as number),
    ),
    json: { type, ...range },
  };
}

export function whole(minimum: number, maximum: number): Rule<number> {
  return number(`a whole number from ${minimum} to ${maximum}`, { minimum, maximum }, "integer");
}

/** The truth that a text such as "true" spells. Any other value comes back as it is. */
export function unquotedTruth(value: unknown): unknown {
  const word = typeof value === "string" ? value.trim().toLowerCase() : "";
  return word === "true" || word === "false" ? word === "true" : value;
}

export const boolean: Rule<boolean> = {
  ...v.pipe(v.unknown(), v.transform(unquotedTruth), v.boolean("true or false")),
  json: { type: "boolean" },
};

export const text = (expected = "text in quotes"): Rule<string> => ({
  ...v.string(expected),
  json: { type: "string" },
});

export function choice<const T extends string>(
  options: readonly T[],
  expected = `one of ${options.map((option) => `"${option}"`).join(", ")}`,
): Rule<T> {
  return { ...v.picklist(options, expected), json: { enum: options } };
}

/** Refuses by the count alone, before any entry is looked at. */
function atMost<T>(
  most: number,
  what: string,
  countOf: (value: unknown) => number,
  inner: v.GenericSchema<unknown, T>,
): v.GenericSchema<unknown, T> {
  return v.pipe(
    v.unknown(),
    v.rawCheck(({ dataset, addIssue }) => {
      const count = countOf(dataset.value);
      if (count <= most) return;
      addIssue({
        expected: TOO_LARGE,
        message: `There may be at most ${counted(most)} ${what}, not ${counted(count)}.`,
      });
    }),
    inner,
  );
}

export function list<T>(item: Rule<T>, expected: string, most: number, what: string): Rule<T[]> {
  const json = { type: "array", items: item.json, maxItems: most };
  const countOf = (value: unknown): number => (Array.isArray(value) ? value.length : 0);
  return { ...atMost(most, what, countOf, v.array(item, expected)), json };
}

export function pair<T>(item: Rule<T>, expected: string): Rule<T[]> {
  return {
    ...v.pipe(
      v.custom<unknown>((value) => Array.isArray(value) && value.length === 2, expected),
      v.array(item),
    ),
    json: { type: "array", items: item.json, minItems: 2, maxItems: 2 },
  };
}

export function byName<T>(item: Rule<T>, expected: string, most: number, what: string): Rule<Record<string, T>> {
  // Through a Map, since `v.record` silently drops keys such as "constructor".
  const record = v.pipe(
    v.custom<unknown>(isRecord, expected),
    v.transform((value): Map<string, unknown> => new Map(Object.entries(value as object))),
    v.map(v.string(), item),
    v.transform((map) => Object.fromEntries(map)),
  );
  const countOf = (value: unknown): number => (isRecord(value) ? Object.keys(value).length : 0);
  return {
    ...atMost(most, what, countOf, record),
    json: { type: "object", additionalProperties: item.json, maxProperties: most },
  };
}

/** A further condition, with its equal in JSON Schema. */
export function where<T>(base: Rule<T>, holds: (value: T) => boolean, expected: string, json: JsonSchema): Rule<T> {
  return { ...v.pipe(base, v.check(holds, expected)), json: { ...base.json, ...json } };
}
