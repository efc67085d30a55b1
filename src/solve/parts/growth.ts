// A nonlinear term, or a coefficient that changes with time, may magnify errors by more than is known beforehand. Where it
// could, each window is solved a second time from a start that has a model error added, scaled up until float32 sees it.
import { largest } from "../../expression/evaluate.js";
import { ZERO } from "../../expression/tree.js";
import type { PartState } from "../../methods/parts/window-data.js";
import { FLOAT32_ROUNDING } from "../../space/float32.js";
import type { Piece } from "../../space/parts/piece.js";
import { Reactions } from "../../space/reactions.js";
import type { System } from "../../space/system.js";
import { durationOf, stepsOf } from "../../time/parts/clock.js";
import { HARMLESS_EXPONENT, HOPELESS, LEFT_OF_BOUND, VISIBLE } from "../error-growth.js";
import type { Observer } from "../observer.js";
import { Attempt } from "./attempt.js";
import type { Growth, State } from "./state.js";

const reactionsOf = new WeakMap<System, Reactions>();

/** A bound on the logarithm of the growth over the attempt's window. */
function exponentOf({ setting: { loaded, clocks }, extent }: Attempt): number {
  const [{ levels }, duration] = [clocks[0], durationOf(clocks[0])];
  const ofPiece = ({ system, part, trees }: Piece): number => {
    if (trees.mixed[0] === ZERO) return 0;
    if (part.isWave) return Infinity;
    const stored = { least: extent.least - system.offsets[0], most: extent.most - system.offsets[0] };
    const reactions = reactionsOf.get(system) ?? new Reactions(system);
    reactionsOf.set(system, reactions);
    const { growth } = reactions.hazards(levels[0], levels[0] + duration, [stored], [extent.most - extent.least]);
    return (growth * duration) / system.model.time.meanStep;
  };
  return Math.max(...loaded.pieces.map(ofPiece));
}

/** What rounding adds over a window, and what stopping left in the one before. Parts agree on it where they meet. */
function noiseOn({ x, rows }: Piece, values: Float64Array, share: number): Float64Array {
  return values.map((value, node) => {
    const place = Math.fround(x[Math.floor(node / rows)]);
    return share * value * Math.sin(1e5 * Math.sin(1e3 * place + 7 * (node % rows)));
  });
}

/** `after` is the state that the attempt has led to. */
export async function followError(attempt: Attempt, after: State, observer: Observer<Attempt>): Promise<Growth> {
  const { state, loaded, clocks, model } = attempt.setting;
  const { growth = { exponent: 0, worst: 0 } } = state;
  const range = attempt.extent.most - attempt.extent.least;
  if (attempt.precise || !(range > 0) || growth.worst > HOPELESS * range) return growth;
  const exponent = Math.min(growth.exponent + exponentOf(attempt), HARMLESS_EXPONENT);
  if (exponent < HARMLESS_EXPONENT) return { ...growth, exponent };

  const share = FLOAT32_ROUNDING * Math.sqrt(Math.max(...clocks.map(stepsOf))) + (growth.left ?? 0);
  const errors = state.parts.map(({ values, increments }, p): PartState => {
    const carried = growth.errors?.[p];
    return {
      values: noiseOn(loaded.pieces[p], values, share).map((noise, node) => noise + (carried?.[0][node] ?? 0)),
      increments: increments.map((_, node) => carried?.[1][node] ?? 0),
    };
  });
  const size = Math.max(...state.parts.map(({ values }) => largest(values)));
  const present = Math.max(...errors.map(({ values }) => largest(values)));
  // A field that starts from nothing has no rounding to go by.
  if (present === 0)
    errors.forEach(({ values }, p) => values.set(noiseOn(loaded.pieces[p], values.fill(range), share)));
  const scale = present > 0 ? (VISIBLE * size) / present : VISIBLE / share;
  const disturbed = (key: keyof PartState, p: number): Float64Array =>
    state.parts[p][key].map((value, node) => value + scale * errors[p][key][node]);
  const parts = errors.map((_, p) => ({ values: disturbed("values", p), increments: disturbed("increments", p) }));

  const twin = new Attempt({ ...attempt.setting, state: { ...state, parts }, isImpatient: false });
  try {
    const ending = await twin.solve(observer);
    // A disturbance that ruins the window has grown at least to the size of the field.
    const isSolved = ending === "converged" || ending === "stagnated";
    const distance = isSolved ? await distanceBetween(attempt, twin) : range;
    const ends = isSolved ? await twin.endStates() : after.parts;
    const worst = Math.max(growth.worst, distance / scale);
    const errorIn = (key: keyof PartState, p: number): number[] =>
      Array.from(ends[p][key], (value, node) => (value - after.parts[p][key][node]) / scale || 0);
    return {
      exponent,
      worst,
      errors: ends.map((_, p) => [errorIn("values", p), errorIn("increments", p)]),
      left: clocks.length > 1 ? LEFT_OF_BOUND * (attempt.history.at(-1) ?? 0) : 0,
      reliableUntil: growth.reliableUntil ?? (worst > model.settings.tolerance * range ? state.t : undefined),
    };
  } finally {
    twin.dispose();
  }
}

async function distanceBetween(a: Attempt, b: Attempt): Promise<number> {
  let distance = 0;
  for (const p of a.setting.clocks.keys()) {
    const [own, other] = await Promise.all([a.rowsOf(p), b.rowsOf(p)]);
    own.forEach((value, i) => (distance = Math.max(distance, Math.abs(value - other[i]) || 0)));
  }
  return distance;
}
