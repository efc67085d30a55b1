// Textbook finite elements in float64: shape functions on a reference cell, Gauss quadrature, and a dense mass matrix.
import { evenTimes } from "./reference.js";
import { step, stepSecondOrder } from "./stepper.js";

const AXES = ["x", "y", "z"];
const range = (count) => Array.from({ length: count }, (_, i) => i);
const product = (lists) =>
  lists.reduce((all, list) => list.flatMap((item) => all.map((some) => [...some, item])), [[]]);
const dot = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0);
const GAUSS = [-1, 1].map((sign) => 0.5 + sign / Math.sqrt(12));

// Each has corners with their hat functions, and points of equal weight that integrate a quadratic exactly.
const LINE = { size: 1, points: GAUSS.map((s) => [s]), corners: [[0], [1]], hats: [(s) => 1 - s, (s) => s] };
const triangle = (middle, hats) => {
  const corners = [[0, 0], middle, [1, 1]];
  return {
    size: 0.5,
    corners,
    hats,
    points: corners.map((a, i) => a.map((s, k) => (s + corners[(i + 1) % 3][k]) / 2)),
  };
};
const TRIANGLES = [
  triangle([1, 0], [(s) => 1 - s, (s, r) => s - r, (s, r) => r]),
  triangle([0, 1], [(s, r) => 1 - r, (s, r) => r - s, (s) => s]),
];
const extruded = ({ size, points, corners, hats }) => ({
  size,
  points: product([points, LINE.points]).map((parts) => parts.flat()),
  corners: product([corners, LINE.corners]).map((parts) => parts.flat()),
  hats: product([hats, LINE.hats]).map(
    ([base, height]) =>
      (...at) =>
        base(...at.slice(0, -1)) * height(at.at(-1)),
  ),
});
const POINT = { size: 1, points: [[]], corners: [[]], hats: [() => 1] };
const SHAPES = {
  interval: [LINE],
  rectangle: [extruded(LINE)],
  triangle: TRIANGLES,
  cube: [extruded(extruded(LINE))],
  prism: TRIANGLES.map(extruded),
};

function inverse(matrix) {
  const n = matrix.length;
  const rows = matrix.map((row, i) => Float64Array.of(...row, ...range(n).map((j) => Number(i === j))));
  rows.forEach((pivot, p) => {
    const scale = pivot[p];
    pivot.forEach((value, j) => (pivot[j] = value / scale));
    for (const row of rows) {
      const multiple = row === pivot ? 0 : row[p];
      for (let j = 0; multiple && j < 2 * n; j++) row[j] -= multiple * pivot[j];
    }
  });
  return rows.map((row) => row.subarray(n));
}

/** Per axis of the grid, the vector from a node to the next. */
function edgesOf({ domain, space }, cells) {
  const edges = cells.map((n, a) => cells.map((_, b) => (a === b ? (domain[AXES[a]][1] - domain[AXES[a]][0]) / n : 0)));
  if (!space.angles) return edges;
  // By the law of sines, the side that faces the first angle. It rises from the right end of the base.
  const [alpha, beta] = space.angles.map((angle) => (angle * Math.PI) / 180);
  const side = (edges[0][0] * Math.sin(alpha)) / Math.sin(alpha + beta);
  return edges.with(1, edges[1].with(0, -side * Math.cos(beta)).with(1, side * Math.sin(beta)));
}

/**
 * Solves dt(u) = div(flux) + drift + reaction on the grid and times of `problem`. Returns a [t, z, y, x] array per field.
 * Each function takes a point { t, x, y, z } and the fields' values, and the first two also their gradients.
 * - `flux`: a vector per field, or nothing for a field without derivatives. Its point is the element's centre.
 * - `drift`, `reaction`, `factor` (which multiplies the divergence), `initial`, `velocity`: a number per field.
 * - `side(name, field)`: `{ value(p), slope(p) }`, `{ flux(p, values) }` with the whole outward flux, or "periodic".
 */
