import { positionIn } from "../problem/time.js";
import { reachOf, rowShift } from "../solve/axes.js";
import { isDiverging, type Colormap } from "./colormaps.js";
import { clamp, type Interval } from "./numbers.js";
import type { Recording } from "./recording.js";
import { plotsOf, type SpaceAxis, type ViewSettings } from "./settings.js";

/** An axis of the picture, and where the values along it lie. */
export interface Track {
  readonly name: SpaceAxis | "t";
  readonly extent: Interval;
  readonly nodes: ArrayLike<number>;
  offsetOf(node: number): number;
}

/** A field's value lies at its `base` plus an offset from each track. */
export interface Layer {
  readonly field: number;
  readonly name: string;
  readonly base: number;
}

/** What a picture shows, with every default filled in. */
export interface Scene {
  /** One for curves; across and up for a heat map. */
  readonly tracks: readonly Track[];
  /** On a map of a skewed grid, how far the first track's nodes move per unit of the second. Otherwise 0. */
  readonly shear: number;
  readonly layers: readonly Layer[];
  /** On a map of two axes of space: where the components across and up lie, and the speed of the longest arrow. */
  readonly arrows?: { readonly names: readonly string[]; readonly bases: readonly number[]; readonly speed: number };
  /** The places at which the other axes of space are cut. */
  readonly cuts: Partial<Record<SpaceAxis, number>>;
  readonly range: Interval;
  readonly colormap: Colormap;
  readonly t: number;
}

/** Values that differ by less than this part of their size differ only by rounding. */
const ROUNDING = 5e-7;
const CURVE_MARGIN = 0.06;

export function nearestNode(nodes: ArrayLike<number>, position: number): number {
  return nodes.length < 2 ? 0 : clamp(Math.round(positionIn(nodes, position)), 0, nodes.length - 1);
}

const extentOf = (nodes: ArrayLike<number>): Interval => [nodes[0], nodes[nodes.length - 1]];

export function cutNode(nodes: ArrayLike<number>, position?: number): number {
  return nearestNode(nodes, position ?? (nodes[0] + nodes[nodes.length - 1]) / 2);
}

/** The level must be held. */
export function sceneOf(recording: Recording, level: number, settings: ViewSettings): Scene {
  const { axes, fields } = recording.source;
  const { plot = plotsOf(axes)[0], colormap = "viridis", at, field } = settings;
  const isMap = plot.length === 2;
  const tracks: Track[] = [];
  const cuts: Scene["cuts"] = {};
  let [stride, base] = [1, 0];
  for (const [name, nodes] of Object.entries(axes) as [SpaceAxis, Float64Array][]) {
    const step = stride;
    stride *= nodes.length;
    if (plot.includes(name)) {
      tracks.push({ name, nodes, extent: extentOf(nodes), offsetOf: (node) => node * step });
    } else {
      const node = cutNode(nodes, at?.[name]);
      cuts[name] = nodes[node];
      base += node * step;
    }
  }
  if (axes.shear && tracks[0]?.name === "x" && axes.x) {
    const nodes = axes.x.map((x) => x + rowShift(axes, cuts.y ?? axes.y?.[0]));
    tracks[0] = { ...tracks[0], nodes, extent: plot === "xy" ? reachOf(axes) : extentOf(nodes) };
  }
  const showsTime = plot.includes("t");
  if (showsTime) tracks.push(timeTrack(recording, level));

  const shown = field !== undefined ? [fields.indexOf(field)] : isMap ? [0] : [...fields.keys()];
  const layers = shown.map((f) => ({
    field: f,
    name: fields[f],
    base: base + recording.offsetOf(f, showsTime ? 0 : level),
  }));
  const { range = "all", arrows: names } = settings;
  const shownLevel = range === "current" && !showsTime ? level : undefined;
  const components = names && isMap && !showsTime ? names.map((name) => fields.indexOf(name)) : undefined;
  const [least, most] = recording.extremesOf(components ?? [], shownLevel);
  const speed = Math.max(-least, most);
  return {
    tracks,
    shear: (plot === "xy" && axes.shear) || 0,
    layers,
    ...(names &&
      components &&
      speed > 1e-35 && {
        arrows: { names, bases: components.map((f) => base + recording.offsetOf(f, level)), speed },
      }),
    cuts,
    colormap,
    t: recording.timeOf(level),
    range: typeof range === "string" ? scaleFor(recording.extremesOf(shown, shownLevel), isMap, colormap) : range,
  };
}

/** It shows the span, and scrolls once the level passes its end. */
function timeTrack(recording: Recording, level: number): Track {
  const { first, end, reach, times } = recording;
  const last = Math.max(reach - 1, Math.min(first + reach, end) - 1, level);
  const start = Math.min(Math.max(first, last - reach + 1), last - 1);
  const [from, to] = [recording.timeOf(start), recording.timeOf(last)];
  return {
    name: "t",
    nodes: times,
    extent: [from, to > from ? to : from + (Math.abs(from) || 1)],
    offsetOf: (node) => recording.offsetOf(0, first + node),
  };
}

function scaleFor([least, most]: Interval, isMap: boolean, colormap: Colormap): Interval {
  if (!(least <= most)) return [0, 1];
  const size = Math.max(-least, most);
  if (isMap && isDiverging(colormap)) return [-size || -1, size || 1];
  if (size < 1e-35) return isMap ? [0, 1] : [-1, 1];
  const margin = most - least <= ROUNDING * size ? size / 2 : isMap ? 0 : CURVE_MARGIN * (most - least);
  return [least - margin, most + margin];
}
