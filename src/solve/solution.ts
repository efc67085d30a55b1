import { refuseArgument } from "../errors.js";
import { interpolate } from "../problem/arrays.js";
import { shownFields, type Model } from "../problem/model.js";
import { positionIn } from "../problem/time.js";
import { hasTriangles, positionOf } from "../space/grid.js";
import { rowShift, type Axes } from "./axes.js";
import { integralsOf } from "./integrals.js";
import { fieldIndex, shapeOf, valueCount, type FieldData } from "./levels.js";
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
  /** Each of `output.integrals`, at the times `t`. They are summed when first asked for. */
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
    data: values[fieldIndex(model, name)].subarray(0, valueCount(model, levels)),
    shape,
  });
  const coordinates = [...Object.entries(axes), ["t", t]] as [keyof Point, Float64Array][];
  const fields = shownFields(model);
  let integrals: Solution["integrals"] | undefined;
  return {
    t,
    axes,
    fields,
    report,
    get integrals() {
      return (integrals ??= integralsOf(
        model,
        t,
        fields.map((name) => padded(name).data),
      ));
    },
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

/** Linear on the triangle that holds a place. Each cell is cut from its lower left corner to its upper right. */
function onTriangle(valueAt: (place: readonly number[]) => number, [x, y, ...rest]: readonly number[]): number {
  const [i, j] = [x, y].map((place) => Math.floor(Math.max(0, place)));
  const [less, more] = [Math.min(x - i, y - j), Math.max(x - i, y - j)];
  const corner = x - i > y - j ? [i + 1, j] : [i, j + 1];
  const [first, middle, last] = [[i, j], corner, [i + 1, j + 1]].map((node) => valueAt([...node, ...rest]));
  return first + more * (middle - first) + less * (last - middle);
}

export function positionOn(nodes: Float64Array, value: number | undefined, axis: string): number {
  const last = nodes.length - 1;
  const position = typeof value !== "number" ? NaN : value === nodes[0] ? 0 : positionIn(nodes, value);
  if (position >= -1e-9 && position <= last + 1e-9) return position;
  refuseArgument(`sample needs a value of ${axis} from ${nodes[0]} to ${nodes[last]}, but got ${value}.`);
}
