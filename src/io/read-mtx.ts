// The Matrix Market exchange format (Boisvert, Pozo and Remington 1996): a banner, comments, the sizes, and an entry a line.
import { suggest, WaveRelaxError } from "../errors.js";
import { counted, MOST_VALUES } from "../problem/limits.js";
import { gunzipped, isGzip } from "./gunzip.js";
import { Lines } from "./mtx-lines.js";
import { checkFileSize, decodeText, quoted, type SizeLimit } from "./text.js";

/** Compressed rows, with ascending columns and no entry twice. */
export interface SparseMatrix {
  readonly shape: readonly [rows: number, columns: number];
  readonly indptr: Uint32Array;
  readonly indices: Uint32Array;
  readonly data: Float64Array;
}

/** Before and after unpacking. A string cannot be much longer. */
export const MTX_SIZE: SizeLimit = {
  bytes: 500e6,
  kind: "A Matrix Market file, unpacked,",
  advice: "Write fewer digits, or give the matrix as arrays from code.",
};

const BANNER = /^%+\s*matrix[ _-]?market/i;
const EXAMPLE = '"%%MatrixMarket matrix coordinate real general"';
const BANNER_WORDS = {
  object: ["matrix", "vector"],
  format: ["coordinate", "array"],
  field: ["real", "double", "integer", "unsigned-integer", "pattern"],
  symmetry: ["general", "symmetric", "skew-symmetric"],
} as const;

type Banner = { readonly [Key in keyof typeof BANNER_WORDS]: (typeof BANNER_WORDS)[Key][number] };

interface Sizes {
  readonly rows: number;
  readonly columns: number;
  /** The entries that the file lists, and the line that says so. */
  readonly listed: number;
  readonly line: number;
}

interface Entries {
  readonly rows: Uint32Array;
  readonly columns: Uint32Array;
  readonly values: Float64Array;
}

/** Entries that are listed twice add up, as in assembly. The zeros of an array are left out. A vector has one column. */
export function parseMatrixMarket(bytes: Uint8Array, name: string): SparseMatrix {
  checkFileSize(bytes.length, MTX_SIZE, name);
  const text = textOf(isGzip(bytes) ? gunzipped(bytes, MTX_SIZE, name) : bytes, name);
  const lines = new Lines(text, name);
  const banner = bannerOf(lines);
  const sizes = sizesOf(lines, banner);
  // An entry takes two characters at least, so a false promise reserves no more than the file could fill.
  const entries = entriesOf(lines, banner, sizes, Math.min(sizes.listed, Math.ceil(text.length / 2)));
  return compressed(entries, sizes, name);
}

function textOf(bytes: Uint8Array, name: string): string {
  const start = String.fromCharCode(...bytes.subarray(0, 262));
  const isArchive = start.endsWith("ustar") || start.startsWith("PK\x03\x04") || /^BZh\d/.test(start);
  if (isArchive) throw new WaveRelaxError("file", "This is an archive. Unpack it, and name the .mtx file.", name);
  const text = decodeText(bytes);
  // A server may answer a wrong address with a page.
  if (/^\s*<[!?a-z]/i.test(text.slice(0, 1000)))
    throw new WaveRelaxError("file", "This is a web page or XML, not a Matrix Market file.", name);
  return text;
}

