// Plans a discrete Fourier transform of any length as passes of butterflies, in float64. A plan tracks each value as a
// complex multiple of one that is stored. So twiddles, reordering, padding and mirror images all become entries of a
// table, and one kernel per radix serves every transform.
import { LEG_WORDS, UNUSED } from "../../../shaders/butterflies.js";

/** The value stored `at` a position, times size·e^(2πi·turn). Nothing stands for zero. */
export type Term = { readonly at: number; readonly size: number; readonly turn: number } | undefined;
export type Signal = (index: number) => Term;

/** X(k) = Σ x(j)·e^(−2πi·(j + from)·(k + to)/length), over a period of j. The shifts are 0 or ½. */
export interface Dft {
  readonly length: number;
  readonly from: number;
  readonly to: number;
  /** 1 if x is even in j + from, −1 if it is odd, else 0. Of two butterflies that mirror each other, one is left out. */
  readonly parity: number;
}

export interface Pass {
  readonly radix: number;
  readonly count: number;
  /** The legs that come in, by [leg][butterfly], and then those that go out. */
  readonly legs: Uint32Array;
}

/** A butterfly's values and twiddles should fit a GPU thread's registers. */
const LARGEST_RADIX = 16;

export const mod = (value: number, period: number): number => ((value % period) + period) % period;

export const times = (term: Term, size: number, turn = 0): Term =>
  term && { at: term.at, size: term.size * size, turn: (term.turn + turn) % 1 };

/** The fewest radices whose product is `length`, as even as they can be. Nothing if a prime factor is too large. */
export function radicesOf(length: number): number[] | undefined {
  const split = (rest: number, count: number, most: number): number[] | undefined => {
    if (count === 1) return rest <= most ? [rest] : undefined;
    for (let radix = Math.ceil(rest ** (1 / count) - 1e-9); radix <= most; radix++) {
      const others = rest % radix === 0 && split(rest / radix, count - 1, radix);
      if (others) return [radix, ...others];
    }
    return undefined;
  };
  for (let count = 1; 2 ** count <= length; count++) {
    const radices = split(length, count, LARGEST_RADIX);
    if (radices) return radices;
  }
  return undefined;
}

export class Plan {
  readonly passes: Pass[] = [];
  /** The most values of a line that lie between two passes. */
  width = 0;

  /** `anyInput` is a place that holds a number, for the legs whose weight is zero. */
  constructor(private readonly anyInput: number) {}

  /** Adds a pass. Its leg q of butterfly b is then stored at q·count + b. */
  add(radix: number, count: number, input: (butterfly: number, leg: number) => Term): void {
    const previous = this.passes.at(-1);
    const total = radix * count;
    const pass = { radix, count, legs: new Uint32Array(2 * total * LEG_WORDS) };
    const setLeg = writerOf(pass);
    const isRead = new Uint8Array(previous ? previous.radix * previous.count : 0);
    for (let leg = 0; leg < total; leg++) {
      const term = input(leg % count, Math.floor(leg / count));
      setLeg(leg, term?.at ?? (previous ? UNUSED : this.anyInput), term);
      setLeg(total + leg, UNUSED, undefined);
      if (term && previous) isRead[term.at] = 1;
    }
    this.passes.push(pass);
    if (!previous) return;
    // The pass before stores only what this one reads, without gaps.
    const setGoal = writerOf(previous);
    let width = 0;
    isRead.forEach((read, at) => read && setGoal(isRead.length + at, width++, { at, size: 1, turn: 0 }));
    this.width = Math.max(this.width, width);
    for (let word = 0; word < total * LEG_WORDS; word += LEG_WORDS)
      pass.legs[word] = pass.legs[word] === UNUSED ? 0 : previous.legs[(isRead.length + pass.legs[word]) * LEG_WORDS];
  }

  /** Makes the last pass store `count` results, from the place `first` on. */
  finish(result: Signal, first: number, count: number): void {
    const last = this.passes[this.passes.length - 1];
    const setLeg = writerOf(last);
    for (let i = 0; i < count; i++) {
      const term = result(i);
      if (term) setLeg(last.radix * last.count + term.at, first + i, term);
    }
  }

  /** `signal` is asked for the indices of one period from 0. */
  transform(signal: Signal, dft: Dft): Signal {
    const radices = radicesOf(dft.length);
    return radices ? this.cooleyTukey(signal, dft, radices) : this.bluestein(signal, dft);
  }

