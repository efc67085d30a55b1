// POLLU (Verwer 1994), and Skelboe's decoupled formulas in plain float64. It shares no code with the library.
const REACTIONS = `0.35: 1>2+3; 26.6: 2+4>1; 12300: 5+2>1+6; 8.6e-4: 7>5+5+8; 8.2e-4: 7>8; 15000: 7+6>5+8;
  1.3e-4: 9>5+8+10; 24000: 9+6>11; 16500: 11+2>1+10+12; 9000: 11+1>13; 0.022: 13>1+11; 12000: 10+2>1+14; 1.88: 14>5+7;
  16300: 1+6>15; 4.8e6: 3>4; 3.5e-4: 4>16; 0.0175: 4>3; 1e8: 16>6+6; 4.44e11: 16>3; 1240: 17+6>5+18; 2.1: 19>2;
  5.78: 19>1+3; 0.0474: 1+4>19; 1780: 19+1>20; 3.12: 20>1+19`
  .split(";")
  .map((text) => {
    const [constant, from, to] = text.split(/[:>]/);
    const species = (list) => list.split("+").map((number) => number - 1);
    return { constant: Number(constant), from: species(from), to: species(to) };
  });

export const POLLU = {
  initial: [0, 0.2, 0, 0.04, 0, 0, 0.1, 0.3, 0.01, 0, 0, 0, 0, 0, 0, 0, 0.007, 0, 0, 0],
  /** At t = 60, from the Bari test set. */
  final: [
    5.64625548e-2, 1.34248413e-1, 4.139734331e-9, 5.523140207e-3, 2.018977262e-7, 1.464541863e-7, 7.784249119e-2,
    3.245075353e-1, 7.494013384e-3, 1.622293157e-8, 1.135863833e-8, 2.230505976e-3, 2.087162883e-4, 1.396921017e-5,
    8.964884857e-3, 4.352846369e-18, 6.899219696e-3, 1.007803037e-4, 1.772146514e-6, 5.682943292e-5,
  ],
  rates(y) {
    const rates = y.map(() => 0);
    for (const { constant, from, to } of REACTIONS) {
      const speed = from.reduce((product, i) => product * y[i], constant);
      for (const i of from) rates[i] -= speed;
      for (const i of to) rates[i] += speed;
    }
    return rates;
  },
};

function solveLinear(rows, right) {
  const n = right.length;
  const all = rows.map((row, i) => [...row, right[i]]);
  for (let p = 0; p < n; p++) {
    const best = all.reduce((most, row, i) => (i > p && Math.abs(row[p]) > Math.abs(all[most][p]) ? i : most), p);
    [all[p], all[best]] = [all[best], all[p]];
    for (let i = 0; i < n; i++) {
      const multiple = all[i][p] / all[p][p];
      if (i !== p) for (let j = p; j <= n; j++) all[i][j] -= multiple * all[p][j];
    }
  }
  return all.map((row, i) => row[n] / row[i]);
}

/** One pass for Y = known + scale·F(Y) from `guess`. Fields in none of `blocks` follow them, each alone. */
export function pass(F, known, scale, guess, blocks, isJacobi) {
  const result = [...guess];
  const alone = guess.flatMap((_, i) => (blocks.flat().includes(i) ? [] : [[i]]));
  for (const block of [...blocks, ...alone]) {
    const y = [...(isJacobi ? guess : result)];
    for (let iteration = 0; iteration < 50; iteration++) {
      const rates = F(y);
      // Central differences are exact for mass action.
      const columns = block.map((j) => [1e-4, -1e-4].map((shift) => F(y.with(j, y[j] + shift))));
      const rows = block.map((i) =>
        columns.map(([up, down], c) => (block[c] === i) - (scale * (up[i] - down[i])) / 2e-4),
      );
      const change = solveLinear(
        rows,
        block.map((i) => known[i] + scale * rates[i] - y[i]),
      );
      block.forEach((i, c) => (y[i] += change[c]));
      if (block.every((i, c) => Math.abs(change[c]) <= 1e-11 * Math.abs(y[i]))) break;
    }
    for (const i of block) result[i] = y[i];
  }
  return result;
}

/** The levels at `times`, by a formula of order 1 or 2. `history` has the two levels before the first, newest first. */
export function decoupled(F, initial, times, { order, mode, passes = 1, blocks = [], isJacobi, history = [] }) {
  const levels = [...history.toReversed(), initial];
  const at = [...history.map((_, i) => times[0] - (history.length - i) * (times[1] - times[0])), ...times];
  for (let n = levels.length; n < at.length; n++) {
    const gamma = order > 1 && n > 1 ? (at[n] - at[n - 1]) / (at[n - 1] - at[n - 2]) : 0;
    const known = levels[n - 1].map((y, i) => y + (gamma && (gamma ** 2 / (2 * gamma + 1)) * (y - levels[n - 2][i])));
    const past = [n - 1, n - 2, n - 3].slice(0, Math.min(mode, n));
    const lagrange = (j) => past.reduce((w, k) => (k === j ? w : (w * (at[n] - at[k])) / (at[j] - at[k])), 1);
    let y = initial.map((_, i) => past.reduce((total, j) => total + lagrange(j) * levels[j][i], 0));
    for (let count = 0; count < passes; count++)
      y = pass(F, known, ((at[n] - at[n - 1]) * (gamma + 1)) / (2 * gamma + 1), y, blocks, isJacobi);
    levels.push(y);
  }
  return levels.slice(history.length);
}
