// Writes the matrices that the kernels of shaders/memory.ts read.
import { chunksFor, LEVELS_PER_CHUNK } from "../../../shaders/layout.js";
import { range } from "../../space/grid.js";
import { entriesOf, overlap, type Clock, type Past, type Piece, type Weights } from "../../time/memory.js";
import type { TimeWindow } from "../../time/schedule.js";

/** A piece, and the first of the slots that hold its entries, four to a slot. */
interface Placed {
  readonly piece: Piece;
  readonly slot: number;
}

/** Up to four rows of factors for the entries from a slot on. */
interface Term {
  readonly slot: number;
  readonly rows: readonly Float64Array[];
}

const slotsOf = (piece: Piece): number => chunksFor(entriesOf(piece));

export function placed(pieces: readonly Piece[]): Placed[] {
  let slot = 0;
  return pieces.map((piece) => ({ piece, slot: (slot += slotsOf(piece)) - slotsOf(piece) }));
}

export const slotCount = (pieces: readonly Piece[]): number =>
  pieces.reduce((total, piece) => total + slotsOf(piece), 0);

class Writer {
  private floats = new Float32Array(1024);
  private length: number;

  constructor(matrices: number) {
    this.length = 4 * matrices;
  }

  get written(): Float32Array {
    return this.floats.subarray(0, this.length);
  }

  /** Writes a matrix, and its header: where it starts, and the numbers that `write` returns. */
  matrix(index: number, write: () => number[]): void {
    const start = this.length / 4;
    const header = [start, ...write()];
    this.floats.set(header, 4 * index);
  }

  /** Returns where the number lies. */
  number(value: number): number {
    const at = this.reserve(4);
    this.floats[at] = value;
    return at;
  }

  /** Columns from `first` on. */
  block(rows: Term["rows"], first = 0): void {
    const at = this.reserve(16);
    for (let row = 0; row < rows.length; row++) {
      const count = Math.min(4, rows[row].length - first);
      for (let column = 0; column < count; column++) this.floats[at + 4 * column + row] = rows[row][first + column];
    }
  }

  /** Blocks of zeros are left out. */
  sum(terms: readonly Term[]): void {
    let [run, next] = [0, -1];
    for (const { slot, rows } of terms) {
      for (let i = 0; 4 * i < rows[0].length; i++) {
        if (rows.every((row) => !(row[4 * i] || row[4 * i + 1] || row[4 * i + 2] || row[4 * i + 3]))) continue;
        if (slot + i !== next) run = this.number(slot + i);
        this.floats[run + 1]++;
        next = slot + i + 1;
        this.block(rows, 4 * i);
      }
    }
    this.number(0);
  }

  private reserve(count: number): number {
    if (this.length + count > this.floats.length) {
      const larger = new Float32Array(2 * this.floats.length);
      larger.set(this.floats);
      this.floats = larger;
    }
    return (this.length += count) - count;
  }
}

function levelsIn({ from, steps }: TimeWindow, chunk: number): number[] {
  const first = LEVELS_PER_CHUNK * chunk;
  return range(Math.min(LEVELS_PER_CHUNK, steps - first)).map((i) => from + first + i + 1);
}

/** Per slot of `goal`, the terms that make it from those of `sources` that it takes in. */
function takingIn(clock: Clock, goal: Piece, sources: readonly Placed[]): Term[][] {
  const terms = sources
    .filter(({ piece }) => overlap(goal, piece))
    .map(({ piece, slot }) => ({ slot, rows: clock.transfer(goal, piece) }));
  return range(slotsOf(goal)).map((i) => terms.map(({ slot, rows }) => ({ slot, rows: rows.slice(4 * i, 4 * i + 4) })));
}

/** The steps of a window among themselves, for each order. A thread's slots come back in the headers. */
export function windowMatrices(
  clock: Clock,
  orders: readonly Weights[],
  window: TimeWindow,
  rank: number,
): Float32Array {
  const writer = new Writer(orders.length);
  const chunks = chunksFor(window.steps);
  orders.forEach((weights, index) =>
    writer.matrix(index, () => {
      let [slots, earlier]: [number, Placed[]] = [chunks, []];
      for (let chunk = 0; chunk < chunks; chunk++) {
        const at = window.from + LEVELS_PER_CHUNK * chunk;
        const made: { slot: number; terms: Term[] }[] = [];
        const steps = (piece: Piece): Placed => ({ piece, slot: (piece.from - window.from) / LEVELS_PER_CHUNK });
        const sources = chunk ? [...earlier, steps({ from: at - LEVELS_PER_CHUNK, to: at, rank: 0 })] : [];
        earlier = clock.piecesOf({ origin: window.from, at, rank }).map((piece) => {
          if (!piece.rank) return steps(piece);
          const same = earlier.find(({ piece: old }) => old.rank && old.from === piece.from && old.to === piece.to);
          if (same) return same;
          const slot = slots;
          for (const terms of takingIn(clock, piece, sources)) made.push({ slot: slots++, terms });
          return { piece, slot };
        });
        writer.number(made.length);
        for (const { slot, terms } of made) {
          writer.number(slot);
          writer.sum(terms);
        }
        const levels = levelsIn(window, chunk);
        const scales = levels.map((level) => 1 / weights.own(level));
        const rowsOf = (piece: Piece): Float64Array[] => levels.map((level, i) => weights.of(piece, level, scales[i]));
        writer.sum(earlier.map(({ piece, slot }) => ({ slot, rows: rowsOf(piece) })));
        writer.block(rowsOf({ from: at, to: at + levels.length, rank: 0 }));
      }
      return [slots];
    }),
  );
  return writer.written;
}

/** The past's part in a window's levels, for each order. */
export function recallMatrices(clock: Clock, orders: readonly Weights[], past: Past, window: TimeWindow): Float32Array {
  const writer = new Writer(orders.length);
  const pieces = clock.piecesOf(past);
  const sources = placed(pieces);
  orders.forEach((weights, index) =>
    writer.matrix(index, () => {
      for (let chunk = 0; chunk < chunksFor(window.steps); chunk++) {
        const levels = levelsIn(window, chunk);
        writer.sum(sources.map(({ piece, slot }) => ({ slot, rows: levels.map((level) => weights.of(piece, level)) })));
      }
      return [slotCount(pieces)];
    }),
  );
  return writer.written;
}

/** From a past and the window after it to the next past. It serves all orders. */
export function rememberMatrix(clock: Clock, past: Past, next: Past): Float32Array {
  const writer = new Writer(1);
  const [before, steps, after] = [past, { origin: past.at, at: next.at, rank: 0 }, next].map((each) =>
    clock.piecesOf(each),
  );
  const sources = [before, steps].map(placed);
  writer.matrix(0, () => {
    for (const goal of after) {
      const sums = sources.map((pieces) => takingIn(clock, goal, pieces));
      for (const slot of range(slotsOf(goal))) for (const terms of sums) writer.sum(terms[slot]);
    }
    return [slotCount(before), slotCount(after)];
  });
  return writer.written;
}
