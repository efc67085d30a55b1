// Errors of float32 that no movement of the iterates shows, because every iterate has them.
import { HERE } from "../../expression/tree.js";
import { complementOf, linksOf } from "../../methods/parts/media.js";
import type { Model } from "../../problem/model.js";
import { TIGHTEST_TOLERANCE } from "../../problem/limits.js";
import { FLOAT32_ROUNDING } from "../../space/float32.js";
import { along } from "../../space/grid.js";
import { weightsOf, type Piece } from "../../space/parts/piece.js";
import type { Report } from "../report.js";
import type { State } from "./state.js";

/** A linear instability may magnify errors this much before it calls for refinement. */
const HARMLESS_GROWTH = 8;

/** A rounded speed shifts a wave. This is the error that it makes per unit of time, relative to the range. */
export function driftRateOf({ parts, extent }: State, pieces: readonly Piece[]): number {
  let fastest = 0;
  pieces.forEach((piece, p) => {
    const { values, increments } = parts[p];
    const [mass, link] = [weightsOf(piece.mass, HERE), weightsOf(piece.stencil, along(0, 1))];
    for (let node = 0; piece.part.isWave && mass && node + piece.rows < piece.count; node++) {
      const speed = Math.sqrt(Math.abs((link?.[node] ?? 0) / mass[node]) || 0) / piece.units.time;
      const slope = speed * Math.abs(values[node + piece.rows] - values[node]);
      fastest = Math.max(fastest, slope, Math.abs(increments[node]) / piece.part.model.time.meanStep);
    }
  });
  return (FLOAT32_ROUNDING * fastest) / (extent.most - extent.least || Infinity);
}

/** A wave forgets no error, so those of its steps also add up at random. */
export const driftAfter = (shift: number, steps: number): number =>
  Math.hypot(shift, 2 * FLOAT32_ROUNDING * Math.sqrt(steps));

/**
 * In a long step, a flux is a small difference of large terms, and little resists its error: between insulated ends,
 * only the mass. This is the error that results over the span, relative to the range.
 */
export function cancellationOf(pieces: readonly Piece[]): number {
  const errors = pieces.map((piece, p) => {
    const { isWave, model } = piece.part;
    const next = pieces[p + 1];
    if (isWave || model.time.adaptive || (!next && (p > 0 || piece.givenNodes.includes(piece.count - 1)))) return 0;
    const { meanStep, levels } = model.time;
    const resistance = complementOf(piece, 1, meanStep, false) + (next ? complementOf(next, 0, meanStep, false) : 0);
    const link = Math.max(linksOf(piece).at(-1) as number, next ? linksOf(next)[0] : 0);
    // The trapezoidal rule does not damp a long step's increments, so they do not shrink as the steps get more.
    const share = piece.part.scheme === "trapezoidal" ? 1 : (levels.length - 1) ** -0.5;
    return (2 * FLOAT32_ROUNDING * share * link) / resistance || 0;
  });
  return Math.max(...errors);
}

/** No error grows faster than this, through the terms that are linear and steady. */
function growthRateOf(pieces: readonly Piece[]): number {
  let fastest = 0;
  for (const { mass, stencil, damping, part, units, rows, count } of pieces) {
    const [masses, reactions, frictions] = [mass, stencil, damping].map((matrix) => weightsOf(matrix, HERE));
    masses?.forEach((m, node) => {
      const rate = Math.max(0, (reactions?.[node] ?? 0) / m || 0);
      const gain = Math.max(0, -(frictions?.[node] ?? 0) / m || 0);
      // The rows on the ends of x hold one side of a flux, which is no source.
      const isInner = node >= rows && node < count - rows;
      if (isInner) fastest = Math.max(fastest, (part.isWave ? Math.sqrt(rate) + gain : rate) / units.time);
    });
  }
  return fastest;
}

/** The tolerance to which the next window must be refined in float64, if it must. */
export function refinedToleranceOf(
  { settings, time }: Model,
  pieces: readonly Piece[],
  state: State,
): number | undefined {
  const { refinedTolerance, tolerance, isChecked } = settings;
  const left = time.levels[time.levels.length - 1] - state.t;
  if (!isChecked || left <= 0 || pieces.some(({ isLinear }) => !isLinear)) return refinedTolerance;
  const growth = Math.exp(growthRateOf(pieces) * left);
  if (growth > HARMLESS_GROWTH) return Math.max(TIGHTEST_TOLERANCE, (refinedTolerance ?? tolerance) / growth);
  const drifts =
    time.isSecondOrder && driftAfter(state.drift + left * driftRateOf(state, pieces), time.levels.length) > tolerance;
  return refinedTolerance ?? (drifts || cancellationOf(pieces) > tolerance ? tolerance : undefined);
}

/** At the end of the span: the error, if growth or rounding has taken it past the tolerance. */
export function sensitivityOf(
  { settings, time }: Model,
  pieces: readonly Piece[],
  state: State,
): Report["sensitivity"] {
  const { growth, extent, drift, steps, reliableUntil } = state;
  const error = (growth?.worst ?? 0) / (extent.most - extent.least);
  if (error > settings.tolerance) return { error, reliableUntil: growth?.reliableUntil ?? time.levels[0] };
  // A linear problem is refined instead.
  if (!settings.isChecked || pieces.every(({ isLinear }) => isLinear)) return undefined;
  const rounding = time.isSecondOrder
    ? { error: driftAfter(drift, Math.max(...steps)), reliableUntil }
    : { error: cancellationOf(pieces), reliableUntil: time.levels[0] };
  return rounding.error > settings.tolerance ? rounding : undefined;
}
