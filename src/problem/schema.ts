import * as v from "valibot";
import { suggest, WaveRelaxError } from "../errors.js";
import type { GridArray, Problem } from "./problem.js";

export const MOST_STEPS = 10_000_000;
export const TIGHTEST_TOLERANCE = 1e-12;

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** An object that takes only these keys, and names the nearest one to any other. */
function object<const T extends v.ObjectEntries>(
  entries: T,
): v.GenericSchema<v.InferInput<v.StrictObjectSchema<T, undefined>>> {
  const keys = Object.keys(entries);
  const unknownKey = (value: Record<string, unknown>): string | undefined =>
    Object.keys(value).find((key) => !keys.includes(key));
  return v.pipe(
    v.custom<Record<string, unknown>>(isRecord, `an object with keys from: ${keys.join(", ")}`),
    // Unknown keys come first, since a misspelt key is also a missing one.
    v.rawCheck(({ dataset, addIssue }) => {
      const input = dataset.value as Record<string, unknown>;
      const key = dataset.typed ? unknownKey(input) : undefined;
      if (key === undefined) return;
      addIssue({
        label: "key",
        expected: "never",
        message: suggest(key, keys),
        path: [{ type: "object", origin: "key", input, key, value: input[key] }],
      });
    }),
    v.object(entries),
  ) as never;
}

/** Chooses the schema by the value's shape, so that a message speaks of the form that the user meant. */
function byShape<A, B>(
  test: (value: unknown) => boolean,
  yes: v.GenericSchema<A>,
  no: v.GenericSchema<B>,
): v.GenericSchema<A | B> {
  return v.lazy((value): v.GenericSchema<A | B> => (test(value) ? yes : no) as v.GenericSchema<A | B>);
}

function number(expected: string, holds: (value: number) => boolean = () => true): v.GenericSchema<number> {
  return v.custom<number>((value) => typeof value === "number" && Number.isFinite(value) && holds(value), expected);
}

function whole(least: number, most: number): v.GenericSchema<number> {
  return number(`a whole number from ${least} to ${most}`, (n) => Number.isInteger(n) && n >= least && n <= most);
}

function choice<const T extends string[]>(...options: T): v.GenericSchema<T[number]> {
  return v.picklist(options, `one of ${options.map((option) => `"${option}"`).join(", ")}`);
}

function pair<T>(item: v.GenericSchema<T>, expected: string): v.GenericSchema<T[]> {
  return v.pipe(v.array(item, expected), v.length(2, expected));
}

function byName<T>(item: v.GenericSchema<T>, expected: string): v.GenericSchema<Record<string, T>> {
  // Through a Map, since `v.record` silently drops keys such as "constructor".
  return v.pipe(
    v.custom<Record<string, T>>(isRecord, expected),
    v.transform((record) => new Map(Object.entries(record))),
    v.map(v.string(), item),
    v.transform((map) => Object.fromEntries(map)),
  );
}

const text = v.string("text in quotes");
const formula = byShape((value) => typeof value === "string", text, number("a number or an expression in quotes"));
const formulas = byName(formula, 'an object such as { "u": "sin(x)" }');
const equations = byShape(Array.isArray, v.array(text), v.string("an equation in quotes, or a list of them"));
const interval = pair(formula, "two ends, such as [0, 1]");
const numbers = v.array(number("a number"), "a list of numbers");
const cells = whole(2, 2 ** 24);
const side = v.optional(equations);

const methodName = choice("auto", "multigrid");
const accelerationName = choice("none", "krylov");

