import type { Remembered } from "../gpu/memory/past-memory.js";
import { ordersOf } from "../problem/fractional.js";
import type { System } from "../space/system.js";
import { Clock, entriesOf, FLOAT64_RANK, LEAF, overlap, Weights, type Past, type Piece } from "../time/memory.js";

/** A piece of the past, and each of its entries for all the unknowns that have a memory. */
interface Held {
  readonly piece: Piece;
  readonly entries: readonly Float64Array[];
}

/** A level of the window: each field's values by node. */
type LevelAt = (level: number) => readonly Float64Array[];

/** The past of the fractional derivatives in float64, on the host. It never changes: a later past is a new one. */
export class PreciseMemory {
  private constructor(
    private readonly clock: Clock,
    /** Per field, the nodes that have a memory. */
    private readonly nodes: readonly Uint32Array[],
    private readonly past: Past,
    private readonly held: readonly Held[],
  ) {}

  /** From a saved past of either precision. Without one, the derivatives count from the level `at`. */
  static of({ model, freeNodes }: System, at: number, saved?: Remembered<ArrayLike<number>>): PreciseMemory {
    const clock = new Clock(model.time);
    const nodes = freeNodes.map((free, f) => (model.fields[f].order ? free : new Uint32Array()));
    const { past, values } = saved ?? { past: { origin: at, at, rank: 0 }, values: [] };
    const unknowns = countOf(nodes);
    const stride = values.length / unknowns;
    let first = 0;
    const held = clock.piecesOf(past).map((piece) => ({
      piece,
      entries: Array.from({ length: entriesOf(piece) }, () => {
        const entry = first++;
        return new Float64Array(unknowns).map((_, i) => values[i * stride + entry]);
      }),
    }));
    return new PreciseMemory(clock, nodes, past, held);
  }

  get saved(): Remembered<Float64Array> {
    const entries = this.held.flatMap(({ entries }) => entries);
    const values = new Float64Array(entries.length * countOf(this.nodes));
    entries.forEach((entry, k) => entry.forEach((value, i) => (values[i * entries.length + k] = value)));
    return { past: this.past, values };
  }

  /** With a window's steps taken in. */
  after(steps: number, levelAt: LevelAt): PreciseMemory {
    if (steps === 0) return this;
    const done = Math.min(steps, 8 * LEAF);
    const increments = Array.from({ length: done }, (_, n) => this.increment(levelAt, n + 1));
    return this.with(increments).after(steps - done, (level) => levelAt(level + done));
  }

  /** For each level of a window in turn, each field's derivative by node. */
  *derivatives({ model }: System, steps: number, levelAt: LevelAt): Generator<Float64Array[], void> {
    const orders = ordersOf(model).map((order) => new Weights(this.clock, order));
    let [memory, recent]: [PreciseMemory, Float64Array[]] = [this, []];
    for (let n = 1; n <= steps; n++) {
      if (recent.length === LEAF) [memory, recent] = [memory.with(recent), []];
      const level = this.past.at + n;
      const held = [...memory.held, memory.following(recent)];
      const [newer, older] = [levelAt(n), levelAt(n - 1)];
      let first = 0;
      yield orders.map((weights, f) => {
        const own = weights.own(level);
        const derivative = newer[f].map((value, node) => own * (value - older[f][node]));
        const total = new Float64Array(this.nodes[f].length);
        for (const { piece, entries } of total.length ? held : [])
          addProducts(total, weights.of(piece, level), entries, first);
        this.nodes[f].forEach((node, i) => (derivative[node] += total[i]));
        first += total.length;
        return derivative;
      });
      recent.push(this.increment(levelAt, n));
    }
  }

  private increment(levelAt: LevelAt, level: number): Float64Array {
    const [newer, older] = [levelAt(level), levelAt(level - 1)];
    const increment = new Float64Array(countOf(this.nodes));
    let next = 0;
    this.nodes.forEach((nodes, f) => nodes.forEach((node) => (increment[next++] = newer[f][node] - older[f][node])));
    return increment;
  }

  private following(entries: readonly Float64Array[]): Held {
    return { piece: { from: this.past.at, to: this.past.at + entries.length, rank: 0 }, entries };
  }

  private with(increments: readonly Float64Array[]): PreciseMemory {
    const { clock, nodes } = this;
    const sources = [...this.held, this.following(increments)];
    const past = { origin: this.past.origin, at: this.past.at + increments.length, rank: FLOAT64_RANK };
    const held = clock.piecesOf(past).map((piece) => {
      const parts = sources.filter((source) => overlap(piece, source.piece));
      const { from, to, rank } = parts[0].piece;
      if (from === piece.from && to === piece.to && rank === piece.rank) return parts[0];
      const entries = Array.from({ length: entriesOf(piece) }, () => new Float64Array(countOf(nodes)));
      for (const part of parts)
        clock.transfer(piece, part.piece).forEach((row, i) => addProducts(entries[i], row, part.entries));
      return { piece, entries };
    });
    return new PreciseMemory(clock, nodes, past, held);
  }
}

const countOf = (nodes: readonly Uint32Array[]): number => nodes.reduce((total, { length }) => total + length, 0);

function addProducts(total: Float64Array, factors: Float64Array, vectors: readonly Float64Array[], first = 0): void {
  for (let k = 0; k < factors.length; k++) {
    const [factor, vector] = [factors[k], vectors[k]];
    for (let i = 0; factor !== 0 && i < total.length; i++) total[i] += factor * vector[first + i];
  }
}
