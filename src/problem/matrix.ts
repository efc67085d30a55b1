/** A matrix in compressed rows. Within a row the columns ascend, and none comes twice. */
export interface Matrix {
  readonly starts: Uint32Array;
  readonly columns: Uint32Array;
  readonly weights: Float64Array;
}

/** Per entry of `data`, its rows and columns. */
export type Shapes = ReadonlyMap<string, readonly number[]>;

export const rowsOf = ({ starts }: Matrix): number => starts.length - 1;

/** Builds a matrix row by row. Entries for one place add up, and what adds up to zero is left out. */
export function buildMatrix(
  rows: number,
  width: number,
  fill: (row: number, add: (column: number, weight: number) => void) => void,
): Matrix {
  const starts = new Uint32Array(rows + 1);
  let [columns, weights] = [new Uint32Array(4 * rows + width), new Float64Array(4 * rows + width)];
  const [sums, lastRows] = [new Float64Array(width), new Int32Array(width).fill(-1)];
  let [row, end, isSorted] = [0, 0, true];
  const add = (column: number, weight: number): void => {
    if (lastRows[column] === row) return void (sums[column] += weight);
    [lastRows[column], sums[column]] = [row, weight];
    if (end > starts[row] && columns[end - 1] > column) isSorted = false;
    columns[end++] = column;
  };
  for (; row < rows; row++) {
    if (end + width > columns.length) {
      const [before, known] = [columns, weights];
      (columns = new Uint32Array(2 * before.length)).set(before);
      (weights = new Float64Array(2 * before.length)).set(known);
    }
    fill(row, add);
    if (!isSorted) sortRange(columns, starts[row], end);
    let kept = starts[row];
    for (let k = kept; k < end; k++) {
      if (sums[columns[k]] === 0) continue;
      weights[kept] = sums[columns[k]];
      columns[kept++] = columns[k];
    }
    [starts[row + 1], end, isSorted] = [kept, kept, true];
  }
  return { starts, columns: columns.slice(0, end), weights: weights.slice(0, end) };
}

/** Most rows are short, and for those a subarray would cost more than the sorting. */
function sortRange(values: Uint32Array, from: number, to: number): void {
  if (to - from > 24) return void values.subarray(from, to).sort();
  for (let i = from + 1; i < to; i++) {
    const value = values[i];
    let at = i;
    for (; at > from && values[at - 1] > value; at--) values[at] = values[at - 1];
    values[at] = value;
  }
}

export function transposed(matrix: Matrix, width = rowsOf(matrix)): Matrix {
  const starts = new Uint32Array(width + 1);
  for (const column of matrix.columns) starts[column + 1]++;
  for (let row = 0; row < width; row++) starts[row + 1] += starts[row];
  const next = starts.slice();
  const [columns, weights] = [new Uint32Array(matrix.columns.length), new Float64Array(matrix.columns.length)];
  for (let row = 0; row < rowsOf(matrix); row++) {
    for (let k = matrix.starts[row]; k < matrix.starts[row + 1]; k++) {
      const at = next[matrix.columns[k]]++;
      columns[at] = row;
      weights[at] = matrix.weights[k];
    }
  }
  return { starts, columns, weights };
}
