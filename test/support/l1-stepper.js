// Float64 stepping with the L1 formula, as plain as can be. It shares no code with the library.

/** Lanczos's approximation (g = 7), for x above 1/2. */
export function gamma(x) {
  const coefficients = [
    0.99999999999980993, 676.5203681218851, -1259.1392167224028, 771.32342877765313, -176.61502916214059,
    12.507343278686905, -0.13857109526572012, 9.9843695780195716e-6, 1.5056327351493116e-7,
  ];
  const series = coefficients.reduce((total, c, i) => total + c / (x - 1 + i));
  return Math.sqrt(2 * Math.PI) * (x + 6.5) ** (x - 0.5) * Math.exp(-x - 6.5) * series;
}

/** The Mittag-Leffler function, for |z| up to about 1. */
export function mittagLeffler(order, z) {
  let total = 0;
  for (let k = 0; order * k < 40; k++) total += z ** k / gamma(order * k + 1);
  return total;
}

export function timesOf({ span, steps, grading = 1, points }) {
  return points ?? Array.from({ length: steps + 1 }, (_, m) => span[0] + (span[1] - span[0]) * (m / steps) ** grading);
}

/** Entry j − 1 is the weight at level m of uⱼ − uⱼ₋₁. */
export function weightsAt(t, m, order) {
  const scale = 1 / gamma(2 - order);
  return Array.from({ length: m }, (_, i) => {
    const [age, step] = [t[m] - t[i], t[i + 1] - t[i]];
    if (i === m - 1) return scale * step ** -order;
    // The step's start may round to the same age as its end, and then the logarithm takes that end.
    const logarithm = step < age / 2 ? Math.log1p(-step / age) : Math.log((t[m] - t[i + 1]) / age);
    return (-scale * age ** (1 - order) * Math.expm1((1 - order) * logarithm)) / step;
  });
}

/**
 * Solves D^orders[i] uᵢ = rates(u, t)[i] and returns all levels. `rates` is `decay`·u subtracted from a rest that may be
 * anything; `decay` only helps the iteration. `orders` may be a function of the level. `given(u, t)` sets boundary values.
 */
export function stepL1({ t, orders, initial, rates, decay = 0, given = () => {} }) {
  const levels = [Float64Array.from(initial)];
  given(levels[0], t[0]);
  const size = initial.length;
  for (let m = 1; m < t.length; m++) {
    const now = typeof orders === "function" ? orders(m) : orders;
    const orderOf = (i) => (typeof now === "number" ? now : now[Math.floor((i * now.length) / size)]);
    const rows = new Map([now].flat().map((order) => [order, weightsAt(t, m, order)]));
    const last = levels[m - 1];
    const own = last.map((_, i) => rows.get(orderOf(i))[m - 1]);
    const memory = last.map((_, i) => {
      const weights = rows.get(orderOf(i));
      let total = 0;
      for (let j = 1; j < m; j++) total += weights[j - 1] * (levels[j][i] - levels[j - 1][i]);
      return total;
    });
    let u = last.slice();
    given(u, t[m]);
    for (let change = 1, count = 0; change > 1e-16 && count < 20000; count++) {
      const rate = rates(u, t[m]);
      const next = u.map((value, i) => value + (rate[i] - memory[i] - own[i] * (value - last[i])) / (own[i] + decay));
      given(next, t[m]);
      change = next.reduce((most, value, i) => Math.max(most, Math.abs(value - u[i]) / (4 * Math.abs(value) + 1)), 0);
      u = next;
    }
    levels.push(u);
  }
  return levels;
}

/** The nodes of a box from 0 to `length`, x fastest, and differences on it. A side without a given value is a mirror. */
export function box(dimensions, cells, length = 1) {
  const [h, width] = [length / cells, cells + 1];
  const places = Array.from({ length: width ** dimensions }, (_, node) =>
    Array.from({ length: dimensions }, (_, a) => Math.floor(node / width ** a) % width),
  );
  return {
    points: places.map((place) => place.map((index) => index * h)),
    decay: (4 * dimensions) / h ** 2,
    isSide: (node) => places[node].some((index) => index === 0 || index === cells),
    laplacian(u, node, first = 0) {
      let total = 0;
      for (let a = 0, stride = 1; a < dimensions; a++, stride *= width) {
        const [index, at] = [places[node][a], first + node];
        total += u[at + (index < cells ? stride : -stride)] - u[at] + (u[at + (index > 0 ? -stride : stride)] - u[at]);
      }
      return total / h ** 2;
    },
  };
}
