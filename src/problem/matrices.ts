// The matrices and vectors of a problem without a domain. They give the fields' length.
import { WaveRelaxError, type ErrorCode } from "../errors.js";
import { originalOf } from "../expression/matrices.js";
import type { Lookup, Operation } from "../expression/operations.js";
import { gathersIn, type Expression } from "../expression/tree.js";
import { flatten, isList, nestingOf, refuseFileName } from "./data-arrays.js";
import { checkValueCount, counted, MOST_ENTRIES } from "./limits.js";
import { buildMatrix, transposed, type Matrix, type Shapes } from "./matrix.js";
import type { AxisModel } from "./model.js";
import type { GridArray, Problem, SparseMatrix } from "./problem.js";
import { unquoted } from "./rules.js";

export interface MatrixData {
  readonly axis: AxisModel;
  readonly matrices: ReadonlyMap<string, Matrix>;
  readonly vectors: Map<Lookup, Operation>;
  /** As they are given, before all are padded to the longest side. */
  readonly shapes: Shapes;
}

/** A vector has no matrix. */
interface Entry {
  readonly shape: readonly number[];
  readonly matrix?: Matrix;
  readonly vector?: Float64Array;
}

type Refuse = (message: string, code?: ErrorCode) => never;

const isSparse = (entry: unknown): entry is SparseMatrix =>
  typeof entry === "object" && entry !== null && ("indptr" in entry || "indices" in entry);

/** Nothing, if the problem has a domain or no data. */
export function readMatrices({ data = {}, domain }: Problem): MatrixData | undefined {
  const entries = Object.entries(data);
  if (domain || entries.length === 0) return undefined;
  for (const [name, entry] of entries) if (typeof entry === "string") refuseFileName(entry, `data.${name}`);
  let total = 0;
  const read = (entries as [string, GridArray | SparseMatrix][]).map(([name, entry]) => {
    const refuse: Refuse = (message, code = "invalid-problem") => {
      throw new WaveRelaxError(code, message, `data.${name}`);
    };
    const count = (values: number): void => checkValueCount((total += values), `data.${name}`);
    const own = isSparse(entry) ? readSparse(entry, count, refuse) : readDense(entry, count, refuse);
    if (own.shape[0] < 2) refuse('A matrix or vector needs at least two rows. A single number goes under "define".');
    return { name, ...own };
  });
  const last = Math.max(...read.flatMap(({ shape }) => shape)) - 1;
  checkValueCount(read.filter(({ matrix }) => matrix).length * last, "data");
  const padded = (matrix: Matrix): Matrix => {
    const starts = new Uint32Array(last + 2).fill(matrix.columns.length);
    starts.set(matrix.starts);
    return { ...matrix, starts };
  };
  return {
    axis: { name: "x", min: 0, max: last, cells: last, periodic: false },
    matrices: new Map(read.flatMap(({ name, matrix }) => (matrix ? [[name, padded(matrix)]] : []))),
    vectors: new Map(
      read.flatMap(({ name, vector }) => (vector ? [[`data ${name}`, (row) => vector[Math.round(row)] ?? 0]] : [])),
    ),
    shapes: new Map(read.map(({ name, shape }) => [name, shape])),
  };
}

/** For any system but a saddle-point one. */
export function checkOneLength(shapes: Shapes): void {
  const [[first, [length]]] = shapes;
  for (const [name, [rows, width = rows]] of shapes) {
    if (rows !== width) {
      const message =
        `This matrix is ${counted(rows)} by ${counted(width)}. Only square ones are supported, and vectors, ` +
        "unless a constraint has a multiplier, as in dt(x) + A*x + B*y = f and transpose(B)*x = g.";
      throw new WaveRelaxError("unsupported", message, `data.${name}`);
    }
    if (rows !== length) {
      const message = `${name} has ${counted(rows)} rows, but ${first} has ${counted(length)}. All need one for each unknown of a field.`;
      throw new WaveRelaxError("invalid-problem", message, `data.${name}`);
    }
  }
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

function readDense(entry: GridArray, count: (values: number) => void, refuse: Refuse): Entry {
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
  if (isVector) return { shape: [values.length], vector: values };
  return checkedSize(
    [rows, width],
    buildMatrix(rows, width, (row, add) => {
      for (let column = 0; column < width; column++) add(column, values[row * width + column]);
    }),
    refuse,
  );
}

function readSparse(entry: SparseMatrix, count: (values: number) => void, refuse: Refuse): Entry {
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
    return { shape: [vector.length], vector };
  }
  return checkedSize(
    [rows, width],
    buildMatrix(rows, width, (row, add) => {
      for (let k = indptr[row]; k < indptr[row + 1]; k++) add(indices[k], data[k]);
    }),
    refuse,
  );
}

function checkedSize(shape: readonly number[], matrix: Matrix, refuse: Refuse): Entry {
  if (matrix.columns.length <= MOST_ENTRIES) return { shape, matrix };
  return refuse(`A matrix may have at most ${counted(MOST_ENTRIES)} entries that are not zero.`, "too-large");
}
