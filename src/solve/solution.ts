import { WaveRelaxError } from "../errors.js";
import { interpolate } from "../problem/arrays.js";
import { shownFields, type Model } from "../problem/model.js";
import { positionIn } from "../problem/time.js";
import { positionOf } from "../space/grid.js";
import { fieldIndex, shapeOf, type FieldData } from "./levels.js";
import type { Report } from "./report.js";

/** The positions of the nodes, on each axis that the problem has. */
export interface Axes {
  readonly x?: Float64Array;
  readonly y?: Float64Array;
  readonly z?: Float64Array;
}

export interface Point {
  readonly t: number;
  readonly x?: number;
  readonly y?: number;
  readonly z?: number;
}

export interface Solution {
  readonly t: Float64Array;
  readonly axes: Axes;
  readonly fields: readonly string[];
  readonly report: Report;
  field(name: string): FieldData;
  /** Interpolates linearly between nodes and kept levels. */
  sample(name: string, point: Point): number;
}

export function axesOf({ axes }: Model): Axes {
  return Object.fromEntries(
    axes.map((axis) => [axis.name, new Float64Array(axis.cells + 1).map((_, node) => positionOf(axis, node))]),
  );
}

export function keptTimes({ time }: Model): Float64Array {
  return Float64Array.from(time.kept, (level) => time.levels[level]);
}

/** `values` has an array per field, of which the first `levels` kept levels are filled. */
export function solutionOf(
  model: Model,
  values: readonly FieldData["data"][],
  levels: number,
  report: Report,
): Solution {
  const t = keptTimes(model).slice(0, levels);
  const axes = axesOf(model);
  const shape = shapeOf(model, levels);
  const field = (name: string): FieldData => ({
    data: values[fieldIndex(model, name)].subarray(
      0,
      shape.reduce((a, b) => a * b),
    ),
    shape,
  });
  const coordinates = [...Object.entries(axes), ["t", t]] as [keyof Point, Float64Array][];
  return {
    t,
    axes,
    fields: shownFields(model),
    report,
    field,
    sample(name, point) {
      const at = coordinates.map(([axis, nodes]) => positionOn(nodes, point?.[axis], axis));
      return interpolate(field(name).data, [...shape].reverse(), at);
    },
  };
}

function positionOn(nodes: Float64Array, value: number | undefined, axis: string): number {
  const last = nodes.length - 1;
  const position = typeof value !== "number" ? NaN : value === nodes[0] ? 0 : positionIn(nodes, value);
  if (position >= -1e-9 && position <= last + 1e-9) return position;
  throw new WaveRelaxError(
    "invalid-argument",
    `sample needs a value of ${axis} from ${nodes[0]} to ${nodes[last]}, but got ${value}.`,
  );
}