function bannerOf(lines: Lines): Banner {
  if (!lines.next((line) => BANNER.test(line)) || lines.words > 0)
    lines.refuse(`A Matrix Market file starts with a line such as ${EXAMPLE}, and this one has none.`);
  const words = lines.content.replace(BANNER, "").trim().toLowerCase().split(/\s+/);
  const complex = words.find((word) => word === "complex" || word === "hermitian");
  if (complex) {
    const message = `The matrix is ${complex}, and only real ones are read. Save its real and imaginary parts as two files.`;
    lines.refuse(message, undefined, "unsupported");
  }
  const banner = Object.fromEntries(
    Object.entries<readonly string[]>(BANNER_WORDS).map(([key, known], i) => {
      if (!words[i]) lines.refuse(`The banner lacks the ${key}: ${known.join(", ")}. A whole one is ${EXAMPLE}.`);
      if (!known.includes(words[i]))
        lines.refuse(`The banner's ${key} cannot be ${quoted(words[i])}. ${suggest(words[i], known)}`);
      return [key, words[i]];
    }),
  ) as Banner;
  if (words.length > 4 && !/^[%#]/.test(words[4]))
    lines.refuse(`The banner goes on with ${quoted(words[4])}. It has five words, as in ${EXAMPLE}.`);
  if (banner.field === "pattern" && (banner.format === "array" || banner.symmetry === "skew-symmetric")) {
    const other = banner.format === "array" ? "an array" : "skew-symmetric";
    lines.refuse(`A pattern has no values, so it cannot be ${other}.`);
  }
  return banner;
}

function sizesOf(lines: Lines, { object, format, symmetry }: Banner): Sizes {
  const names = ["rows", ...(object === "matrix" ? ["columns"] : []), ...(format === "array" ? [] : ["entries"])];
  const wanted = `the numbers of ${names.join(", ").replace(/, (?!.*,)/, " and ")}`;
  if (!lines.next()) lines.refuse(`The file ends before ${wanted}.`);
  if (lines.words !== names.length)
    lines.refuse(
      `In the ${format} format this line gives ${wanted}, parted by blanks, but it is ${quoted(lines.content)}.`,
    );
  const counts = names.map((what, i) => {
    const [count, least] = [lines.number(i), what === "entries" ? 0 : 1];
    if (!Number.isInteger(count) || count < least)
      lines.refuse(`The number of ${what} must be a whole one from ${least}, but is ${quoted(lines.word(i))}.`, i);
    checkCount(lines, count, what, i);
    return count;
  });
  const [rows, columns] = [counts[0], object === "matrix" ? counts[1] : 1];
  if (symmetry !== "general" && rows !== columns)
    lines.refuse(`A ${symmetry} matrix is square, but this one is ${rows} by ${columns}.`);
  const inArray = symmetry === "general" ? rows * columns : (rows * (rows + (symmetry === "symmetric" ? 1 : -1))) / 2;
  const listed = format === "array" ? inArray : counts[counts.length - 1];
  checkCount(lines, listed, "entries");
  return { rows, columns, listed, line: lines.line };
}

function checkCount(lines: Lines, count: number, what: string, word?: number): void {
  if (count <= MOST_VALUES) return;
  const shown = count < 1e15 ? counted(count) : String(count);
  lines.refuse(`A matrix may have ${counted(MOST_VALUES)} ${what}, and this one has ${shown}.`, word, "too-large");
}

/** With those that the symmetry implies. */
function entriesOf(lines: Lines, banner: Banner, sizes: Sizes, room: number): Entries {
  const { object, format, field, symmetry } = banner;
  const mirror = { general: 0, symmetric: 1, "skew-symmetric": -1 }[symmetry];
  const length = Math.min(MOST_VALUES, mirror ? 2 * room : room);
  const [rows, columns, values] = [new Uint32Array(length), new Uint32Array(length), new Float64Array(length)];
  let count = 0;
  const add = (row: number, column: number, value: number): void => {
    if (count === MOST_VALUES) checkCount(lines, count + 1, "entries in both triangles");
    rows[count] = row;
    columns[count] = column;
    values[count++] = value;
  };
  const places = format === "array" ? [] : object === "matrix" ? ["a row", "a column"] : ["a row"];
  const parts = field === "pattern" ? places : [...places, "a value"];
  const promise = `Line ${sizes.line} promises ${counted(sizes.listed)} ${sizes.listed === 1 ? "entry" : "entries"}`;
  const isWhole = field.endsWith("integer");
  const topOf = (column: number): number => (mirror ? column + Number(mirror < 0) : 0);
  let [row, column] = [topOf(0) - 1, 0];
  let [side, sideLine] = [0, 0];

  for (let read = 0; read < sizes.listed; read++) {
    if (!lines.next()) lines.refuse(`${promise}, but the file ends after ${counted(read)}. Save or copy it again.`);
    if (lines.words !== parts.length) {
      const wanted = `${parts.join(", ").replace(/, (?!.*,)/, " and ")}${parts.length > 1 ? ", parted by blanks" : ""}`;
      const message = `Each line of this ${format} ${field} file holds just ${wanted}, but this is ${quoted(lines.content)}.`;
      lines.refuse(message, parts.length);
    }
    if (format === "coordinate") {
      row = indexAt(lines, 0, sizes.rows, "row");
      if (object === "matrix") column = indexAt(lines, 1, sizes.columns, "column");
    } else if (++row === sizes.rows) row = topOf(++column);
    const value = field === "pattern" ? 1 : lines.number(places.length);
    if (isWhole && !Number.isInteger(value))
      lines.refuse(`${quoted(lines.word(places.length))} is no integer. Write "real" in the banner.`, places.length);
    if (value === 0 && format === "array") continue;
    add(row, column, value);
    if (mirror < 0 && row === column && value !== 0)
      lines.refuse('A skew-symmetric matrix has zeros on its diagonal. Write "general", and list every entry.', 2);
    if (!mirror || row === column) continue;
    // Writers differ in the triangle that they list. With both, every entry might count twice.
    if (side === 0) [side, sideLine] = [Math.sign(row - column), lines.line];
    if (side * (row - column) < 0) {
      lines.refuse(
        `A ${symmetry} file lists one triangle, but this entry and that of line ${sideLine} lie on opposite sides of the diagonal. ` +
          'If the file lists the whole matrix, write "general" in the banner.',
      );
    }
    add(column, row, mirror * value);
  }
  if (lines.next()) lines.refuse(`${promise}, but the file goes on with ${quoted(lines.content)}.`);
  return { rows: rows.subarray(0, count), columns: columns.subarray(0, count), values: values.subarray(0, count) };
}

function indexAt(lines: Lines, word: number, size: number, what: string): number {
  const index = lines.number(word);
  if (index >= 1 && index <= size && Number.isInteger(index)) return index - 1;
  const advice = index === 0 ? " The format counts from 1, so add 1 to every row and column." : "";
  return lines.refuse(`The ${what} must be from 1 to ${size}, but is ${quoted(lines.word(word))}.${advice}`, word);
}

/** Two counting sorts, so the time is linear however long a row is. */
function compressed({ rows, columns, values }: Entries, sizes: Sizes, name: string): SparseMatrix {
  const order = sortedBy(rows, sizes.rows, sortedBy(columns, sizes.columns));
  const indptr = new Uint32Array(sizes.rows + 1);
  const [indices, data] = [new Uint32Array(order.length), new Float64Array(order.length)];
  let count = 0;
  for (let i = 0, lastRow = -1; i < order.length; i++) {
    const entry = order[i];
    const row = rows[entry];
    if (row !== lastRow || columns[entry] !== indices[count - 1]) {
      indices[count++] = columns[entry];
      indptr[row + 1]++;
      lastRow = row;
    }
    if (!Number.isFinite((data[count - 1] += values[entry]))) {
      const message = `The entries in row ${row + 1} and column ${columns[entry] + 1} add up to too large a number.`;
      throw new WaveRelaxError("file", message, name);
    }
  }
  for (let row = 0; row < sizes.rows; row++) indptr[row + 1] += indptr[row];
  const shape = [sizes.rows, sizes.columns] as const;
  if (count === order.length) return { shape, indptr, indices, data };
  return { shape, indptr, indices: indices.slice(0, count), data: data.slice(0, count) };
}

/** The entries' numbers in the order of their keys. Equal keys keep the order that they had. */
function sortedBy(keys: Uint32Array, size: number, before?: Uint32Array): Uint32Array {
  const starts = new Uint32Array(size + 1);
  for (let i = 0; i < keys.length; i++) starts[keys[i] + 1]++;
  for (let key = 0; key < size; key++) starts[key + 1] += starts[key];
  const order = new Uint32Array(keys.length);
  for (let i = 0; i < keys.length; i++) {
    const entry = before ? before[i] : i;
    order[starts[keys[entry]]++] = entry;
  }
  return order;
}
