// What a cycle does on each grid. It takes no device, so that mode analysis can follow the same choices.
import { hasConstraints } from "../../problem/constraints.js";
import { isFractional, ordersOf } from "../../problem/fractional.js";
import type { Model } from "../../problem/model.js";
import type { Mesh } from "../../space/mesh.js";
import type { System } from "../../space/system.js";
import type { TimeWindow } from "../../time/schedule.js";
import type { CycleShape } from "./cycles.js";
import { flowDirections } from "./flow.js";

/** Where a window is this short against a grid's coupling time, a few sweeps solve it, and coarser grids add nothing. */
const WEAK_COUPLING = 1;
export const WEAK_SWEEPS = 2;
/** The cell Péclet number from which sweeps follow the flow. */
const DOWNSTREAM_FROM = 0.5;

export interface SweepOrder {
  /** Of lexicographic passes. With none, a sweep goes by colours, and perhaps from the last to the first. */
  readonly directions: readonly (readonly number[])[];
  readonly isReversed: boolean;
  readonly followsFlow: boolean;
}

export function cycleShapeOf({ settings }: Model, hasJumps: boolean): CycleShape {
  // Each grid that is too coarse for an inclusion loses some of its correction, and an F cycle makes up for that.
  const { cycle: kind = hasJumps ? "F" : "V", smoothing: [pre, post] = [1, 1] } = settings;
  return { kind, pre, post };
}

export function sweepOrderOf(system: System, mesh: Mesh, { pre }: CycleShape): SweepOrder {
  const { model } = system;
  const { ordering } = model.settings.method;
  const threshold = ordering === "downstream" ? 0 : DOWNSTREAM_FROM;
  const isLexicographic = ordering === "lexicographic";
  const directions =
    ordering === "coloured" || isLexicographic || model.time.isSecondOrder
      ? []
      : flowDirections(system, mesh, threshold);
  if (ordering === "downstream" && directions.length === 0) directions.push([1, 1, 1]);
  const followsFlow = directions.length > 0;
  if (isLexicographic) directions.push([1, 1, 1]);
  // On a line, a coarse correction is wrong mostly between the coarse nodes. Mending those first halves the factor.
  return { directions, followsFlow, isReversed: isFractional(model) && model.axes.length === 1 && pre === 0 };
}

/** How many grids a window needs, given each one's `couplingRate`. */
export function gridsInUse(
  model: Model,
  couplingRates: readonly number[],
  window: Pick<TimeWindow, "closes" | "duration">,
): number {
  const powers = model.time.isSecondOrder ? [2] : ordersOf(model);
  const reach = Math.max(...powers.map((power) => window.duration ** power));
  // The mean over a period obeys an elliptic equation, however short that is, and so does a constraint.
  const enough =
    window.closes || hasConstraints(model) ? -1 : couplingRates.findIndex((rate) => rate * reach <= WEAK_COUPLING);
  return enough < 0 ? couplingRates.length : enough + 1;
}