const solver = object({
  method: v.optional(
    byShape(
      isRecord,
      object({
        name: methodName,
        smoother: v.optional(choice("auto", "point")),
        ordering: v.optional(choice("auto", "coloured", "downstream")),
        coarsening: v.optional(choice("auto", "full", "semi")),
        coarseOperator: v.optional(choice("auto", "rediscretized", "galerkin")),
        restriction: v.optional(choice("full-weighting", "half-weighting", "injection")),
        coarsestSweeps: v.optional(whole(1, 100)),
      }),
      methodName,
    ),
  ),
  acceleration: v.optional(byShape(isRecord, object({ name: accelerationName }), accelerationName)),
  cycle: v.optional(choice("V", "W", "F")),
  smoothing: v.optional(
    v.pipe(
      pair(whole(0, 20), "[pre, post], such as [1, 1]"),
      v.check(([pre, post]) => pre + post > 0, "at least one sweep"),
    ),
  ),
  start: v.optional(
    byShape(
      isRecord,
      byShape(
        (value) => "random" in (value as object),
        object({ random: whole(0, 2 ** 32) }),
        object({ fields: formulas }),
      ),
      choice("fmg", "constant"),
    ),
  ),
  timeSolver: v.optional(choice("auto", "march", "cyclic-reduction", "lagged")),
  window: v.optional(whole(1, Number.MAX_SAFE_INTEGER)),
  tolerance: v.optional(
    byShape(
      (value) => value === "discretization",
      choice("discretization"),
      number(
        `a number from ${TIGHTEST_TOLERANCE} to 0.5, or "discretization"`,
        (n) => n >= TIGHTEST_TOLERANCE && n <= 0.5,
      ),
    ),
  ),
  estimateError: v.optional(v.boolean("true or false")),
  maxIterations: v.optional(whole(1, 1_000_000)),
  iterations: v.optional(whole(0, 1_000_000)),
});

const schema: v.GenericSchema<Problem> = object({
  version: v.optional(v.literal(1, "1, the only format version that this waverelax reads")),
  title: v.optional(text),
  equations,
  define: v.optional(formulas),
  data: v.optional(
    byName(
      v.custom<GridArray | string>(
        (value) => typeof value === "string" || (typeof value === "object" && value !== null),
        "a file name or an array of numbers",
      ),
      "an object of named arrays",
    ),
  ),
  domain: v.optional(object({ x: interval, y: v.optional(interval), z: v.optional(interval) })),
  cells: v.optional(byShape(Array.isArray, v.array(cells), cells)),
  region: v.optional(text),
  space: v.optional(
    object({ scheme: v.optional(choice("differences")), convection: v.optional(choice("auto", "central", "upwind")) }),
  ),
  boundary: v.optional(
    object({
      all: side,
      x: side,
      y: side,
      z: side,
      xmin: side,
      xmax: side,
      ymin: side,
      ymax: side,
      zmin: side,
      zmax: side,
      region: side,
    }),
  ),
  initial: formulas,
  time: object({
    span: v.optional(interval),
    steps: v.optional(whole(1, MOST_STEPS)),
    points: v.optional(numbers),
    grading: v.optional(number("a number above 0", (n) => n > 0)),
    scheme: v.optional(
      v.picklist(
        ["trapezoidal", "bdf1", "bdf2", "bdf3", "bdf4", "bdf5", "bdf6"],
        '"trapezoidal" (Crank-Nicolson), or "bdf1" (backward Euler) to "bdf6"',
      ),
    ),
    startup: v.optional(choice("history")),
  }),
  exact: v.optional(formulas),
  solver: v.optional(solver),
  output: v.optional(object({ every: v.optional(whole(1, Number.MAX_SAFE_INTEGER)), times: v.optional(numbers) })),
});

/** Checks keys and types, and returns a copy that later changes to `input` do not reach. */
export function checkShape(input: unknown): Problem {
  const result = v.safeParse(schema, input, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const keys = (issue.path ?? []).map(({ key }) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`));
  const place = keys.join("").slice(1) || "problem";
  if (issue.expected === "never")
    throw new WaveRelaxError("unknown-key", `This key is not known. ${issue.message}`, place);
  if (issue.path?.at(-1)?.origin === "key") throw new WaveRelaxError("invalid-problem", "This key is missing.", place);
  throw new WaveRelaxError(
    "invalid-problem",
    `Expected ${issue.message}, but found ${describe(issue.path ? issue.path.at(-1)?.value : input)}.`,
    place,
  );
}

function describe(value: unknown): string {
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (isRecord(value)) return "an object";
  return typeof value === "string" ? JSON.stringify(value.slice(0, 60)) : String(value);
}
