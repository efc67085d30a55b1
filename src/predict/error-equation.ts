// With no sources and zero data, an iterate is its own error. Rescaled now and then, float32 follows it down without end.
import { range } from "../space/grid.js";
import type { Workspace } from "../solve/workspace.js";
import { carriedLevels } from "../time/schedule.js";
import { nodeAt } from "./sampling.js";
import type { Subject } from "./subject.js";

/** The error's size after rescaling, and how far it may stray. Its early levels may be far smaller, and still matter. */
const SIZE = 2 ** 40;
const LEEWAY = 2 ** 24;
const LONGEST_BATCH = 16;

/** The mean factor of the error's 2-norm over space and time, from a start that is uniformly random between 0 and 1. */
export async function errorFactor(workspace: Workspace, subject: Subject, check: () => void): Promise<number> {
  const { window, iterations, system } = subject;
  const { relaxation, meter, frames } = workspace;
  const past = window.closes ? carriedLevels(system.model.time) : 0;
  const levels = range(past + window.steps).map((n) => n + 1 - past);
  const read = (): Promise<Float32Array[]> =>
    Promise.all(system.offsets.map((_, field) => frames.capture({ field, levels })));
  workspace.beginWithRandomError(window);
  await workspace.loadLevels(levels, noiseOn(subject, levels, frames.length));

  let [done, batch, size, logScale] = [0, 1, SIZE, 0];
  const logNormAfter = async (goal: number): Promise<number> => {
    while (done < goal) {
      check();
      const count = Math.min(batch, goal - done);
      for (let i = 0; i < count; i++) workspace.run(() => relaxation.iteration(1 + done++, []));
      const before = size;
      size = Math.max(...(await meter.read(0)).extents.map(({ least, most }) => Math.max(-least, most)));
      if (!(size > 0 && size < 1e38)) return size === 0 ? -Infinity : Infinity;
      batch = Math.max(
        1,
        Math.min(LONGEST_BATCH, Math.floor((count * Math.log(LEEWAY)) / 2 / Math.abs(Math.log(size / before)))),
      );
      if (size > SIZE / LEEWAY && size < SIZE * LEEWAY) continue;
      const scale = 2 ** Math.round(Math.log2(SIZE / size));
      await workspace.loadLevels(
        levels,
        (await read()).map((values) => values.map((value) => scale * value || 0)),
      );
      [size, logScale] = [size * scale, logScale + Math.log(scale)];
    }
    let squares = 0;
    for (const values of await read())
      for (let i = past * frames.length; i < values.length; i++) squares += values[i] ** 2 || 0;
    return Math.log(squares) / 2 - logScale;
  };
  const [first, last] = iterations;
  const before = await logNormAfter(first - 1);
  if (!Number.isFinite(before)) return Math.exp(before);
  return Math.exp(((await logNormAfter(last)) - before) / (last - first + 1));
}

/** Frames per field. Levels before the first are those of a period's end. */
function noiseOn(
  { system: { mesh, model }, window }: Subject,
  levels: readonly number[],
  length: number,
): Float32Array[] {
  const { grid } = mesh;
  const nodes = new Uint32Array(length).map((_, index) => {
    const places = model.axes.map(({ cells }, a) => {
      const place = index % (cells + 1);
      index = (index - place) / (cells + 1);
      return place % grid.size[a];
    });
    return nodeAt(grid, places);
  });
  return mesh.free.map((free, field) => {
    const values = new Float32Array(levels.length * length);
    levels.forEach((level, n) => {
      const start = (field * window.steps + ((level + window.steps * levels.length) % window.steps)) * grid.count;
      for (let i = 0; i < length; i++) if (free[nodes[i]]) values[n * length + i] = SIZE * hashed(start + nodes[i]);
    });
    return values;
  });
}

/** The finaliser of MurmurHash3. */
function hashed(index: number): number {
  let bits = Math.imul(index ^ (index >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
}
