// POLLU (Verwer 1994), as a problem for waverelax and as a plain float64 loop. The loop is BDF2 with a step per cell,
// one Newton step from a quadratic predictor and a sparse LU whose pattern is found once: the method of "auto".
import type { Problem } from "../src/index.js";

const TABLE = `0.35: 1>2+3; 26.6: 2+4>1; 12300: 5+2>1+6; 8.6e-4: 7>5+5+8; 8.2e-4: 7>8; 15000: 7+6>5+8;
  1.3e-4: 9>5+8+10; 24000: 9+6>11; 16500: 11+2>1+10+12; 9000: 11+1>13; 0.022: 13>1+11; 12000: 10+2>1+14; 1.88: 14>5+7;
  16300: 1+6>15; 4.8e6: 3>4; 3.5e-4: 4>16; 0.0175: 4>3; 1e8: 16>6+6; 4.44e11: 16>3; 1240: 17+6>5+18; 2.1: 19>2;
  5.78: 19>1+3; 0.0474: 1+4>19; 1780: 19+1>20; 3.12: 20>1+19`;
const INITIAL = [0, 0.2, 0, 0.04, 0, 0, 0.1, 0.3, 0.01, 0, 0, 0, 0, 0, 0, 0, 0.007, 0, 0, 0];
export const SPECIES = INITIAL.map((_, i) => `y${i + 1}`);
const N = INITIAL.length;
const END = 60;

const REACTIONS = TABLE.split(";").map((text) => {
  const [constant, ...sides] = text.split(/[:>]/);
  const [from, to] = sides.map((side) => side.split("+").map((number) => Number(number) - 1));
  const count = (list: number[], i: number): number => list.filter((own) => own === i).length;
  return { constant: Number(constant), from, gains: INITIAL.map((_, i) => count(to, i) - count(from, i)) };
});

/** The cells differ in the light that splits NO₂, from a half to one and a half times the usual. */
export function polluProblem(cells: number): Problem {
  const speeds = REACTIONS.map(({ constant, from }, r) =>
    [r ? constant : `${constant}*(0.5 + x)`, ...from.map((i) => SPECIES[i])].join("*"),
  );
  const termsOf = (i: number): string[] =>
    REACTIONS.flatMap(({ gains }, r) => (gains[i] ? [`${gains[i] < 0 ? "-" : "+"} ${Math.abs(gains[i])}*r${r}`] : []));
  return {
    equations: SPECIES.map((name, i) => `dt(${name}) = 0 ${termsOf(i).join(" ")}`),
    define: Object.fromEntries(speeds.map((speed, r) => [`r${r}`, speed])),
    domain: { x: [0, 1] },
    cells: cells - 1,
    initial: Object.fromEntries(SPECIES.map((name, i) => [name, INITIAL[i]])),
    time: { span: [0, END] },
    output: { times: [] },
  };
}

/** Flat lists of all that a step does, with the entries of the matrix at i·N + j. Species N stands for 1. */
function schedule(): Record<"reactants" | "gains" | "slopes" | "entries" | "updates" | "forward" | "back", Int32Array> {
  const gains = REACTIONS.flatMap(({ gains }, r) => gains.flatMap((gain, i) => (gain ? [[i, r, gain]] : [])));
  const slopes = gains.flatMap(([i, r, gain]) => REACTIONS[r].from.map((j, k) => [i * N + j, 2 * r + k, gain]));
  const filled = new Set([...slopes.map(([entry]) => entry), ...INITIAL.map((_, i) => i * N + i)]);
  const [updates, forward, back]: number[][] = [[], [], []];
  for (let left = INITIAL.map((_, i) => i); left.length > 0;) {
    const [{ p, rows, columns }] = left
      .map((p) => ({
        p,
        rows: left.filter((i) => i !== p && filled.has(i * N + p)),
        columns: left.filter((j) => j !== p && filled.has(p * N + j)),
      }))
      .sort((a, b) => a.rows.length * a.columns.length - b.rows.length * b.columns.length);
    for (const i of rows) {
      forward.push(i, p, columns.length);
      for (const j of columns) updates.push(j);
      for (const j of columns) filled.add(i * N + j);
    }
    back.unshift(p, columns.length, ...columns);
    left = left.filter((i) => i !== p);
  }
  const flat = (list: Iterable<number | number[]>): Int32Array => Int32Array.from([...list].flat());
  const reactants = flat(REACTIONS.map(({ from }) => [from[0], from[1] ?? N]));
  return {
    ...{ reactants, gains: flat(gains), slopes: flat(slopes), entries: flat(filled) },
    ...{ updates: flat(updates), forward: flat(forward), back: flat(back) },
  };
}

