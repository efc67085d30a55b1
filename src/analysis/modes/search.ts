// Finds the greatest spectral radius over the modes of a grid and a list of frequencies in time. Trying all pairs would take
// minutes, so it scans each kind coarsely with the other held, and climbs from the best.
import { range } from "../../space/grid.js";
import type { Harmonics } from "./harmonics.js";
import { ModeIteration } from "./iteration.js";
import type { Frequency, Scheme } from "./scheme.js";
import type { GridSymbols } from "./symbols.js";

/** Frequencies in an order in which the radius changes gradually. A scan takes every `stride`-th. */
export interface Path {
  readonly length: number;
  readonly stride: number;
  at(index: number): Frequency;
}

export interface Modes {
  /** Per axis, the base frequencies, ascending. */
  readonly angles: readonly (readonly number[])[];
  /** Whether the grid has this mode, if it does not have them all. */
  holds?(base: readonly number[]): boolean;
}

/** A scan of space takes about this many harmonics in all. */
const SCANNED_HARMONICS = 3000;
const MOST_SAMPLES_ON_AXIS = 17;
const MOST_ROUNDS = 3;
/** Less is not worth another step. */
const GAIN = 1 + 1e-6;

/** An index into each axis's angles, and last one into the path. */
type Place = readonly number[];
type Peak = { readonly place: Place; readonly radius: number };

const higher = (a: Peak, b: Peak): Peak => (b.radius > a.radius * GAIN ? b : a);

export class ModeSearch {
  /** The symbols of the smoothest mode. */
  readonly lowest: readonly GridSymbols[];
  private readonly iteration: ModeIteration;
  private readonly symbols = new Map<string, GridSymbols[] | undefined>();
  private readonly samples: readonly Place[];
  private readonly strides: readonly number[];
  /** Modes that were the worst on some path, and the smoothest. */
  private readonly seeds = new Map<string, Place>();

  constructor(
    scheme: Scheme,
    harmonics: readonly Harmonics[],
    private readonly modes: Modes,
  ) {
    this.iteration = new ModeIteration(scheme, harmonics);
    const { angles } = modes;
    const affordable = (SCANNED_HARMONICS / Math.max(12, harmonics[0].turns.length)) ** (1 / angles.length);
    const count = Math.max(2, Math.min(MOST_SAMPLES_ON_AXIS, Math.floor(affordable)));
    const smoothest = angles.map((list) => list.indexOf(list.find((angle) => angle >= 0) ?? list[0]));
    this.strides = angles.map(({ length }) => Math.max(1, (length - 1) / (count - 1)));
    this.samples = angles.reduce<number[][]>(
      (starts, { length }, a) => {
        const spread = range(Math.min(count, length)).map((i) => Math.round(i * this.strides[a]));
        return starts.flatMap((start) => [...new Set([...spread, smoothest[a]])].map((i) => [...start, i]));
      },
      [[]],
    );
    this.seeds.set(String(smoothest), smoothest);
    this.lowest = this.iteration.symbolsAt(smoothest.map((i, a) => angles[a][i]));
  }

  /** A `quick` search trusts that the worst mode is near one that earlier searches found. */
  greatest(path: Path, quick = false): number {
    const radii = new Map<string, number>();
    const frequencies: Frequency[] = [];
    const visit = (place: Place): Peak => {
      const [key, time] = [String(place), place[place.length - 1]];
      let radius = radii.get(key);
      if (radius === undefined) {
        const symbols = time >= 0 && time < path.length ? this.symbolsAt(place.slice(0, -1)) : undefined;
        radius = symbols ? this.iteration.radius(symbols, (frequencies[time] ??= path.at(time))) : -1;
        radii.set(key, radius);
      }
      return { place, radius };
    };
    const scanned = [...range(Math.ceil((path.length - 1) / path.stride)).map((i) => i * path.stride), path.length - 1];
    const overTime = (mode: Place): Peak => scanned.map((time) => visit([...mode, time])).reduce(higher);
    const overSpace = (time: number): Peak => this.samples.map((mode) => visit([...mode, time])).reduce(higher);

    let best = [...this.seeds.values()].map(overTime).reduce(higher);
    // The ends of a path are the steady problem and the fastest errors, whose worst modes are often others.
    if (!quick) best = [0, path.length - 1].map(overSpace).reduce(higher, best);
    for (let round = 0, before; round < MOST_ROUNDS && best !== before; round++) {
      before = best;
      if (!quick) best = higher(best, overSpace(best.place[best.place.length - 1]));
      best = higher(best, overTime(best.place.slice(0, -1)));
    }
    best = climb(best, [...this.strides, path.stride], visit);
    if (!quick) this.seeds.set(String(best.place.slice(0, -1)), best.place.slice(0, -1));
    return best.radius;
  }

  private symbolsAt(mode: Place): GridSymbols[] | undefined {
    const key = String(mode);
    if (!this.symbols.has(key)) {
      const base = mode.map((i, a) => this.modes.angles[a][i]);
      const exists = base.every((angle) => angle !== undefined) && (this.modes.holds?.(base) ?? true);
      this.symbols.set(key, exists ? this.iteration.symbolsAt(base) : undefined);
    }
    return this.symbols.get(key);
  }
}

/** A pattern search on whole numbers, whose steps start at half the strides. */
function climb(start: Peak, strides: readonly number[], visit: (place: Place) => Peak): Peak {
  let best = start;
  for (let steps = strides; ;) {
    steps = steps.map((step) => Math.ceil(step / 2));
    for (let before; best !== before;) {
      before = best;
      steps.forEach((step, a) => {
        for (const by of [step, -step]) best = higher(best, visit(best.place.with(a, best.place[a] + by)));
      });
    }
    if (steps.every((step) => step === 1)) return best;
  }
}
