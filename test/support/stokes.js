// Saddle-point systems M·x' + A·x + B·y = f, Bᵀ·x = g in float64, with dense matrices. It shares no code with the library.
import { range, times } from "./dense-stepper.js";
import { denseOf, sparseOf } from "./matrices.js";

export const transpose = (matrix) => matrix[0].map((_, j) => matrix.map((row) => row[j]));
const plus = (a, b, factor = 1) => a.map((value, i) => value + factor * b[i]);

/** Factorises once, and returns the solver. */
function solverFor(matrix) {
  const rows = matrix.map((row) => Float64Array.from(row));
  const order = range(rows.length);
  for (const p of range(rows.length)) {
    const best = rows.reduce((top, row, i) => (i > p && Math.abs(row[p]) > Math.abs(rows[top][p]) ? i : top), p);
    [rows[p], rows[best], order[p], order[best]] = [rows[best], rows[p], order[best], order[p]];
    const pivot = rows[p];
    for (const row of rows.slice(p + 1)) {
      const factor = (row[p] /= pivot[p]);
      for (let j = p + 1; factor && j < row.length; j++) row[j] -= factor * pivot[j];
    }
  }
  return (right) => {
    const x = order.map((i) => right[i]);
    for (let i = 0; i < x.length; i++) for (let j = 0; j < i; j++) x[i] -= rows[i][j] * x[j];
    for (let i = x.length - 1; i >= 0; i--) {
      for (let j = i + 1; j < x.length; j++) x[i] -= rows[i][j] * x[j];
      x[i] /= rows[i][i];
    }
    return x;
  };
}

/** The weights of BDF on any times, newest first. */
const weightsOn = (t) =>
  t.map((_, j) =>
    j === 0
      ? t.slice(1).reduce((sum, other) => sum + 1 / (t[0] - other), 0)
      : t.reduce((w, other, i) => (i === 0 || i === j ? w : (w * (t[0] - other)) / (t[j] - other)), 1 / (t[j] - t[0])),
  );

/**
 * Returns the levels as { x, y }. `initial(t)` is projected on the constraint. Without `hasHistory`, BDF starts with the lower
 * orders. If the pressure `floats`, its mean is 0. `slope` is g' at the start.
 */
export function stepSaddle(system, { t, order = 2, hasHistory = false, isSteady = false }) {
  const { A, B, M = denseOf(A.length, (i, j) => i === j), f, g, initial, floats = false } = system;
  const [n, m, known] = [A.length, B[0].length, new Map()];
  const { slope = range(m).map(() => 0) } = system;
  const solve = (ofMass, ofStiffness, force, flow) => {
    const entry = (i, j) => {
      if (i < n && j < n) return ofMass * M[i][j] + ofStiffness * A[i][j];
      if (Math.max(i, j) === n + m) return Number(Math.min(i, j) >= n && i !== j);
      return Math.min(i, j) < n && B[Math.min(i, j)][Math.max(i, j) - n];
    };
    const key = `${ofMass.toPrecision(13)} ${ofStiffness}`;
    if (!known.has(key)) known.set(key, solverFor(denseOf(n + m + floats, entry)));
    const z = known.get(key)([...force, ...flow, 0]);
    return { x: z.slice(0, n), y: z.slice(n, n + m) };
  };
  const projected = (time) => solve(1, 0, times(M, initial(time)), g(time)).x;
  const x = projected(t[0]);
  const first = isSteady
    ? solve(0, 1, f(t[0]), g(t[0]))
    : { x, y: solve(1, 0, plus(f(t[0]), times(A, x), -1), slope).y };
  const levels = [first];
  const timeOf = (k) => t[k] ?? t[0] + k * (t[1] - t[0]);
  for (let k = 1; k < t.length; k++) {
    const weights = weightsOn(range((hasHistory ? order : Math.min(order, k)) + 1).map((j) => timeOf(k - j)));
    const past = weights
      .slice(1)
      .map((weight, j) => (levels[k - j - 1]?.x ?? projected(timeOf(k - j - 1))).map((value) => weight * value))
      .reduce((a, b) => plus(a, b));
    levels.push(solve(weights[0], 1, plus(f(t[k]), times(M, past), -1), g(t[k])));
  }
  return levels;
}

