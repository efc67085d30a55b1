import { refuseUnsupported, WaveRelaxError } from "../errors.js";
import { evaluateOnce } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import { matrixNamed, refuseIdleMatrix } from "../expression/matrices.js";
import { parseExpression } from "../expression/parse.js";
import type { Scope } from "../expression/scope.js";
import { apply } from "../expression/simplify.js";
import { KEYWORDS, NAME } from "../expression/tokens.js";
import {
  constant,
  field,
  fieldsIn,
  parameter,
  variable,
  WITH_FIELD,
  type Axis,
  type Expression,
} from "../expression/tree.js";
import { LONGEST_NAME, shortened } from "./limits.js";
import type { Placed } from "./model.js";
import type { Formula, Problem } from "./problem.js";

/** Definitions are read recursively. */
const LONGEST_CHAIN = 100;

/** The names that a problem brings: fields, parameters, named expressions and arrays. */
export function scopeOf(problem: Problem, axes: readonly Axis[], matrices?: ReadonlyMap<string, unknown>): Scope {
  const names = new Map<string, () => Expression>();
  const scope: Scope = { axes, names };
  const declare = (section: string, name: string, meaning: () => Expression): void => {
    const refuse = (message: string): never => {
      throw new WaveRelaxError("invalid-problem", message, `${section}.${name}`);
    };
    if (name.length > LONGEST_NAME) {
      const place = `${section}.${shortened(name)}`;
      throw new WaveRelaxError("too-large", `A name may have at most ${LONGEST_NAME} characters.`, place);
    }
    if (!NAME.test(name) || KEYWORDS.includes(name)) refuse("A name is a letter followed by letters, digits or _.");
    if (name === "t" || axes.includes(name as Axis)) refuse(`${name} is a coordinate. Choose another name.`);
    if (names.has(name)) refuse(`${name} is given twice among "initial", "define" and "data". Rename one.`);
    names.set(name, meaning);
  };

  for (const name of Object.keys(problem.initial)) declare("initial", name, () => field(name));
  for (const name of Object.keys(problem.data ?? {})) {
    const position = (matrices ? (["x"] as const) : axes).map(variable);
    declare("data", name, () => (matrices?.has(name) ? matrixNamed(name) : apply(`data ${name}`, ...position)));
  }
  if (matrices && typeof problem.define?.x === "number")
    throw new WaveRelaxError("invalid-problem", "x is the result's axis of rows. Choose another name.", "define.x");
  const reading: string[] = [];
  for (const [name, formula] of Object.entries(problem.define ?? {})) {
    let meaning = typeof formula === "number" ? (parameter(name) as Expression) : undefined;
    declare("define", name, () => {
      if (meaning) return meaning;
      const place = `define.${name}`;
      if (reading.includes(name)) {
        const loop = [...reading.slice(reading.indexOf(name)), name].join(" → ");
        throw new WaveRelaxError("invalid-problem", `This definition refers to itself: ${loop}.`, place);
      }
      if (reading.push(name) > LONGEST_CHAIN) {
        throw new WaveRelaxError("too-large", `Definitions may be nested at most ${LONGEST_CHAIN} deep.`, place);
      }
      meaning = readFormula(formula, place, scope);
      reading.pop();
      return meaning;
    });
  }
  if (matrices && !names.has("i")) names.set("i", () => variable("x"));
  // A fault in a definition that nothing uses is still a fault.
  for (const meaning of names.values()) meaning();
  return scope;
}

export function readFormula(formula: Formula, place: string, scope: Scope): Expression {
  return typeof formula === "number" ? constant(formula) : parseExpression({ text: formula, place }, scope);
}

/** Reads a function of position, time and parameters. */
export function readKnown(formula: Formula, place: string, scope: Scope): Placed {
  const value = readFormula(formula, place, scope);
  refuseIdleMatrix(value, (message) => {
    throw new WaveRelaxError("invalid-expression", message, place);
  });
  const [unknown] = fieldsIn(value);
  if (!unknown && value.varies & WITH_FIELD)
    refuseUnsupported("Only equations take products with a matrix. Give this one as a vector.", place);
  if (unknown) {
    throw new WaveRelaxError(
      "invalid-problem",
      `This must not depend on a field, but it uses ${format(unknown)}.`,
      place,
    );
  }
  return { value, place };
}

/** Reads an interval whose ends may be written as "2*pi". */
export function readInterval(ends: readonly Formula[], place: string): [number, number] {
  const [min, max] = ends.map((end, i) => {
    const value = readFormula(end, `${place}[${i}]`, {
      axes: [],
      names: new Map(),
      advice: 'An end may use only numbers and pi, not names from "define".',
    });
    return value.varies ? NaN : evaluateOnce(value, new Map());
  });
  if (!(min < max && Number.isFinite(max - min))) {
    throw new WaveRelaxError(
      "invalid-problem",
      `Expected two finite numbers, the smaller first, but found [${ends.join(", ")}].` +
        (place === "time.span" && min > max ? " To solve backwards from T, replace t by T - t." : ""),
      place,
    );
  }
  return [min, max];
}
