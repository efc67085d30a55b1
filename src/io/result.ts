import type { FieldData } from "../solve/levels.js";
import { withRows } from "../solve/rows.js";
import type { Solution } from "../solve/solution.js";

/** What the file formats are written from. The values may lie on a disk, and be more than memory holds. */
export interface Result extends Pick<Solution, "t" | "axes" | "fields"> {
  /** Each of `output.integrals`, at the times `t`. */
  readonly integrals?: Solution["integrals"];
  /** With subdomains: each on its own grid, at its own times. */
  readonly parts?: readonly Result[];
  /** `count` levels of a field, from the index `first`. */
  read(field: string, first: number, count: number): FieldData["data"];
}

const BATCH_VALUES = 2 ** 18;

/** Of one level: [z, y, x]. */
export const frameShape = ({ axes }: Pick<Result, "axes">): number[] =>
  Object.values(axes)
    .map(({ length }: Float64Array) => length)
    .reverse();

/** What a file calls an axis. With matrices a field may be named x, and then the rows are i. */
export const axisName = ({ fields }: Pick<Result, "fields">, name: string): string =>
  fields.includes(name) ? (fields.includes("i") ? "(i)" : "i") : name;

export const frameLength = (result: Pick<Result, "axes">): number => frameShape(result).reduce((a, b) => a * b, 1);

export function resultOf(solution: Omit<Solution, "report">): Result {
  const { t, axes, fields, integrals } = solution;
  const length = frameLength(solution);
  // Without its padding a field is a copy, which is worth keeping.
  const own = new Map(fields.map((name) => [name, solution.field(name).data]));
  return {
    t,
    axes,
    fields,
    integrals,
    parts: solution.parts?.map(resultOf),
    read(field, first, count) {
      const rows = axes.lengths?.get(field) ?? length;
      const data = own.get(field) ?? solution.field(field).data;
      return withRows(data.subarray(first * rows, (first + count) * rows), rows, length);
    },
  };
}

/** Stretches of levels, as `[first, count]`, that are small enough to hold. */
export function* batchesOf(result: Pick<Result, "t" | "axes">): Generator<[number, number]> {
  const size = Math.ceil(BATCH_VALUES / frameLength(result));
  for (let first = 0; first < result.t.length; first += size) yield [first, Math.min(size, result.t.length - first)];
}
