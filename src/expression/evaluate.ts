import { format } from "./format.js";
import { operation, type Operation } from "./operations.js";
import { nodesOf, type Expression } from "./tree.js";

/** One value for all points, or one per point. */
export type Column = number | Float64Array;

/** The meaning of each name and array lookup, and of any other leaf under its `keyOf`. */
export interface Bindings {
  get(name: string): Column | Operation | undefined;
}

export const keyOf = (leaf: Expression): string =>
  leaf.kind === "name" ? leaf.name : leaf.kind === "gather" ? `gather ${leaf.id}` : format(leaf);

export const valueAt = (column: Column, index: number): number => (typeof column === "number" ? column : column[index]);

export const dot = (a: Float64Array, b: Float64Array): number => a.reduce((total, value, i) => total + value * b[i], 0);

/** The largest magnitude. */
export const largest = (values: Iterable<number>): number => {
  let most = 0;
  for (const value of values) most = Math.max(most, Math.abs(value));
  return most;
};

/** `outer` with some names added or replaced. */
export function bind(outer: Bindings, values: Record<string, Column>): Bindings {
  return { get: (name) => (Object.hasOwn(values, name) ? values[name] : outer.get(name)) };
}

/** As a GPU rounds: it may flush the smallest numbers to zero. */
export const toFloat32 = (value: number): number => (Math.abs(value) < 2 ** -126 ? 0 : Math.fround(value));

/** Points per pass over the tree: few enough that all intermediate columns stay in cache. */
const BLOCK = 1024;

/**
 * Evaluates a tree at `count` points, a block of points per operation.
 * `round` is applied to every intermediate value; float32 arithmetic is imitated with it.
 */
export function evaluate(
  root: Expression,
  bindings: Bindings,
  count: number,
  round?: (value: number) => number,
): Column {
  const nodes = nodesOf(root);
  let result: Float64Array | undefined;
  const columns = new Map<Expression, Column>();
  for (let start = 0; start < count; start += BLOCK) {
    const length = Math.min(BLOCK, count - start);
    for (const node of nodes) {
      let column = columnOf(node, columns, bindings, start, length);
      if (round) column = typeof column === "number" ? round(column) : column.map(round);
      columns.set(node, column);
    }
    const values = columns.get(root) as Column;
    if (typeof values === "number") return values;
    (result ??= new Float64Array(count)).set(values.subarray(0, length), start);
  }
  return result ?? 0;
}

export function evaluateOnce(root: Expression, bindings: Bindings): number {
  return valueAt(evaluate(root, bindings, 1), 0);
}

function columnOf(
  node: Expression,
  columns: ReadonlyMap<Expression, Column>,
  bindings: Bindings,
  start: number,
  length: number,
): Column {
  if (node.kind === "number") return node.value;
  if (node.kind !== "call") {
    const bound = bindings.get(keyOf(node));
    if (bound === undefined || typeof bound === "function") throw new Error(`No value is bound to ${format(node)}`);
    return typeof bound === "number" ? bound : bound.subarray(start, start + length);
  }
  const compute = operation(node.operator) ?? (bindings.get(node.operator) as Operation);
  const [a, b = 0, c = 0] = node.operands.map((operand) => columns.get(operand) as Column);
  if (typeof a === "number" && typeof b === "number" && typeof c === "number") return compute(a, b, c);
  const column = (columns.get(node) as Float64Array | undefined) ?? new Float64Array(length);
  for (let i = 0; i < length; i++) column[i] = compute(valueAt(a, i), valueAt(b, i), valueAt(c, i));
  return column;
}
