// The rules for values that several keys take.
import { MOST_FIELDS } from "./limits.js";
import { byName, byShape, number, text, unquoted, whole } from "./rules.js";

export const formula = byShape(
  (value) => typeof unquoted(value) === "string",
  text(),
  number("a number or an expression in quotes"),
);
export const perField = byName(formula, 'an object such as { "u": "sin(x)" }', MOST_FIELDS, "fields");
export const count = whole(1, Number.MAX_SAFE_INTEGER);
export const cells = whole(2, 2 ** 24);
