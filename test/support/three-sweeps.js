// Sand and Burrage's method on y' = Qy with a tridiagonal Q, in plain float64. It shares no code with the library.
const STAGES = [2 / 5, 3 / 4, 8 / 9, 1];
const second = (d, at) => ((15 - 40 * at) / 14) * d[0] + ((20 * at - 4) / 7) * d[1];
const third = (d, at) =>
  ((64 - 272 * at + 144 * at ** 2) / 5) * d[1] -
  ((243 - 1134 * at + 648 * at ** 2) / 10) * d[2] +
  (12 - 59 * at + 36 * at ** 2) * d[3];
const dot = (u, v) => u.reduce((total, value, i) => total + value * v[i], 0);
const apart = (u, v) => Math.max(...u.map((value, i) => Math.abs(value - v[i])));

/** The levels at the given times, from the first unit vector. A window closes by the paper's condition (6.3). */
export function threeSweeps({ size, band: [a, b, c], tolerance }, times) {
  const coupling = (y) => y.map((_, i) => a * (y[i - 1] ?? 0) + c * (y[i + 1] ?? 0));
  const levels = [Array.from({ length: size }, (_, i) => Number(i === 0))];
  let [taken, ends] = [0, []];
  for (let n = 1; n < times.length; n++) {
    const [h, y] = [times[n] - times[n - 1], levels[n - 1]];
    const starts = [0, 1, 2, 3].map((k) => (taken < (k ? 1 : 2) ? y : ends[k]));
    const [B] = starts;
    const f = coupling(B).map((value, i) => value + b * B[i]);
    const z = dot(B, f) < -0.9 * Math.sqrt(dot(B, B) * dot(f, f)) ? (h * dot(B, f)) / dot(B, B) : 0;
    const fitted = STAGES.map((part) => (part * z) / (1 - (part * z) / 2));
    let stages = STAGES.map((part) => B.map((value) => value * (1 + third(fitted, part))));
    ends = [stages[3]];
    taken++;
    for (const k of [1, 2, 3]) {
      const [first, ...others] = [starts[k - 1], ...stages].map(coupling);
      const d = starts[k].map((value, i) =>
        STAGES.map(
          (part, j) => (((part * h) / 2) * (2 * b * value + first[i] + others[j][i])) / (1 - (part * h * b) / 2),
        ),
      );
      stages = STAGES.map((part) => d.map((own, i) => starts[k][i] + third(own, part)));
      ends[k] = stages[3];
      levels[n] = d.map((own, i) => starts[k][i] + second(own, 1));
      const ofSweep = Math.min(apart(ends[k], ends[k - 1]), h * apart(coupling(ends[k]), others[3]));
      const error = Math.max(2 ** (k - 3) * ofSweep, apart(ends[k], levels[n]));
      if (error > tolerance / 2 || error <= tolerance / 100) taken = 0;
    }
  }
  return levels;
}

/** exp(tQ) times the first unit vector, by Taylor's series on short steps. */
export function exactLevels({ size, band: [a, b, c] }, times) {
  let y = Array.from({ length: size }, (_, i) => Number(i === 0));
  return [...times].map((t, n) => {
    const gap = t - (times[n - 1] ?? t);
    const count = Math.ceil(gap * (Math.abs(a) + Math.abs(b) + Math.abs(c)));
    for (let step = 0; step < count; step++) {
      let term = y;
      for (let k = 1; k < 18; k++) {
        term = term.map((own, i, all) => ((a * (all[i - 1] ?? 0) + b * own + c * (all[i + 1] ?? 0)) * gap) / count / k);
        y = y.map((value, i) => value + term[i]);
      }
    }
    return y;
  });
}
