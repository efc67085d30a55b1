// The shape of a published table, which the command prints and the tests assert.
import type { Problem, Solution, SolveOptions } from "../src/index.js";

export type Values = number | readonly number[];

export interface Tolerance {
  readonly text: string;
  accepts(measured: number, target: number): boolean;
}

export interface Target {
  /** As the source prints it. Text is for a statement that is not one number. */
  readonly published?: Values | string;
  /** From an independent float64 calculation, or from theory. If it is given, the tolerance is about this. */
  readonly reference?: Values;
  readonly tolerance: Tolerance;
  /** What waverelax is known to give instead. The row must then stay within the tolerance of this. */
  readonly knownMiss?: Values;
}

export interface Row extends Target {
  readonly label: string;
  readonly measured: Values;
}

export type Solve = (problem: Problem, options?: SolveOptions) => Promise<Solution>;

export interface Lab {
  readonly device: GPUDevice;
  readonly solve: Solve;
  /** False in the quick tests, where a reference may be less exact. */
  readonly isLong: boolean;
}

/** The work of one test. */
export interface Case {
  readonly name: string;
  /** The quick tests leave it out. */
  readonly isLong?: boolean;
  measure(lab: Lab): Promise<Row[]>;
}

export interface Table {
  /** `--only` sees the family's name, a slash and this. */
  readonly name: string;
  readonly title: string;
  readonly runsOn: "gpu" | "host";
  readonly setUp: string;
  /** Misprints, and why the reference differs from the published value. */
  readonly notes?: readonly string[];
  readonly cases: readonly Case[];
}

export interface Family {
  readonly name: string;
  readonly title: string;
  /** The sources' figures that no table here has. */
  readonly leftOut?: string;
  readonly tables: readonly Table[];
}

/** A case with one row. */
export const single = (label: string, target: Target, measure: (lab: Lab) => Values | Promise<Values>): Case => ({
  name: label,
  measure: async (lab) => [{ label, ...target, measured: await measure(lab) }],
});

export const long = (...cases: Case[]): Case[] => cases.map((each) => ({ ...each, isLong: true }));

export const shortest = (value: number): string =>
  value !== 0 && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e5)
    ? value.toExponential().replace("+", "")
    : String(value);

export const within = (gap: number): Tolerance => ({
  text: `± ${shortest(gap)}`,
  accepts: (measured, target) => Math.abs(measured - target) < gap,
});

/** Near zero, the absolute `floor` takes over. */
export const percent = (parts: number, floor = 0): Tolerance => ({
  text: `± ${Number(parts.toPrecision(2))}%${floor ? ` or ${shortest(floor)}` : ""}`,
  accepts: (measured, target) => Math.abs(measured - target) < Math.max((parts / 100) * Math.abs(target), floor),
});

export const offBy = (count: number): Tolerance => ({
  text: count ? `± ${count}` : "exact",
  accepts: (measured, target) => Math.abs(measured - target) <= count,
});

export const below = (bound: number): Tolerance => ({
  text: `below ${shortest(bound)}`,
  accepts: (measured) => measured < bound,
});

export const above = (bound: number): Tolerance => ({
  text: `above ${shortest(bound)}`,
  accepts: (measured) => measured > bound,
});

/** "reference only" is within the tolerance of the reference, but not of the published number. */
export type Verdict = "holds" | "reference only" | "known miss" | "FAILS";

export function verdictOf({ measured, published, reference, tolerance, knownMiss }: Row): Verdict {
  const values = [measured].flat();
  const meets = (target: Values = values.map(() => NaN)): boolean => {
    const targets = [target].flat();
    return targets.length === values.length && values.every((value, i) => tolerance.accepts(value, targets[i]));
  };
  const printed = typeof published === "string" ? undefined : published;
  if (!meets(reference ?? printed)) return knownMiss !== undefined && meets(knownMiss) ? "known miss" : "FAILS";
  return printed === undefined || meets(printed) ? "holds" : "reference only";
}
