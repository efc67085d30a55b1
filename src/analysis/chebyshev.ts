/** The γ of zₖ₊₁ = zₖ₋₁ + γₖ₊₁·(S(zₖ) − zₖ₋₁), for the sweeps 1 to `degree`. The first sweep is a plain one. */
export function chebyshevWeights(radius: number, degree: number): number[] {
  const weights = [1];
  for (let weight = 2; weights.length < degree; weights.push(weight)) weight = 1 / (1 - (radius ** 2 * weight) / 4);
  return weights;
}

/** The polynomial that this recurrence applies, lowest power first. */
export function chebyshevPolynomial(radius: number, degree: number): Float64Array {
  let older = new Float64Array(degree + 1);
  let newer = older.map((_, k) => Number(k === 0));
  for (const weight of chebyshevWeights(radius, degree))
    [older, newer] = [newer, older.map((value, k) => value + weight * ((newer[k - 1] ?? 0) - value))];
  return newer;
}
