// Every key of a problem: its rule, and the description that editors show. The build writes dist/schema.json from it.
import { MOST_ARRAYS, MOST_DEFINITIONS, MOST_FIELDS, MOST_PARTS, MOST_STEPS, MOST_TIMES } from "./limits.js";
import { inheritOrigin, located } from "./origin.js";
import type { BoundaryPart, GridArray, Problem } from "./problem.js";
import {
  byName,
  byShape,
  choice,
  isRecord,
  list,
  number,
  object,
  optional,
  pair,
  required,
  single,
  text,
  whole,
  type JsonSchema,
  type Optional,
  type Rule,
} from "./rules.js";
import { solver } from "./schema-solver.js";
import { cells, count, formula, perField } from "./schema-values.js";

const [MOST_NODES, MOST_CONDITIONS, MOST_INTEGRALS] = [2 ** 20, 100, 100];

const equations = byShape(
  Array.isArray,
  list(text(), "a list", MOST_FIELDS, "equations, one per field"),
  text("an equation in quotes, or a list of them"),
);
const interval = pair(formula, "two ends, such as [0, 1]");
const times = list(number("a number"), "a list of numbers", MOST_TIMES, "times");
const axis = byShape(
  isRecord,
  object({
    nodes: required(
      "All nodes of an uneven axis, rising.",
      list(number("a number"), "a list of numbers", MOST_NODES, "nodes"),
    ),
  }),
  interval,
);

/** Its entries are checked when it is read, since from code it may be a typed array of millions. */
const array = single<GridArray | string>(
  (value) => typeof value === "string" || (typeof value === "object" && value !== null),
  "a file name or an array of numbers",
  { anyOf: [{ type: "string" }, { type: "array" }, { type: "object" }] },
);

const boundaryPart = object({
  where: required('The nodes of the side that these hold on, such as "x < 0.1".', text()),
  equations: required("A condition, or a list of them.", equations),
});
const conditions = byShape(
  Array.isArray,
  list(byShape(isRecord, boundaryPart, text()), "a list", MOST_CONDITIONS, "conditions and parts"),
  text('an equation in quotes, or a list of them and of parts { "where", "equations" }'),
);
const conditionsOn = (part: string): Optional<string | (string | BoundaryPart)[]> =>
  optional(
    `On ${part}: a condition such as "u = 0" or "dn(u) = 0", a list of them and of parts, or "periodic".`,
    conditions,
  );

const integral = object({
  of: required('The integrand, such as "u" or, on a side, "normal(k*grad(u))".', formula),
  on: optional("The side. By default, the whole domain.", choice(["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"])),
  where: optional('The nodes that count, such as "x < 0.1".', text()),
});

const boundary = object({
  all: conditionsOn("all sides and the region's edge"),
  x: conditionsOn("both sides of x"),
  y: conditionsOn("both sides of y"),
  z: conditionsOn("both sides of z"),
  xmin: conditionsOn("the lower side of x"),
  xmax: conditionsOn("the upper side of x"),
  ymin: conditionsOn("the lower side of y"),
  ymax: conditionsOn("the upper side of y"),
  zmin: conditionsOn("the lower side of z"),
  zmax: conditionsOn("the upper side of z"),
  region: optional('On the region\'s edge: a value such as "u = 0", or "dn(u) = 0".', conditions),
});

const stepTolerance = number("a number from 1e-7 to 0.5", { minimum: 1e-7, maximum: 0.5 });

const timeEntries = {
  span: optional("The first and last time.", interval),
  period: optional(
    'In place of span, for the periodic solution: the period of the forcing, or { "guess": 3.5 } if it is unknown.',
    byShape(isRecord, object({ guess: required("Roughly the period of the free oscillation.", formula) }), formula),
  ),
  steps: optional("The number of steps.", whole(1, MOST_STEPS)),
  tolerance: optional(
    "In place of steps: they are chosen to meet this bound on their errors. A number is relative.",
    byShape(
      isRecord,
      object({
        relative: optional("Relative to the field's range or, for decoupled steps, to its value.", stepTolerance),
        absolute: optional("In the fields' units.", number("a number above 0", { exclusiveMinimum: 0 })),
      }),
      stepTolerance,
    ),
  ),
  points: optional("In place of span and steps: a rising list of all times.", times),
  grading: optional(
    "Level n lies at the fraction (n/steps)^grading of the span.",
    number("a number above 0", { exclusiveMinimum: 0 }),
  ),
  scheme: optional(
    'The formula. Default: "trapezoidal", or with a tolerance or a constraint "bdf2". After a jump in the data, use "bdf2".',
    choice(
      ["trapezoidal", "bdf1", "bdf2", "bdf3", "bdf4", "bdf5", "bdf6", "leapfrog", "linear-acceleration", "sdirk2"],
      '"trapezoidal" (Crank-Nicolson), "bdf1" (backward Euler) to "bdf6", "sdirk2", or for dtt "leapfrog" or "linear-acceleration"',
    ),
  ),
  startup: optional(
    '"history": BDF takes its back values from initial, which may use t. "steady": starts from the steady state nearest to initial.',
    choice(["history", "steady"]),
  ),
};
const time = object(timeEntries);