/** The set-up that stands in for Yang's: all fields on the same `side`² nodes, and a solution that decays like exp(−ζt). */
export function standIn(side = 12) {
  const [h, count, zeta, kappa, c] = [2 / (side + 1), side * side, 11.6348, 3.5545, 3.390472650419484];
  const placeOf = (k) => [k % side, Math.floor((k % count) / side)];
  const A = denseOf(2 * count, (k, l) => {
    const [[i, j], [p, q]] = [placeOf(k), placeOf(l)];
    return k < count === l < count && [4, -1][Math.abs(i - p) + Math.abs(j - q)] / h ** 2;
  });
  const B = range(2 * count).map((k) =>
    range(count).map((l) => {
      const [along, across] = (k < count ? [0, 1] : [1, 0]).map((axis) => placeOf(l)[axis] - placeOf(k)[axis]);
      return across === 0 ? ([-1, 1][along] ?? 0) / h : 0;
    }),
  );
  const sampled = (ofY) =>
    range(count).map((k) => ofY(h * (placeOf(k)[1] + 1) - 1) * Math.exp(h * (placeOf(k)[0] + 1) - 1));
  const X = [
    ...sampled((y) => c * Math.sin(y) + 2 * kappa * Math.sin(kappa * y)),
    ...sampled((y) => c * Math.cos(y) + 2 * Math.cos(kappa * y)),
  ];
  const Y = sampled((y) => zeta * c * Math.sin(y));
  const [F, G] = [plus(plus(times(A, X), times(B, Y)), X, -zeta), times(transpose(B), X)];
  const decaying = (values) => (t) => values.map((value) => value * Math.exp(-zeta * t));
  return {
    system: {
      A,
      B,
      f: decaying(F),
      g: decaying(G),
      initial: decaying(X),
      slope: decaying(G.map((v) => -zeta * v))(0.01),
    },
    firstIterate: (t) => ({ x: X.map((v) => v / (1 + 1e4 * zeta * t)), y: Y.map((v) => v / (1 + 1e4 * zeta * t)) }),
    problem: (steps, scheme = "bdf1") => ({
      equations: ["dt(w) + A*w + B*p = F*decay", "-transpose(B)*w = -G*decay"],
      define: { decay: `exp(-${zeta}*t)` },
      data: { A: sparseOf(A), B: { ...sparseOf(B), shape: [2 * count, count] }, F, G, X, Y },
      initial: { w: "X*decay", p: 0 },
      time: { span: [0.01, 0.01 + 0.001 * steps], steps, scheme, startup: "history" },
    }),
  };
}

