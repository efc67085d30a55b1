// Waveform relaxation on B·x' + A·x = f, where B may be singular. A sweep solves with M_B and M_A, and takes the rest from the old
// iterate. Its symbol is K(s) = I − (s·M_B + M_A)⁻¹·(s·B + A), whose radii give the factors (Yang's theorems 4.1 and 4.2).
import { range } from "../space/grid.js";
import { demand, demandKeys } from "./arguments.js";
import { RadiusFinder } from "./modes/radius.js";

type Rows = readonly ArrayLike<number>[];

/** mass·dt(x) + stiffness·x, as lists of rows. */
export interface Pencil {
  readonly mass: Rows;
  readonly stiffness: Rows;
}

export interface SplittingFactors {
  /** The factor in the end, on any finite window. */
  readonly finiteWindow: number;
  /** On a window without an end. Above 1, errors grow for a while on a long window. */
  readonly longWindow: number;
}

/** Σ values[j]·x(n − j) = Σ rates[j]·x'(n − j). */
export interface Formula {
  readonly values: readonly number[];
  readonly rates: readonly number[];
}

type Complex = readonly [number, number];
/** Works in place on interleaved real and imaginary parts. */
type Operator = (vector: Float64Array) => void;

const MOST_UNKNOWNS = 512;
/** Powers part eigenvalues that lie close together: few while the locus is scanned, and many for a result. */
const [ROUGH_POWER, FINE_POWER] = [4, 48];
const [EVEN_ANGLES, HALVINGS, REFINEMENTS] = [12, 8, 10];
/** Of a row's largest entry. */
const SINGULAR = 1e-13;

export function factorsOfSplitting(system: Pencil, solved: Pencil, { values, rates }: Formula): SplittingFactors {
  const size = checkedSize(system, solved);
  const symbolRadius = (ofMass: Complex, ofStiffness: Complex, power: number): number => {
    const solve = inverseOf(solved, ofMass, ofStiffness);
    if (!solve) return Infinity;
    const multiply = productWith(system, ofMass, ofStiffness);
    return radiusOf(size, power, (vector) => {
      const change = vector.slice();
      multiply(change);
      solve(change);
      for (let i = 0; i < vector.length; i++) vector[i] -= change[i];
    });
  };
  const finiteWindow = symbolRadius([values[0], 0], [rates[0], 0], FINE_POWER);
  demand(finiteWindow < Infinity, "The solved part is singular on a step, so a sweep has no solution.");
  if (!isStable(solved, size, { values, rates })) return { finiteWindow, longWindow: Infinity };

  const atAngle = (angle: number, power: number): number => {
    const [ofMass, ofStiffness] = [values, rates].map((weights): Complex => {
      const part = (wave: (phase: number) => number): number =>
        weights.reduce((total, weight, lag) => total + weight * wave(-lag * angle), 0);
      return [part(Math.cos), part(Math.sin)];
    });
    return symbolRadius(angle === 0 ? [0, 0] : ofMass, ofStiffness, power);
  };
  // Short steps put all that happens close to the angle 0. At π, the trapezoidal rule's s is infinite.
  const angles = [
    0,
    ...range(HALVINGS).map((i) => Math.PI / EVEN_ANGLES / 3 ** (HALVINGS - i)),
    ...range(EVEN_ANGLES).map((i) => ((Math.PI - 1e-6) * (i + 1)) / EVEN_ANGLES),
  ];
  const radii = angles.map((angle) => atAngle(angle, ROUGH_POWER));
  const peak = radii.indexOf(Math.max(...radii));
  let [lower, best, upper, most] = [angles[peak - 1] ?? 0, angles[peak], angles[peak + 1] ?? angles[peak], radii[peak]];
  for (let round = 0; peak > 0 && most < Infinity && round < 2 * REFINEMENTS; round++) {
    const trial = upper - best > best - lower ? best + 0.382 * (upper - best) : best - 0.382 * (best - lower);
    const radius = atAngle(trial, ROUGH_POWER);
    if (radius > most)
      [lower, upper, best, most] = [trial > best ? best : lower, trial > best ? upper : best, trial, radius];
    else [lower, upper] = trial > best ? [lower, trial] : [trial, upper];
  }
  return { finiteWindow, longWindow: Math.max(finiteWindow, atAngle(best, FINE_POWER)) };
}

function checkedSize(system: Pencil, solved: Pencil): number {
  demandKeys(system, ["mass", "stiffness"], "system");
  demandKeys(solved, ["mass", "stiffness"], "solved part");
  const size = system.mass?.length;
  demand(size >= 1 && size <= MOST_UNKNOWNS, `The mass must be a list of 1 to ${MOST_UNKNOWNS} rows.`);
  for (const [name, pencil] of Object.entries({ system, "solved part": solved }))
    for (const key of ["mass", "stiffness"] as const) {
      const rows: Rows = pencil[key];
      const isRow = (row: ArrayLike<number>): boolean => row?.length === size && Array.from(row).every(Number.isFinite);
      demand(
        Array.isArray(rows) && rows.length === size && Array.from(rows).every(isRow),
        `The ${key} of the ${name} must have ${size} rows of ${size} finite numbers.`,
      );
    }
  return size;
}