const definitions = byName(formula, 'an object such as { "k": 0.1 }', MOST_DEFINITIONS, "definitions");
const cellCounts = byShape(Array.isArray, list(cells, "a list", 3, "counts, one per axis"), cells);

const subdomain = object({
  domain: optional(
    "The part's box.",
    object({ x: optional("The ends of x, or its nodes.", axis), y: optional("The same in all parts.", axis) }),
  ),
  cells: optional("The part's number of intervals on each axis.", cellCounts),
  define: optional("Names that have another meaning in this part.", definitions),
  time: optional(
    "The part's own clock.",
    object({
      span: timeEntries.span,
      steps: timeEntries.steps,
      points: timeEntries.points,
      grading: timeEntries.grading,
      tolerance: timeEntries.tolerance,
      scheme: timeEntries.scheme,
    }),
  ),
});

const schema: Rule<Problem> = object({
  $schema: optional("Where an editor finds this schema. The solver ignores it.", text()),
  version: optional(
    "The version of the format.",
    number("1, the only format version that this waverelax reads", { minimum: 1, maximum: 1 }) as Rule<1>,
  ),
  title: optional("A name for the problem.", text()),
  equations: required('One equation per field, such as "dt(u) = k*laplacian(u)".', equations),
  define: optional(
    "A number is a parameter. A string is a named expression, and may use fields and other names.",
    definitions,
  ),
  data: optional(
    "Named arrays that span the domain, ordered [z, y, x]: values, or an .npy or .csv file beside this one.",
    byName(array, "an object of named arrays", MOST_ARRAYS, "arrays"),
  ),
  domain: optional(
    "The box. Without it the equations are ordinary ones.",
    object({
      x: required('The ends of x, such as [0, "2*pi"], or its nodes.', axis),
      y: optional("The ends of y, or its nodes.", axis),
      z: optional("The ends of z, or its nodes.", axis),
    }),
  ),
  cells: optional("The number of intervals on each axis. One number serves all.", cellCounts),
  region: optional('The part of the box that is solved, such as "x^2 + y^2 < 1".', text()),
  space: optional(
    "How space is discretised.",
    object({
      scheme: optional(
        "Second-order differences (the default), finite elements, or Chebyshev collocation.",
        choice(["differences", "elements", "chebyshev"]),
      ),
      element: optional("Elements: their shape.", choice(["interval", "rectangle", "triangle", "cube", "prism"])),
      angles: optional(
        "Triangles and prisms: the two base angles, in degrees.",
        pair(number("an angle in degrees"), "two angles, such as [60, 60]"),
      ),
      alpha: optional(
        "Chebyshev: from 0 (its own nodes) to 1 (even nodes).",
        number("a number from 0 to 1", { minimum: 0, maximum: 1 }),
      ),
      convection: optional(
        '"auto" upwinds only where central differences would oscillate.',
        choice(["auto", "central", "upwind"]),
      ),
    }),
  ),
  boundary: optional("For each field the most specific key wins. dn(u) is the outward normal derivative.", boundary),
  initial: required(
    "A number or expression per field. The keys name the fields. With dtt, the key dt(u) gives the first velocity.",
    perField,
  ),
  time: required("The time levels and the formula.", time),
  subdomains: optional(
    "Parts along x that touch or overlap, from left to right. Each has its own materials, grid and clock.",
    list(subdomain, "a list of parts", MOST_PARTS, "parts"),
  ),
  exact: optional("An expression per field. The report then gives the largest error.", perField),
  solver: optional("Options of the solver. None is needed.", solver),
  output: optional(
    "The levels to keep. The first and last always are, and by default all.",
    object({
      every: optional("Keep each n-th level.", count),
      times: optional("Keep these times. They must be time levels, unless a tolerance chooses the steps.", times),
      integrals: optional(
        "Named sums over the domain or part of a side, at each kept level.",
        byName(byShape(isRecord, integral, formula), 'an object such as { "heat": "u" }', MOST_INTEGRALS, "integrals"),
      ),
    }),
  ),
});

export const jsonSchema = (): JsonSchema => ({
  $schema: "http://json-schema.org/draft-07/schema#",
  title: "waverelax problem",
  ...schema.json,
});

/** Checks keys and types, and returns a copy that later changes to `input` do not reach. Numbers lose their quotes. */
export function checkShape(input: unknown): Problem {
  try {
    return inheritOrigin(schema.read(input, ""), input);
  } catch (error) {
    throw located(error, input);
  }
}