/** Stokes' equations on a staggered grid in a closed box from the origin. `wall` and `force` give [u, v] at (x, y, t). */
export function closedBox({
  cells: [nx, ny],
  size: [width, height],
  nu,
  drag = () => 0,
  wall,
  force = () => [0, 0],
  start = () => [0, 0],
}) {
  const h = [width / nx, height / ny];
  // Places count in half cells.
  const faces = range((2 * nx + 1) * (2 * ny + 1))
    .map((k) => [k % (2 * nx + 1), Math.floor(k / (2 * nx + 1))])
    .filter(([i, j]) => (i + j) % 2 === 1 && i > 0 && j > 0 && i < 2 * nx && j < 2 * ny);
  const cells = range(nx * ny).map((k) => [2 * (k % nx) + 1, 2 * Math.floor(k / nx) + 1]);
  const indices = new Map(faces.map((place, k) => [`${place}`, k]));
  const at = (field, [i, j], t, component = i % 2) => field((i * h[0]) / 2, (j * h[1]) / 2, t)[component];
  const moved = (place, axis, by) => place.with(axis, place[axis] + by);
  const arms = [0, 1].flatMap((axis) => [-1, 1].map((sign) => [axis, sign]));
  const [A, fromWalls] = [denseOf(faces.length, () => 0), faces.map(() => [])];
  faces.forEach((place, k) => {
    A[k][k] = at((x, y) => [drag(x, y)], place, 0, 0);
    for (const [axis, sign] of arms) {
      const other = indices.get(`${moved(place, axis, 2 * sign)}`);
      const reach = other !== undefined || axis === place[0] % 2 ? 2 : 1;
      const weight = ((2 / reach) * at((x, y) => [nu(x, y)], moved(place, axis, sign), 0, 0)) / h[axis] ** 2;
      A[k][k] += weight;
      if (other !== undefined) A[k][other] -= weight;
      else fromWalls[k].push((t) => weight * at(wall, moved(place, axis, reach * sign), t, place[0] % 2));
    }
  });
  const B = faces.map(([i, j]) =>
    cells.map(([p, q]) => (Math.abs(p - i) + Math.abs(q - j) === 1 ? (p - i) / h[0] + (q - j) / h[1] : 0)),
  );
  const g = (t) =>
    cells.map((cell) =>
      arms.reduce((sum, [axis, sign]) => {
        const face = moved(cell, axis, sign);
        return indices.has(`${face}`) ? sum : sum + (sign * at(wall, face, t)) / h[axis];
      }, 0),
    );
  const nodes = range((nx + 1) * (ny + 1)).map((k) => [2 * (k % (nx + 1)), 2 * Math.floor(k / (nx + 1))]);
  const isInner = ([i, j]) => i > 0 && j > 0 && i < 2 * nx && j < 2 * ny;
  return {
    system: {
      ...{ A, B, g, floats: true },
      f: (t) => faces.map((place, k) => fromWalls[k].reduce((sum, part) => sum + part(t), at(force, place, t))),
      initial: (t) => faces.map((place) => at(start, place, t)),
      slope: plus(g(1e-5), g(-1e-5), -1).map((value) => value / 2e-5),
    },
    /** A level's [u, v, p] at the inner nodes. */
    inside: ({ x, y }) => {
      const mean = (place, axis) =>
        (x[indices.get(`${moved(place, axis, -1)}`)] + x[indices.get(`${moved(place, axis, 1)}`)]) / 2;
      const around = ([i, j]) => [0, 1, nx, nx + 1].reduce((sum, back) => sum + y[i / 2 + (nx * j) / 2 - back] / 4, 0);
      return [(place) => mean(place, 1), (place) => mean(place, 0), around].map((value) =>
        nodes.filter(isInner).map(value),
      );
    },
    isInner: (k) => isInner(nodes[k % nodes.length]),
  };
}

/** Quadratic velocities and linear pressures on the squares of a closed unit box. X is a velocity with some divergence. */
export function taylorHood(cells) {
  const [h, side] = [1 / cells, 2 * cells - 1];
  const onLine = (local, scale) => {
    const width = local[0].length - 1;
    const matrix = denseOf(2 * cells + 1, () => 0).map((row) => row.slice(0, width * cells + 1));
    for (const cell of range(cells))
      local.forEach((row, i) => row.forEach((entry, j) => (matrix[2 * cell + i][width * cell + j] += scale * entry)));
    return matrix.slice(1, -1).map((row) => (width === 2 ? row.slice(1, -1) : row));
  };
  // prettier-ignore
  const [mass, stiffness, value, slope] = [
    onLine([[4, 2, -1], [2, 16, 2], [-1, 2, 4]], h / 30),
    onLine([[7, -8, 1], [-8, 16, -8], [1, -8, 7]], 1 / (3 * h)),
    onLine([[1, 0], [2, 2], [0, 1]], h / 6),
    onLine([[-1, 1], [-4, 4], [-1, 1]], 1 / 6),
  ];
  const outer = (a, b) => a.flatMap((first) => b.map((second) => first.flatMap((p) => second.map((q) => p * q))));
  const twice = (block) =>
    denseOf(2 * block.length, (i, j) => i < side ** 2 === j < side ** 2 && block[i % side ** 2][j % side ** 2]);
  const across = outer(stiffness, mass);
  return {
    M: twice(outer(mass, mass)),
    A: twice(outer(mass, stiffness).map((row, i) => plus(row, across[i]))),
    B: [...outer(value, slope), ...outer(slope, value)],
    X: range(2 * side ** 2).map(
      (k) => Math.sin((Math.PI * ((k % side) + 1)) / (side + 1)) * Math.sin((0.2 * k) / side),
    ),
  };
}