/** Whether the formula's steps on the solved part stay bounded. If not, no frequency shows the growth. */
function isStable(solved: Pencil, size: number, { values, rates }: Formula): boolean {
  const solve = inverseOf(solved, [values[0], 0], [rates[0], 0]) as Operator;
  const lags = values.slice(1).map((weight, j) => productWith(solved, [-weight, 0], [-(rates[j + 1] ?? 0), 0]));
  const step: Operator = (levels) => {
    const next = new Float64Array(2 * size);
    lags.forEach((multiply, j) => {
      const term = levels.slice(2 * size * j, 2 * size * (j + 1));
      multiply(term);
      term.forEach((value, i) => (next[i] += value));
    });
    solve(next);
    levels.copyWithin(2 * size, 0).set(next);
  };
  return radiusOf(size * lags.length, FINE_POWER, step) <= 1 + 1e-6;
}

function radiusOf(size: number, power: number, apply: Operator): number {
  const finder = new RadiusFinder(size);
  const scale = finder.radius(apply);
  if (!(scale > 1e-12 && scale < Infinity)) return scale;
  const powered = finder.radius((vector) => {
    for (let k = 0; k < power; k++) {
      apply(vector);
      for (let i = 0; i < vector.length; i++) vector[i] /= scale;
    }
  });
  return scale * powered ** (1 / power);
}

function rowsOf({ mass, stiffness }: Pencil, ofMass: Complex, ofStiffness: Complex): Float64Array[] {
  return mass.map((row, i) => {
    const entries = new Float64Array(2 * row.length);
    for (let k = 0; k < entries.length; k++)
      entries[k] = ofMass[k & 1] * row[k >> 1] + ofStiffness[k & 1] * stiffness[i][k >> 1];
    return entries;
  });
}

/** Where a row's entries are not zero, counted in floats. */
const patternOf = (row: Float64Array): number[] =>
  range(row.length / 2).flatMap((j) => (row[2 * j] || row[2 * j + 1] ? [2 * j] : []));

/** Adds `sign` times some entries of a row times a vector to entry `i` of `goal`. */
function addRow(
  goal: Float64Array,
  i: number,
  sign: number,
  row: Float64Array,
  pattern: number[],
  x: Float64Array,
): void {
  let [re, im] = [0, 0];
  for (const k of pattern) {
    re += row[k] * x[k] - row[k + 1] * x[k + 1];
    im += row[k] * x[k + 1] + row[k + 1] * x[k];
  }
  goal[2 * i] += sign * re;
  goal[2 * i + 1] += sign * im;
}

function productWith(pencil: Pencil, ofMass: Complex, ofStiffness: Complex): Operator {
  const rows = rowsOf(pencil, ofMass, ofStiffness);
  const patterns = rows.map(patternOf);
  return (vector) => {
    const given = vector.slice();
    vector.fill(0);
    rows.forEach((row, i) => addRow(vector, i, 1, row, patterns[i], given));
  };
}

function divide(vector: Float64Array, k: number, re: number, im: number): void {
  const [a, b, squared] = [vector[k], vector[k + 1], re * re + im * im];
  vector[k] = (a * re + b * im) / squared;
  vector[k + 1] = (b * re - a * im) / squared;
}

/** By elimination with row exchanges. Nothing, if the matrix is singular. */
function inverseOf(pencil: Pencil, ofMass: Complex, ofStiffness: Complex): Operator | undefined {
  const rows = rowsOf(pencil, ofMass, ofStiffness).map((entries, origin) => ({
    entries,
    origin,
    size: entries.reduce((most, value) => Math.max(most, Math.abs(value)), 0),
  }));
  for (let p = 0; p < rows.length; p++) {
    const k = 2 * p;
    const weightOf = ({ entries, size }: (typeof rows)[number]): number =>
      Math.hypot(entries[k], entries[k + 1]) / size;
    const best = rows.reduce((top, row, i) => (i > p && weightOf(row) > weightOf(rows[top]) ? i : top), p);
    if (!(weightOf(rows[best]) > SINGULAR)) return undefined;
    [rows[p], rows[best]] = [rows[best], rows[p]];
    const pivot = rows[p].entries;
    const later = patternOf(pivot).filter((j) => j > k);
    for (const { entries } of rows.slice(p + 1)) {
      if (!entries[k] && !entries[k + 1]) continue;
      divide(entries, k, pivot[k], pivot[k + 1]);
      for (const j of later) {
        entries[j] -= entries[k] * pivot[j] - entries[k + 1] * pivot[j + 1];
        entries[j + 1] -= entries[k] * pivot[j + 1] + entries[k + 1] * pivot[j];
      }
    }
  }
  const [lower, upper] = [-1, 1].map((side) =>
    rows.map(({ entries }, i) => patternOf(entries).filter((k) => Math.sign(k - 2 * i) === side)),
  );
  return (vector) => {
    const given = vector.slice();
    rows.forEach(({ entries, origin }, i) => {
      [vector[2 * i], vector[2 * i + 1]] = [given[2 * origin], given[2 * origin + 1]];
      addRow(vector, i, -1, entries, lower[i], vector);
    });
    for (let i = rows.length - 1; i >= 0; i--) {
      addRow(vector, i, -1, rows[i].entries, upper[i], vector);
      divide(vector, 2 * i, rows[i].entries[2 * i], rows[i].entries[2 * i + 1]);
    }
  };
}
