// A float64 stepper for an undivided chain of layers, and its answers to the problems of three papers.

const A = 1 - Math.SQRT1_2;

function solveTridiagonal(diagonal, beside, right) {
  const [pivots, x] = [[...diagonal], [...right]];
  for (let i = 1; i < x.length; i++) {
    pivots[i] -= beside[i - 1] ** 2 / pivots[i - 1];
    x[i] -= (beside[i - 1] / pivots[i - 1]) * x[i - 1];
  }
  for (let i = x.length - 1; i >= 0; i--) x[i] = (x[i] - (beside[i] ?? 0) * (x[i + 1] ?? 0)) / pivots[i];
  return x;
}

/**
 * Steps m·dt(u) = dx(k·dx(u)), or the same with dtt by leapfrog, on the nodes `x`. Returns the values as [t, x].
 * `medium(x)` gives [m, k] of a cell. An end is a function of t that gives its value, or a number: its damping.
 */
export function stepLayers({ x, medium, ends, initial, velocity, time: { span, steps, scheme }, hasElements = false }) {
  const zeros = () => Array.from(x, () => 0);
  const [mass, stiffness] = [0, 1].map(() => ({ diagonal: zeros(), beside: [] }));
  for (let i = 0; i + 1 < x.length; i++) {
    const [[m, k], h] = [medium((x[i] + x[i + 1]) / 2), x[i + 1] - x[i]];
    for (const node of [i, i + 1]) {
      mass.diagonal[node] += (m * h) / (hasElements ? 3 : 2);
      stiffness.diagonal[node] += k / h;
    }
    [mass.beside[i], stiffness.beside[i]] = [hasElements ? (m * h) / 6 : 0, -k / h];
  }
  const last = x.length - 1;
  const damping = zeros().map((_, i) => (i % last === 0 && typeof ends[i / last] === "number" ? ends[i / last] : 0));
  const times = ({ diagonal, beside }, u) =>
    u.map(
      (value, i) =>
        diagonal[i] * value + (i > 0 ? beside[i - 1] * u[i - 1] : 0) + (i < last ? beside[i] * u[i + 1] : 0),
    );
  const mix = (...terms) => zeros().map((_, i) => terms.reduce((sum, [weight, u]) => sum + weight * u[i], 0));
  /** Solves (M + a·K + b·damping) u = right, with the ends' values at t. */
  const implicit = (a, b, right, t) => {
    const diagonal = mix([1, mass.diagonal], [a, stiffness.diagonal], [b, damping]);
    const beside = mass.beside.map((entry, i) => entry + a * stiffness.beside[i]);
    ends.forEach((end, side) => {
      if (typeof end === "number") return;
      const [node, link] = [side * last, side * (last - 1)];
      right[side ? last - 1 : 1] -= beside[link] * end(t);
      [diagonal[node], beside[link], right[node]] = [1, 0, end(t)];
    });
    return solveTridiagonal(diagonal, beside, right);
  };

  const dt = (span[1] - span[0]) / steps;
  const levels = [Array.from(x, initial)];
  for (let n = 0; n < steps; n++) {
    const [u, before, t] = [levels[n], levels[n - 1], span[0] + (n + 1) * dt];
    const damped = (v) => v.map((value, i) => damping[i] * value);
    if (velocity) {
      const [ahead, share] = before
        ? [mix([2, u], [-1, before]), 1]
        : [mix([1, u], [dt, Array.from(x, velocity)]), 1 / 2];
      const right = mix(
        [1, times(mass, ahead)],
        [-share * dt * dt, times(stiffness, u)],
        [dt / 2, damped(before ?? u)],
      );
      levels.push(implicit(0, dt / 2, right, t));
    } else if (scheme === "sdirk2") {
      const stage = implicit(A * dt, 0, times(mass, u), t - (1 - A) * dt);
      levels.push(implicit(A * dt, 0, times(mass, mix([1, u], [(1 - A) / A, mix([1, stage], [-1, u])])), t));
    } else if (scheme === "bdf2" && before) {
      levels.push(implicit((2 / 3) * dt, 0, times(mass, mix([4 / 3, u], [-1 / 3, before])), t));
    } else {
      const share = scheme?.startsWith("bdf") ? 1 : 1 / 2;
      levels.push(implicit(share * dt, 0, mix([1, times(mass, u)], [(share - 1) * dt, times(stiffness, u)]), t));
    }
  }
  return Float64Array.from(levels.flat());
}

export const nodes = (from, to, cells) => Array.from({ length: cells + 1 }, (_, i) => from + ((to - from) * i) / cells);

export const steppedRod = ({ time }) =>
  stepLayers({
    x: nodes(0, 5, 250),
    medium: () => [1, 1],
    ends: [(t) => t * t, (t) => t * Math.exp(-t)],
    initial: (x) => x * (5 - x),
    time,
  });
export const steppedString = ({ time }) =>
  stepLayers({
    x: nodes(0, 5, 250),
    medium: () => [1, 1],
    ends: [(t) => t * t, (t) => t * t * Math.exp(-t)],
    initial: () => 0,
    velocity: () => 0,
    time,
  });
export const steppedPulse = (x, time, centre, sharpness, medium = () => [1, 1]) =>
  stepLayers({
    ...{ x, time, medium, initial: () => 0 },
    ends: [x[0], x.at(-1)].map((end) => Math.sqrt(medium(end)[0])),
    velocity: (at) => -2 * sharpness * (centre - at) * Math.exp(-sharpness * (centre - at) ** 2),
  });