export function elementReference(problem, { flux, drift, reaction, factor, initial, velocity, side }) {
  const names = AXES.filter((axis) => problem.domain[axis]);
  const cells = names.map((_, a) => problem.cells[a] ?? problem.cells);
  const fields = range(Object.keys(problem.initial).filter((key) => !key.includes("(")).length);
  const times = problem.time.points ?? evenTimes(problem.time);
  const edges = edgesOf(problem, cells);
  const toGrid = inverse(edges);
  const volume = edges.reduce((total, edge, a) => total * edge[a], 1);
  const periodic = names.map((axis) => side(`${axis}min`, 0) === "periodic");
  const places = product(cells.map((n) => range(n + 1)));
  const indexOf = (place) =>
    place.reduceRight((index, i, a) => index * (cells[a] + 1) + (periodic[a] ? i % cells[a] : i), 0);
  const pointOf = (place, t) => {
    const [x, y, z] = names.map((axis, b) => place.reduce((at, i, a) => at + i * edges[a][b], problem.domain[axis][0]));
    return { t, x, y, z };
  };
  const shifted = (place, by) => place.map((i, a) => i + by[a]);

  const mass = places.map(() => new Float64Array(places.length));
  const shapes = SHAPES[problem.space.element ?? ["interval", "rectangle", "cube"][names.length - 1]];
  const quadrature = product([product(cells.map(range)), shapes]).flatMap(([cell, { size, points, corners, hats }]) =>
    points.map((at) => {
      const nodes = corners.map((corner) => indexOf(shifted(cell, corner)));
      const [weight, values] = [(volume * size) / points.length, hats.map((hat) => hat(...at))];
      nodes.forEach((i, a) => nodes.forEach((j, b) => (mass[i][j] += weight * values[a] * values[b])));
      const onGrid = hats.map((hat) => at.map((s, a) => hat(...at.with(a, s + 1)) - hat(...at)));
      const centre = cell.map((i, a) => corners.reduce((mean, corner) => mean + corner[a] / corners.length, i));
      return { nodes, weight, values, centre, slopes: onGrid.map((slope) => toGrid.map((row) => dot(row, slope))) };
    }),
  );
  const faces = product([range(names.length), [0, 1]]).flatMap(([a, end]) => {
    const { points, corners, hats } = [POINT, LINE, SHAPES.rectangle[0]][names.length - 1];
    const ofPrism = problem.space.element === "prism" && a === 2;
    const area = volume * Math.hypot(...toGrid.map((row) => row[a]));
    const parts = product([
      product(cells.toSpliced(a, 1).map(range)),
      ofPrism ? TRIANGLES : [{ size: 1, points, corners, hats }],
    ]);
    return parts.flatMap(([cell, shape]) =>
      shape.points.map((at) => ({
        name: names[a] + (end ? "max" : "min"),
        nodes: shape.corners.map((corner) => indexOf(shifted(cell, corner).toSpliced(a, 0, end * cells[a]))),
        weight: (area * shape.size) / shape.points.length,
        values: shape.hats.map((hat) => hat(...at)),
      })),
    );
  });

  const givenAt = (f, node) =>
    places[node]
      .flatMap((i, a) => (i % cells[a] ? [] : [side(names[a] + (i ? "max" : "min"), f)]))
      .filter((it) => it?.value);
  const zeros = fields.map(() => 0);
  const parts = fields.map((f) => {
    const nodes = range(places.length).filter((node) => indexOf(places[node]) === node);
    const free = nodes.filter((node) => givenAt(f, node).length === 0);
    const isLocal = !flux(
      pointOf(places[0], 0),
      zeros,
      fields.map(() => [0, 0, 0]),
    )[f];
    const rows = free.map((i) => (isLocal ? mass[i].map((_, j) => Number(i === j)) : mass[i]));
    const given = nodes.filter((node) => !free.includes(node)).map((node) => [node, givenAt(f, node)]);
    return { free, given, rows, undo: inverse(rows.map((row) => free.map((j) => row[j]))) };
  });
  const withGiven = (f, t, kind = "value") => {
    const values = new Float64Array(places.length);
    for (const [node, sides] of parts[f].given)
      for (const one of sides) values[node] += (one[kind]?.(pointOf(places[node], t)) ?? 0) / sides.length;
    return values;
  };
  // The state is the mass matrix times the values, so that the formula also applies to the given ones.
  const stateOf = (valuesAt, t, kind) =>
    Float64Array.from(
      parts.flatMap(({ free, rows }, f) => {
        const values = withGiven(f, t, kind);
        for (const node of free) values[node] = valuesAt(pointOf(places[node], t))[f];
        return rows.map((row) => dot(row, values));
      }),
    );
  const valuesOf = (state, t) => {
    let next = 0;
    return parts.map(({ free, rows, undo }, f) => {
      const values = withGiven(f, t);
      const right = rows.map((row) => state[next++] - dot(row, values));
      free.forEach((node, i) => (values[node] = dot(undo[i], right)));
      return values;
    });
  };

  const volumes = mass.map((row) => row.reduce((a, b) => a + b));
  const F = (state, t) => {
    const u = valuesOf(state, t);
    const atNode = (node) => u.map((values) => values[node]);
    const divergence = fields.map(() => new Float64Array(places.length));
    const nodal = places.map(() => fields.map(() => names.map(() => 0)));
    for (const { nodes, weight, values, centre, slopes } of quadrature) {
      const local = u.map((own) => nodes.map((node) => own[node]));
      const gradients = local.map((own) => names.map((_, b) => own.reduce((sum, v, i) => sum + v * slopes[i][b], 0)));
      const fluxes = flux(
        pointOf(centre, t),
        local.map((own) => dot(own, values)),
        gradients,
      );
      nodes.forEach((node, i) =>
        fields.forEach((f) => {
          if (fluxes[f]) divergence[f][node] -= weight * dot(slopes[i], fluxes[f]);
          if (drift)
            gradients[f].forEach((slope, b) => (nodal[node][f][b] += (weight * values[i] * slope) / volumes[node]));
        }),
      );
    }
    for (const { name, nodes, weight, values } of faces) {
      for (const f of fields) {
        const outward = side(name, f)?.flux;
        const here =
          outward &&
          dot(
            values,
            nodes.map((node) => outward(pointOf(places[node], t), atNode(node))),
          );
        if (outward) nodes.forEach((node, i) => (divergence[f][node] += weight * values[i] * here));
      }
    }
    const reactions = places.map((place, node) => reaction?.(pointOf(place, t), atNode(node)) ?? zeros);
    return Float64Array.from(
      parts.flatMap(({ free, rows }, f) => {
        const own = reactions.map((all) => all[f]);
        return free.map((node, i) => {
          const at = [pointOf(places[node], t), atNode(node), nodal[node]];
          return (
            (factor?.(...at)[f] ?? 1) * divergence[f][node] +
            volumes[node] * (drift?.(...at)[f] ?? 0) +
            dot(rows[i], own)
          );
        });
      }),
    );
  };

  const start = (t) => stateOf(initial, t);
  const { scheme, startup } = problem.time;
  const states = velocity
    ? stepSecondOrder(F, start(times[0]), stateOf(velocity, times[0], "slope"), times, scheme)
    : step(F, start(times[0]), times, scheme, startup === "history" ? start : undefined);
  const levels = states.map((state, n) => valuesOf(state, times[n]));
  return fields.map((f) => Float64Array.from(levels.flatMap((u) => places.map((place) => u[f][indexOf(place)]))));
}