  /** `partial(s, k)` is the part of X(k) that comes from the j that leave s when divided by `classes`. */
  private cooleyTukey(signal: Signal, { length, from, to, parity }: Dft, radices: readonly number[]): Signal {
    let partial = (s: number, k: number): Term => times(signal(s), 1, (-(s + from) * (k + to)) / length);
    let remaining = length;
    for (const radix of radices) {
      const [earlier, classesBefore, classes, period] = [partial, remaining, remaining / radix, length / remaining];
      const idOf = (s: number, k: number): number => mod(s, classes) + classes * mod(k, period);
      const ids: number[] = [];
      const numbers = new Int32Array(classes * period).map((_, id) =>
        parity && idOf(-(id % classes) - 2 * from, -Math.floor(id / classes) - 2 * to) < id ? -1 : ids.push(id) - 1,
      );
      this.add(radix, ids.length, (b, leg) =>
        earlier((ids[b] % classes) + classes * leg, Math.floor(ids[b] / classes)),
      );
      const stored = (s: number, k: number): Term => {
        const [number, leg] = [numbers[idOf(s, k)], Math.floor(k / period)];
        const turn = (-leg * (mod(s, classes) + from)) / classesBefore;
        return number < 0 ? undefined : { at: mod(leg, radix) * ids.length + number, size: 1, turn };
      };
      partial = (s, k) =>
        eitherOf(stored(s, k), parity ? times(stored(-s - 2 * from, -k - 2 * to), 1, (1 - parity) / 4) : undefined);
      remaining = classes;
    }
    return (k) => partial(0, k);
  }

  /** Bluestein's way with large primes: as 2pq = p² + q² − (q − p)², the transform is a convolution between two chirps. */
  private bluestein(signal: Signal, { length, from, to, parity }: Dft): Signal {
    let padded = 16 * Math.ceil(length / 8);
    while (!hasOnlyFactors(padded, [2, 3, 5])) padded += 16;
    const centred = (position: number, period: number): number => position - (position > period / 2 ? period : 0);
    const chirp = (position: number): number => (position ** 2 % (2 * length)) / (2 * length);
    const chirped = (j: number): Term => {
      const p = centred(j + from, padded);
      if (Math.abs(p) > length / 2) return undefined;
      return times(signal(mod(p - from, length)), Math.abs(p) === length / 2 ? 0.5 : 1, (p < 0 ? to : 0) - chirp(p));
    };
    const spectrum = this.transform(chirped, { length: padded, from, to: 0, parity });
    const shift = (from + to) % 1;
    const [real, imaginary] = [Math.cos, Math.sin].map((wave) =>
      new Float64Array(padded).map((_, j) => {
        const distance = centred(j + shift, padded);
        return Math.abs(distance) > length ? 0 : wave(2 * Math.PI * chirp(distance));
      }),
    );
    transformOnHost(real, imaginary);
    const filtered = (m: number): Term =>
      times(
        spectrum(m),
        Math.hypot(real[m], imaginary[m]) / padded,
        Math.atan2(imaginary[m], real[m]) / (2 * Math.PI) - (shift * m) / padded,
      );
    const convolved = this.transform(filtered, { length: padded, from: 0, to, parity });
    return (k) => {
      const q = centred(mod(k, length) + to, length);
      return times(convolved(-q - to), 1, -chirp(q));
    };
  }
}

/** One of two terms for the same value. A value that is its own negative is zero. */
function eitherOf(a: Term, b: Term): Term {
  if (!a || !b) return a ?? b;
  if (a.at === b.at) return Math.cos(2 * Math.PI * (a.turn - b.turn)) > 0 ? a : undefined;
  return a.at < b.at ? a : b;
}

function writerOf({ legs }: Pass): (leg: number, place: number, weight: Term) => void {
  const floats = new Float32Array(legs.buffer);
  return (leg, place, weight) => {
    legs[leg * LEG_WORDS] = place;
    if (!weight) return;
    floats[leg * LEG_WORDS + 1] = weight.size * Math.cos(2 * Math.PI * weight.turn);
    floats[leg * LEG_WORDS + 2] = weight.size * Math.sin(2 * Math.PI * weight.turn);
  };
}

function hasOnlyFactors(count: number, primes: readonly number[]): boolean {
  for (const prime of primes) while (count % prime === 0) count /= prime;
  return count === 1;
}

/** The plain transform, in place, by Stockham's passes of prime radix. */
function transformOnHost(real: Float64Array, imaginary: Float64Array): void {
  const { length } = real;
  const [cos, sin] = [Math.cos, Math.sin].map((wave) => real.map((_, j) => wave((-2 * Math.PI * j) / length)));
  for (let classes = length, radix = 2; classes > 1;) {
    while (classes % radix !== 0) radix++;
    const [re, im, period] = [real.slice(), imaginary.slice(), length / classes];
    classes /= radix;
    for (let i = 0; i < length; i++) {
      const k = Math.floor(i / classes);
      real[i] = imaginary[i] = 0;
      for (let leg = 0; leg < radix; leg++) {
        const j = (i % classes) + classes * (leg + radix * (k % period));
        const angle = (leg * k * classes) % length;
        real[i] += re[j] * cos[angle] - im[j] * sin[angle];
        imaginary[i] += re[j] * sin[angle] + im[j] * cos[angle];
      }
    }
  }
}
