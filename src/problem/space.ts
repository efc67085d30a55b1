// Reads "space", and sees to it that each option belongs to the scheme that gets it.
import { brief, refuse } from "../errors.js";
import type { AxisModel, ElementName, SpaceModel } from "./model.js";
import type { Problem } from "./problem.js";

const USERS = { element: "elements", angles: "elements", alpha: "chebyshev" } as const;

/** By the number of axes. The first is the default. */
const ELEMENTS: readonly (readonly ElementName[])[] = [[], ["interval"], ["rectangle", "triangle"], ["cube", "prism"]];

/** In degrees. The weights of a stencil grow with the inverse square of a triangle's least angle. */
const LEAST_ANGLE = 1;

/** The weights of such cells are about as far apart as float32 has room for. */
const NARROWEST_CELL = 1e-9;

/** An axis that is given by its nodes. */
export function unevenAxis(nodes: readonly number[], place: string): Omit<AxisModel, "name" | "periodic"> {
  if (nodes.length < 3) refuse("Expected at least three nodes.", place);
  const [min, max, cells] = [nodes[0], nodes[nodes.length - 1], nodes.length - 1];
  const stall = nodes.findIndex(
    (x, i) => i > 0 && !(x - nodes[i - 1] > NARROWEST_CELL * (max - min) && x > nodes[i - 1]),
  );
  if (stall > 0)
    refuse(
      `Nodes must rise, by at least ${NARROWEST_CELL} of the axis, but ${nodes[stall]} comes after ${nodes[stall - 1]}.`,
      `${place}[${stall}]`,
    );
  return { min, max, cells, positions: Float64Array.from(nodes) };
}

/** The scheme with its defaults, and the axes in the shape that it gives them. */
export function readSpace(
  { space = {}, region, solver = {} }: Problem,
  axes: readonly AxisModel[],
): { space: SpaceModel; axes: readonly AxisModel[] } {
  const { scheme = "differences", angles, alpha } = space;
  for (const key of Object.keys(USERS) as (keyof typeof USERS)[])
    if (space[key] !== undefined && USERS[key] !== scheme)
      refuse(
        `"${scheme}" does not use this option. It needs "scheme": "${USERS[key]}".`,
        `space.${key}`,
        "unknown-key",
      );
  if (scheme !== "differences" && axes.length === 0) refuse(`"${scheme}" needs a "domain".`, "space.scheme");
  if (scheme === "chebyshev" && (solver.estimateError || solver.tolerance === "discretization"))
    refuse(
      "Collocation has no order, and so no estimate of its error. Compare two counts of cells.",
      "solver",
      "unsupported",
    );
  const uneven = axes.find(({ positions }) => positions);
  if (uneven && (scheme === "chebyshev" || angles))
    refuse(
      `${angles ? "Triangles with angles place" : "Chebyshev collocation places"} the nodes. Give the two ends of ${uneven.name}, and "cells".`,
      `domain.${uneven.name}`,
      "unsupported",
    );
  if (scheme === "chebyshev") return collocated(alpha ?? 0, axes, region, space.convection);
  if (scheme !== "elements") return { space: { scheme, alpha }, axes };

  if (region !== undefined)
    refuse(
      'Finite elements fill the whole domain. For a region, use "scheme": "differences".',
      "region",
      "unsupported",
    );
  const fitting = ELEMENTS[axes.length];
  const { element = fitting[0] } = space;
  if (!fitting.includes(element))
    refuse(`In ${axes.length}D the element is ${fitting.map((name) => `"${name}"`).join(" or ")}.`, "space.element");
  if (angles && element !== "triangle" && element !== "prism")
    refuse(`Only the elements "triangle" and "prism" have angles, and this is "${element}".`, "space.angles");
  return { space: { scheme, element, angles }, axes: angles ? axes.with(1, slanted(axes, angles)) : axes };
}

/** The matrices are dense, and their norms grow with the fourth power of this. */
const MOST_COLLOCATION_CELLS = 256;

function collocated(
  alpha: number,
  axes: readonly AxisModel[],
  region: string | undefined,
  convection: string | undefined,
): ReturnType<typeof readSpace> {
  const lacks = (what: string, place: string): never =>
    refuse(`Chebyshev collocation has no ${what}. Use "scheme": "differences".`, place, "unsupported");
  if (region !== undefined) lacks("regions", "region");
  if (convection === "upwind") lacks("upwinding", "space.convection");
  if (axes.some(({ periodic }) => periodic)) lacks("periodic sides", "boundary");
  if (axes.some(({ cells }) => cells > MOST_COLLOCATION_CELLS))
    refuse(
      `Chebyshev collocation takes at most ${MOST_COLLOCATION_CELLS} cells on an axis, and needs far fewer than differences.`,
      "cells",
      "too-large",
    );
  return { space: { scheme: "chebyshev", alpha }, axes: axes.map((axis) => ({ ...axis, alpha })) };
}

/** The y axis of rows of triangles that stand on the cells of x, with these angles at their left and right ends. */
function slanted([x, y]: readonly AxisModel[], [left, right]: readonly number[]): AxisModel {
  const all = [left, right, 180 - left - right];
  if (!(Math.min(...all) >= LEAST_ANGLE)) {
    const message =
      `A triangle with the angles ${all.map((angle) => `${brief(angle)}°`).join(", ")} is degenerate. ` +
      `Each of the three must be at least ${LEAST_ANGLE}°, as with [60, 60] or [45, 90].`;
    refuse(message, "space.angles");
  }
  const cotangent = (angle: number): number =>
    angle === 90 ? 0 : angle === 45 ? 1 : 1 / Math.tan((angle * Math.PI) / 180);
  const [a, b] = [cotangent(left), cotangent(right)];
  const square = ((x.max - x.min) / x.cells) * y.cells;
  const height = square / (a + b);
  const spans = (length: number): boolean => Math.abs(y.max - y.min - length) <= 1e-5 * length;
  if (!spans(square) && !spans(height)) {
    const message =
      `The angles and the cells of x fix the height of a row. Let y end at ${brief(y.min + height)}, which ${y.cells} rows ` +
      `reach, or at ${brief(y.min + square)}, which gives square cells to be skewed. Without "angles", triangles split any cells.`;
    refuse(message, "domain.y");
  }
  return { ...y, max: a + b === 1 && spans(square) ? y.max : y.min + height, ...(b !== 0 && { shear: -b }) };
}
