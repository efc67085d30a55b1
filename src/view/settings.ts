import { refuseArgument, suggest } from "../errors.js";
import type { Axes } from "../solve/solution.js";
import { COLORMAPS, type Colormap } from "./colormaps.js";
import type { ViewSource } from "./recording.js";

export type SpaceAxis = "x" | "y" | "z";

/** The axes of the picture. Two make a heat map, and one makes curves. */
export type PlotAxes = "xy" | "xz" | "yz" | `${SpaceAxis}t` | SpaceAxis | "t";

export interface ViewSettings {
  /** By default a heat map shows the first field, and curves show all. */
  field?: string;
  /** By default `"xy"`, or `"x"` in 1D, or `"t"` for ordinary equations. */
  plot?: PlotAxes;
  /** Where to cut the axes that the plot lacks. By default in the middle. */
  at?: Partial<Record<SpaceAxis, number>>;
  colormap?: Colormap;
  /** The values at the ends of the scale, or the extremes of `"all"` levels (the default) or of the `"current"` one. */
  range?: "all" | "current" | readonly [number, number];
  /** Two fields to draw as arrows on a heat map of space: the component across, and the one up. */
  arrows?: readonly [string, string];
}

const PLOTS: PlotAxes[] = ["xy", "xz", "yz", "x", "y", "z", "xt", "yt", "zt", "t"];

/** The plots that these axes allow. The first is the default. */
export const plotsOf = (axes: Axes): PlotAxes[] =>
  PLOTS.filter((plot) => [...plot].every((axis) => axis === "t" || axis in axes));

export function checkSettings(settings: ViewSettings, { fields, axes }: Pick<ViewSource, "fields" | "axes">): void {
  const choose = (value: unknown, known: readonly string[], what: string, place: string): void => {
    if (value !== undefined && !known.includes(value as string))
      refuseArgument(`"${String(value)}" is not ${what}. ${suggest(String(value), known)}`, place);
  };
  const { field, plot, at, colormap, range, arrows } = settings;
  for (const key of Object.keys(settings))
    choose(key, ["field", "plot", "at", "colormap", "range", "arrows"], "a setting of a view", key);
  choose(field, fields, "a field", "field");
  choose(plot, plotsOf(axes), "a plot of this problem", "plot");
  choose(colormap, COLORMAPS, "a colour map", "colormap");
  if (arrows !== undefined) {
    if (!Array.isArray(arrows) || arrows.length !== 2)
      refuseArgument("Expected two fields, one for each direction.", "arrows");
    if (!axes.y) refuseArgument("Arrows need two axes of space.", "arrows");
    for (const name of arrows) choose(String(name), fields, "a field", "arrows");
  }
  for (const [axis, value] of Object.entries(at ?? {})) {
    choose(axis, Object.keys(axes), "an axis of this problem", "at");
    const nodes = axes[axis as SpaceAxis] as Float64Array;
    const [least, most] = [nodes[0], nodes[nodes.length - 1]];
    const slack = 1e-3 * (most - least);
    if (!(value >= least - slack && value <= most + slack))
      refuseArgument(`${axis} must lie from ${least} to ${most}, but is ${value}.`, "at");
  }
  if (range === undefined || range === "all" || range === "current") return;
  if (!(Array.isArray(range) && range.length === 2 && range[0] < range[1] && Number.isFinite(range[1] - range[0])))
    refuseArgument('Expected "all", "current", or two numbers of which the first is the smaller.', "range");
}
