// Reads stencils, transfers and colours off the solver's own grids, at a node that is like most others.
import { colouringOf, periodOf } from "../analysis/modes/harmonics.js";
import {
  centreOf,
  COLOUR_PERIOD,
  totalOf,
  type Colouring,
  type Row,
  type Rows,
  type Tap,
} from "../analysis/modes/scheme.js";
import { valueAt } from "../expression/evaluate.js";
import { HERE, isHere, type Offset } from "../expression/tree.js";
import { boxOffsets, gapOf, Grid, range } from "../space/grid.js";
import type { Mesh } from "../space/mesh.js";
import { weightOf, type Stencil } from "../space/stencil.js";
import type { System } from "../space/system.js";
import type { Transfer } from "../space/transfers.js";
import { refuse } from "./applicability.js";

export const stridesOf = ({ axes }: Grid): number[] => axes.map((axis) => gapOf(axis, 0, 1));

export const nodeAt = ({ size }: Grid, [x = 0, y = 0, z = 0]: readonly number[]): number =>
  x + size[0] * (y + size[1] * z);

/** The middle of the even cells, if it has `margin` of them on each side. An odd count leaves an uneven cell at the end. */
export function typicalNode(grid: Grid, margin = 1): number | undefined {
  const places = grid.axes.map((axis) => {
    let even = 0;
    while (even < axis.nodes.length && gapOf(axis, even, 1) === (gapOf(axis, 0, 1) || NaN)) even++;
    return even >> 1;
  });
  return places.every((place) => place >= margin) ? nodeAt(grid, places) : undefined;
}

export function rowsAt({ mass, massLinks = [], terms }: Stencil, node: number): Rows {
  const tapsOf = (links: Stencil["terms"], sign: number): Tap[] =>
    links
      .map(({ offset, weight }) => ({ offset, weight: sign * valueAt(weight, node) }))
      .filter(({ offset, weight }) => !isHere(offset) && weight !== 0);
  return {
    mass: { sum: valueAt(mass, node), taps: tapsOf(massLinks, 1) },
    stiffness: { sum: -valueAt(weightOf({ terms }, HERE), node), taps: tapsOf(terms, -1) },
  };
}

/** The entries at the offsets that pass the test, which is also asked about the centre. */
export function partOf({ mass, stiffness }: Rows, test: (offset: Offset) => boolean): Rows {
  const part = (row: Row): Row => {
    const taps = row.taps.filter(({ offset }) => test(offset));
    return { taps, sum: totalOf(taps) + (test(HERE) ? centreOf(row) : 0) };
  };
  return { mass: part(mass), stiffness: part(stiffness) };
}

/** Whether a lexicographic sweep, up (1) or down (-1) each axis, has been there. With 0, it takes that axis all at once. */
export const isBehind = (offset: Offset, directions: readonly number[]): boolean =>
  offset.reduce((key, step, a) => key + step * (directions[a] ?? 0) * 3 ** a, 0) < 0;

/** The weight with which a node of `to` takes one of `from`. */
function weightBetween(
  { taps, axes, nodeWeights }: Transfer,
  from: Grid,
  source: number,
  to: Grid,
  target: number,
): number {
  return range(taps ** axes.length).reduce((total, tap) => {
    const entries = axes.map((_, a) => to.indexOn(a, target) * taps + (Math.floor(tap / taps ** a) % taps));
    if (entries.some((entry, a) => axes[a].places[entry] !== from.indexOn(a, source))) return total;
    const product = entries.reduce((weight, entry, a) => weight * axes[a].weights[entry], 1);
    return total + (nodeWeights?.[0][tap * to.count + target] ?? product);
  }, 0);
}

export function linkAt(
  fine: Grid,
  coarse: Grid,
  node: number,
  transfers: { restriction: Transfer; interpolation: Transfer },
): { restriction: Tap[]; interpolation: Tap[] } {
  const places = coarse.axes.map(({ nodes }, a) => fine.axes[a].nodes.indexOf(nodes[coarse.indexOn(a, node)]));
  const around = (weightAt: (child: number) => number): Tap[] =>
    boxOffsets(fine.axes.length)
      .map((offset) => ({ offset, weight: weightAt(fine.neighbour(nodeAt(fine, places), offset)) }))
      .filter(({ weight }) => weight !== 0);
  return {
    restriction: around((child) => weightBetween(transfers.restriction, fine, child, coarse, node)),
    interpolation: around((child) => weightBetween(transfers.interpolation, coarse, node, fine, child)),
  };
}

/** The pattern of the groups that `groupsOn` makes, found on a grid that shows it twice. */
export function colouringBy(system: System, groupsOn: (mesh: Mesh) => readonly Iterable<number>[]): Colouring {
  const cells = 2 * COLOUR_PERIOD;
  const grid = Grid.finest(system.model.axes.map((axis) => ({ ...axis, cells })));
  const ranks = new Int32Array(grid.count).fill(-1);
  groupsOn(system.meshOn(grid)).forEach((nodes, rank) => {
    for (const node of nodes) ranks[node] = rank;
  });
  const rankLike = (places: readonly number[]): number =>
    ranks[
      nodeAt(
        grid,
        grid.axes.map((_, a) => places[a] % COLOUR_PERIOD || COLOUR_PERIOD),
      )
    ];
  if (ranks.some((rank, node) => rank >= 0 && rank !== rankLike(grid.axes.map((_, a) => grid.indexOn(a, node)))))
    refuse("needs colours that repeat, and those of these blocks do not", "solver.method");
  return colouringOf(grid.axes.length, periodOf(grid.axes.length).map(rankLike));
}

export const ONE_COLOUR: Colouring = { shifts: [HERE], classes: [HERE] };
