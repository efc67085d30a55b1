// From a CSV file's text to rows of cells. What separates them is judged from the lines that hold numbers.
import { WaveRelaxError } from "../errors.js";
import { counted } from "../problem/limits.js";
import { quoted } from "./text.js";

const MOST_CELLS = 5_000_000;
/** The characters from which the separator is judged. */
const SAMPLE = 1_000_000;
const LONGEST_CELL = 400;
const BLANKS = " ";

export interface Row {
  readonly line: number;
  /** Trimmed and out of their quotes. The last is not empty, unless it stands alone for a missing value. */
  readonly cells: string[];
  /** The number of cells, with the empty ones at the end. */
  readonly length: number;
  readonly text: string;
}

export interface Table {
  readonly rows: Row[];
  readonly separator: string;
  /** Nothing but a bare comma suggests the separator, and that may as well be a decimal comma. */
  readonly isGuess: boolean;
}

/** Throws an error about a cell. Its column counts from 0. */
export type RefuseCell = (row: Row, column: number, message: string) => never;

/** A spreadsheet's error values start with # too, and they are not comments. */
const COMMENT = /^(?:#(?!N\/A|N[VB]\b|[A-Z/0]+[!?])|%|\/\/|```)/;
/** Two letters in a row that no number has. */
const WORD = /(?<!\p{L})(?!(?:nan|inf|infinity|true|false)(?!\p{L}))\p{L}{2}/iu;

export function splitTable(text: string, name: string): Table {
  const sample = linesOf(text.slice(0, SAMPLE)).filter(Boolean);
  const declared = /^"?sep=(.)"?[,;\t]*$/i.exec(sample[0] ?? "")?.[1];
  const found = declared ?? separatorOf(sample);
  const separator = found ?? ",";
  checkCellCount(text, separator, name);
  const rows: Row[] = [];
  linesOf(text).forEach((content, i) => {
    if (!content) return;
    const cells = cellsOf(content, separator).map(clipped);
    const { length } = cells;
    while (cells.at(-1) === "") cells.pop();
    // That is how pandas writes a missing value in a single column. Skipping it would shift all that follow.
    if (content === '""') cells.push("");
    if (cells.length > 0) rows.push({ line: i + 1, cells, length, text: content });
  });
  return { rows: declared ? rows.slice(1) : rows, separator, isGuess: found === undefined };
}

/** The lines, with comments and blank lines as "". Tabs stay, since one at the start marks an empty cell. */
function linesOf(text: string): string[] {
  return text.split(/\r\n?|\n/).map((line) => {
    const content = line.trim();
    // DOS ended a file with Ctrl-Z.
    if (!content || content === "\x1a" || COMMENT.test(content)) return "";
    const remark = line.search(/\s#(?:\s|[a-z])/);
    return remark < 0 ? line : line.slice(0, remark);
  });
}

function separatorOf(lines: string[]): string | undefined {
  const bare = lines.map((line) => line.replace(/"[^"]*"/g, (cell) => (WORD.test(cell) ? "text" : '"0"')).trim());
  const withDigits = bare.filter((line) => /\d/.test(line));
  const numeric = withDigits.filter((line) => !WORD.test(line));
  // Titles come first, so the last lines are the surest.
  const judged = (numeric.length > 0 ? numeric : withDigits.length > 0 ? withDigits : bare).slice(-20);
  const mostHave = (pattern: RegExp): boolean =>
    2 * judged.filter((line) => pattern.test(line)).length > judged.length || pattern.test(judged.at(-1) ?? "");
  if (mostHave(/;/)) return ";";
  if (mostHave(/\|/)) return "|";
  if (mostHave(/,[ \t"]|[ \t"],/)) return ",";
  if (mostHave(/\t/)) return "\t";
  return mostHave(/ /) ? BLANKS : undefined;
}

/** Counts before anything is split, so that a file far too large is refused at once. */
function checkCellCount(text: string, separator: string, name: string): void {
  const [mark, isBlank] = [separator.charCodeAt(0), separator === BLANKS];
  let count = 0;
  for (let i = 0, last = 0; i < text.length && count <= MOST_CELLS; i++) {
    const code = text.charCodeAt(i);
    const parts = isBlank ? (code === 32 || code === 9) && last > 32 : code === mark;
    if (parts || code === 13 || (code === 10 && last !== 13)) count++;
    last = code;
  }
  if (count <= MOST_CELLS) return;
  const message = `A CSV file may have at most ${counted(MOST_CELLS)} cells. Save the array as .npy.`;
  throw new WaveRelaxError("too-large", message, name);
}

function cellsOf(line: string, separator: string): string[] {
  const isBlank = separator === BLANKS;
  if (!line.includes('"')) return isBlank ? line.trim().split(/[ \t]+/) : line.split(separator).map(unwrap);
  const cells: string[] = [];
  let [start, isQuoted] = [0, false];
  for (let i = 0; i <= line.length; i++) {
    if (line[i] === '"') isQuoted = !isQuoted;
    if (i < line.length && (isQuoted || !(line[i] === separator || (isBlank && line[i] === "\t")))) continue;
    if (!isBlank || i > start) cells.push(unwrap(line.slice(start, i)));
    start = i + 1;
  }
  return cells;
}

/** No number is this long, and patterns must not have to work through megabytes. */
const clipped = (cell: string): string => (cell.length > LONGEST_CELL ? `${cell.slice(0, LONGEST_CELL)}…` : cell);

/** Takes off blanks, zero-width characters, and quotes, with the = or ' that makes a spreadsheet keep a cell as text. */
function unwrap(cell: string): string {
  const text = cell.replace(/[\u200B\uFEFF]/g, "").trim();
  if (!/^[="']/.test(text)) return text;
  return (/^=?"(.*)"$|^'(.*?)'?$/.exec(text)?.slice(1).join("") ?? text).trim();
}

/**
 * In a file of lines like 1,5 the comma may part two columns, or belong to the numbers of one.
 * Joins the cells in the second case, and refuses where nothing tells the cases apart.
 */
export function settleLoneCommas(rows: Row[], header: Row | undefined, refuse: RefuseCell): Row[] {
  const mayBeOne = ({ cells }: Row): boolean =>
    cells.length === 1 ||
    (cells.length === 2 && /^[-+−]?\d+,\d+(?:e[-+−]?\d+)?$|^[-+−]?\d{1,3},\d{3}\.\d+$/i.test(cells.join()));
  const pair = rows.find(({ cells }) => cells.length === 2);
  if (!pair || !rows.every(mayBeOne)) return rows;
  // A line with no comma, or digits such as ,05 that no whole number starts with.
  const seemsOne = rows.some(({ cells }) => cells.length === 1 || /^0\d/.test(cells[1]));
  // A title has a blank after its comma. Two bare lines are the corners of a 2D domain: as one column they would
  // suit only a 1D domain, and that refuses the shape [2, 2].
  const seemsTwo = header
    ? header.cells.length === 2 && !header.text.includes(", ")
    : !seemsOne && rows.length === 2 && rows.every(({ text }) => /^-?\d+,\d\d?$/.test(text));
  if (seemsOne !== seemsTwo)
    return seemsTwo ? rows : rows.map((row) => ({ ...row, cells: [row.cells.join()], length: 1 }));
  return refuse(
    pair,
    0,
    `${quoted(pair.cells.join())} may be two numbers, or one. Add a first line sep=, if the file has two columns, ` +
      "or sep=; if it has one with decimal commas. Leave out separators of thousands.",
  );
}
