// Time stepping in float64 for a small system M·u' = F(t, u, past), with dense matrices. It shares no code with the library.

const BDF = [
  [1, -1],
  [3 / 2, -2, 1 / 2],
  [11 / 6, -3, 3 / 2, -1 / 3],
];

export const range = (count) => Array.from({ length: count }, (_, i) => i);
export const times = (matrix, vector) => matrix.map((row) => row.reduce((sum, entry, j) => sum + entry * vector[j], 0));

export function solveDense(matrix, right) {
  const rows = matrix.map((row, i) => [...row, right[i]]);
  rows.forEach((_, p) => {
    const best = rows.reduce((top, row, i) => (i > p && Math.abs(row[p]) > Math.abs(rows[top][p]) ? i : top), p);
    [rows[p], rows[best]] = [rows[best], rows[p]];
    for (const row of rows) {
      const factor = row === rows[p] ? 0 : row[p] / rows[p][p];
      for (let j = p; factor && j < row.length; j++) row[j] -= factor * rows[p][j];
    }
  });
  return rows.map((row, i) => row.at(-1) / row[i]);
}

/**
 * Returns the levels. `rate(t, u, past)` may call `past(time)`, which interpolates linearly between levels, and before the
 * start between values of `initial` a first step apart. Without `hasHistory`, BDF starts with the lower orders.
 */
export function stepDense({ initial, rate, mass, t, scheme = "trapezoidal", hasHistory = false }) {
  const levels = [initial(t[0])];
  const timeOf = (n) => (n >= 0 ? t[n] : t[0] + n * (t[1] - t[0]));
  const levelOf = (n) => levels[n] ?? initial(timeOf(n));
  const rateAt = (n) =>
    rate(t[n], levels[n], (time) => {
      let k = n - 1;
      while (timeOf(k) > time) k--;
      const share = (time - timeOf(k)) / (timeOf(k + 1) - timeOf(k));
      const later = levelOf(k + 1);
      return levelOf(k).map((value, i) => value + share * (later[i] - value));
    });
  for (let n = 1; n < t.length; n++) {
    const isMean = scheme === "trapezoidal";
    const weights = BDF[isMean ? 0 : Math.min(Number(scheme.at(-1)), hasHistory ? Infinity : n) - 1];
    const before = isMean && rateAt(n - 1);
    const residual = (u) => {
      levels[n] = u;
      const change = u.map((_, i) => weights.reduce((sum, weight, j) => sum + weight * levelOf(n - j)[i], 0));
      const inertia = mass ? times(mass, change) : change;
      return rateAt(n).map((value, i) => inertia[i] / (t[n] - t[n - 1]) - (isMean ? (value + before[i]) / 2 : value));
    };
    let u = levels[n - 1];
    const base = residual(u);
    const columns = u.map((_, j) => residual(u.with(j, u[j] + 1e-6)).map((value, i) => (value - base[i]) / 1e-6));
    const jacobian = u.map((_, i) => columns.map((column) => column[i]));
    for (let round = 0, moved = Infinity; moved > 1e-14 * (1 + Math.max(...u.map(Math.abs))); round++) {
      const change = solveDense(jacobian, residual(u));
      [u, moved] = [u.map((value, i) => value - change[i]), Math.max(...change.map(Math.abs))];
      if (round > 100) throw new Error(`The reference does not converge at step ${n}`);
    }
    levels[n] = u;
  }
  return levels;
}

/** The largest distance of a field from the levels, relative to their range. `pick` takes its nodes from a level. */
export function gapTo(solution, name, levels, pick = (level) => level) {
  const expected = levels.flatMap(pick);
  const { data } = solution.field(name);
  if (data.length !== expected.length)
    throw new Error(`${data.length} values, and the reference has ${expected.length}`);
  const [least, most] = [Math.min, Math.max].map((extreme) => expected.reduce((a, b) => extreme(a, b)));
  return expected.reduce((gap, value, i) => Math.max(gap, Math.abs(data[i] - value)), 0) / (most - least);
}
