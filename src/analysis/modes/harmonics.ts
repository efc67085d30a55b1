// The modes that an iteration mixes with one another. Coarsening aliases some, and colours couple more.
import type { Offset } from "../../expression/tree.js";
import { range } from "../../space/grid.js";
import { COLOUR_PERIOD, type Colouring, type ModeGrid } from "./scheme.js";

export interface Harmonics {
  /** Each one's frequency less the base frequency, in turns per node of this grid. Those that colours couple are adjacent. */
  readonly turns: readonly (readonly number[])[];
  /** The harmonic of the next coarser grid that each looks like. */
  readonly aliases: Int32Array;
}

const dot = (a: readonly number[], b: readonly number[]): number => a.reduce((sum, x, i) => sum + x * b[i], 0);

/** The nodes of one period of any colouring, x fastest. */
export function periodOf(dimensions: number): Offset[] {
  const digit = (node: number, axis: number): number => Math.floor(node / COLOUR_PERIOD ** axis) % COLOUR_PERIOD;
  return range(COLOUR_PERIOD ** dimensions).map((node) => [digit(node, 0), digit(node, 1), digit(node, 2)]);
}

/** From each node's place in the sweep, for the nodes of `periodOf`. */
export function colouringOf(dimensions: number, ranks: readonly number[]): Colouring {
  const nodes = periodOf(dimensions);
  const moved = (node: Offset, by: Offset): number =>
    node.reduce((index, x, a) => index + ((x + by[a]) % COLOUR_PERIOD) * COLOUR_PERIOD ** a, 0);
  const symmetries = nodes.filter((by) => nodes.every((node, i) => ranks[moved(node, by)] === ranks[i]));
  const firsts = range(nodes.length).filter((i) => symmetries.every((by) => moved(nodes[i], by) >= i));
  return {
    shifts: nodes.filter((shift) => symmetries.every((by) => dot(shift, by) % COLOUR_PERIOD === 0)),
    classes: firsts.sort((a, b) => ranks[a] - ranks[b]).map((i) => nodes[i]),
  };
}

/** Per grid. Nothing, if the finest would have more than `most`. */
export function harmonicsOf(grids: readonly ModeGrid[], most: number): Harmonics[] | undefined {
  const last = grids[grids.length - 1].strides;
  // Frequencies are whole numbers of the finest turn that any grid needs.
  const turn = last.map((stride) => COLOUR_PERIOD * stride);
  const plus = (k: readonly number[], shift: readonly number[]): number[] => k.map((x, a) => (x + shift[a]) % turn[a]);
  const shiftsOn = ({ colouring, strides }: ModeGrid): number[][] =>
    colouring.shifts.map((shift) => strides.map((stride, a) => (shift[a] * last[a]) / stride));
  const aliasing = last.map((_, axis) => last.map((__, a) => (a === axis ? COLOUR_PERIOD : 0)));
  const generators = [...aliasing, ...grids.flatMap(shiftsOn)];

  const zero = last.map(() => 0);
  const group = new Map([[String(zero), zero]]);
  for (const k of group.values()) {
    for (const generator of generators) group.set(String(plus(k, generator)), plus(k, generator));
    if (group.size > most) return undefined;
  }

  const seenOn = (k: readonly number[], { strides }: ModeGrid): number[] => k.map((x, a) => (x * strides[a]) % turn[a]);
  const members = grids.map((grid) => {
    const found = new Map<string, { index: number; k: number[] }>();
    for (const start of group.values()) {
      if (found.has(String(seenOn(start, grid)))) continue;
      for (const k of shiftsOn(grid).map((shift) => plus(start, shift)))
        found.set(String(seenOn(k, grid)), { index: found.size, k });
    }
    return found;
  });
  return grids.map((grid, level) => {
    const own = [...members[level].values()];
    const coarser: ModeGrid | undefined = grids[level + 1];
    return {
      turns: own.map(({ k }) => seenOn(k, grid).map((x, a) => x / turn[a])),
      aliases: Int32Array.from(
        own,
        ({ k }) => (coarser && members[level + 1].get(String(seenOn(k, coarser)))?.index) ?? 0,
      ),
    };
  });
}
