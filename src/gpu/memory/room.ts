// How much the matrix of a window may take. Kernels are bound to its buffers once, so their size comes first.
import { BYTES_PER_CHUNK, chunksFor, LEVELS_PER_CHUNK } from "../../../shaders/layout.js";
import type { Model } from "../../problem/model.js";

/** Up to this many steps, clusters would save next to nothing. */
const LONGEST_DENSE_SPAN = 128;

export function memorySolverOf({ settings: { timeSolver }, time }: Model): "dense" | "hierarchical" {
  if (timeSolver === "dense" || timeSolver === "hierarchical") return timeSolver;
  return time.levels.length - 1 <= LONGEST_DENSE_SPAN ? "dense" : "hierarchical";
}

/** Per thread and field: the increments, and three slots for each cluster, of which a leaf of eight makes at most two. */
export const slotsFor = (model: Model, chunks: number): number =>
  chunks + (memorySolverOf(model) === "dense" ? 0 : 6 * Math.floor(chunks / 8));

/** The hierarchical form gets about twice what even steps need. Times that need still more get shorter windows. */
export function matrixBytes(model: Model, chunks: number): number {
  const dense = 2 * chunks + 8;
  const perChunk = memorySolverOf(model) === "dense" ? dense : Math.min(dense + 32, 64 + 24 * Math.log2(chunks));
  const orders = new Set(model.fields.flatMap(({ order }) => order ?? [])).size;
  return orders * (1 + chunks * Math.ceil(perChunk)) * BYTES_PER_CHUNK;
}

/** Each sweep pays for the memory within a window, and the past is paid for once. Only small grids need long windows. */
const defaultSteps = (nodes: number): number => (nodes < 64 ? 512 : 64);

/** The longest window whose matrix fits, and whose slots fit where a waveform of `fitting` steps does. */
export function stepsWithMemory(model: Model, nodes: number, fitting: number, largestBuffer: number): number {
  // Places in a matrix are written as floats, which count exactly up to 2²⁴.
  const bytes = Math.min(largestBuffer, 2 ** 24 * BYTES_PER_CHUNK);
  let chunks = chunksFor(Math.min(fitting, model.settings.window ?? defaultSteps(nodes), 2 ** 16));
  while (slotsFor(model, chunks) > chunksFor(fitting) || matrixBytes(model, chunks) > bytes)
    chunks = Math.floor(0.9 * chunks);
  return chunks * LEVELS_PER_CHUNK;
}
