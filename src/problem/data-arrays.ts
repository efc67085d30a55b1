// The arrays under "data", in a problem with a domain.
import { WaveRelaxError } from "../errors.js";
import type { Lookup, Operation } from "../expression/operations.js";
import { interpolate } from "./arrays.js";
import { checkValueCount } from "./limits.js";
import { shiftAt, type AxisModel } from "./model.js";
import type { Problem } from "./problem.js";
import { unquoted } from "./rules.js";
import { positionIn } from "./time.js";

/** Turns the arrays of `data` into functions of position. */
export function readArrays(data: NonNullable<Problem["data"]>, axes: readonly AxisModel[]): Map<Lookup, Operation> {
  let total = 0;
  // All sizes come first, so that nothing is copied if they are too large.
  const readers = Object.entries(data).map(([name, array]): [Lookup, () => Operation] => {
    const place = `data.${name}`;
    const refuse = (message: string): never => {
      throw new WaveRelaxError("invalid-problem", message, place);
    };
    if (typeof array === "string") return refuseFileName(array, place);
    if ("indptr" in array)
      return refuse('A sparse matrix gives the unknowns itself, so the problem takes no "domain" or "cells".');
    const lists = "shape" in array ? array.data : array;
    const nesting = nestingOf(lists);
    if (nesting.length === 0) refuse("Expected a list of numbers, nested lists, or { data, shape }.");
    checkValueCount((total += product(nesting)), place);
    const counts = countsOf("shape" in array ? array.shape : nesting, product(nesting), axes, refuse);
    return [`data ${name}`, () => lookupIn(flatten(lists, nesting, refuse), counts, axes)];
  });
  return new Map(readers.map(([name, read]) => [name, read()]));
}

export function refuseFileName(name: string, place: string): never {
  const message =
    `${JSON.stringify(name.slice(0, 200))} names a file, and solve reads none. Load the problem with loadProblem(path) ` +
    'from "waverelax/node", or pass it through loadData(problem, read) from "waverelax/io".';
  throw new WaveRelaxError("invalid-problem", message, place);
}

const product = (sizes: readonly number[]): number => sizes.reduce((a, b) => a * b, 1);

export const isList = (item: unknown): item is ArrayLike<unknown> =>
  Array.isArray(item) || (ArrayBuffer.isView(item) && "length" in item);

/** The lengths of a list, of its first entry, and so on. */
export function nestingOf(lists: unknown): number[] {
  const lengths: number[] = [];
  for (let item = lists; isList(item) && lengths.length < 4; item = item[0]) lengths.push(item.length);
  return lengths;
}

/** The number of values along each axis, x first. */
function countsOf(
  shape: readonly number[],
  length: number,
  axes: readonly AxisModel[],
  refuse: (message: string) => never,
): number[] {
  if (!Array.isArray(shape) || shape.length > 32 || ![...shape].every((size) => Number.isInteger(unquoted(size))))
    refuse("The shape must be a list of sizes.");
  const nodes = axes.map((axis) => axis.cells + 1);
  const counts =
    shape.length === 1 && axes.length > 1 ? nodes : shape.map((size) => unquoted(size) as number).reverse();
  if (counts.length !== axes.length || counts.some((count) => count < 1) || product(counts) !== length) {
    refuse(
      `${length} values of shape [${shape.join(", ")}] do not fit the domain. ` +
        `One value per node has the shape [${nodes.reverse().join(", ")}].`,
    );
  }
  return counts;
}

function lookupIn(values: Float64Array, counts: readonly number[], axes: readonly AxisModel[]): Operation {
  return (...position) =>
    interpolate(
      values,
      counts,
      axes.map(({ min, max, positions }, a) =>
        // With one value for each node of an uneven axis, the values lie on those.
        positions?.length === counts[a]
          ? positionIn(positions, position[a])
          : ((position[a] - (a ? 0 : shiftAt(axes, position[1])) - min) / (max - min)) * (counts[a] - 1),
      ),
    );
}

export function flatten(lists: unknown, nesting: readonly number[], refuse: (message: string) => never): Float64Array {
  const values = new Float64Array(product(nesting));
  let count = 0;
  const visit = (item: unknown, depth: number): void => {
    if (depth === nesting.length) {
      const value = unquoted(item);
      values[count] = typeof value === "number" ? value : refuse(`Entry ${count} is not a number, such as -1.5.`);
      count++;
    } else if (isList(item) && item.length === nesting[depth]) {
      for (let i = 0; i < item.length; i++) visit(item[i], depth + 1);
    } else {
      refuse(`The rows differ in length: the first has ${nesting[depth]} entries.`);
    }
  };
  visit(lists, 0);
  return values;
}
