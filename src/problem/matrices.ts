// The matrices and vectors of a problem without a domain. They give the fields' length.
import { WaveRelaxError, type ErrorCode } from "../errors.js";
import { originalOf } from "../expression/matrices.js";
import type { Lookup, Operation } from "../expression/operations.js";
import { gathersIn, type Expression } from "../expression/tree.js";
import { flatten, isList, nestingOf, refuseFileName } from "./arrays.js";
import { checkValueCount, counted, MOST_ENTRIES } from "./limits.js";
import { buildMatrix, rowsOf, transposed, type Matrix } from "./matrix.js";
import type { AxisModel } from "./model.js";
import type { GridArray, Problem, SparseMatrix } from "./problem.js";
import { unquoted } from "./rules.js";

export interface MatrixData {
  readonly axis: AxisModel;
  readonly matrices: ReadonlyMap<string, Matrix>;
  readonly vectors: Map<Lookup, Operation>;
}

type Refuse = (message: string, code?: ErrorCode) => never;

const isSparse = (entry: unknown): entry is SparseMatrix =>
  typeof entry === "object" && entry !== null && ("indptr" in entry || "indices" in entry);

/** Nothing, if the problem has a domain or no data. */
export function readMatrices({ data = {}, domain }: Problem): MatrixData | undefined {
  const entries = Object.entries(data);
  if (domain || entries.length === 0) return undefined;
  for (const [name, entry] of entries) if (typeof entry === "string") refuseFileName(entry, `data.${name}`);
  const [matrices, vectors] = [new Map<string, Matrix>(), new Map<string, Float64Array>()];
  let [total, first] = [0, { name: "", length: 0 }];
  for (const [name, entry] of entries as [string, GridArray | SparseMatrix][]) {
    const refuse: Refuse = (message, code = "invalid-problem") => {
      throw new WaveRelaxError(code, message, `data.${name}`);
    };
    const count = (values: number): void => checkValueCount((total += values), `data.${name}`);
    const read = isSparse(entry) ? readSparse(entry, count, refuse) : readDense(entry, count, refuse);
    const length = read instanceof Float64Array ? read.length : rowsOf(read);
    if (read instanceof Float64Array) vectors.set(name, read);
    else matrices.set(name, read);
    if (!first.name) first = { name, length };
    if (length !== first.length)
      refuse(
        `${name} has ${counted(length)} rows, but ${first.name} has ${counted(first.length)}. All need one for each unknown of a field.`,
      );
    if (length < 2) refuse('A matrix or vector needs at least two rows. A single number goes under "define".');
  }
  const last = first.length - 1;
  return {
    axis: { name: "x", min: 0, max: last, cells: last, periodic: false },
    matrices,
    vectors: new Map([...vectors].map(([name, values]) => [`data ${name}`, (row) => values[Math.round(row)]])),
  };
}

/** With the transposes that some trees use. */
export function withTransposes(given: ReadonlyMap<string, Matrix>, trees: readonly Expression[]): Map<string, Matrix> {
  const matrices = new Map(given);
  for (const { matrix: name } of gathersIn(...trees))
    if (!matrices.has(name)) matrices.set(name, transposed(given.get(originalOf(name) as string) as Matrix));
  return matrices;
}

function checkShape([rows, width, more]: readonly number[], refuse: Refuse): void {
  if (more !== undefined) refuse('Without a "domain", an array is a vector or a matrix, and has at most two axes.');
  if (rows !== width && rows !== 1 && width !== 1)
    refuse(
      `This matrix is ${counted(rows)} by ${counted(width)}. Only square ones are supported, and vectors.`,
      "unsupported",
    );
  if (Math.max(rows, width) > MOST_ENTRIES)
    refuse(`A matrix may have at most ${counted(MOST_ENTRIES)} rows.`, "too-large");
}

function sizesIn(shape: unknown, refuse: Refuse): number[] {
  const sizes = Array.isArray(shape) && shape.length <= 32 ? Array.from(shape, unquoted) : [];
  const isValid = sizes.length > 0 && sizes.every((size) => Number.isInteger(size) && (size as number) > 0);
  return isValid ? (sizes as number[]) : refuse("The shape must be a list of sizes, such as [100, 100].");
}

