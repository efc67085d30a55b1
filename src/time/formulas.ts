/**
 * The weights γ of the backward difference formula on `times` (newest first), in the form
 * u'(t₀) ≈ Σ γⱼ (uⱼ − uⱼ₊₁). Differences of neighbouring levels lose no digits in float32.
 */
export function differenceWeights(times: readonly number[]): number[] {
  const ages = times.map((t) => times[0] - t);
  let weight = ages.slice(1).reduce((total, age) => total + 1 / age, 0);
  const weights = [weight];
  for (let j = 1; j < ages.length - 1; j++) {
    // The slope at t₀ of the Lagrange polynomial that is 1 at level j.
    weight += ages.reduce(
      (product, age, i) => (i === 0 || i === j ? product : (product * age) / (age - ages[j])),
      -1 / ages[j],
    );
    weights.push(weight);
  }
  return weights;
}