/** The final values as [species][cell], and the most steps of any cell. `tolerance` is relative, and for each step. */
export function polluLoop(cells: number, tolerance: number): { values: Float64Array; steps: number } {
  const { reactants, gains, slopes, entries, updates, forward, back } = schedule();
  const constants = Float64Array.from(REACTIONS, ({ constant }) => constant);
  const [y, rise, bend, guess, right, value] = Array.from({ length: 6 }, () => new Float64Array(N + 1));
  const [speed, slope, matrix] = [1, 2, 16].map((times) => new Float64Array(times * constants.length));
  const values = new Float64Array(N * cells);
  let most = 0;
  value[N] = 1;
  for (let cell = 0; cell < cells; cell++) {
    constants[0] = REACTIONS[0].constant * (0.5 + cell / (cells - 1));
    y.set(INITIAL);
    let [t, h, last, beforeLast, steps] = [0, 1e-6 * END, 1, 1, 0];
    while (t < END) {
      h = Math.min(h, END - t);
      const gamma = steps > 0 ? h / last : 0;
      const curve = steps > 1 ? (gamma * (gamma + 1)) / (1 + beforeLast / last) : 0;
      const [lag, scale] = [(gamma * gamma) / (2 * gamma + 1), (h * (gamma + 1)) / (2 * gamma + 1)];
      for (let i = 0; i < N; i++) {
        guess[i] = gamma * rise[i] + curve * bend[i];
        value[i] = y[i] + guess[i];
        right[i] = lag * rise[i] - guess[i];
      }
      for (let r = 0; r < speed.length; r++) {
        slope[2 * r] = scale * constants[r] * value[reactants[2 * r + 1]];
        slope[2 * r + 1] = scale * constants[r] * value[reactants[2 * r]];
        speed[r] = slope[2 * r] * value[reactants[2 * r]];
      }
      for (let k = 0; k < gains.length; k += 3) right[gains[k]] += gains[k + 2] * speed[gains[k + 1]];
      for (let k = 0; k < entries.length; k++) matrix[entries[k]] = 0;
      for (let i = 0; i < N; i++) matrix[i * N + i] = 1;
      for (let k = 0; k < slopes.length; k += 3) matrix[slopes[k]] -= slopes[k + 2] * slope[slopes[k + 1]];
      for (let k = 0, u = 0; k < forward.length; k += 3) {
        const i = forward[k];
        const p = forward[k + 1];
        const multiple = matrix[i * N + p] / matrix[p * N + p];
        right[i] -= multiple * right[p];
        for (const end = u + forward[k + 2]; u < end; u++)
          matrix[i * N + updates[u]] -= multiple * matrix[p * N + updates[u]];
      }
      let miss = 0;
      for (let k = 0; k < back.length;) {
        const p = back[k];
        let total = right[p];
        const end = k + 2 + back[k + 1];
        for (k += 2; k < end; k++) total -= matrix[p * N + back[k]] * right[back[k]];
        right[p] = total / matrix[p * N + p];
        const size = Math.abs(right[p]) / (Math.abs(value[p] + right[p]) + 1e-12);
        if (size > miss) miss = size;
      }
      const error = miss / tolerance / (steps > 0 ? 3 : 1);
      const room = steps > 1 ? 1 / Math.cbrt(error) : steps > 0 ? 1 / Math.sqrt(error) : 1 / error;
      if (error > 4) {
        h *= Math.min(0.5, 0.9 * room);
        continue;
      }
      for (let i = 0; i < N; i++) {
        const increment = guess[i] + right[i];
        bend[i] = increment - gamma * rise[i];
        rise[i] = increment;
        y[i] += increment;
      }
      t = h === END - t ? END : t + h;
      beforeLast = last;
      last = h;
      h *= room < 1 ? room : Math.min(2, (1 + room) / 2);
      steps++;
    }
    most = Math.max(most, steps);
    for (let i = 0; i < N; i++) values[i * cells + cell] = y[i];
  }
  return { values, steps: most };
}
