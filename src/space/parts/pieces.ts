// The systems of all parts, and the checks that need no device.
import { brief, refuse } from "../../errors.js";
import { IN_TIME, ONE } from "../../expression/tree.js";
import type { Edge, Model, Part } from "../../problem/model.js";
import { THREE_LEVEL_WEIGHTS } from "../../problem/second-order.js";
import { inPart, partsOf, refuseOnParts } from "../../problem/subdomains.js";
import { checkStepLimit, checkSystem } from "../checks.js";
import { checkParts } from "../condition-checks.js";
import { stepOf } from "../grid.js";
import { System } from "../system.js";
import { mediumOf, Piece } from "./piece.js";
import { equationOf } from "./rows.js";

/** Kernels hold the code of each. */
const MOST_FORMS = 16;

export function piecesOf(model: Model): Piece[] {
  const parts = partsOf(model);
  const systems = parts.map((part) =>
    inPart(part, () => {
      const system = new System(part.model, [0, 0]);
      checkSystem(system, false);
      checkStep(part, system);
      return system;
    }),
  );
  checkParts(systems);
  const extremes = systems.flatMap((system) => system.extremes(system.model.fields[0].initial, 0));
  const [least, most] = [Math.min(...extremes), Math.max(...extremes)];
  const nearest = Math.max(least, Math.min(most, 0));
  const [x] = parts[0].model.axes;
  const [conductivity] = mediumOf(parts[0], systems[0], Float64Array.of(x.max - stepOf(x) / 2)).conductivity;
  const units = {
    time: model.time.meanStep,
    flux: (Math.abs(conductivity) || 1) / stepOf(x),
    offset: Math.abs(nearest) >= most - least ? nearest : 0,
  };
  const pieces = parts.map((part, p) => {
    const shared: Edge[] = [...(p > 0 ? ["xmin" as const] : []), ...(p < parts.length - 1 ? ["xmax" as const] : [])];
    return inPart(part, () => new Piece(part, systems[p], units, shared));
  });
  pieces.slice(1).forEach((piece, p) => checkInterface(pieces[p], piece));
  if (new Set(pieces.map(formOf)).size > MOST_FORMS)
    refuseOnParts(
      `more than ${MOST_FORMS} forms of source or reaction`,
      "subdomains",
      "Let the parts differ in numbers.",
    );
  return pieces;
}

/** Parts with the same form share their code. */
export const formOf = ({ trees }: Piece): string => trees.mixed.map(({ id }) => id).join();

export const overlapOf = ({ x: left }: Piece, { x: right }: Piece): number => {
  const overlap = left[left.length - 1] - right[0];
  return overlap > 1e-4 * (right[1] - right[0]) ? overlap : 0;
};

/** Just inside one of a part's ends: 0 is its left. */
export function insideEnd({ x }: Piece, side: number): number {
  const [end, next] = side ? [x[x.length - 1], x[x.length - 2]] : x;
  return end + 1e-6 * (next - end);
}

function checkInterface(left: Piece, right: Piece): void {
  const overlap = overlapOf(left, right);
  const places = overlap ? [0.23, 0.59, 0.87].map((fraction) => right.x[0] + fraction * overlap) : undefined;
  const media = [left, right].map((piece, s) => {
    const medium = piece.mediumAt(places ?? [insideEnd(piece, 1 - s)]);
    if (![...medium.capacity, ...medium.conductivity].every((value) => value > 0 && value < Infinity))
      refuseOnParts(
        `an interface on which the ${piece.part.isWave ? "speed" : "diffusivity"} is zero, as at x = ${brief(right.x[0])}`,
        piece.part.place,
      );
    return medium;
  });
  if (!places) return checkFactors(left, right);
  const differ = (a: number, b: number): boolean => Math.abs(a - b) > 1e-9 * Math.abs(a);
  const [a, b] = media.map(({ capacity, conductivity }) => [...capacity, ...conductivity]);
  const [initial, otherInitial] = [left, right].map((piece) =>
    piece.knownAt(piece.system.model.fields[0].initial, places),
  );
  if (a.some((value, i) => differ(value, b[i])) || initial.some((value, i) => differ(value, otherInitial[i])))
    refuse(
      `Where this part overlaps ${left.part.place}, the two have different materials or initial values. ` +
        `Let them only touch: start this one at ${left.x[left.x.length - 1]}.`,
      `${right.part.place}.domain.x`,
    );
}

/** The rows on an interface are weighted once and for all, so the two sides' factors must change in step. */
function checkFactors(left: Piece, right: Piece): void {
  const [a = ONE, b = ONE] = [left.part.factor, right.part.factor];
  if (!((a.varies | b.varies) & IN_TIME)) return;
  const { levels } = left.part.model.time;
  const [first, ...others] = [0.5, 0.07, 0.31, 0.73, 1].map((fraction) => {
    const t = levels[0] + fraction * (levels[levels.length - 1] - levels[0]);
    const onLeft = left.tabulate(a, t).subarray(-left.rows);
    return right
      .tabulate(b, t)
      .subarray(0, right.rows)
      .map((value, j) => value / onLeft[j]);
  });
  if (others.some((ratios) => ratios.some((ratio, j) => Math.abs(ratio / first[j] - 1) > 1e-9)))
    refuseOnParts(
      "a factor before the second derivative that changes with time in another way than its neighbour's",
      right.part.place,
      "Write div(k*grad(u)).",
    );
}

/** The reader took the part for one with another scheme, and perhaps gave its equation to a velocity. */
function checkStep({ isWave, scheme, model }: Part, system: System): void {
  if (!isWave) return;
  const { mass, rate } = equationOf(model);
  const time = { ...model.time, scheme, isSecondOrder: true, rateWeights: THREE_LEVEL_WEIGHTS[scheme] as number[] };
  checkStepLimit(system, 0, { ...model, time, fields: [{ ...model.fields[0], mass, rate }] });
}
