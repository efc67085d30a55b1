import { chunksFor, LEVELS_PER_CHUNK } from "../../shaders/layout.js";
import type { Column } from "../expression/evaluate.js";

/** The buffer that `TABLES` reads. A column whose `relevant` entries are all equal takes one word, unless it is one of `whole`. */
export function packTables(
  columns: readonly Column[],
  relevant?: Uint8Array,
  whole: readonly ArrayLike<number>[] = [],
): Uint32Array {
  const compact = [
    ...columns.map((column) => (typeof column === "number" ? [column] : (commonValue(column, relevant) ?? column))),
    ...whole,
  ];
  const words = new Uint32Array(compact.reduce((total, values) => total + values.length, compact.length));
  const floats = new Float32Array(words.buffer);
  let start = compact.length;
  compact.forEach((values, which) => {
    words[which] = 2 * start + Number(values.length > 1);
    floats.set(values, start);
    start += values.length;
  });
  return words;
}

function commonValue(column: Float64Array, relevant?: Uint8Array): [number] | undefined {
  const first = relevant ? relevant.indexOf(1) : 0;
  for (let i = first + 1; i < column.length; i++)
    if (column[i] !== column[first] && (!relevant || relevant[i])) return undefined;
  return [column[first]];
}

/** The levels of a time column: those of `chunks` chunks, and of the one before them. */
export function columnLevels(chunks: number, firstChunk = 0): Float64Array {
  return new Float64Array((chunks + 1) * LEVELS_PER_CHUNK).map((_, i) => i + 1 + (firstChunk - 1) * LEVELS_PER_CHUNK);
}

export const columnLength = (steps: number): number => (chunksFor(steps) + 1) * LEVELS_PER_CHUNK;

/** Columns end to end, after `header`. */
export function packColumns(columns: readonly Column[], length: number, header: readonly number[] = []): Float32Array {
  const floats = new Float32Array(header.length + columns.length * length);
  floats.set(header);
  columns.forEach((column, i) => {
    const start = header.length + i * length;
    if (typeof column === "number") floats.fill(column, start, start + length);
    else floats.set(column, start);
  });
  return floats;
}
