// The one place that knows how waveforms lie in memory: [field][z][y][block][chunk][8 nodes], with four time levels
// to a vec4f chunk. Eight nodes fill 128 bytes, so neighbouring threads share a GPU's memory transactions. Even x
// come before odd x, so that holds for one colour too. A block's whole window is contiguous, which lets a CPU prefetch it.
import type { Size } from "../src/space/grid.js";
import { wgsl } from "./template.js";

export const LEVELS_PER_CHUNK = 4;
export const BYTES_PER_CHUNK = 16;

export const chunksFor = (levels: number): number => Math.ceil(levels / LEVELS_PER_CHUNK);

export interface Layout {
  readonly size: Size;
  readonly fields: number;
  /** Chunks before chunk 0. The last level in them is level 0, the one before the window's first unknown. */
  readonly history: number;
  readonly chunks: number;
  /** Where in its buffer the waveform begins, in bytes. */
  readonly start?: number;
}

const BLOCK = 8;
const inBlocks = (nodes: number): number => Math.ceil(nodes / BLOCK) * BLOCK;

export function bytesOf({ size: [x, y, z], fields, history, chunks }: Layout): number {
  return inBlocks(x) * y * z * fields * (history + chunks) * BYTES_PER_CHUNK;
}

/** The same waveform, with its chunks counted from a later one. */
export const fromChunk = (layout: Layout, chunk: number): Layout => ({
  ...layout,
  start: (layout.start ?? 0) + chunk * BLOCK * BYTES_PER_CHUNK,
});

/** The words of the WGSL struct `Layout`. */
export function layoutWords({ size: [x, y, z], history, chunks, start = 0 }: Layout): number[] {
  const row = inBlocks(x) * (history + chunks);
  return [
    BLOCK,
    row,
    row * y,
    row * y * z,
    start / BYTES_PER_CHUNK + BLOCK * history,
    Math.ceil(x / 2),
    history,
    BLOCK * (history + chunks),
  ];
}

export const LAYOUT = wgsl`
struct Layout {
  chunk: u32, row: u32, plane: u32, field: u32,
  origin: u32, firstOdd: u32, history: u32, block: u32,
}

fn column(grid: Layout, x: u32) -> u32 {
  let index = (x & 1u) * grid.firstOdd + (x >> 1u);
  return (index / ${BLOCK}u) * grid.block + index % ${BLOCK}u;
}

// Chunk 0 of field 0 at a node. Offsets from it are added with wrap-around, so they may be negative.
fn address(grid: Layout, place: vec3u) -> u32 {
  return grid.origin + column(grid, place.x) + place.y * grid.row + place.z * grid.plane;
}

// Where a level lies, counted in floats from a node's chunk 0.
fn floatOffset(grid: Layout, level: i32) -> u32 {
  return u32((level - 1) >> 2u) * grid.chunk * 4u + u32((level - 1) & 3);
}

// The levels that a chunk holds.
fn levelsOf(chunk: u32) -> vec4u {
  return vec4u(1u, 2u, 3u, 4u) + 4u * chunk;
}
`;

/** The term that an index along an axis adds to an address. */
export function addressTerm(layout: string, axis: number, index: string): string {
  return axis === 0 ? `column(${layout}, ${index})` : `${index} * ${layout}.${axis === 1 ? "row" : "plane"}`;
}

/** The floats of workgroup memory that WebGPU promises. They hold a block's residual and its latest corrections. */
export const BLOCK_FLOATS = 4096;
