// BDF in float64 for a small system diag(masses)·u' = rate(t, u), where a mass of 0 makes a constraint.
// It shares no code with the library.
import { range, solveDense } from "./dense-stepper.js";

const BDF = [
  [1, -1],
  [3 / 2, -2, 1 / 2],
];

export function newton(residual, guess) {
  let u = guess;
  for (let round = 0, moved = Infinity; moved > 1e-13 * (1 + Math.max(...u.map(Math.abs))); round++) {
    if (round > 60) throw new Error("The reference does not converge");
    const base = residual(u);
    const columns = u.map((_, j) => residual(u.with(j, u[j] + 1e-7)).map((value, i) => (value - base[i]) / 1e-7));
    const change = solveDense(
      u.map((_, i) => columns.map((column) => column[i])),
      base,
    );
    [u, moved] = [u.map((value, i) => value - change[i]), Math.max(...change.map(Math.abs))];
  }
  return u;
}

/** Returns the levels. `initial` is a guess where the mass is 0, and everywhere if the start is steady. */
export function stepDae({ masses, rate, initial, span: [from, to], steps, order = 2, isSteady = false }) {
  const start = (u) => rate(from, u).map((value, i) => (masses[i] && !isSteady ? u[i] - initial[i] : value));
  const levels = [newton(start, initial)];
  const step = (to - from) / steps;
  for (const n of range(steps + 1).slice(1)) {
    const weights = BDF[Math.min(order, n) - 1];
    const slope = (u, i) => weights.reduce((sum, weight, j) => sum + weight * (j ? levels[n - j] : u)[i], 0) / step;
    levels.push(
      newton((u) => rate(from + n * step, u).map((value, i) => masses[i] * slope(u, i) - value), levels[n - 1]),
    );
  }
  return levels;
}

/**
 * Fields on the nodes of a grid, x fastest. `rates(t, at, x, y)` gives each field's rate at an inner node, where
 * `at(field, di, dj)` is a value nearby. `sides(t, x, y)` gives the values on the sides. Returns each field's result.
 */
export function stepGrid({ xs, ys = [0], masses, rates, sides, initial, ...time }) {
  const nodes = ys.flatMap((y, j) => xs.map((x, i) => ({ x, y, i, j })));
  const isInner = ({ i, j }) => i > 0 && i < xs.length - 1 && (ys.length === 1 || (j > 0 && j < ys.length - 1));
  const { length } = masses;
  const rate = (t, u) =>
    nodes.flatMap((node, k) => {
      const at = (f, di = 0, dj = 0) => u[(k + di + dj * xs.length) * length + f];
      return isInner(node) ? rates(t, at, node.x, node.y) : sides(t, node.x, node.y).map((value, f) => value - at(f));
    });
  const levels = stepDae({
    ...time,
    rate,
    masses: nodes.flatMap((node) => masses.map((mass) => (isInner(node) ? mass : 0))),
    initial: nodes.flatMap(({ x, y }) => initial(x, y)),
  });
  return masses.map((_, f) => levels.flatMap((level) => level.filter((_, i) => i % length === f)));
}

export const evenNodes = (cells) => range(cells + 1).map((i) => i / cells);
