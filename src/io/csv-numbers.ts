// From cells to numbers. A file has one decimal mark, a point or a comma; the other can only group thousands.
import type { RefuseCell, Row } from "./csv-cells.js";
import { quoted } from "./text.js";

type Mark = "." | ",";

const WORDS = new Map(
  Object.entries({ nan: NaN, "-nan": NaN, inf: Infinity, "-inf": -Infinity, infinity: Infinity, true: 1, false: 0 }),
).set("-infinity", -Infinity);

/** Fortran writes its exponents with D. */
const PLAIN = /^[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?$/i;
const GROUPED = /^[-+]?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?$/;
/** 1,234 and 1.234 are each a number with either mark. */
const TWOFOLD = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;

/** With a plain minus, and plain digits for the full-width ones of East Asian keyboards. */
const plain = (cell: string): string =>
  cell.replace(/[−–＋－．０-９]/g, (sign) => ("−–".includes(sign) ? "-" : sign.normalize("NFKC")));
const otherThan = (mark: string): Mark => (mark === "." ? "," : ".");

export function isNumber(cell: string): boolean {
  const text = plain(cell);
  return PLAIN.test(text) || GROUPED.test(text) || WORDS.has(text.toLowerCase());
}

/** The values of rows of equal length, from column `from` on. */
export function numbersOf(rows: readonly Row[], from: number, separator: string, refuse: RefuseCell): Float64Array {
  const eachCell = (visit: (text: string, row: Row, column: number) => void): void => {
    for (const row of rows) {
      for (let column = from; column < row.cells.length; column++) visit(plain(row.cells[column]), row, column);
    }
  };
  let shown: { mark: Mark; text: string; line: number } | undefined;
  let hasGroups = false;
  const twofold: Partial<Record<Mark, [Row, number]>> = {};
  eachCell((text, row, column) => {
    if (!isNumber(text)) refuse(row, column, notANumber(row.cells[column]));
    const last = text[Math.max(text.lastIndexOf("."), text.lastIndexOf(","))] as Mark | undefined;
    if (!last) return;
    if (TWOFOLD.test(text)) return void (twofold[last] ??= [row, column]);
    const grouper = PLAIN.test(text) ? undefined : GROUPED.exec(text)?.[1];
    const mark = grouper === last ? otherThan(last) : last;
    hasGroups ||= grouper === otherThan(mark);
    shown ??= { mark, text, line: row.line };
    if (shown.mark !== mark) {
      refuse(
        row,
        column,
        `${quoted(text)} and ${quoted(shown.text)} in line ${shown.line} differ in their decimal mark. Use a point in all.`,
      );
    }
  });

  // Semicolons part the cells where the comma is the decimal mark.
  const mark = shown?.mark ?? (separator === ";" ? "," : ".");
  const doubtful = twofold[otherThan(mark)];
  if (doubtful && !hasGroups && !(shown?.mark === "." && separator === ",")) {
    const [row, column] = doubtful;
    const cell = row.cells[column];
    const [whole, fraction] = [cell.replace(/[.,]/, ""), cell.replace(",", ".")];
    refuse(
      row,
      column,
      `${quoted(cell)} may be ${whole} or ${fraction}. Leave out separators of thousands; ` +
        `if these are decimals, write them with a point and another digit, as in ${fraction}0.`,
    );
  }

  const values = new Float64Array(rows.length * (rows[0].cells.length - from));
  const unwanted = mark === "." ? /[,'’\s]/g : /[.'’\s]/g;
  let count = 0;
  eachCell((text, row, column) => {
    const word = WORDS.get(text.toLowerCase());
    const value = word ?? Number(text.replace(unwanted, "").replace(",", ".").replace(/d/i, "e"));
    if (word === undefined && !Number.isFinite(value)) refuse(row, column, `${quoted(text)} is too large.`);
    values[count++] = value;
  });
  return values;
}

function notANumber(cell: string): string {
  if (cell === "") return "This cell is empty. Give it a number, or nan if the value is never used.";
  return `${quoted(cell)} is not a number, such as -1.5 or 2e-3. Correct it, or put # before a line that holds no values.`;
}
