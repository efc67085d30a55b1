// All that a pass carries from one window to the next. It lies on the host, so it outlives the device.
import { HERE } from "../../expression/tree.js";
import type { Extent } from "../../gpu/meter.js";
import type { PartState } from "../../methods/parts/window-data.js";
import { interpolate } from "../../problem/arrays.js";
import type { Division, Model } from "../../problem/model.js";
import { inPart } from "../../problem/subdomains.js";
import { positionIn } from "../../problem/time.js";
import { weightsOf, type Piece } from "../../space/parts/piece.js";
import { overlapOf } from "../../space/parts/pieces.js";
import { positionOf } from "../../time/parts/timeline.js";
import type { Saved } from "../backend.js";
import { refuseStart, refuseTime, startFrames, type GivenStart } from "../given-start.js";
import { shapeOf } from "../levels.js";

/** Of a model error, as `GrowthState` has it for an undivided problem. */
export interface Growth {
  readonly exponent: number;
  /** Per part, in the values and in the increments. They are plain lists, since a checkpoint holds them in its header. */
  readonly errors?: readonly (readonly number[][])[];
  readonly worst: number;
  /** What stopping left in the last window, relative to the range. */
  readonly left?: number;
  readonly reliableUntil?: number;
}

export interface State {
  readonly t: number;
  /** What the values are stored relative to. */
  readonly offset: number;
  readonly parts: readonly PartState[];
  /** No window has been solved, so the parts may disagree on an interface. */
  readonly isFresh: boolean;
  /** Per part, the steps so far, and the length of the last. */
  readonly steps: readonly number[];
  readonly lastSteps: readonly number[];
  /** Of the field so far. */
  readonly extent: Extent;
  /** The error that rounding has made in a wave's phase, relative to the range, and until when all was within the tolerance. */
  readonly drift: number;
  readonly reliableUntil: number;
  readonly growth?: Growth;
  /** The length of the next window, if it is not the method's own. */
  readonly window?: number;
  readonly hasFallenBack?: boolean;
}

export interface SavedParts extends Saved {
  readonly state: State;
}

export function savedOf({ time }: Model, state: State): SavedParts {
  const at = positionOf(time, state.t);
  return { at, restart: state.isFresh ? at : undefined, state };
}

function freshState(t: number, pieces: readonly Piece[], parts: PartState[]): State {
  const { offset } = pieces[0].units;
  let [least, most] = [Infinity, -Infinity];
  pieces.forEach((piece, p) => {
    const given = inPart(piece.part, () => piece.givenAt(t));
    piece.givenNodes.forEach((node, i) => (parts[p].values[node] = given[i]));
    for (const value of parts[p].values) [least, most] = [Math.min(least, value), Math.max(most, value)];
  });
  return {
    ...{ t, offset, parts, isFresh: true, drift: 0, reliableUntil: t },
    steps: pieces.map(({ part: { model } }) => (model.time.adaptive ? 0 : Math.floor(positionOf(model.time, t)))),
    lastSteps: pieces.map(() => 0),
    extent: { least: least + offset, most: most + offset },
  };
}

export function initialState(pieces: readonly Piece[]): State {
  const [t] = pieces[0].part.model.time.levels;
  const parts = pieces.map((piece): PartState => {
    const { fields, time } = piece.part.model;
    const velocity = fields[0].velocity ?? fields[1]?.initial;
    const values = piece.tabulate(fields[0].initial.value).map((value) => value - piece.units.offset);
    if (!velocity) return { values, increments: new Float64Array(piece.count) };
    const increments = piece.tabulate(velocity.value).map((value) => value * time.meanStep);
    // Through a mass matrix, the first step also feels how the given values are changing.
    const instant = 1e-6;
    const [now, soon] = inPart(piece.part, () => [t, t + instant * time.meanStep].map((at) => piece.givenAt(at)));
    piece.givenNodes.forEach((node, i) => (increments[node] = (soon[i] - now[i]) / instant));
    return { values, increments };
  });
  return freshState(t, pieces, parts);
}

/** For a pass that begins from given values, at rest. */
export function stateFrom(model: Model, pieces: readonly Piece[], start: GivenStart, end: number): State {
  const { t } = start;
  if (!(typeof t === "number" && t >= model.time.levels[0] && t < end)) refuseTime(t);
  const lacking = pieces.find(({ part }) => part.isWave && !Number.isInteger(positionOf(part.model.time, t)));
  if (lacking) refuseStart(`A wave starts at a level of all parts, and ${t} is none of ${lacking.part.place}.`);
  const [[frame], counts] = [startFrames(model, start), shapeOf(model, 1).slice(1).reverse()];
  const parts = pieces.map(({ x, rows, count, units }) => ({
    values: new Float64Array(count).map((_, node) => {
      const column = positionIn((model.division as Division).x, x[Math.floor(node / rows)]);
      return interpolate(frame, counts, [column, node % rows]) - units.offset;
    }),
    increments: new Float64Array(count),
  }));
  return freshState(t, pieces, parts);
}

/** The parts as a window starts from them. Where two may disagree, they take the mean that keeps the integral. */
export function startOf(state: State, pieces: readonly Piece[], hasConverged: boolean): PartState[] {
  const shift = state.offset - pieces[0].units.offset;
  const parts = state.parts.map(({ values, increments }) => ({
    values: values.map((value) => value + shift),
    increments: increments.slice(),
  }));
  const mayDisagree = state.isFresh || !hasConverged;
  // Between different clocks, each end of a window parts a wave's values a little, and equal velocities would keep that.
  for (let p = 1; (mayDisagree || pieces[0].part.isWave) && p < pieces.length; p++) {
    const [left, right] = [pieces[p - 1], pieces[p]];
    const [leftMass, rightMass] = [left, right].map(({ mass }) => weightsOf(mass, HERE) as Float64Array);
    const ratio = left.part.model.time.meanStep / right.part.model.time.meanStep;
    for (let j = 0, node = left.count - left.rows; j < left.rows && !overlapOf(left, right); j++, node++) {
      if (!leftMass[node]) continue;
      const share = rightMass[j] / (leftMass[node] + rightMass[j]);
      const [a, b] = [parts[p - 1], parts[p]];
      b.values[j] = a.values[node] += share * (b.values[j] - a.values[node]);
      if (left.part.isWave && mayDisagree)
        b.increments[j] = (a.increments[node] += share * (ratio * b.increments[j] - a.increments[node])) / ratio;
    }
  }
  return parts;
}
