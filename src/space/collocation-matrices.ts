// Derivatives by collocation at Chebyshev's points ξ, mapped to x = asin(α·ξ)/asin(α) (Kosloff and Tal-Ezer 1993).

export interface CollocationMatrices {
  /** Ascending from −1 to 1. */
  readonly nodes: Float64Array;
  /** Row-major, of order `cells + 1`. On an interval of half-length L, divide them by L and L². */
  readonly first: Float64Array;
  readonly second: Float64Array;
}

/** Below this the map differs from the identity by less than rounding. */
const LEAST_ALPHA = 1e-9;

/** `alpha` runs from 0, for Chebyshev's own points, to 1, for even ones. */
export function collocationMatrices(cells: number, alpha: number): CollocationMatrices {
  const size = cells + 1;
  // Sines of angles up to π/2 keep their relative accuracy, and make the two halves of the grid mirror images.
  const sine = (k: number): number => Math.sin((Math.PI * Math.min(k, 2 * cells - k)) / (2 * cells));
  const weight = (i: number): number => (i % 2 ? -1 : 1) * (i === 0 || i === cells ? 2 : 1);
  const isMapped = alpha > LEAST_ALPHA;
  const angle = isMapped ? Math.asin(alpha) : 0;
  const [nodes, first, second] = [size, size * size, size * size].map((length) => new Float64Array(length));

  for (let i = 0; i < size; i++) {
    const point = sine(2 * i - cells);
    const root = Math.sqrt((1 - alpha) * (1 + alpha) + (alpha * sine(2 * i)) ** 2);
    nodes[i] = isMapped && Math.abs(point) < 1 ? Math.atan2(alpha * point, root) / angle : point;
    // The first two derivatives of ξ by x.
    const [slope, bend] = [isMapped ? (angle * root) / alpha : 1, -angle * angle * point];
    const own = i === 0 || i === cells ? (point * (2 * cells * cells + 1)) / 6 : -point / (2 * sine(2 * i) ** 2);
    for (let j = 0; j < size; j++) {
      if (j === i) continue;
      const gap = 2 * sine(i + j) * sine(i - j);
      const entry = weight(i) / weight(j) / gap;
      first[i * size + j] = slope * entry;
      // Welfert's recurrence gives the square of the plain matrix without a sum that cancels.
      second[i * size + j] = slope * slope * 2 * entry * (own - 1 / gap) + bend * entry;
    }
    for (const matrix of [first, second]) balance(matrix.subarray(i * size, (i + 1) * size), i);
  }
  return { nodes, first, second };
}

/** Sets the diagonal entry so that a constant has no derivative, adding the small entries first. */
function balance(row: Float64Array, diagonal: number): void {
  row[diagonal] = row.toSorted((a, b) => Math.abs(a) - Math.abs(b)).reduce((total, entry) => total - entry, 0);
}
