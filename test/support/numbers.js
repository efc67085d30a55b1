/** A seeded stream of numbers in [0, 1). */
export function random(seed) {
  let state = (seed * 7919 + 13) % 2147483647;
  const next = () => (state = (state * 48271) % 2147483647) / 2147483647;
  for (let i = 0; i < 4; i++) next();
  next.between = (low, high) => low + (high - low) * next();
  next.whole = (low, high) => Math.floor(next.between(low, high + 1));
  next.pick = (options) => options[next.whole(0, options.length - 1)];
  return next;
}

/** The largest difference over the reference's range: what `tolerance` bounds. NaN must match NaN. */
export function distance(actual, expected) {
  if (actual.length !== expected.length) throw new Error(`Lengths differ: ${actual.length} and ${expected.length}`);
  let [worst, least, most] = [0, Infinity, -Infinity];
  expected.forEach((value, i) => {
    if (Number.isNaN(value) && Number.isNaN(actual[i])) return;
    worst = Math.max(worst, Math.abs(actual[i] - value));
    least = Math.min(least, value);
    most = Math.max(most, value);
  });
  return worst === 0 ? 0 : worst / (most - least);
}

/** The observed orders, from errors on grids or steps that halve. */
export const orders = (errors) => errors.slice(1).map((error, i) => Math.log2(errors[i] / error));

export const relativeGap = (actual, expected) => Math.abs(actual / expected - 1);
