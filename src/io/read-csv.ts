// Finds the values in a CSV file. An array of any size spans the domain, so nothing later would notice a row too many
// or too few: a row or column is dropped only if it cannot be values, and what may be either is refused.
import { WaveRelaxError } from "../errors.js";
import type { DataArray } from "../problem/problem.js";
import { settleLoneCommas, splitTable, type RefuseCell, type Row } from "./csv-cells.js";
import { isNumber, numbersOf } from "./csv-numbers.js";
import { decodeText, errorInFile, quoted } from "./text.js";

const MISSING = /^(?:n\/?a|n\.a\.|null|none|missing|#.*)$/i;
/** A word and a number that is no year. */
const ANNOTATED = /^(?!.*\b(?:19|20)\d\d$)(?:\S+ [-+−]?[\d.,]+|[-+−]?[\d.,]+ \S+)$/;
const COORDINATE = /^[txyz](?:$|\s*[([/])/i;
const INDEX = /^(?:|id|index|row|no\.?|nr\.?|unnamed: 0)$/i;
const AS_POINTS =
  "but an array holds only values, on an even grid that spans the domain. " +
  "Keep just the column of values, with x running fastest, or save one row per y.";

export function parseCsv(bytes: Uint8Array, name: string): DataArray {
  const refuse: RefuseCell = ({ line }, column, message) => {
    throw errorInFile("file", message, name, line, column + 1);
  };
  const text = decodeText(bytes);
  // A server may answer a wrong address with a page.
  if (/^\s*<[!?a-z]/i.test(text)) throw new WaveRelaxError("file", "This is a web page or XML, not CSV.", name);
  const { rows: all, separator, isGuess } = splitTable(text, name);
  const first = firstRowOf(all);
  if (first < 0) {
    const row = all.at(-1);
    if (row) refuse(row, 0, `No line holds just numbers. The last starts with ${quoted(row.cells[0])}.`);
    throw new WaveRelaxError("file", "The file holds no values.", name);
  }
  const header: Row | undefined = all[first - 1];
  const rows = isGuess ? settleLoneCommas(all.slice(first), header, refuse) : all.slice(first);
  checkWidths(rows, refuse);
  const width = rows[0].cells.length;
  if (header && header.cells.length > width && rows[0].length >= header.cells.length) {
    refuse(rows[0], width, `The column ${quoted(header.cells[width])} is empty. Fill it, or delete its heading.`);
  }

  const headings = header?.cells.length === width ? header.cells : undefined;
  const from = firstColumnOf(rows, headings);
  const columns = width - from;
  if (headings && columns > 1 && COORDINATE.test(headings[from])) {
    refuse(header, from, `The column ${quoted(headings[from])} holds coordinates, ${AS_POINTS}`);
  }
  const data = numbersOf(rows, from, separator, refuse);
  if (columns === 3 && listsGridPoints(data)) refuse(rows[0], from, `Two columns hold coordinates, ${AS_POINTS}`);
  // R may leave out the heading of its row numbers.
  const hasHeader = headings !== undefined || (width > 2 && header?.cells.length === width - 1);
  checkNumbering(rows, from, data, hasHeader, refuse);
  return { data, shape: rows.length === 1 || columns === 1 ? [data.length] : [rows.length, columns] };
}

/** The index of the first row of values, or -1. */
function firstRowOf(rows: readonly Row[]): number {
  const width = rows.at(-1)?.cells.length ?? 0;
  return rows.findIndex((row, i) => {
    const next: Row | undefined = rows[i + 1];
    const isAboveHeading = next !== undefined && isHeading(next, width);
    // Directly above a single column, "about 1.5" or an empty cell is more likely a value than a title.
    if (row.cells.length === 1 && (row.cells[0] === "" || (width <= 2 && ANNOTATED.test(row.cells[0])))) {
      return !isAboveHeading;
    }
    return !isHeading(row, width) && !isNumberedHeader(row, next);
  });
}

/** A title, or the names of columns. A row of values with a slip in it must not pass for one. */
function isHeading({ cells }: Row, width: number): boolean {
  const filled = cells.filter(Boolean);
  if (filled.length === 0) return false;
  if (filled.every((cell) => /^([-=_*])\1\1+$/.test(cell))) return true;
  // As in "Survey of 2024", where blanks part the cells.
  if (filled.some(isNumber)) return cells.length !== width && /^\p{L}{3}/u.test(filled[0]) && isName(filled[0]);
  return filled.length > 1 ? filled.some((cell) => /\p{L}/u.test(cell) && !MISSING.test(cell)) : isName(filled[0]);
}

function isName(cell: string): boolean {
  if (isNumber(cell) || MISSING.test(cell)) return false;
  if (/^\D.*\p{L}{2}|^\p{L}{2}|\s\p{L}{4}/u.test(cell)) return true;
  // Short names such as k or u0, but not O.5 or l2.
  return /^\p{L}/u.test(cell) && !/\d[.,]|[.,]\d/.test(cell) && !isNumber(cell.replace(/[OolI]/g, "0"));
}

/** pandas numbers the columns from 0, and leaves the cell above its row numbers empty. */
function isNumberedHeader({ cells }: Row, next: Row | undefined): boolean {
  return cells.length > 1 && cells[0] === "" && next?.cells[0] === "0" && countsFrom(0, cells.slice(1));
}

const countsFrom = (start: number, cells: readonly string[]): boolean =>
  cells.every((cell, i) => cell === String(start + i));

function checkWidths(rows: readonly Row[], refuse: RefuseCell): void {
  const [{ line, cells }] = rows;
  const odd = rows.find((row) => row.cells.length !== cells.length);
  if (!odd) return;
  const count = odd.cells.length;
  refuse(
    odd,
    Math.min(count, cells.length),
    `This line, which starts with ${quoted(odd.cells[0])}, has ${count} cell${count > 1 ? "s" : ""}, but line ${line} has ${cells.length}. ` +
      "Make the rows equally long, or put # before a line that holds no values.",
  );
}

/** Passes over empty columns, and over row labels that the header marks as such. */
function firstColumnOf(rows: readonly Row[], headings: readonly string[] | undefined): number {
  const last = rows[0].cells.length - 1;
  let from = 0;
  while (from < last && !headings?.[from] && rows.every(({ cells }) => cells[from] === "")) from++;
  if (from === last || !headings || !INDEX.test(headings[from])) return from;
  const labels = rows.map(({ cells }) => cells[from]);
  return countsFrom(0, labels) || countsFrom(1, labels) || labels.every(isName) ? from + 1 : from;
}

/** Whether rows of three are x, y and a value, for all points of a grid. */
function listsGridPoints(data: Float64Array): boolean {
  const [xs, ys, points] = [new Set<number>(), new Set<number>(), new Set<string>()];
  for (let i = 0; i < data.length; i += 3) {
    xs.add(data[i]);
    ys.add(data[i + 1]);
    points.add(`${data[i]} ${data[i + 1]}`);
  }
  return xs.size > 2 && ys.size > 2 && points.size === xs.size * ys.size && 3 * points.size === data.length;
}

/** A first row or column 0, 1, 2, … is taken as values only if the next two lead up to it, as on a ramp. */
function checkNumbering(
  rows: readonly Row[],
  from: number,
  data: Float64Array,
  hasHeader: boolean,
  refuse: RefuseCell,
): void {
  const top = rows[0].cells.slice(from);
  const left = rows.map(({ cells }) => cells[from]);
  const leadsUp = (at: number, stride: number): boolean => {
    const [a, b, c] = [data[at], data[at + stride], data[at + 2 * stride]];
    return Math.abs(a - 2 * b + c) <= 0.7 * Math.abs(b - c);
  };
  // Any column may start with 0. It stands out only as the one number without a point.
  const standsOut = top.length > 1 || left.slice(1).every((cell) => /[.,e]/.test(cell));
  const advice = (what: string, first: string, option: string): string =>
    `If so, delete the ${what} (in pandas, save with ${option}=False). If these are values, write the first as ${first}.0.`;
  if (!hasHeader && rows.length > 2 && standsOut && countsFrom(0, top)) {
    if (!top.every((_, j) => leadsUp(j, top.length))) {
      const shown = quoted(top.slice(0, 20).join());
      refuse(rows[0], from, `${shown} may be the numbers of the columns. ${advice("line", "0", "header")}`);
    }
  }
  if (rows.length > 2 && top.length > 2 && (countsFrom(0, left) || (hasHeader && countsFrom(1, left)))) {
    if (!left.every((_, i) => leadsUp(i * top.length, 1))) {
      const shown = quoted(left.slice(0, 20).join());
      refuse(
        rows[0],
        from,
        `The column ${shown} may be the numbers of the rows. ${advice("column", left[0], "index")}`,
      );
    }
  }
}
