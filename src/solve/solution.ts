import { WaveRelaxError } from "../errors.js";
import { interpolate } from "../problem/arrays.js";
import { shownFields, type Model } from "../problem/model.js";
import { positionIn, withResultTimes } from "../problem/time.js";
import { hasTriangles, positionOf } from "../space/grid.js";
import { rowShift, type Axes } from "./axes.js";
import { integralsOf } from "./integrals.js";
import { fieldIndex, shapeOf, type FieldData, type PartValues } from "./levels.js";
import type { Report } from "./report.js";
import { unpadded } from "./rows.js";

export type { Axes };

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
  /** Each of `output.integrals`, at the times `t`. */
  readonly integrals: Readonly<Record<string, Float64Array>>;
  field(name: string): FieldData;
  /** Interpolates linearly between nodes and kept levels. */
  sample(name: string, point: Point): number;
  /** With subdomains: each on its own grid, at its own times. */
  readonly parts?: readonly Omit<Solution, "report" | "parts">[];
}

export function axesOf({ axes, fields }: Model): Axes {
  const positions = Object.fromEntries(
    axes.map((axis) => [axis.name, new Float64Array(axis.cells + 1).map((_, node) => positionOf(axis, node))]),
  );
  const lengths = new Map(fields.flatMap(({ name, length }) => (length ? [[name, length]] : [])));
  if (lengths.size > 0) Object.defineProperty(positions, "lengths", { value: lengths });
  return axes[1]?.shear ? Object.defineProperty(positions, "shear", { value: axes[1].shear }) : positions;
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
  const padded = (name: string): FieldData => ({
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
    integrals: integralsOf(
      model,
      t,
      shownFields(model).map((name) => padded(name).data),
    ),
    field: (name) => unpadded(padded(name), axes.lengths?.get(name)),
    sample(name, point) {
      // The row comes first, since the range of x may depend on it.
      if (axes.shear && axes.y) positionOn(axes.y, point?.y, "y");
      if (axes.x && axes.lengths?.has(name)) positionOn(axes.x.subarray(0, axes.lengths.get(name)), point?.x, "x");
      const shift = rowShift(axes, point?.y);
      const at = coordinates.map(([axis, nodes]) =>
        positionOn(axis === "x" && shift ? nodes.map((x) => x + shift) : nodes, point?.[axis], axis),
      );
      const valueAt = (place: readonly number[]): number => interpolate(padded(name).data, [...shape].reverse(), place);
      return hasTriangles(model) ? onTriangle(valueAt, at) : valueAt(at);
    },
  };
}

/** `pieces` has each part's levels, window by window. */
export function withSubdomains(
  whole: Solution,
  { division }: Model,
  pieces: readonly (readonly PartValues[])[],
): Solution {
  if (!division || division.isWhole) return whole;
  const parts = division.parts.map(({ model }, p) => {
    const { t, values } = joined(pieces[p] ?? []);
    const { axes, fields, integrals, field, sample } = solutionOf(
      withResultTimes(model, t),
      [values],
      t.length,
      whole.report,
    );
    return { t, axes, fields, integrals, field, sample };
  });
  const cuts = division.parts
    .slice(1)
    .map(({ model }, p) => (division.parts[p].model.axes[0].max + model.axes[0].min) / 2);
  return {
    ...whole,
    parts,
    sample(name, point) {
      positionOn(division.x, point?.x, "x");
      return parts[cuts.filter((cut) => cut < (point.x as number)).length].sample(name, point);
    },
  };
}

export function joined(pieces: readonly PartValues[]): PartValues {
  const join = <T extends FieldData["data"]>(arrays: T[], into: T): T => {
    arrays.reduce((at, array) => (into.set(array, at), at + array.length), 0);
    return into;
  };
  const [times, values] = [pieces.map(({ t }) => t), pieces.map((piece) => piece.values)];
  const [levels, length] = [times, values].map((arrays) => arrays.reduce((total, array) => total + array.length, 0));
  return {
    t: join(times, new Float64Array(levels)),
    values: join(values, values[0] instanceof Float64Array ? new Float64Array(length) : new Float32Array(length)),
  };
}

/** Linear on the triangle that holds a place. Each cell is cut from its lower left corner to its upper right. */
function onTriangle(valueAt: (place: readonly number[]) => number, [x, y, ...rest]: readonly number[]): number {
  const [i, j] = [x, y].map((place) => Math.floor(Math.max(0, place)));
  const [less, more] = [Math.min(x - i, y - j), Math.max(x - i, y - j)];
  const corner = x - i > y - j ? [i + 1, j] : [i, j + 1];
  const [first, middle, last] = [[i, j], corner, [i + 1, j + 1]].map((node) => valueAt([...node, ...rest]));
  return first + more * (middle - first) + less * (last - middle);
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
