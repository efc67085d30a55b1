// Weights that carry values between a grid and the next coarser one.
import type { Coarsening } from "./coarsening.js";
import { distanceOf, gapOf, range, shareOf, type Grid, type GridAxis } from "./grid.js";

/** For each place on an axis of the target grid, `taps` places of the source grid and their weights. */
export interface AxisTransfer {
  readonly places: Uint32Array;
  readonly weights: Float64Array;
}

/** A target node is the weighted sum of a box of `taps` source nodes per axis. */
export interface Transfer {
  readonly taps: number;
  readonly axes: readonly AxisTransfer[];
  /** Per field, in place of the product of the axes' weights: [tap, x fastest][target node]. */
  readonly nodeWeights?: readonly Float64Array[];
}

function axisTransfer(count: number, taps: number, entries: (place: number) => [number, number][]): AxisTransfer {
  const places = new Uint32Array(count * taps);
  const weights = new Float64Array(count * taps);
  for (let place = 0; place < count; place++) {
    entries(place).forEach(([from, weight], tap) => {
      places[place * taps + tap] = from;
      weights[place * taps + tap] = weight;
    });
  }
  return { places, weights };
}

export function injection({ kept }: Pick<Coarsening, "kept">): Transfer {
  return { taps: 1, axes: kept.map((places) => axisTransfer(places.length, 1, (place) => [[places[place], 1]])) };
}

/** Polynomial interpolation through 2 or 4 coarse nodes. A node that the coarse grid keeps has its one weight in tap 0. */
export function interpolation(fine: Grid, coarse: Grid, taps: 2 | 4): Transfer {
  return { taps, axes: fine.axes.map((axis, a) => interpolationAlong(axis, coarse.axes[a], taps)) };
}

function interpolationAlong(fine: GridAxis, { nodes, periodic, cells }: GridAxis, taps: number): AxisTransfer {
  const count = nodes.length;
  let below = 0;
  return axisTransfer(fine.nodes.length, taps, (place) => {
    const at = fine.nodes[place];
    while (nodes[below + 1] <= at) below++;
    if (nodes[below] === at || count === 1) return [[below, 1]];
    const used = periodic ? taps : Math.min(taps, count);
    const centred = below + 1 - taps / 2;
    const points = range(used).map((i) => i + (periodic ? centred : Math.max(0, Math.min(count - used, centred))));
    const wrapped = (point: number): number => (point + count) % count;
    const position = (point: number): number =>
      distanceOf(fine, nodes[wrapped(point)]) + Math.floor(point / count) * cells;
    return points.map((point) => [
      wrapped(point),
      points.reduce(
        (weight, other) =>
          other === point
            ? weight
            : (weight * (distanceOf(fine, at) - position(other))) / (position(point) - position(other)),
        1,
      ),
    ]);
  });
}

/** The mean over a coarse node's cell: the transpose of linear interpolation. Its taps lie at -1, 0 and 1. */
export function fullWeighting(fine: Grid, { grid: coarse, kept }: Coarsening): Transfer {
  const axes = fine.axes.map((axis, a) => {
    const count = axis.nodes.length;
    const stays = new Set(kept[a]);
    return axisTransfer(kept[a].length, 3, (place) => {
      const centre = kept[a][place];
      return [-1, 0, 1].map((sign): [number, number] => {
        const from = (centre + sign + count) % count;
        if (sign !== 0 && (gapOf(axis, centre, sign) === 0 || stays.has(from))) return [centre, 0];
        const [near, far] = [gapOf(axis, centre, sign), gapOf(axis, from, sign)];
        const weight = sign === 0 || far === 0 ? 1 : far / (near + far);
        return [from, (weight * shareOf(axis, from)) / shareOf(coarse.axes[a], place)];
      });
    });
  });
  return { taps: 3, axes };
}

/** Calls `visit` for every tap of every target node, those of weight zero too. */
export function forEachTap(
  { taps, axes }: Transfer,
  from: Grid,
  to: Grid,
  visit: (target: number, tap: number, source: number, weight: number) => void,
): void {
  const single: AxisTransfer = { places: Uint32Array.of(0), weights: Float64Array.of(1) };
  const [ax = single, ay = single, az = single] = axes;
  const [tx = 1, ty = 1, tz = 1] = axes.map(() => taps);
  for (let target = 0; target < to.count; target++) {
    const [x, y, z] = [to.indexOn(0, target) * tx, to.indexOn(1, target) * ty, to.indexOn(2, target) * tz];
    for (let k = z, tap = 0; k < z + tz; k++) {
      for (let j = y; j < y + ty; j++) {
        const row = from.size[0] * (ay.places[j] + from.size[1] * az.places[k]);
        for (let i = x; i < x + tx; i++)
          visit(target, tap++, row + ax.places[i], ax.weights[i] * ay.weights[j] * az.weights[k]);
      }
    }
  }
}

/** The weights of `transfer`, written out per node and changed by `factor`. */
export function reweighted(transfer: Transfer, from: Grid, to: Grid, factor: (source: number) => number): Float64Array {
  const weights = new Float64Array(to.count * transfer.taps ** to.axes.length);
  forEachTap(
    transfer,
    from,
    to,
    (target, tap, source, weight) => (weights[tap * to.count + target] = weight && weight * factor(source)),
  );
  return weights;
}

/** Half weighting: of full weighting only the centre and its nearest neighbours stay, and share the total. */
export function halved(full: Float64Array, { count, axes }: Grid): Float64Array {
  const centre = (3 ** axes.length - 1) / 2;
  const arms = axes.flatMap((_, a) => [centre - 3 ** a, centre + 3 ** a]);
  const weights = new Float64Array(full.length);
  for (let node = 0; node < count; node++) {
    let remaining = 0;
    for (let index = node; index < full.length; index += count) remaining += full[index];
    for (const tap of arms) remaining -= weights[tap * count + node] = full[tap * count + node];
    weights[centre * count + node] = remaining;
  }
  return weights;
}
