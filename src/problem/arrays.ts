/** Multilinear interpolation in values ordered with the first axis fastest. `at` counts in nodes along each axis. */
export function interpolate(values: ArrayLike<number>, counts: readonly number[], at: readonly number[]): number {
  let total = 0;
  for (let corner = 0; corner < 1 << counts.length; corner++) {
    let weight = 1;
    let index = 0;
    for (let axis = counts.length - 1; axis >= 0; axis--) {
      // Rounding must not mix in a neighbour, which may be far larger, or not a number.
      const snapped = Math.abs(at[axis] - Math.round(at[axis])) < 1e-9 ? Math.round(at[axis]) : at[axis];
      const position = Math.max(0, Math.min(counts[axis] - 1, snapped));
      const lower = Math.floor(position);
      const upper = (corner >> axis) & 1;
      weight *= upper ? position - lower : 1 - (position - lower);
      index = index * counts[axis] + lower + upper;
    }
    if (weight !== 0) total += weight * values[index];
  }
  return total;
}
