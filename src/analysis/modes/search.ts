// Finds the greatest spectral radius over the modes of a grid and a list of frequencies in time. Trying all pairs would take
// minutes, so it scans each kind coarsely with the other held, and climbs from the best.
import { range } from "../../space/grid.js";
import type { Harmonics } from "./harmonics.js";
import { ModeIteration } from "./iteration.js";
import { ownRate, type Frequency, type Scheme } from "./scheme.js";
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
/** Peaks lie where the time derivative is about as large as a node's own stiffness, or at the ends of a path. */
const LIKELY_RATES = [0.125, 0.35, 1, 3];
/** Starts that are this near the best are climbed from too, as they may lie on the flank of a higher peak. */
const PROMISING = 0.8;
const MOST_CLIMBS = 4;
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
  private readonly rate: number;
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
    this.rate = ownRate(scheme.grids[0].rows);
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
    const frequencies = range(path.length).map((time) => path.at(time));
    const visit = (place: Place): Peak => {
      const [key, time] = [String(place), place[place.length - 1]];
      let radius = radii.get(key);
      if (radius === undefined) {
        const symbols = time >= 0 && time < path.length ? this.symbolsAt(place.slice(0, -1)) : undefined;
        radius = symbols ? this.iteration.radius(symbols, frequencies[time]) : -1;
        radii.set(key, radius);
      }
      return { place, radius };
    };
    const scanned = [...range(Math.ceil((path.length - 1) / path.stride)).map((i) => i * path.stride), path.length - 1];
    const overTime = (mode: Place): Peak => scanned.map((time) => visit([...mode, time])).reduce(higher);
    const overSpace = (time: number): Peak => this.samples.map((mode) => visit([...mode, time])).reduce(higher);

    const starts = [...this.seeds.values()].map(overTime);
    if (!quick) {
      const times = new Set([
        0,
        path.length - 1,
        ...LIKELY_RATES.map((part) => nearest(frequencies, part * this.rate)),
      ]);
      const found = [...times].map(overSpace);
      starts.push(...found, overTime(found.reduce(higher).place.slice(0, -1)));
    }
    if (!quick) starts.push(...this.resonances(frequencies).map(visit));
    const top = starts.reduce(higher).radius;
    const peaks = [...new Map(starts.map((start) => [String(start.place), start])).values()]
      .filter(({ radius }) => radius >= PROMISING * top)
      .sort((a, b) => b.radius - a.radius)
      .slice(0, quick ? 1 : MOST_CLIMBS)
      .map((start) => climb(start, [...this.strides, path.stride], visit));
    const best = peaks.reduce(higher);
    if (!quick) this.seeds.set(String(best.place.slice(0, -1)), best.place.slice(0, -1));
    return best.radius;
  }

  /** Under convection, each mode has a narrow peak at the frequency with which the flow carries it past a node. */
  private resonances(frequencies: readonly Frequency[]): Place[] {
    return this.samples.flatMap((mode) =>
      (this.symbolsAt(mode) ?? []).flatMap(({ rows: { mass, stiffness } }) => {
        const [decay, speed] = [stiffness[0] / mass[0], -stiffness[1] / mass[0]];
        return speed > decay / 2 ? [[...mode, nearest(frequencies, speed)]] : [];
      }),
    );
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

/** The index of the frequency at which the time derivative is most nearly this large. */
function nearest(frequencies: readonly Frequency[], size: number): number {
  const gaps = frequencies.map(({ slope, rate }) =>
    Math.abs(Math.log(Math.hypot(...slope) / Math.hypot(...rate) / size)),
  );
  return Math.max(0, gaps.indexOf(Math.min(...gaps)));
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
    if (steps.some((step) => step > 1)) continue;
    // A ridge may run across the axes.
    const { place } = best;
    const time = place.length - 1;
    for (const [a, by] of range(time).flatMap((axis) => [
      [axis, 1],
      [axis, -1],
    ]))
      for (const later of [-3, -1, 1, 3])
        best = higher(best, visit(place.with(a, place[a] + by).with(time, place[time] + later)));
    if (best.place === place) return best;
  }
}
