/** The positions of the nodes, on each axis that the problem has. */
export interface Axes {
  readonly x?: Float64Array;
  readonly y?: Float64Array;
  readonly z?: Float64Array;
  /**
   * Only on a skewed grid, where `x` is that of the first row: row j lies `shear * (y[j] - y[0])` to the right of it.
   * It is not enumerable, so a loop over this object sees only the axes.
   */
  readonly shear?: number;
  /** Only with rectangular matrices, and not enumerable: the fields that have fewer rows than `x`, and how many. */
  readonly lengths?: ReadonlyMap<string, number>;
}

/** How far the nodes at `y` lie to the right of `axes.x`. */
export const rowShift = (axes: Axes, y = 0): number => (axes.shear && axes.y ? axes.shear * (y - axes.y[0]) : 0);

/** The least and the greatest x of any node. */
export function reachOf(axes: Axes): [number, number] {
  const { x = [0], y } = axes;
  const shift = rowShift(axes, y?.at(-1));
  return [x[0] + Math.min(0, shift), x[x.length - 1] + Math.max(0, shift)];
}

/** Whether the nodes of every axis are evenly spaced, up to rounding. */
export const areEven = (axes: Axes): boolean =>
  Object.values(axes).every((nodes: Float64Array) => {
    const [first, length] = [nodes[0], nodes[nodes.length - 1] - nodes[0]];
    const slack = 1e-9 * length + 4 * Number.EPSILON * Math.abs(first);
    return nodes.every((at, i) => i === 0 || Math.abs(at - first - (length * i) / (nodes.length - 1)) <= slack);
  });
