import { OUTSIDE, UNPACK_SHADER } from "../../shaders/unpack.js";
import type { Mesh } from "../space/mesh.js";
import type { Dispatch } from "./gpu.js";
import type { Level } from "./level.js";

const HEADER_WORDS = 3;
/** Readback goes through a buffer of its own, which this keeps small beside the waveforms. */
const LEAST_PIECE_BYTES = 2 ** 18;
const MOST_PIECES = 64;

/** Turns waveforms into plain arrays, [level][z][y][x], with both ends of a periodic axis. */
export class Unpacker {
  readonly frameLength: number;
  private readonly request: GPUBuffer;
  private readonly dispatch: Dispatch;

  constructor(
    private readonly level: Level,
    mostLevels: number,
  ) {
    const { arena, mesh, u, scratch } = level;
    const [nodes] = arena.nodeSets(mesh.grid, [outputNodes(mesh)]);
    this.frameLength = nodes.count;
    this.request = arena.storage("levels to unpack", 4 * (HEADER_WORDS + mostLevels));
    this.dispatch = level.dispatch(UNPACK_SHADER, {
      nodes,
      waveforms: { u },
      buffers: { request: this.request, plain: scratch.buffer },
    });
  }

  copy(field: number, offset: number, levels: readonly number[], goal: GPUBuffer, byteOffset: number): void {
    const { arena, scratch } = this.level;
    this.inPieces(field, offset, levels, Infinity).forEach((unpack) => {
      const { first, length } = unpack();
      arena.gpu.submit((encoder) =>
        encoder.copyBufferToBuffer(scratch.buffer, 0, goal, byteOffset + 4 * first, 4 * length),
      );
    });
  }

  async read(
    field: number,
    offset: number,
    levels: readonly number[],
    into: Float32Array,
    check: () => void,
  ): Promise<void> {
    const { arena, scratch } = this.level;
    for (const unpack of this.inPieces(
      field,
      offset,
      levels,
      Math.max(LEAST_PIECE_BYTES, scratch.buffer.size / MOST_PIECES),
    )) {
      check();
      const { first, length } = unpack();
      await arena.gpu.read(scratch.buffer, into.subarray(first, first + length));
    }
  }

  /** Each piece, when called, unpacks some levels to the start of the scratch buffer. */
  private inPieces(
    field: number,
    offset: number,
    levels: readonly number[],
    bytes: number,
  ): (() => { first: number; length: number })[] {
    const { arena, scratch } = this.level;
    const perPiece = Math.max(1, Math.floor(Math.min(bytes, scratch.buffer.size) / (4 * this.frameLength)));
    return Array.from({ length: Math.ceil(levels.length / perPiece) }, (_, piece) => () => {
      const some = levels.slice(piece * perPiece, (piece + 1) * perPiece);
      const words = Uint32Array.from([0, field, some.length, ...some]);
      new Float32Array(words.buffer)[0] = offset;
      arena.gpu.write(this.request, words);
      arena.gpu.run([this.dispatch]);
      return { first: piece * perPiece * this.frameLength, length: some.length * this.frameLength };
    });
  }
}

function outputNodes({ grid, geometry }: Mesh): Uint32Array {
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
