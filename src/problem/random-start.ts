import type { Scope } from "../expression/scope.js";
import { apply } from "../expression/simplify.js";
import { constant, variable, type Expression } from "../expression/tree.js";
import type { Placed } from "./model.js";

/** Noise that depends only on the seed, the field, the position and the time. */
export function randomStart(seed: number, fieldIndex: number, scope: Scope): Placed {
  const keys = [
    constant(seed % 2 ** 16),
    constant(Math.floor(seed / 2 ** 16)),
    constant(fieldIndex),
    ...scope.axes.map(variable),
    variable("t"),
  ];
  return {
    value: keys.reduce((hash: Expression, key) => apply("noise", hash, key), constant(1)),
    place: "solver.start",
  };
}
