// The spectral radius of waveform relaxation that is preconditioned by constant coefficients, at one frequency.
// Complex vectors are pairs of real and imaginary parts.

type Coefficient = (...position: number[]) => number;
type Vector = [Float64Array, Float64Array];
export type Complex = readonly [number, number];

/** Arnoldi's method finds the outer eigenvalues to three digits or more in this many steps. */
const STEPS = 36;
const SQUARINGS = 20;

/** mass·u' = div(diffusion·grad(u)) − decay·u on the unit box with zero sides, beside the same with midranges. */
export class Preconditioned {
  private readonly strides: number[];
  private readonly count: number;
  private readonly middleMass: number;
  private readonly eigenvalues: Float64Array;
  private readonly sines: Float64Array[];
  /** What the midranges have in excess, by node: mass, decay, and the weight of each arm. */
  private readonly excess: { mass: Float64Array; decay: Float64Array; arms: Float64Array[][] };

  constructor(
    private readonly cells: readonly number[],
    { mass, diffusion, decay }: Record<"mass" | "diffusion" | "decay", Coefficient>,
  ) {
    this.strides = cells.map((_, axis) => cells.slice(0, axis).reduce((stride, n) => stride * (n - 1), 1));
    this.count = cells.reduce((count, n) => count * (n - 1), 1);
    const points = cells.reduce<number[][]>(
      (starts, n) => starts.flatMap((start) => Array.from({ length: 2 * n + 1 }, (_, i) => [...start, i / (2 * n)])),
      [[]],
    );
    const [middleMass, middleDiffusion, middleDecay] = [mass, diffusion, decay].map((coefficient) => {
      const values = Float64Array.from(points, (point) => coefficient(...point)).sort();
      return (values[0] + values[values.length - 1]) / 2;
    });
    const byNode = (value: (place: number[]) => number): Float64Array =>
      new Float64Array(this.count).map((_, node) => value(cells.map((__, axis) => this.indexOn(axis, node) + 1)));
    const sampled = (coefficient: Coefficient, place: number[]): number =>
      coefficient(...place.map((i, axis) => i / cells[axis]));
    this.middleMass = middleMass;
    this.eigenvalues = byNode((place) =>
      cells.reduce(
        (sum, n, axis) => sum + middleDiffusion * (2 * n * Math.sin((Math.PI * place[axis]) / (2 * n))) ** 2,
        middleDecay,
      ),
    );
    this.sines = cells.map((n) =>
      new Float64Array((n - 1) ** 2).map(
        (_, i) => Math.sqrt(2 / n) * Math.sin((Math.PI * (1 + (i % (n - 1))) * (1 + Math.floor(i / (n - 1)))) / n),
      ),
    );
    this.excess = {
      mass: byNode((place) => middleMass - sampled(mass, place)),
      decay: byNode((place) => middleDecay - sampled(decay, place)),
      arms: cells.map((n, axis) =>
        [-0.5, 0.5].map((half) =>
          byNode((place) => n * n * (middleDiffusion - sampled(diffusion, place.with(axis, place[axis] + half)))),
        ),
      ),
    };
  }

  /** Of I − (z·M_B + weight·M_A)⁻¹(z·B + weight·A). */
  radius(z: Complex, weight: number): number {
    // A start with no symmetry has some of each eigenvector.
    const start = new Float64Array(this.count).map((_, node) => Math.sin(1 + node * node));
    const length = Math.hypot(...start);
    const basis: Vector[] = [[start.map((value) => value / length), new Float64Array(this.count)]];
    const hessenberg: Vector = [new Float64Array(STEPS ** 2), new Float64Array(STEPS ** 2)];
    for (let column = 0; column < STEPS; column++) {
      const [re, im] = this.iterated(basis[column], z, weight);
      // Once is not enough where the space is nearly exhausted.
      for (const [row, [a, b]] of [...basis.entries(), ...basis.entries()]) {
        let [real, imaginary] = [0, 0];
        for (let i = 0; i < re.length; i++) {
          real += a[i] * re[i] + b[i] * im[i];
          imaginary += a[i] * im[i] - b[i] * re[i];
        }
        for (let i = 0; i < re.length; i++) {
          re[i] -= real * a[i] - imaginary * b[i];
          im[i] -= real * b[i] + imaginary * a[i];
        }
        hessenberg[0][row * STEPS + column] += real;
        hessenberg[1][row * STEPS + column] += imaginary;
      }
      const rest = Math.hypot(...re, ...im);
      if (rest < 1e-10 || column === STEPS - 1) break;
      hessenberg[0][(column + 1) * STEPS + column] = rest;
      basis.push([re.map((value) => value / rest), im.map((value) => value / rest)]);
    }
    return radiusOf(hessenberg, STEPS);
  }