function checkFinite(values: Float64Array, placeOf: (entry: number) => string, refuse: Refuse): void {
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0) refuse(`The entry ${placeOf(bad)}, counted from 0, is ${values[bad]}. It must be finite.`);
}

function readDense(entry: GridArray, count: (values: number) => void, refuse: Refuse): Matrix | Float64Array {
  const lists = "shape" in entry ? entry.data : entry;
  const nesting = nestingOf(lists);
  if (nesting.length === 0)
    refuse("Expected a list of numbers, nested lists, { data, shape } or { indptr, indices, data }.");
  count(nesting.reduce((a, b) => a * b));
  const values = flatten(lists, nesting, refuse);
  const [rows, width = 1, ...more] = "shape" in entry ? sizesIn(entry.shape, refuse) : nesting;
  checkShape([rows, width, ...more], refuse);
  if (rows * width !== values.length) refuse(`${values.length} values do not make ${rows} rows of ${width}.`);
  const isVector = rows === 1 || width === 1;
  checkFinite(values, (k) => (isVector ? `${k}` : `in row ${Math.floor(k / width)} and column ${k % width}`), refuse);
  if (isVector) return values;
  return checkedSize(
    buildMatrix(rows, rows, (row, add) => {
      for (let column = 0; column < rows; column++) add(column, values[row * rows + column]);
    }),
    refuse,
  );
}

function readSparse(entry: SparseMatrix, count: (values: number) => void, refuse: Refuse): Matrix | Float64Array {
  const [indptr, indices, data] = (["indptr", "indices", "data"] as const).map((key) => {
    const list = entry[key];
    if (!isList(list)) refuse(`A matrix in compressed rows has the lists indptr, indices and data. ${key} is not one.`);
    if (key !== "indices") count(list.length);
    else if (list.length !== entry.data?.length)
      refuse(`indices has ${list.length} entries, and data must have as many.`);
    return flatten(list, [list.length], (message) => refuse(`${key}: ${message}`));
  });
  const [rows, width = 1, ...more] = entry.shape
    ? sizesIn(entry.shape, refuse)
    : [indptr.length - 1, indptr.length - 1];
  checkShape([rows, width, ...more], refuse);
  if (indptr.length !== rows + 1) refuse(`With ${rows} rows, indptr has ${rows + 1} entries, not ${indptr.length}.`);
  const fall = indptr.findIndex((start, row) => !Number.isInteger(start) || start < indptr[row - 1]);
  if (indptr[0] !== 0 || fall >= 0 || indptr[rows] !== data.length)
    refuse(
      `indptr must rise in whole numbers from 0 to the ${data.length} entries of data${fall > 0 ? `, but indptr[${fall}] is ${indptr[fall]}` : ""}.`,
    );
  const stray = indices.findIndex((column) => !Number.isInteger(column) || column < 0 || column >= width);
  if (stray >= 0) refuse(`indices[${stray}] is ${indices[stray]}, and the columns count from 0 to ${width - 1}.`);
  checkFinite(data, (k) => `in row ${indptr.findLastIndex((start) => start <= k)} and column ${indices[k]}`, refuse);
  if (rows === 1 || width === 1) {
    const vector = new Float64Array(rows * width);
    for (let row = 0; row < rows; row++)
      for (let k = indptr[row]; k < indptr[row + 1]; k++) vector[row + indices[k]] += data[k];
    return vector;
  }
  return checkedSize(
    buildMatrix(rows, rows, (row, add) => {
      for (let k = indptr[row]; k < indptr[row + 1]; k++) add(indices[k], data[k]);
    }),
    refuse,
  );
}

function checkedSize(matrix: Matrix, refuse: Refuse): Matrix {
  if (matrix.columns.length <= MOST_ENTRIES) return matrix;
  return refuse(`A matrix may have at most ${counted(MOST_ENTRIES)} entries that are not zero.`, "too-large");
}
