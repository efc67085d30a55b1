// Interpolation that follows the operator: a node leans towards the parents that it is strongly tied to.
// That keeps the flux continuous where a coefficient jumps, and respects walls and edges.
import { valueAt } from "../expression/evaluate.js";
import { HERE, isHere, type Offset } from "../expression/tree.js";
import type { Coarsening } from "./coarsening.js";
import { opposite, range, volumesOf, type Grid } from "./grid.js";
import type { Mesh } from "./mesh.js";
import { weightOf, type Stencil } from "./stencil.js";
import { forEachTap, interpolation, reweighted } from "./transfers.js";

/** The axes on which an offset's step passes a test, as bits. */
export function axesWhere(offset: readonly number[], test: (step: number) => boolean): number {
  return offset.reduce((bits, step, a) => (test(step) ? bits | (1 << a) : bits), 0);
}

/**
 * Returns the `nodeWeights` of linear interpolation. Tap t weighs the parent that lies above on the axes of t's bits,
 * and below or level on the others.
 */
export function operatorInterpolation(
  mesh: Mesh,
  field: number,
  stencil: Stencil,
  coarsening: Coarsening,
  coarse: Mesh,
): Float64Array {
  const interpolator = new Interpolator(mesh, field, stencil, coarsening, coarse);
  // A node that is dropped on some axes leans on nodes that are dropped on fewer, so those come first.
  const patterns = range(2 ** mesh.grid.axes.length).slice(1);
  for (const pattern of patterns) interpolator.collapse(pattern);
  for (const pattern of patterns) interpolator.improve(pattern);
  return interpolator.weights;
}

/** A neighbour whose ties are this many times weaker than a node's own begins to lose its say. */
const LOOSE = 4;

class Interpolator {
  readonly weights: Float64Array;
  private readonly grid: Grid;
  private readonly free: Uint8Array;
  private readonly taps: number;
  /** Per node, a bit for each axis on which the coarse grid drops its plane. */
  private readonly dropped: Uint8Array;
  /** A bit for each axis that has one coarse node, and so one parent. */
  private readonly merged: number;
  /** Per node, the sum of the sizes of its weights. */
  private readonly ties: Float64Array;
  /** Per neighbour, the symmetric part of its weight: convection must not skew the interpolation. */
  private readonly links: { offset: Offset; pull: Float64Array }[];

  constructor(
    { grid, free, geometry, hasContacts }: Mesh,
    field: number,
    private readonly stencil: Stencil,
    { kept }: Coarsening,
    coarse: Mesh,
  ) {
    this.grid = grid;
    this.free = free[field];
    this.taps = 2 ** grid.axes.length;
    this.merged = axesWhere(coarse.grid.size, (size) => size === 1);
    this.dropped = new Uint8Array(grid.count);
    kept.forEach((places, a) => {
      const bits = new Float64Array(grid.size[a]).fill(1 << a);
      for (const place of places) bits[place] = 0;
      grid.spread(a, bits).forEach((bit, node) => (this.dropped[node] |= bit));
    });

    const linear = interpolation(grid, coarse.grid, 2);
    this.weights = reweighted(linear, coarse.grid, grid, () => 1);
    // Nodes outside the region hold zero, so nothing from inside may reach them.
    if (geometry.inside.includes(0)) {
      forEachTap(linear, coarse.grid, grid, (node, tap, parent) => {
        if (!geometry.inside[node] && !this.free[node] && coarse.geometry.inside[parent])
          this.weights[tap * grid.count + node] = 0;
      });
    }

    // Nor may a correction reach a contact that lies between free coarse nodes.
    if (hasContacts) {
      forEachTap(linear, coarse.grid, grid, (node, tap, parent) => {
        if (!this.free[node] && coarse.free[field][parent]) this.weights[tap * grid.count + node] = 0;
      });
    }

    const volumes = volumesOf(grid);
    this.ties = new Float64Array(grid.count);
    for (const { weight } of stencil.terms) {
      for (let node = 0; node < grid.count; node++) this.ties[node] += Math.abs(valueAt(weight, node)) * volumes[node];
    }
    this.links = stencil.terms
      .filter(({ offset }) => !isHere(offset))
      .map(({ offset, weight }) => {
        const back = weightOf(stencil, opposite(offset));
        const pull = new Float64Array(grid.count);
        for (let node = 0; node < grid.count; node++) {
          const other = this.free[node] && this.dropped[node] ? grid.neighbour(node, offset) : -1;
          if (other < 0) continue;
          const out = valueAt(weight, node);
          pull[node] = this.free[other] ? (out + (valueAt(back, other) * volumes[other]) / volumes[node]) / 2 : out;
        }
        return { offset, pull };
      });
  }