  private iterated([re, im]: Vector, [x, y]: Complex, weight: number): Vector {
    const { mass } = this.excess;
    const a = this.transformed(
      this.stiffness(re).map((value, i) => weight * value + mass[i] * (x * re[i] - y * im[i])),
    );
    const b = this.transformed(
      this.stiffness(im).map((value, i) => weight * value + mass[i] * (x * im[i] + y * re[i])),
    );
    this.eigenvalues.forEach((eigenvalue, i) => {
      const [p, q] = [weight * eigenvalue + x * this.middleMass, y * this.middleMass];
      [a[i], b[i]] = [(a[i] * p + b[i] * q) / (p * p + q * q), (b[i] * p - a[i] * q) / (p * p + q * q)];
    });
    return [this.transformed(a), this.transformed(b)];
  }

  private stiffness(values: Float64Array): Float64Array {
    const { decay, arms } = this.excess;
    return values.map((value, node) =>
      arms.reduce((sum, [below, above], axis) => {
        const [index, stride] = [this.indexOn(axis, node), this.strides[axis]];
        const [before, after] = [
          index > 0 ? values[node - stride] : 0,
          index < this.cells[axis] - 2 ? values[node + stride] : 0,
        ];
        return sum + below[node] * (value - before) + above[node] * (value - after);
      }, decay[node] * value),
    );
  }

  /** The sine transform, which is its own inverse. */
  private transformed(values: Float64Array): Float64Array {
    return this.sines.reduce((source, sines, axis) => {
      const [size, stride] = [this.cells[axis] - 1, this.strides[axis]];
      return source.map((_, node) => {
        const index = this.indexOn(axis, node);
        let sum = 0;
        for (let j = 0; j < size; j++) sum += sines[index * size + j] * source[node + (j - index) * stride];
        return sum;
      });
    }, values);
  }

  private indexOn(axis: number, node: number): number {
    return Math.floor(node / this.strides[axis]) % (this.cells[axis] - 1);
  }
}

/** By Gelfand's formula: the k-th root of the norm of the k-th power, for a k that doubles. */
function radiusOf([re, im]: Vector, size: number): number {
  let radius = 1;
  for (let round = 0; round < SQUARINGS; round++) {
    const norm = Math.hypot(...re, ...im);
    if (norm === 0) return 0;
    radius *= norm ** (2 ** -round);
    const [a, b] = [re, im].map((part) => part.map((value) => value / norm));
    [re, im] = [new Float64Array(size * size), new Float64Array(size * size)];
    for (let i = 0; i < size * size; i += size) {
      for (let k = 0; k < size; k++) {
        for (let j = 0; j < size; j++) {
          re[i + j] += a[i + k] * a[k * size + j] - b[i + k] * b[k * size + j];
          im[i + j] += a[i + k] * b[k * size + j] + b[i + k] * a[k * size + j];
        }
      }
    }
  }
  return radius;
}

/** The greatest value on the boundary locus of BDF, by a scan that closes in on it. */
export function greatestOnLocus(order: number, step: number, valueAt: (z: Complex) => number): number {
  const atAngle = (angle: number): number => {
    // Σ (1 − e^(−iφ))^j / j, where 1 − e^(−iφ) = 2·sin(φ/2)·e^(i(π − φ)/2).
    const part = (wave: (phase: number) => number): number =>
      Array.from({ length: order }, (_, j) => j + 1).reduce(
        (sum, j) => sum + ((2 * Math.sin(angle / 2)) ** j * wave((j * (Math.PI - angle)) / 2)) / (j * step),
        0,
      );
    return valueAt([part(Math.cos), part(Math.sin)]);
  };
  let best = { angle: 0, value: -Infinity };
  const consider = (angle: number): void => {
    const value = atAngle(angle);
    if (value > best.value) best = { angle, value };
  };
  for (let i = 0; i <= 12; i++) consider((Math.PI * i) / 12);
  for (let reach = Math.PI / 24; reach > 0.01; reach /= 2) [best.angle - reach, best.angle + reach].forEach(consider);
  return best.value;
}
