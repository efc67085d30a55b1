/** Three digits of a factor, or of what it lacks of 1 if it is near that. */
export function factorText(factor: number): string {
  if (!Number.isFinite(factor)) return "unbounded";
  if (factor < 1e-3 || factor >= 1e3) return factor === 0 ? "0" : factor.toExponential(1);
  const nines = Math.floor(-Math.log10(Math.abs(1 - factor)));
  return nines > 1 && nines < 7 ? factor.toFixed(nines + 2) : factor.toPrecision(3);
}
