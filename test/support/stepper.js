// The reference: plain float64 time stepping of u' = F(u, t), with Newton's method and Gaussian elimination.
// It shares no code with the library.

function factorise(rows) {
  const n = rows.length;
  const order = rows.map((_, i) => i);
  for (let p = 0; p < n; p++) {
    let best = p;
    for (let i = p + 1; i < n; i++) if (Math.abs(rows[i][p]) > 10 * Math.abs(rows[best][p])) best = i;
    [rows[p], rows[best], order[p], order[best]] = [rows[best], rows[p], order[best], order[p]];
    let end = n;
    while (end > p + 1 && rows[p][end - 1] === 0) end--;
    for (let i = p + 1; i < n; i++) {
      if (rows[i][p] === 0) continue;
      const multiple = (rows[i][p] /= rows[p][p]);
      for (let j = p + 1; j < end; j++) rows[i][j] -= multiple * rows[p][j];
    }
  }
  return (right) => {
    const x = Float64Array.from(order, (i) => right[i]);
    for (let i = 0; i < n; i++) for (let j = 0; j < i; j++) x[i] -= rows[i][j] * x[j];
    for (let i = n - 1; i >= 0; i--) {
      for (let j = i + 1; j < n; j++) x[i] -= rows[i][j] * x[j];
      x[i] /= rows[i][i];
    }
    return x;
  };
}

const size = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** Solves lead·u − F(u, t) = known, keeping the factorised matrix for as long as it serves. */
function implicitSolver(F) {
  let inverse;
  let factorisedLead;
  return (lead, known, t, guess) => {
    const u = guess.slice();
    let previous = Infinity;
    for (let iteration = 0; iteration < 60; iteration++) {
      const rate = F(u, t);
      if (!inverse || Math.abs(lead / factorisedLead - 1) > 1e-3) {
        const rows = Array.from(u, () => new Float64Array(u.length));
        u.forEach((value, j) => {
          const step = 1e-7 * (Math.abs(value) + 1e-3 * size(u)) || 1e-7;
          const moved = F(u.with(j, value + step), t);
          rows.forEach((row, i) => (row[j] = (i === j ? lead : 0) - (moved[i] - rate[i]) / step));
        });
        [inverse, factorisedLead] = [factorise(rows), lead];
      }
      const change = inverse(u.map((value, i) => known[i] + rate[i] - lead * value));
      change.forEach((delta, i) => (u[i] += delta));
      if (size(change) <= 2e-13 * size(u)) return u;
      if (size(change) > 0.1 * previous) inverse = undefined;
      previous = size(change);
    }
    throw new Error(`The reference did not converge at t = ${t}`);
  };
}

/** The weights that give the slope at times[0] of the polynomial through all the times. */
function slopeWeights(times) {
  const step = times[0] - times[1];
  const powers = times.map((_, p) => Float64Array.from(times, (t) => ((t - times[0]) / step) ** p));
  return factorise(powers)(times.map((_, p) => (p === 1 ? 1 / step : 0)));
}

/** The state at each of `times`. `history(t)` gives back values; without it, BDF starts as docs/accuracy.md says. */
export function step(F, initial, times, scheme = "trapezoidal", history) {
  const implicit = implicitSolver(F);
  const steps = times.length - 1;
  const states = [initial];
  if (scheme === "trapezoidal") {
    for (let n = 1; n <= steps; n++) {
      const lead = 2 / (times[n] - times[n - 1]);
      const rate = F(states[n - 1], times[n - 1]);
      states.push(
        implicit(
          lead,
          states[n - 1].map((value, i) => lead * value + rate[i]),
          times[n],
          states[n - 1],
        ),
      );
    }
    return states;
  }

  const k = Number(scheme.slice(3));
  const timeAt = (s) => {
    const n = Math.max(0, Math.min(steps - 1, Math.floor(s)));
    return times[n] + (s - n) * (times[n + 1] - times[n]);
  };
  const known = new Map([[0, initial]]);
  const advance = (s, spacing, order) => {
    if (s > steps) return;
    const past = Array.from({ length: order }, (_, j) => s - (j + 1) * spacing);
    const [lead, ...weights] = slopeWeights([s, ...past].map(timeAt));
    const levels = past.map((position) => known.get(position) ?? history(timeAt(position)));
    // The weights sum to zero, so the levels can be taken relative to the newest.
    const right = levels[0].map(
      (newest, i) => lead * newest - weights.reduce((total, w, j) => total + w * (levels[j][i] - newest), 0),
    );
    known.set(s, implicit(lead, right, timeAt(s), levels[0]));
  };
  if (!history) {
    const wanted = Math.max(2 ** -52, steps ** -k / 16) * (1 + 1e-9);
    const orderAt = (spacing) => [1, 2, 3, 4, 5].find((q) => q < k && (spacing / steps) ** (q + 1) <= wanted) ?? k;
    let spacing = 1;
    while (k > 2 && orderAt(spacing) > 1) spacing /= 2;
    for (let j = 1; j < k; j++) advance(j * spacing, spacing, 1);
    for (; spacing < 1; spacing *= 2)
      for (let j = k; j <= 2 * (k - 1); j++) advance(j * spacing, spacing, orderAt(spacing));
  }
  for (let n = 1; n <= steps; n++) {
    if (!known.has(n)) advance(n, 1, k);
    states.push(known.get(n));
  }
  return states;
}

/** For u'' = F: Newmark's step from the first velocity, and then the three-level formula. */
export function stepSecondOrder(F, initial, velocity, times, scheme = "trapezoidal") {
  const beta = { trapezoidal: 1 / 4, leapfrog: 0, "linear-acceleration": 1 / 6 }[scheme];
  const implicit = implicitSolver(F);
  const h = times[1] - times[0];
  const states = [initial];
  for (let n = 1; n < times.length; n++) {
    const [now, before] = [states[n - 1], states[n - 2]];
    const [rate, earlier] = [F(now, times[n - 1]), before && F(before, times[n - 2])];
    const known = now.map((value, i) =>
      before
        ? 2 * value - before[i] + h * h * ((1 - 2 * beta) * rate[i] + beta * earlier[i])
        : value + h * velocity[i] + h * h * (0.5 - beta) * rate[i],
    );
    states.push(
      beta
        ? implicit(
            1 / (beta * h * h),
            known.map((value) => value / (beta * h * h)),
            times[n],
            now,
          )
        : known,
    );
  }
  return states;
}
