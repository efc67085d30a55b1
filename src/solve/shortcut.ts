// A smooth solution on a fine grid is all but found on coarser ones. Then one grid needs no solving, and half of the first
// cycle is enough to show that the first iterate meets the tolerance.
import type { Extent, Meter } from "../gpu/meter.js";
import type { Gpu } from "../gpu/gpu.js";
import type { Shortcut } from "../methods/relaxation.js";
import type { Yardstick } from "./stopping.js";

/** Rounding moves a first iterate by about this many units in the last place. */
const NOISE_ULPS = 16;

type Yardsticks = (extents: readonly Extent[]) => readonly Yardstick[];

/** Makes the first iterate, and tells whether the coarse grid resolved the solution. That bears only on the cost. */
export async function startByShortcut(gpu: Gpu, shortcut: Shortcut, yardsticks: Yardsticks): Promise<boolean> {
  gpu.run(shortcut.opening);
  const { movements, extents } = await shortcut.scout.read(1);
  const isResolved = yardsticks(extents).every(
    ({ allowed, storedUlp }, f) => movements[0][f] <= Math.max(allowed, NOISE_ULPS * storedUlp),
  );
  gpu.run(isResolved ? shortcut.shortWay : shortcut.longWay);
  return isResolved;
}

export interface HalfIteration {
  /** Per field, how far the sweeps moved the iterate, and the size of the correction that it still lacks. */
  readonly moved: number[];
  readonly pending: number[];
  readonly extents: Extent[];
}

export async function iterateHalfway(gpu: Gpu, { halves, pending }: Shortcut, meter: Meter): Promise<HalfIteration> {
  gpu.run([...halves[0], meter.movement(0)]);
  const [own, coarse] = await Promise.all([meter.read(1), pending.read(0)]);
  return {
    moved: own.movements[0],
    pending: coarse.extents.map(({ least, most }) => Math.max(-least, most)),
    extents: own.extents,
  };
}
