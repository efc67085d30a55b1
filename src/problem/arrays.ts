import { WaveRelaxError } from "../errors.js";
import type { Operation } from "../expression/operations.js";
import type { AxisModel } from "./model.js";
import type { GridArray } from "./problem.js";

/** Multilinear interpolation in values ordered with the first axis fastest. `at` counts in nodes along each axis. */
export function interpolate(values: ArrayLike<number>, counts: readonly number[], at: readonly number[]): number {
  let total = 0;
  for (let corner = 0; corner < 1 << counts.length; corner++) {
    let weight = 1;
    let index = 0;
    for (let axis = counts.length - 1; axis >= 0; axis--) {
      // Rounding must not mix in a neighbour, which may be far larger, or not a number.
      const snapped = Math.abs(at[axis] - Math.round(at[axis])) < 1e-9 ? Math.round(at[axis]) : at[axis];
      const position = Math.max(0, Math.min(counts[axis] - 1, snapped));
      const lower = Math.floor(position);
      const upper = (corner >> axis) & 1;
      weight *= upper ? position - lower : 1 - (position - lower);
      index = index * counts[axis] + lower + upper;
    }
    if (weight !== 0) total += weight * values[index];
  }
  return total;
}

/** Turns an array from `data` into a function of position. */
export function readArray(array: GridArray | string, axes: readonly AxisModel[], place: string): Operation {
  const refuse = (message: string): never => {
    throw new WaveRelaxError("invalid-problem", message, place);
  };
  if (axes.length === 0) refuse('An array needs a "domain" to lie on.');
  if (typeof array === "string") {
    return refuse(
      `${JSON.stringify(array.slice(0, 200))} names a file, and solve reads none. Load the problem with loadProblem(path) from ` +
        '"waverelax/node", or pass it through loadData(problem, read) from "waverelax/io".',
    );
  }
  const given =
    "shape" in array ? { values: flatten(array.data, refuse).values, shape: array.shape } : flatten(array, refuse);
  if (!Array.isArray(given.shape)) refuse("The shape must be a list of sizes.");
  const nodes = axes.map((axis) => axis.cells + 1);
  const counts = given.shape.length === 1 && axes.length > 1 ? nodes : [...given.shape].reverse();
  const fits = counts.length === axes.length && counts.every((count) => Number.isInteger(count) && count > 0);
  if (!fits || counts.reduce((a, b) => a * b, 1) !== given.values.length) {
    refuse(
      `${given.values.length} values of shape [${given.shape.join(", ")}] do not fit the domain. ` +
        `One value per node has the shape [${nodes.reverse().join(", ")}].`,
    );
  }
  return (...position) =>
    interpolate(
      given.values,
      counts,
      axes.map(({ min, max }, a) => ((position[a] - min) / (max - min)) * (counts[a] - 1)),
    );
}

function flatten(
  array: unknown,
  refuse: (message: string) => never,
): { values: Float64Array; shape: readonly number[] } {
  const isList = (item: unknown): item is ArrayLike<unknown> => Array.isArray(item) || ArrayBuffer.isView(item);
  const shape: number[] = [];
  for (let item = array; isList(item) && shape.length < 4; item = item[0]) shape.push(item.length);
  if (shape.length === 0) refuse("Expected a list of numbers, nested lists, or { data, shape }.");
  const values: number[] = [];
  const visit = (item: unknown, depth: number): void => {
    if (depth === shape.length) {
      values.push(typeof item === "number" ? item : refuse(`Entry ${values.length} is not a number.`));
    } else if (isList(item) && item.length === shape[depth]) {
      for (let i = 0; i < item.length; i++) visit(item[i], depth + 1);
    } else {
      refuse(`The rows differ in length: the first has ${shape[depth]} entries.`);
    }
  };
  visit(array, 0);
  return { values: Float64Array.from(values), shape };
}
