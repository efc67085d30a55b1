import { brief } from "../errors.js";
import { interpolate } from "../problem/arrays.js";
import { positionIn } from "../problem/time.js";
import { reachOf, rowShift } from "../solve/axes.js";
import type { Solution } from "../solve/solution.js";
import { encodePng } from "./png.js";
import { frameLength, frameShape, resultOf, type Result } from "./result.js";
import { VIRIDIS } from "./viridis.js";

const LONGER_SIDE = 512;
const SHORTEST_SIDE = 32;

/** Values for a picture: `at` takes fractions of the width, from the left, and of the height, from the bottom. */
interface Plane {
  readonly aspect: number;
  readonly caption: string;
  at(across: number, up: number): number;
}

/** The levels that a picture can show: the last one, or as many as it has room for along t. */
function shownLevels(result: Result, name: string): { t: Float64Array; data: Float64Array } {
  const total = result.t.length;
  const count = result.axes.y ? 1 : Math.min(total, 4 * LONGER_SIDE);
  const levels = Array.from({ length: count }, (_, i) =>
    count === 1 ? total - 1 : Math.round((i * (total - 1)) / (count - 1)),
  );
  const data = new Float64Array(count * frameLength(result));
  levels.forEach((level, i) => data.set(result.read(name, level, 1), i * frameLength(result)));
  return { t: Float64Array.from(levels, (level) => result.t[level]), data };
}

function planeOf(result: Result, name: string): Plane {
  const { x, y, z } = result.axes;
  const { t, data } = shownLevels(result, name);
  const counts = [t.length, ...frameShape(result)].reverse();
  const last = t.length - 1;
  const extent = (values: Float64Array): number => values[values.length - 1] - values[0];
  const along = (nodes: Float64Array, fraction: number): number =>
    nodes.length === 1 ? 0 : positionIn(nodes, nodes[0] + fraction * extent(nodes));
  const level = (fraction: number): number => along(t, fraction);
  if (!x) return { aspect: 1.6, caption: `${name} over t`, at: (across) => interpolate(data, counts, [level(across)]) };
  if (!y) {
    return {
      aspect: 1,
      caption: `${name} over x (across) and t (up)`,
      at: (across, up) => interpolate(data, counts, [along(x, across), level(up)]),
    };
  }
  const depth = z ? [along(z, 0.5)] : [];
  const [left, right] = reachOf(result.axes);
  const column = (across: number, up: number): number =>
    (left + across * (right - left) - rowShift(result.axes, y[0] + up * extent(y)) - x[0]) / extent(x);
  return {
    aspect: (right - left) / extent(y),
    caption: `${name} at t = ${brief(t[last])}${z ? `, z = ${brief(z[0] + extent(z) / 2)}` : ""}`,
    at(across, up) {
      const part = result.axes.shear ? column(across, up) : across;
      if (Math.abs(part - 0.5) > 0.5 + 1e-9) return NaN;
      return interpolate(data, counts, [along(x, part), along(y, up), ...depth, last]);
    },
  };
}

/**
 * A picture of one field, by default the first: the last level in 2D, its middle slice in 3D, the x-t plane in 1D,
 * and a graph for an ODE. The file's comment says what the colours stand for.
 */
export function toPng(solution: Solution, field = solution.fields[0]): Uint8Array {
  return pictureOf(resultOf(solution), field);
}

export function pictureOf(result: Result, field: string): Uint8Array {
  const { aspect, caption, at } = planeOf(result, field);
  const [width, height] = [Math.min(1, aspect), Math.min(1, 1 / aspect)].map((part) =>
    Math.max(SHORTEST_SIDE, Math.round(part * LONGER_SIDE)),
  );
  const values = new Float64Array(width * height).map((_, i) =>
    at((i % width) / (width - 1), 1 - Math.floor(i / width) / (height - 1)),
  );
  const finite = values.filter(Number.isFinite);
  const [least, most] = [
    finite.reduce((a, b) => Math.min(a, b), Infinity),
    finite.reduce((a, b) => Math.max(a, b), -Infinity),
  ];
  // Interpolating a constant leaves float64 rounding, which must not be stretched into a pattern.
  const spread = most - least > 1e-12 * Math.abs(most) ? most - least : Infinity;
  const pixels = new Uint8Array(4 * values.length);
  values.forEach((value, i) => {
    const fraction = (value - least) / spread;
    const isAboveGraph = !result.axes.x && 1 - Math.floor(i / width) / (height - 1) > 0.02 + 0.98 * fraction;
    if (!Number.isFinite(value) || isAboveGraph) return;
    const colour = 3 * Math.min(255, Math.floor(256 * fraction));
    pixels.set(VIRIDIS.subarray(colour, colour + 3), 4 * i);
    pixels[4 * i + 3] = 255;
  });
  return encodePng(width, height, pixels, `${caption}, from ${brief(least)} (dark) to ${brief(most)} (light)`);
}