  /** Dendy's rule: a node solves its own equation, with the axes on which it is kept summed away. */
  collapse(pattern: number): void {
    const { grid, weights, taps, links } = this;
    const { count } = grid;
    const projected = links.map(({ offset }) => offset.map((step, a) => (pattern & (1 << a) ? step : 0)).join());
    const keys = [...new Set([HERE.join(), ...projected])];
    const wayOf = projected.map((key) => keys.indexOf(key));
    const ways = keys.map((key) => key.split(",").map(Number) as unknown as Offset);
    const above = ways.map((way) => axesWhere(way, (step) => step > 0) & ~this.merged);
    const reaction = weightOf(this.stencil, HERE);
    const pulls = new Float64Array(ways.length);
    for (let node = 0; node < count; node++) {
      if (this.dropped[node] !== pattern || !this.free[node]) continue;
      pulls.fill(0);
      for (let i = 0; i < links.length; i++) pulls[wayOf[i]] += links[i].pull[node];
      let total = 0;
      for (let w = 1; w < ways.length; w++) {
        // A neighbour that is far more loosely tied than the node, as where four materials meet, cannot speak for it.
        const other = pulls[w] > 0 ? grid.neighbour(node, ways[w]) : -1;
        const trust = this.free[other] ? Math.min(1, (LOOSE * this.ties[other]) / this.ties[node]) : 1;
        total += pulls[w] = Math.max(0, pulls[w]) * trust;
      }
      // A node that is tied to neither parent keeps its linear weights.
      if (total === 0) continue;
      // Of what the node loses by itself, the neighbours that were summed away bear their share.
      const loss = (Math.max(0, -valueAt(reaction, node)) * total) / (total + Math.max(0, pulls[0]));
      for (let tap = 0; tap < taps; tap++) weights[tap * count + node] = 0;
      for (let w = 1; w < ways.length; w++) {
        const other = pulls[w] > 0 ? grid.neighbour(node, ways[w]) : -1;
        for (let tap = 0; other >= 0 && tap < taps; tap++) {
          weights[(tap | above[w]) * count + node] += (pulls[w] / (total + loss)) * weights[tap * count + other];
        }
      }
    }
  }

  /**
   * Summing away loses a strong tie that leads round a corner. So, as in algebraic multigrid, each neighbour now
   * votes with its own weights on the parents that it shares with the node. The weights' sum stays.
   */
  improve(pattern: number): void {
    const { grid, weights, taps, merged } = this;
    const { count } = grid;
    const links = this.links.map(({ offset, pull }) => {
      const [up, down] = [axesWhere(offset, (step) => step > 0), axesWhere(offset, (step) => step < 0)];
      // Across the node's kept axes, the neighbour must lie between the node's plane and the next.
      const across = (up | down) & ~pattern & ~merged;
      const shared = range(taps).filter((tap) => (tap & across) === (down & across));
      return { offset, pull, across, shared, ours: shared.map((tap) => (tap & ~across) | (up & pattern & ~merged)) };
    });
    const votes = new Float64Array(taps);
    for (let node = 0; node < count; node++) {
      if (this.dropped[node] !== pattern || !this.free[node]) continue;
      votes.fill(0);
      for (const { offset, pull, across, shared, ours } of links) {
        const other = pull[node] > 0 ? grid.neighbour(node, offset) : -1;
        if (other < 0 || (this.dropped[other] & across) !== across) continue;
        for (let i = 0; i < shared.length; i++) votes[ours[i]] += pull[node] * weights[shared[i] * count + other];
      }
      let [total, sum] = [0, 0];
      for (let tap = 0; tap < taps; tap++) {
        total += votes[tap];
        sum += weights[tap * count + node];
      }
      for (let tap = 0; total > 0 && tap < taps; tap++) weights[tap * count + node] = (sum * votes[tap]) / total;
    }
  }
}
