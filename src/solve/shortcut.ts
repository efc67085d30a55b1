// A smooth solution on a fine grid is all but found on coarser ones. Then one grid needs no solving, and half of the first
// cycle is enough to show that the first iterate meets the tolerance.
import type { Gpu } from "../gpu/gpu.js";
import type { Extent, Meter } from "../gpu/meter.js";
import type { Shortcut } from "../methods/relaxation.js";
import type { Gauge } from "./iterate.js";

/** Rounding moves a first iterate by about this many units in the last place. */
const NOISE_ULPS = 16;

/** A first iterate that came the short way. The coarse grid resolved it, so its extents stand for the finest one's. */
export interface ShortStart {
  readonly shortcut: Shortcut;
  readonly extents: readonly Extent[];
}

/** Makes the first iterate, one way or the other. The choice bears only on the cost. */
export async function startByShortcut(gpu: Gpu, shortcut: Shortcut, gauge: Gauge): Promise<ShortStart | undefined> {
  gpu.run(shortcut.opening);
  const { movements, extents } = await shortcut.scout.read(1);
  const isResolved = gauge
    .yardsticks(extents)
    .every(({ allowed, storedUlp }, f) => movements[0][f] <= Math.max(allowed, NOISE_ULPS * storedUlp));
  gpu.run(isResolved ? shortcut.shortWay : shortcut.longWay);
  return isResolved ? { shortcut, extents } : undefined;
}

/** Per field, how far the sweeps moved the iterate, and the size of the correction that it still lacks. */
export async function iterateHalfway(
  gpu: Gpu,
  { halves, pending }: Shortcut,
  meter: Meter,
): Promise<Record<"moved" | "pending", number[]>> {
  gpu.run([...halves[0], meter.movement(0)]);
  const [{ movements }, { extents }] = await Promise.all([meter.read(1, []), pending.read(0)]);
  return { moved: movements[0], pending: extents.map(({ least, most }) => Math.max(-least, most)) };
}
