// Watches a transient until it comes round, which gives shooting its first state, period, phase and scales.
import { largest } from "../../expression/evaluate.js";
import type { Level } from "./transient.js";

/** A swing below this part of a field's size is rounding, or what the transient's tolerance leaves. */
const QUIET = 2e-5;
/** So many guessed periods are watched for a return. */
const PATIENCE = 8;

export interface Loop {
  /** The levels at its start, newest first. */
  readonly history: readonly Level[];
  /** The change over a step there. */
  readonly velocity: Level;
  /** In steps. Nothing if the state did not return. */
  readonly length: number | undefined;
  /** Per field, the furthest that a value got from its start, and the size of its stored values. */
  readonly swings: readonly number[];
  readonly sizes: readonly number[];
  readonly isQuiet: boolean;
}

const difference = (a: Level, b: Level): Level => a.map((own, f) => own.map((value, i) => value - b[f][i]));

/** `recent` has the transient's latest levels, oldest first: a guessed period's worth, which gives the fields their weights. */
export async function watchLoop(
  transient: AsyncGenerator<Level, never>,
  recent: readonly Level[],
  offsets: readonly number[],
): Promise<Loop> {
  const history = recent.toReversed();
  const [origin, before] = history;
  const extent = (level: Level): number[] => level.map(largest);
  let swings = offsets.map(() => 0);
  const widen = (away: Level): void => void (swings = extent(away).map((size, f) => Math.max(size, swings[f])));
  for (const level of recent) widen(difference(level, origin));
  const sizes = extent(origin).map((size, f) => Math.max(size + swings[f], Math.abs(offsets[f])));
  const weights = swings.map((swing, f) => (swing > QUIET * sizes[f] ? swing ** -2 : 0));
  const product = (a: Level, b: Level): number =>
    a.reduce((total, own, f) => total + weights[f] * own.reduce((sum, value, i) => sum + value * b[f][i], 0), 0);

  let level = (await transient.next()).value;
  const velocity = difference(level, before).map((own) => own.map((change) => change / 2));
  const found = (length?: number): Loop => ({
    history,
    velocity,
    length,
    swings,
    sizes,
    isQuiet: !weights.some(Boolean),
  });
  if (!weights.some(Boolean)) return found();
  swings = offsets.map(() => 0);
  let [furthest, previous] = [0, { ahead: 0, distance: 0 }];
  for (let step = 1; step <= PATIENCE * recent.length; step++, level = (await transient.next()).value) {
    const away = difference(level, origin);
    const now = { ahead: product(away, velocity), distance: Math.sqrt(product(away, away)) };
    widen(away);
    furthest = Math.max(furthest, now.distance);
    // It passes the plane across its start in the same direction, and near it.
    if (previous.ahead < 0 && now.ahead >= 0 && Math.min(now.distance, previous.distance) < 0.4 * furthest)
      return found(step - now.ahead / (now.ahead - previous.ahead));
    previous = now;
  }
  return found();
}
