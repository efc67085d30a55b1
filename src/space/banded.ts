import { rowsOf, type Matrix } from "../problem/matrix.js";

/** In a matrix whose rows and columns have been scaled to 1, a pivot below this is rounding. */
const NEGLIGIBLE_PIVOT = 1e-12;

/** How far an entry lies from the diagonal, at most. */
export function bandOf({ starts, columns }: Matrix): number {
  let band = 0;
  for (let row = 0; row + 1 < starts.length; row++)
    if (starts[row + 1] > starts[row])
      band = Math.max(band, row - columns[starts[row]], columns[starts[row + 1] - 1] - row);
  return band;
}

/** Gaussian elimination within the band of a sparse matrix, with scaled rows and columns, and with row exchanges. */
export class BandedFactors {
  /** The column that has no pivot, if the matrix is singular or not finite. */
  readonly singularAt: number | undefined;
  private readonly band: number;
  /** Entry (i, j) lies at `i * stride + j + band`. Exchanges double the band above the diagonal. */
  private readonly stride: number;
  private readonly entries: Float64Array;
  private readonly exchanges: Uint32Array;
  /** Per row, its last column that is not zero. */
  private readonly ends: Uint32Array;
  private readonly rowScales: Float64Array;
  private readonly columnScales: Float64Array;

  /** `sizes` are those of the unknowns, roughly. */
  constructor(matrix: Matrix, sizes: Float64Array) {
    const { starts, columns, weights } = matrix;
    const count = rowsOf(matrix);
    const band = (this.band = bandOf(matrix));
    const stride = (this.stride = 3 * band);
    this.entries = new Float64Array(count * (stride + 1));
    [this.exchanges, this.ends] = [new Uint32Array(count), new Uint32Array(count)];
    const forEach = (visit: (row: number, column: number, weight: number) => void): void => {
      for (let row = 0; row < count; row++)
        for (let k = starts[row]; k < starts[row + 1]; k++) visit(row, columns[k], weights[k]);
    };
    const [ofRows, ofColumns] = [new Float64Array(count), new Float64Array(count)];
    forEach((i, j, weight) => (ofRows[i] = Math.max(ofRows[i], Math.abs(weight) * sizes[j])));
    forEach((i, j, weight) => (ofColumns[j] = Math.max(ofColumns[j], Math.abs(weight) / ofRows[i])));
    [this.rowScales, this.columnScales] = [ofRows, ofColumns].map((own) => own.map((size) => 1 / size));
    forEach((i, j, weight) => {
      this.entries[i * stride + j + band] = weight * this.rowScales[i] * this.columnScales[j];
      this.ends[i] = j;
    });
    this.singularAt = this.eliminate();
  }

  solve(right: Float64Array): Float64Array {
    const { band, stride, entries, exchanges, ends } = this;
    const x = right.map((value, i) => value * this.rowScales[i]);
    for (let p = 0; p < x.length; p++) {
      const value = x[exchanges[p]];
      x[exchanges[p]] = x[p];
      x[p] = value;
      for (let i = Math.min(x.length - 1, p + band); i > p; i--) x[i] -= entries[i * stride + p + band] * value;
    }
    for (let p = x.length - 1; p >= 0; p--) {
      let value = x[p];
      for (let j = p + 1; j <= ends[p]; j++) value -= entries[p * stride + j + band] * x[j];
      x[p] = value / entries[p * stride + p + band];
    }
    return x.map((value, j) => value * this.columnScales[j]);
  }

  private eliminate(): number | undefined {
    const { band, stride, entries, exchanges, ends } = this;
    for (let p = 0; p < ends.length; p++) {
      const [last, pivotRow] = [Math.min(ends.length - 1, p + band), p * stride + band];
      let best = p;
      for (let i = p + 1; i <= last; i++)
        if (Math.abs(entries[i * stride + band + p]) > Math.abs(entries[best * stride + band + p])) best = i;
      exchanges[p] = best;
      for (let j = p, bestRow = best * stride + band; best !== p && j <= Math.max(ends[p], ends[best]); j++) {
        const value = entries[bestRow + j];
        entries[bestRow + j] = entries[pivotRow + j];
        entries[pivotRow + j] = value;
      }
      [ends[p], ends[best]] = [ends[best], ends[p]];
      const pivot = entries[pivotRow + p];
      if (!(Math.abs(pivot) > NEGLIGIBLE_PIVOT)) return p;
      for (let i = p + 1, end = ends[p]; i <= last; i++) {
        const row = i * stride + band;
        const factor = (entries[row + p] /= pivot);
        if (factor === 0) continue;
        for (let j = p + 1; j <= end; j++) entries[row + j] -= factor * entries[pivotRow + j];
        ends[i] = Math.max(ends[i], end);
      }
    }
    return undefined;
  }
}
