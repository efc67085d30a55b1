// Textbook finite differences with ghost nodes, over the float64 stepper.
import { step, stepSecondOrder } from "./stepper.js";

const AXES = ["x", "y", "z"];

export const evenTimes = ({ span: [start, end], steps }) =>
  Array.from({ length: steps + 1 }, (_, n) => start + ((end - start) * n) / steps);

/**
 * Solves on the grid and times of `problem`, with the equations given as code. Returns a [t, z, y, x] array per field.
 * - `rate(p, ...fields)`: dt of each field. `p` has t, x, y, z and h; a field has value, at(i, j, k), dx, dxx, dxy, ...
 * - `initial(p)`: a value per field.
 * - `velocity(p)`: the first dt of each field, if `rate` gives dtt.
 * - `side(name, field)`: `{ value(p) }`, `{ flux(p, ...values) }`, "periodic", or nothing.
 * @type {(problem: object, equations: object) => Float64Array[]}
 */
export function reference(problem, { rate, initial, velocity, side = () => undefined }) {
  const names = AXES.filter((axis) => problem.domain?.[axis]);
  const cells = names.map((_, a) => problem.cells[a] ?? problem.cells);
  const h = names.map((axis, a) => (problem.domain[axis][1] - problem.domain[axis][0]) / cells[a]);
  const periodic = names.map((axis) => side(`${axis}min`, 0) === "periodic");
  const fields = Object.keys(problem.initial)
    .filter((key) => !/[(']/.test(key))
    .map((_, f) => f);
  const times = problem.time.points ?? evenTimes(problem.time);

  let places = [[]];
  cells.forEach((n) => (places = Array.from({ length: n + 1 }, (_, i) => places.map((place) => [...place, i])).flat()));
  const indexOf = (place) =>
    place.reduceRight((index, i, a) => index * (cells[a] + 1) + (periodic[a] ? (i + cells[a]) % cells[a] : i), 0);
  const pointOf = (place, t) => {
    const [x, y, z] = place.map((i, a) => problem.domain[names[a]][0] + i * h[a]);
    return { t, x, y, z, h };
  };
  const givenAt = places.map((place) =>
    fields.map((f) =>
      place.flatMap((i, a) => (i % cells[a] ? [] : (side(names[a] + (i ? "max" : "min"), f)?.value ?? []))),
    ),
  );
  const unknowns = places.flatMap((place, node) =>
    fields.flatMap((f) => (givenAt[node][f].length === 0 && indexOf(place) === node ? [{ place, node, f }] : [])),
  );

  const expand = (u, t) => {
    const grids = fields.map((f) =>
      Float64Array.from(places, (place, node) =>
        givenAt[node][f].reduce((mean, value, _, all) => mean + value(pointOf(place, t)) / all.length, 0),
      ),
    );
    unknowns.forEach(({ node, f }, i) => (grids[f][node] = u[i]));
    return grids;
  };
  const F = (u, t) => {
    const grids = expand(u, t);
    const valueAt = (f, place) => {
      const a = place.findIndex((i, axis) => !periodic[axis] && (i < 0 || i > cells[axis]));
      if (a < 0) return grids[f][indexOf(place)];
      const [edge, inner] = place[a] < 0 ? [0, 1] : [cells[a], cells[a] - 1];
      const onSide = place.with(a, edge);
      const flux = side(names[a] + (edge ? "max" : "min"), f)?.flux;
      if (!flux) return NaN;
      return (
        valueAt(f, place.with(a, inner)) + 2 * h[a] * flux(pointOf(onSide, t), ...fields.map((g) => valueAt(g, onSide)))
      );
    };
    const rates = new Map();
    return Float64Array.from(unknowns, ({ place, node, f }) => {
      if (!rates.has(node)) {
        const views = fields.map(
          (g) =>
            new FieldView(
              (offset) =>
                valueAt(
                  g,
                  place.map((i, a) => i + offset[a]),
                ),
              h,
            ),
        );
        rates.set(node, [rate(pointOf(place, t), ...views)].flat());
      }
      return rates.get(node)[f];
    });
  };

  const start = (t) => Float64Array.from(unknowns, ({ place, f }) => [initial(pointOf(place, t))].flat()[f]);
  const speeds =
    velocity && Float64Array.from(unknowns, ({ place, f }) => [velocity(pointOf(place, times[0]))].flat()[f]);
  const states = velocity
    ? stepSecondOrder(F, start(times[0]), speeds, times, problem.time.scheme)
    : step(F, start(times[0]), times, problem.time.scheme, problem.time.startup === "history" ? start : undefined);
  const levels = states.map((u, n) => expand(u, times[n]));
  return fields.map((f) =>
    Float64Array.from(levels.flatMap((grids) => places.map((place) => grids[f][indexOf(place)]))),
  );
}

class FieldView {
  constructor(read, h) {
    this.at = (i = 0, j = 0, k = 0) => read([i, j, k]);
    this.h = h;
    this.value = this.at();
  }

  shifted(axis, steps) {
    return this.at(...[0, 0, 0].with(axis, steps));
  }

  first(axis) {
    return (this.shifted(axis, 1) - this.shifted(axis, -1)) / (2 * this.h[axis]);
  }

  second(axis) {
    return (this.shifted(axis, 1) - this.value + (this.shifted(axis, -1) - this.value)) / this.h[axis] ** 2;
  }

  /** div(k*grad(u)), with k(point, mean of u) taken half way between nodes. */
  divergence(p, k) {
    const through = (axis, sign) => {
      const next = this.shifted(axis, sign);
      const face = { ...p, [AXES[axis]]: p[AXES[axis]] + (sign * this.h[axis]) / 2 };
      return (k(face, (next + this.value) / 2) * (next - this.value)) / this.h[axis] ** 2;
    };
    return this.h.reduce((total, _, axis) => total + through(axis, 1) + through(axis, -1), 0);
  }

  get laplacian() {
    return this.h.reduce((total, _, axis) => total + this.second(axis), 0);
  }

  get dxy() {
    return (this.at(1, 1) - this.at(1, -1) - this.at(-1, 1) + this.at(-1, -1)) / (4 * this.h[0] * this.h[1]);
  }
}
