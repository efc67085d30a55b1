// The transistor of examples/mosfet.json by the box method, stepped by backward Euler with Newton-GMRES in float64
// on the CPU. Lines along y precondition GMRES. Its equations share no code with the library's.
import { buildMatrix, type Matrix } from "../src/problem/matrix.js";
import { BandedFactors } from "../src/space/banded.js";

const [EPS, NI, MOBILITIES, OXIDE, STEP] = [1.6835e-3, 1.45e-6, [1.43e-3, 4.68e-4], 100 / 9, 0.8];
/** The fields of a node, in this order. */
const [N, P, U] = [0, 1, 2];
const MOST_DIRECTIONS = 400;
/** The part of its residual that GMRES leaves for the next Newton step. */
const FORCING = 1e-2;

export interface Transistor {
  readonly xs: ArrayLike<number>;
  readonly ys: ArrayLike<number>;
  readonly drainPulse: number;
  readonly gatePulse: number;
}

const bernoulli = (x: number): number => (x === 0 ? 1 : x / Math.expm1(x));
const bernoulliSlope = (x: number): number =>
  Math.abs(x) < 1e-5 ? x / 6 - 0.5 : (bernoulli(x) * (1 - bernoulli(x) - x)) / x;
const widthAt = (nodes: ArrayLike<number>, i: number): number =>
  ((nodes[i + 1] ?? nodes[i]) - (nodes[i - 1] ?? nodes[i])) / 2;

interface Box extends Record<"doping" | "area" | "builtIn" | "oxide", number> {
  readonly isDrain: boolean;
  readonly isContact: boolean;
  readonly edges: readonly { other: number; weight: number }[];
}

/** Nodes are numbered with y fastest. */
function nodesOf({ xs, ys }: Transistor): Box[] {
  return Array.from({ length: xs.length * ys.length }, (_, node) => {
    const [i, j] = [Math.floor(node / ys.length), node % ys.length];
    const [x, y, wx, wy] = [xs[i], ys[j], widthAt(xs, i), widthAt(ys, j)];
    const doping = y < 0.09 && Math.abs(x - 1.2) > 0.85 ? 100 : -1;
    const edges = [-1, 1].flatMap((sign) => [
      { other: node + sign * ys.length, weight: wy / Math.abs(xs[i + sign] - x) },
      { other: node + sign, weight: wx / Math.abs(ys[j + sign] - y) },
    ]);
    return {
      doping,
      area: wx * wy,
      builtIn: Math.asinh(doping / (2 * NI)),
      oxide: j === 0 && x > 0.25 && x < 2.15 ? EPS * OXIDE * wx : 0,
      isDrain: j === 0 && x > 2.25,
      isContact: j === ys.length - 1 || (j === 0 && (x < 0.15 || x > 2.25)),
      edges: edges.filter(({ weight }) => weight > 0),
    };
  });
}

