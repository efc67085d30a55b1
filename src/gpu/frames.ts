import { framesShader, OUTSIDE } from "../../shaders/frames.js";
import type { Mesh } from "../space/mesh.js";
import type { NodeSet, Waveform } from "./arena.js";
import type { Dispatch } from "./gpu.js";
import type { Level } from "./level.js";

const HEADER_WORDS = 3;
/** Readback goes through a buffer of its own, which this keeps small beside the waveforms. */
const LEAST_PIECE_BYTES = 2 ** 20;
const MOST_PIECES = 64;
const LEAST_SLAB = 1024;
/** Rows whose length is a power of two would compete for the same lines of a cache. */
const SKEW = 16;

/** Some levels of one field. */
export interface Selection {
  readonly field: number;
  readonly levels: readonly number[];
  /** Added to the values on their way out. */
  readonly offset?: number;
}

/** The levels that pass through the scratch buffer at once, and where they lie in the plain array. */
interface Piece extends Selection {
  readonly start: number;
  readonly end: number;
}

/** Converts between waveforms and plain arrays of frames, [level][z][y][x], with both ends of a periodic axis. */
export class Frames {
  readonly length: number;
  private readonly request: GPUBuffer;
  private readonly unpack: Dispatch;
  private readonly nodes: NodeSet;
  private readonly slabs = new Map<string, Dispatch>();
  private pack: Record<"u" | "rhs", Dispatch> | undefined;

  constructor(
    private readonly level: Level,
    mostLevels: number,
  ) {
    const { arena, mesh, u } = level;
    [this.nodes] = arena.nodeSets(mesh.grid, [frameNodes(mesh)]);
    this.length = this.nodes.count;
    this.request = arena.storage("levels to convert", 4 * (HEADER_WORDS + mostLevels));
    this.unpack = this.dispatch("unpack", u);
  }

  /** Must come before `write`, with time for a shader to compile. */
  prepareWriting(): void {
    this.pack ??= { u: this.dispatch("pack", this.level.u), rhs: this.dispatch("pack", this.level.rhs) };
  }

  copy(selection: Selection, goal: GPUBuffer, byteOffset: number): void {
    const { arena, scratch } = this.level;
    for (const piece of this.pieces(selection)) {
      this.convert(piece, this.unpack);
      arena.gpu.submit((encoder) =>
        encoder.copyBufferToBuffer(
          scratch.buffer,
          0,
          goal,
          byteOffset + 4 * piece.start,
          4 * (piece.end - piece.start),
        ),
      );
    }
  }

  /**
   * A node's levels lie together, so a large read goes by slabs of nodes, each with all its levels.
   * `check` runs before each piece, and may throw.
   */
  async read(selection: Selection, into: Float32Array, check: () => void): Promise<void> {
    const { arena, scratch } = this.level;
    const bytes = Math.max(LEAST_PIECE_BYTES, scratch.buffer.size / MOST_PIECES);
    const fitting = 2 ** Math.floor(Math.log2(bytes / (4 * selection.levels.length)));
    const slab = Math.min(this.length, Math.max(LEAST_SLAB, fitting) - SKEW);
    let previous: Promise<void> | undefined;
    for (const piece of this.pieces(selection, bytes, slab)) {
      for (let first = 0; first < this.length; first += slab) {
        check();
        const count = Math.min(slab, this.length - first);
        this.convert(piece, this.unpackSlab(first, count));
        const starts = piece.levels.map((_, i) => piece.start + i * this.length + first);
        const reading = arena.gpu.read(
          scratch.buffer,
          count === this.length
            ? into.subarray(piece.start, piece.end)
            : starts.map((start) => into.subarray(start, start + count)),
        );
        // The GPU works on this piece while the host takes the one before.
        reading.catch(() => undefined);
        await previous;
        previous = reading;
      }
    }
    await previous;
  }

  /** Asks for all the values before it returns, so that work which is submitted later cannot change them. */
  async capture(selection: Selection): Promise<Float32Array> {
    const { arena, scratch } = this.level;
    const values = new Float32Array(selection.levels.length * this.length);
    const reads = this.pieces(selection).map((piece) => {
      this.convert(piece, this.unpack);
      return arena.gpu.read(scratch.buffer, values.subarray(piece.start, piece.end));
    });
    await Promise.all(reads);
    return values;
  }

  write(goal: "u" | "rhs", selection: Selection, frames: Float32Array): void {
    if (!this.pack) throw new Error("Writing was not prepared");
    const { arena, scratch } = this.level;
    for (const piece of this.pieces(selection)) {
      arena.gpu.write(scratch.buffer, frames.subarray(piece.start, piece.end));
      this.convert(piece, this.pack[goal]);
    }
  }

  private unpackSlab(first: number, count: number): Dispatch {
    const { arena, u } = this.level;
    const key = `${first} ${count}`;
    const dispatch =
      this.slabs.get(key) ?? arena.gpu.guard(() => this.dispatch("unpack", u, { ...this.nodes, first, count }));
    this.slabs.set(key, dispatch);
    return dispatch;
  }

  private dispatch(direction: "pack" | "unpack", u: Waveform, nodes = this.nodes): Dispatch {
    const buffers = { request: this.request, plain: this.level.scratch.buffer };
    return this.level.dispatch(framesShader(direction), { nodes, waveforms: { u }, buffers });
  }

  private pieces(selection: Selection, bytes = Infinity, nodes = this.length): Piece[] {
    const perPiece = Math.max(1, Math.floor(Math.min(bytes, this.level.scratch.buffer.size) / (4 * nodes)));
    return Array.from({ length: Math.ceil(selection.levels.length / perPiece) }, (_, i) => {
      const levels = selection.levels.slice(i * perPiece, (i + 1) * perPiece);
      return {
        ...selection,
        levels,
        start: i * perPiece * this.length,
        end: (i * perPiece + levels.length) * this.length,
      };
    });
  }

  private convert({ field, levels, offset = 0 }: Piece, dispatch: Dispatch): void {
    const { gpu } = this.level.arena;
    const words = Uint32Array.from([0, field, levels.length, ...levels]);
    new Float32Array(words.buffer)[0] = offset;
    gpu.write(this.request, words);
    gpu.run([dispatch]);
  }
}

/** The node behind each entry of a frame, or `OUTSIDE`. */
export function frameNodes({ grid, geometry }: Mesh): Uint32Array {
  const [width = 1, height = 1, depth = 1] = grid.axes.map((axis) => axis.cells + 1);
  const [nx, ny, nz] = grid.size;
  const nodes = new Uint32Array(width * height * depth);
  for (let z = 0, index = 0; z < depth; z++) {
    for (let y = 0; y < height; y++) {
      for (let x = 0; x < width; x++) {
        const node = (x % nx) + nx * ((y % ny) + ny * (z % nz));
        nodes[index++] = geometry.inside[node] ? node : OUTSIDE;
      }
    }
  }
  return nodes;
}

/** One of several frames, by node. Nodes outside the region are zero. */
export function valuesByNode(mesh: Mesh, frames: ArrayLike<number>, index = 0): Float64Array {
  const values = new Float64Array(mesh.grid.count);
  const nodes = frameNodes(mesh);
  // Backwards, so that the near end of a periodic axis counts.
  for (let i = nodes.length - 1; i >= 0; i--)
    if (nodes[i] !== OUTSIDE) values[nodes[i]] = frames[index * nodes.length + i];
  return values;
}
