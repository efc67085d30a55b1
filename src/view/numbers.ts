export type Interval = readonly [number, number];

export const clamp = (value: number, least: number, most: number): number => Math.max(least, Math.min(most, value));

/** A number for people: few digits, a true minus sign, and an exponent only where it is shorter. */
export function formatNumber(value: number, digits = 4): string {
  const rounded = Number(value.toPrecision(clamp(digits, 1, 15)));
  const size = Math.abs(rounded);
  const isPlain = size === 0 || (size >= 1e-3 && size < 10 ** Math.max(5, digits));
  return (isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e")).replaceAll("-", "−");
}

/** With enough digits to tell values apart that differ by `step`. */
export function formatToStep(value: number, step: number, leastDigits = 1): string {
  const digits = Math.floor(Math.log10(Math.abs(value) || step)) - Math.floor(Math.log10(step)) + 1;
  return formatNumber(value, Math.max(leastDigits, digits || 1));
}

export interface Tick {
  /** From 0 at the interval's start to 1 at its end. */
  readonly fraction: number;
  readonly label: string;
}

/** A round value that the interval misses by this part of a step, less than a pixel, still gets its tick. */
const TICK_SLACK = 0.004;

/** Round values in an interval: at most about `count`, and at least two. */
export function ticksOf([least, most]: Interval, count: number): Tick[] {
  const length = most - least;
  const power = 10 ** Math.floor(Math.log10(length / Math.max(2, count)));
  const firstOf = (step: number): number => Math.ceil(least / step - TICK_SLACK);
  const countOf = (step: number): number => Math.floor(most / step + TICK_SLACK) - firstOf(step) + 1;
  const steps = [1, 2, 5, 10].map((factor) => factor * power).filter((step) => countOf(step) >= 2);
  const step = steps.find((each) => countOf(each) <= count + 1) ?? steps.at(-1) ?? length;
  return Array.from({ length: countOf(step) }, (_, i) => {
    const value = (firstOf(step) + i) * step;
    return { fraction: (value - least) / length, label: formatToStep(value, step, 2) };
  });
}
