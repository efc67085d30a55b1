// The systems of all parts, and the checks that need no device.
import { brief, WaveRelaxError } from "../../errors.js";
import { partialDerivative } from "../../expression/derivative.js";
import { valueAt } from "../../expression/evaluate.js";
import { divide, multiply, subtract, sum } from "../../expression/simplify.js";
import { constant, field } from "../../expression/tree.js";
import type { Edge, Model, Part } from "../../problem/model.js";
import { THREE_LEVEL_WEIGHTS } from "../../problem/second-order.js";
import { inPart, partsOf, refuseOnParts } from "../../problem/subdomains.js";
import { checkSystem } from "../checks.js";
import { fastestDiffusion } from "../elements/spectra.js";
import { stepOf } from "../grid.js";
import { System } from "../system.js";
import { transportOf } from "../transport.js";
import { mediumOf, Piece } from "./piece.js";
import { equationOf } from "./rows.js";

/** Kernels hold the code of each. */
const MOST_FORMS = 16;

export function piecesOf(model: Model): Piece[] {
  const parts = partsOf(model);
  const systems = parts.map((part) =>
    inPart(part, () => {
      const system = new System(part.model, [0, 0]);
      checkSystem(system);
      checkStepLimit(part, system);
      return system;
    }),
  );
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
  return overlap > 1e-6 * (right[1] - right[0]) ? overlap : 0;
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
  if (!places) return;
  const differ = (a: number, b: number): boolean => Math.abs(a - b) > 1e-9 * Math.abs(a);
  const [a, b] = media.map(({ capacity, conductivity }) => [...capacity, ...conductivity]);
  const [initial, otherInitial] = [left, right].map((piece) =>
    piece.knownAt(piece.system.model.fields[0].initial, places),
  );
  if (a.some((value, i) => differ(value, b[i])) || initial.some((value, i) => differ(value, otherInitial[i])))
    throw new WaveRelaxError(
      "invalid-problem",
      `Where this part overlaps ${left.part.place}, the two have different materials or initial values. ` +
        `Let them only touch: start this one at ${left.x[left.x.length - 1]}.`,
      `${right.part.place}.domain.x`,
    );
}

/** By Gershgorin's bound, as for an undivided problem. */
function checkStepLimit({ isWave, scheme, model }: Part, system: System): void {
  const [newest = 1] = THREE_LEVEL_WEIGHTS[scheme] ?? [];
  if (!isWave || newest >= 1 / 4) return;
  const { axes, time, space, fields } = model;
  const { mass, rate } = equationOf(model);
  const diffusivities = axes.map((axis) => transportOf({ ...fields[0], rate }, axis.name).diffusion);
  const fastest = space.element
    ? fastestDiffusion(model, diffusivities)
    : sum(axes.map((axis, a) => multiply(constant(4 / stepOf(axis) ** 2), diffusivities[a])));
  const reaction = partialDerivative(rate, field(fields[0].name));
  const stiffness = system.estimate(divide(subtract(fastest, reaction), mass), system.mesh);
  const largest = system.freeNodes[0].reduce((most, node) => Math.max(most, valueAt(stiffness, node) || 0), 0);
  const excess = time.meanStep * Math.sqrt(largest * (1 / 4 - newest));
  if (excess <= 1 + 1e-9) return;
  const steps = Math.ceil((time.levels.length - 1) * excess - 1e-9);
  throw new WaveRelaxError(
    "invalid-problem",
    `"${scheme}" is unstable with so long a step. Take ${steps} steps or more, or use "trapezoidal".`,
    "time.steps",
  );
}
