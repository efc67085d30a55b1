// The spectral radius of a complex operator, by Arnoldi's method and the QR algorithm. Parts are interleaved.

/** Up to this size the result is exact. Beyond it, powers first bring the largest eigenvalues forward. */
const STEPS = 10;
const POWERS = 6;
/** Of the operator's size: below this, a vector or an entry is rounding. */
const NEGLIGIBLE = 1e-12;
const MOST_SHIFTS = 300;

export class RadiusFinder {
  private readonly start: Float64Array;
  private readonly basis: Float64Array[];
  private readonly hessenberg = new Float64Array(2 * STEPS * STEPS);

  constructor(private readonly size: number) {
    // A start with no symmetry has some of each eigenvector.
    this.start = new Float64Array(2 * size).map((_, i) => Math.sin(1 + i * i));
    this.basis = Array.from({ length: Math.min(size, STEPS) + 1 }, () => new Float64Array(2 * size));
  }

  /** `apply` works in place. An operator that is not finite has an infinite radius. */
  radius(apply: (vector: Float64Array) => void): number {
    const { basis, hessenberg } = this;
    basis[0].set(this.start);
    normalise(basis[0]);
    for (let power = 0; this.size > STEPS && power < POWERS; power++) {
      apply(basis[0]);
      if (normalise(basis[0]) === 0) return 0;
    }
    hessenberg.fill(0);
    let [order, scale] = [0, 0];
    while (order < basis.length - 1) {
      const next = basis[order + 1];
      next.set(basis[order]);
      apply(next);
      scale = Math.max(scale, lengthOf(next));
      for (let row = 0; row <= order; row++) project(next, basis[row], hessenberg, 2 * (row * STEPS + order));
      const rest = normalise(next);
      if (!(scale < Infinity)) return Infinity;
      // Without a second projection, what is left of a nearly exhausted space is not orthogonal to it.
      if (++order === STEPS || rest <= 1e-7 * scale) break;
      hessenberg[2 * (order * STEPS + order - 1)] = rest;
    }
    return largestEigenvalue(hessenberg, order, NEGLIGIBLE * scale);
  }
}

function lengthOf(vector: Float64Array): number {
  let squares = 0;
  for (let i = 0; i < vector.length; i++) squares += vector[i] * vector[i];
  return Math.sqrt(squares);
}

function normalise(vector: Float64Array): number {
  const length = lengthOf(vector);
  for (let i = 0; length > 0 && i < vector.length; i++) vector[i] /= length;
  return length;
}

/** Removes the part along a unit vector, and stores its size. */
function project(vector: Float64Array, unit: Float64Array, into: Float64Array, at: number): void {
  let re = 0;
  let im = 0;
  for (let i = 0; i < vector.length; i += 2) {
    re += unit[i] * vector[i] + unit[i + 1] * vector[i + 1];
    im += unit[i] * vector[i + 1] - unit[i + 1] * vector[i];
  }
  for (let i = 0; i < vector.length; i += 2) {
    vector[i] -= re * unit[i] - im * unit[i + 1];
    vector[i + 1] -= re * unit[i + 1] + im * unit[i];
  }
  into[at] = re;
  into[at + 1] = im;
}

const at = (row: number, column: number): number => 2 * (row * STEPS + column);
const sizeOf = (h: Float64Array, i: number): number => Math.sqrt(h[i] * h[i] + h[i + 1] * h[i + 1]);

/** The modulus, for a Hessenberg matrix, which it overwrites. */
function largestEigenvalue(h: Float64Array, order: number, negligible: number): number {
  let largest = 0;
  for (let last = order - 1, shifts = 0; last >= 0;) {
    if (last === 0 || sizeOf(h, at(last, last - 1)) <= negligible || shifts > MOST_SHIFTS) {
      largest = Math.max(largest, sizeOf(h, at(last, last--)));
      continue;
    }
    const [re, im] = wilkinsonShift(h, last);
    // A shift now and then that is off the mark breaks a cycle.
    stepOfQr(h, last, re + (++shifts % 16 === 0 ? sizeOf(h, at(last, last - 1)) : 0), im);
  }
  return largest;
}

/** The eigenvalue of the last block of two that is nearer to the last entry. */
function wilkinsonShift(h: Float64Array, last: number): [number, number] {
  const [a, b, c, d] = [at(last - 1, last - 1), at(last - 1, last), at(last, last - 1), at(last, last)];
  const [x, y] = [(h[a] - h[d]) / 2, (h[a + 1] - h[d + 1]) / 2];
  const re = x * x - y * y + h[b] * h[c] - h[b + 1] * h[c + 1];
  const im = 2 * x * y + h[b] * h[c + 1] + h[b + 1] * h[c];
  const size = Math.sqrt(re * re + im * im);
  const [u, v] = [Math.sqrt(Math.max(0, size + re) / 2), (im < 0 ? -1 : 1) * Math.sqrt(Math.max(0, size - re) / 2)];
  const sign = u * x + v * y < 0 ? 1 : -1;
  return [h[d] + x + sign * u, h[d + 1] + y + sign * v];
}

const rotations = new Float64Array(4 * STEPS);

function stepOfQr(h: Float64Array, last: number, shiftRe: number, shiftIm: number): void {
  const addToDiagonal = (sign: number): void => {
    for (let i = 0; i <= last; i++) {
      h[at(i, i)] += sign * shiftRe;
      h[at(i, i) + 1] += sign * shiftIm;
    }
  };
  addToDiagonal(-1);
  for (let k = 0; k < last; k++) {
    const a = at(k, k);
    const b = at(k + 1, k);
    const length = Math.sqrt(h[a] * h[a] + h[a + 1] * h[a + 1] + h[b] * h[b] + h[b + 1] * h[b + 1]);
    for (let part = 0; part < 4; part++)
      rotations[4 * k + part] = length > 0 ? h[(part < 2 ? a : b) + (part & 1)] / length : Number(part === 0);
    for (let column = k; column <= last; column++) rotate(h, at(k, column), at(k + 1, column), 4 * k, -1);
  }
  for (let k = 0; k < last; k++) for (let row = 0; row <= k + 1; row++) rotate(h, at(row, k), at(row, k + 1), 4 * k, 1);
  addToDiagonal(1);
}

/** Two entries x and y become c·x + s·y and c̄·y − s̄·x. With `sign` −1, c and s are the conjugates of those stored. */
function rotate(h: Float64Array, x: number, y: number, rotation: number, sign: number): void {
  const cr = rotations[rotation];
  const ci = sign * rotations[rotation + 1];
  const sr = rotations[rotation + 2];
  const si = sign * rotations[rotation + 3];
  const xr = h[x];
  const xi = h[x + 1];
  h[x] = cr * xr - ci * xi + sr * h[y] - si * h[y + 1];
  h[x + 1] = cr * xi + ci * xr + sr * h[y + 1] + si * h[y];
  const yr = h[y];
  h[y] = cr * yr + ci * h[y + 1] - sr * xr - si * xi;
  h[y + 1] = cr * h[y + 1] - ci * yr - sr * xi + si * xr;
}