/** `start` is n, p and u at the first level, x fastest, and near the steady state. Returns them at all levels. */
export function stepTransistor(
  device: Transistor,
  start: readonly ArrayLike<number>[],
  steps: number,
  tolerance: number,
): { fields: Float64Array[]; drain: Float64Array; iterations: number } {
  const nodes = nodesOf(device);
  const [count, height] = [3 * nodes.length, device.ys.length];
  const entryOf = (node: number): number => Math.floor(node / height) + (node % height) * device.xs.length;
  let state = new Float64Array(count).map((_, k) => start[k % 3][entryOf(Math.floor(k / 3))]);
  const sizes = state.map((_, k) => [100, 1, 30][k % 3]);
  const fields = [N, P, U].map(() => new Float64Array((steps + 1) * nodes.length));
  const drain = new Float64Array(steps + 1);
  let iterations = 0;

  /** What leaves node a for b, of electrons or holes. `add` gets its derivatives. */
  const outflow = (
    f: number,
    a: number,
    b: number,
    weight: number,
    add?: (k: number, slope: number) => void,
  ): number => {
    const [sign, scale] = [f === N ? 1 : -1, MOBILITIES[f] * weight];
    const drop = sign * (state[3 * a + U] - state[3 * b + U]);
    const [here, there, out, back] = [state[3 * a + f], state[3 * b + f], bernoulli(drop), bernoulli(-drop)];
    if (add) {
      const pull = sign * scale * (here * bernoulliSlope(drop) + there * bernoulliSlope(-drop));
      add(3 * a + f, scale * out);
      add(3 * b + f, -scale * back);
      add(3 * a + U, pull);
      add(3 * b + U, -pull);
    }
    return scale * (here * out - there * back);
  };

  for (let level = 0; level <= steps; level++) {
    const pulse = Math.sin(Math.PI * Math.min(level / 32, 1)) ** 2;
    const [before, rate, residual] = [state, level > 0 ? 1 / STEP : 0, new Float64Array(count)];
    const row = (k: number, add: (column: number, slope: number) => void): number => {
      const [a, f] = [Math.floor(k / 3), k % 3];
      const { doping, area, builtIn, oxide, isDrain, isContact, edges } = nodes[a];
      if (isContact) {
        add(k, 1);
        if (f !== U) return state[k] - NI * Math.exp(f === N ? builtIn : -builtIn);
        return state[k] - builtIn - (isDrain ? 20 + device.drainPulse * pulse : 0);
      }
      add(k, f === U ? oxide : area * rate);
      if (f !== U)
        return edges.reduce(
          (sum, { other, weight }) => sum + outflow(f, a, other, weight, add),
          area * rate * (state[k] - before[k]),
        );
      add(3 * a + N, area);
      add(3 * a + P, -area);
      let total =
        oxide * (state[k] - 100 - device.gatePulse * pulse) - area * (state[3 * a + P] - state[3 * a + N] + doping);
      for (const { other, weight } of edges) {
        add(k, EPS * weight);
        add(3 * other + U, -EPS * weight);
        total += EPS * weight * (state[k] - state[3 * other + U]);
      }
      return total;
    };
    for (let round = 0, moved = Infinity; !(moved < tolerance); round++) {
      if (round > 50) throw new Error(`Newton's method fails at step ${level}`);
      const jacobian = buildMatrix(count, count, (k, add) => (residual[k] = row(k, add)));
      const { solution, directions } = gmres(jacobian, linesOf(jacobian, 3 * height, sizes), residual, sizes);
      const damping = Math.min(
        1,
        5 / solution.reduce((most, step, k) => (k % 3 === U ? Math.max(most, Math.abs(step)) : most), 0),
      );
      state = state.map((value, k) => value - damping * solution[k]);
      moved = solution.reduce((most, step, k) => Math.max(most, Math.abs(step) / sizes[k]), 0);
      iterations += directions;
    }
    state.forEach((value, k) => (fields[k % 3][level * nodes.length + entryOf(Math.floor(k / 3))] = value));
    nodes.forEach(({ isDrain, edges }, a) => {
      for (const { other, weight } of isDrain ? edges : [])
        drain[level] += outflow(P, a, other, weight) - outflow(N, a, other, weight);
    });
  }
  return { fields, drain, iterations };
}

function linesOf({ starts, columns, weights }: Matrix, length: number, sizes: Float64Array): BandedFactors {
  const within = buildMatrix(sizes.length, sizes.length, (row, add) => {
    for (let k = starts[row]; k < starts[row + 1]; k++)
      if (Math.floor(columns[k] / length) === Math.floor(row / length)) add(columns[k], weights[k]);
  });
  return new BandedFactors(within, sizes);
}

function dot(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

/** Preconditioned from the left, on unknowns divided by `sizes`, without restarts. */
function gmres(
  { starts, columns, weights }: Matrix,
  lines: BandedFactors,
  right: Float64Array,
  sizes: Float64Array,
): { solution: Float64Array; directions: number } {
  const image = new Float64Array(right.length);
  const preconditioned = (vector: Float64Array): Float64Array => {
    const solved = lines.solve(vector);
    for (let i = 0; i < solved.length; i++) solved[i] /= sizes[i];
    return solved;
  };
  let next = preconditioned(right);
  let length = Math.sqrt(dot(next, next));
  const [basis, triangle, rotations, goal] = [[] as Float64Array[], [] as number[][], [] as number[][], [length]];
  for (const first = length; Math.abs(goal[basis.length]) > FORCING * first && basis.length < MOST_DIRECTIONS;) {
    const direction = next;
    for (let i = 0; i < direction.length; i++) direction[i] /= length;
    const m = basis.push(direction) - 1;
    image.fill(0);
    for (let row = 0; row < image.length; row++)
      for (let k = starts[row]; k < starts[row + 1]; k++)
        image[row] += weights[k] * direction[columns[k]] * sizes[columns[k]];
    const rest = (next = preconditioned(image));
    const column = basis.map((earlier) => {
      const share = dot(rest, earlier);
      for (let i = 0; i < rest.length; i++) rest[i] -= share * earlier[i];
      return share;
    });
    length = Math.sqrt(dot(rest, rest));
    rotations.forEach(([c, s], i) =>
      column.splice(i, 2, c * column[i] + s * column[i + 1], c * column[i + 1] - s * column[i]),
    );
    const radius = Math.hypot(column[m], length);
    const [c, s] = [column[m] / radius, length / radius];
    rotations.push([c, s]);
    triangle.push(column.with(m, radius));
    goal.splice(m, 1, c * goal[m], -s * goal[m]);
  }
  const solution = new Float64Array(right.length);
  for (let m = basis.length - 1; m >= 0; m--) {
    const share = goal[m] / triangle[m][m];
    for (let i = 0; i < m; i++) goal[i] -= share * triangle[m][i];
    for (let i = 0; i < solution.length; i++) solution[i] += share * basis[m][i] * sizes[i];
  }
  return { solution, directions: basis.length };
}
