// The problems of three papers on subdomains, and a float64 stepper for an undivided chain of layers.
const A = 1 - Math.SQRT1_2;

/** Parts between cuts, with cells of one width. */
export const between = (cuts, width, more = () => ({})) =>
  cuts
    .slice(1)
    .map((end, p) => ({ domain: { x: [cuts[p], end] }, cells: Math.round((end - cuts[p]) / width), ...more(p) }));

export const withSolver = (problem, solver) => ({ ...problem, solver: { ...problem.solver, ...solver } });

export const largestGap = (a, b) => Array.from(a).reduce((most, value, i) => Math.max(most, Math.abs(value - b[i])), 0);

/** A pulse of velocity between absorbing ends, as in section 8 of Gander, Halpern and Nataf. */
export const pulse = ({ subdomains, span, steps, centre, sharpness, c = 1 }) => ({
  equations: "dtt(u) = c^2*dxx(u)",
  define: { c },
  boundary: { all: "dt(u)/c + dn(u) = 0" },
  initial: { u: 0, "dt(u)": `-2*${sharpness}*(${centre} - x)*exp(-${sharpness}*(${centre} - x)^2)` },
  time: { span: [0, span], steps },
  subdomains,
});

/** Sections 4.1 and 4.2 of Gander, Kwok and Mandal. */
export const drivenString = (span) => ({
  equations: "dtt(u) = dxx(u)",
  boundary: { xmin: "u = t^2", xmax: "u = t^2*exp(-t)" },
  initial: { u: 0 },
  time: { span: [0, span], steps: Math.round(span / 0.02) },
  subdomains: between([0, 1, 1.5, 3, 4, 5], 0.02),
});
export const drivenRod = (span) => ({
  equations: "dt(u) = dxx(u)",
  boundary: { xmin: "u = t^2", xmax: "u = t*exp(-t)" },
  initial: { u: "x*(5 - x)" },
  time: { span: [0, span], steps: Math.round(span / 0.004), scheme: "bdf1" },
  subdomains: between([0, 1, 2, 3, 4, 5], 0.02),
});

export const MATERIALS = {
  air: { alpha: 1.293 * 1005, lambda: 0.0243 },
  water: { alpha: 999.7 * 4192.1, lambda: 0.58 },
  steel: { alpha: 7836 * 443, lambda: 48.9 },
};

/** Section 8 of Meisrimel, Monge and Birken. `clocks` has each part's entries of "time". */
export const twoMaterials = (
  names,
  clocks,
  { cells = 200, isStrip = false, span = 1e4, scheme, shape = "500*sin((x + 1)*pi/2)" } = {},
) => ({
  equations: "alpha*dt(u) = div(lambda*grad(u))",
  domain: { x: [-1, 1], ...(isStrip && { y: [0, 1] }) },
  cells,
  space: { scheme: "elements", ...(isStrip && { element: "triangle" }) },
  boundary: { all: "u = 0" },
  initial: { u: isStrip ? `${shape}*sin(pi*y)` : shape },
  time: { span: [0, span], scheme },
  subdomains: names.map((name, p) => ({ domain: { x: [p - 1, p] }, define: MATERIALS[name], time: clocks[p] })),
});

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
