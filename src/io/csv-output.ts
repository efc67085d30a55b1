import { rowShift } from "../solve/axes.js";
import { concatenate } from "../solve/records.js";
import type { Solution } from "../solve/solution.js";
import { axisName, batchesOf, resultOf, type Result } from "./result.js";

const ROWS_PER_PIECE = 4096;

/** The fewest digits that read back as the same float32. */
function shortest(value: number): number {
  for (let digits = 6; digits < 9; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return rounded;
  }
  return Number(value.toPrecision(9));
}

/** A name that a spreadsheet could split, or take for a formula, is quoted and marked as text. */
const cell = (name: string): string =>
  /^[\p{L}_][\p{L}\p{M}\p{N}_]*$/u.test(name) ? name : `"${name.replace(/^[-+=@\t\r]/, "'$&").replaceAll('"', '""')}"`;

export function* csvPieces(result: Result): Generator<Uint8Array> {
  const { t, axes, fields, integrals = {} } = result;
  const encoder = new TextEncoder();
  const { x, y, z } = axes;
  const columnsOf = (positions?: Float64Array): string[] =>
    positions ? Array.from(positions, (at) => `,${at}`) : [""];
  const plane = columnsOf(y).flatMap((row, j) =>
    columnsOf(x?.map((at) => at + rowShift(axes, y?.[j]))).map((column) => column + row),
  );
  const places = columnsOf(z).flatMap((layer) => plane.map((place) => place + layer));
  const lengths = fields.map((name) => axes.lengths?.get(name) ?? Infinity);
  const series = Object.values(integrals);
  const axisNames = Object.keys(axes).map((name) => axisName(result, name));
  let rows = [["t", ...axisNames, ...fields, ...Object.keys(integrals)].map(cell).join()];
  for (const [first, count] of batchesOf(result)) {
    const columns = fields.map((name) => result.read(name, first, count));
    for (let i = 0; i < count * places.length; i++) {
      if (rows.length === ROWS_PER_PIECE) {
        yield encoder.encode(`${rows.join("\n")}\n`);
        rows = [];
      }
      const values = columns.map((column, f) =>
        i % places.length >= lengths[f] ? "" : column instanceof Float32Array ? shortest(column[i]) : column[i],
      );
      const level = first + Math.floor(i / places.length);
      for (const sums of series) values.push(sums[level]);
      rows.push(`${t[level]}${places[i % places.length]},${values.join()}`);
    }
  }
  yield encoder.encode(`${rows.join("\n")}\n`);
}

/** A table with a row per level and node, x changing fastest: `t`, the axes, and a column per field and integral. */
export function toCsv(solution: Solution): Uint8Array {
  return concatenate([...csvPieces(resultOf(solution))]);
}
