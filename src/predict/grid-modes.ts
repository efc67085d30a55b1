// The frequencies in space that a problem's sides allow.
import type { Harmonics } from "../analysis/modes/harmonics.js";
import { COLOUR_PERIOD, totalOf, type ModeGrid, type Scheme, type Tap } from "../analysis/modes/scheme.js";
import type { Modes } from "../analysis/modes/search.js";
import { range } from "../space/grid.js";
import type { System } from "../space/system.js";
import { refuse } from "./applicability.js";
import { nodeAt, rowsAt } from "./sampling.js";

export function modesOf(system: System, { grids, lastSweeps }: Scheme, [{ turns }]: readonly Harmonics[]): Modes {
  const { axes } = system.model;
  const rising = grids[grids.length - 1].strides.map((stride, a) => anglesOn(system, a, stride));
  const angles = rising.map((list, a) =>
    grids.every((grid) => isMirrored(grid, a))
      ? list
      : [
          ...list
            .filter(Boolean)
            .map((angle) => -angle)
            .reverse(),
          ...list,
        ],
  );
  if (lastSweeps === undefined) return { angles };
  // Three colours couple some modes to smoother ones than the sides allow, which no coarse grid removes here.
  const isAllowed = (angle: number, a: number): boolean =>
    axes[a].periodic || Math.abs(Math.sin(angle / 2)) >= 0.999 * Math.sin(rising[a][0] / 2);
  return {
    angles,
    holds: (base) => turns.every((turn) => base.some((angle, a) => isAllowed(angle + 2 * Math.PI * turn[a], a))),
  };
}

/** From 0 to the highest that a grid with this stride shows. A mode is sin(angle·node + phase), with a phase for each side. */
function anglesOn(system: System, axis: number, stride: number): number[] {
  const { cells, periodic } = system.model.axes[axis];
  if (periodic) return range(Math.floor(cells / stride / 2) + 1).map((wave) => (2 * Math.PI * wave) / cells);
  const losses = [0, 1].map((side) => lossAt(system, axis, side));
  const given = losses.filter((loss) => loss === Infinity).length;
  const angles = range(Math.min(cells + 1 - given, Math.floor(cells / stride) + 1)).map((wave) => {
    const angleFor = (phases: number): number => (Math.PI * (wave + 1) - phases) / cells;
    if (losses.every((loss) => loss === 0 || loss === Infinity)) return angleFor((Math.PI * (2 - given)) / 2);
    let [lower, upper] = [angleFor(Math.PI), Math.min(Math.PI, angleFor(0))];
    for (let i = 0; i < 50; i++) {
      const middle = (lower + upper) / 2;
      const phases = losses.reduce((sum, loss) => sum + Math.atan2(Math.sin(middle), loss), 0);
      [lower, upper] = middle < angleFor(phases) ? [middle, upper] : [lower, middle];
    }
    return lower;
  });
  return angles.filter((angle) => angle * stride < Math.PI + 1e-9);
}

/** r·h for the condition dn(u) + r·u = 0, from what the row on that side has in excess. Infinite for a given value. */
function lossAt({ mesh, stencils: [stencil], model }: System, axis: number, side: number): number {
  if (mesh.valueSides(0) & (1 << (2 * axis + side))) return Infinity;
  const middle = model.axes.map(({ cells }) => cells >> 1);
  const [inner, outer] = [middle, middle.with(axis, side * model.axes[axis].cells)].map((places) =>
    rowsAt(stencil, nodeAt(mesh.grid, places)),
  );
  const coupling = -totalOf(inner.stiffness.taps.filter(({ offset }) => offset[axis] !== 0)) / inner.mass.sum;
  const loss = (outer.stiffness.sum / outer.mass.sum - inner.stiffness.sum / inner.mass.sum) / coupling;
  if (loss < -1e-12) refuse("needs errors that decay, and a Robin side here feeds them", "boundary");
  return loss > 1e-12 ? loss : 0;
}

/** Whether reflecting the axis changes nothing, so that negative frequencies add nothing. */
function isMirrored({ rows, passes, link, colouring }: ModeGrid, axis: number): boolean {
  const isEven = (taps: readonly Tap[]): boolean =>
    taps.every(({ offset, weight }) => {
      const image = String(offset.with(axis, -offset[axis]));
      return taps.some(
        (tap) => String(tap.offset) === image && Math.abs(tap.weight - weight) <= 1e-9 * Math.abs(weight),
      );
    });
  return (
    colouring.shifts.every((shift) => (2 * shift[axis]) % COLOUR_PERIOD === 0) &&
    [rows, ...passes].every(({ mass, stiffness }) => isEven(mass.taps) && isEven(stiffness.taps)) &&
    Object.values(link ?? {}).every(isEven)
  );
}
