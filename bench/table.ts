// The benchmark's results as text, for the command and for the page.
import type { Comparison } from "./compare.js";
import { milliseconds as ms, type Sheet } from "./timing.js";

/** An indented label gives detail on the row above it. */
export const ROWS: Record<string, (result: Comparison) => string> = {
  "": ({ name }) => name,
  "(a) waverelax": ({ waverelax }) => ms(waverelax.seconds),
  "    cycles; error": ({ waverelax }) => `${waverelax.iterations}; ${waverelax.error.toExponential(1)}`,
  "    with set-up and readback": ({ waverelax }) => ms(waverelax.secondsWithSetUpAndReadback),
  "    one V(1,1) cycle": ({ waverelax }) => ms(waverelax.cycleSeconds),
  "(b) multigrid per step": ({ stepping }) => ms(stepping.seconds),
  "    cycles per step; error": ({ stepping }) => `${stepping.cyclesPerStep}; ${stepping.error.toExponential(1)}`,
  "    dispatches": ({ stepping }) => String(stepping.dispatches),
  "(c) explicit, scaled from a slice": ({ explicit }) =>
    explicit ? `${explicit.scaledSeconds.toFixed(explicit.scaledSeconds < 1 ? 3 : 1)} s` : "-",
  "(d) triad": ({ triadBytesPerSecond }) => `${(triadBytesPerSecond / 1e9).toFixed(2)} GB/s`,
  "(b)/(a)": ({ ratios }) => ratios.overStepping.toFixed(2),
  "(c)/(a)": ({ ratios }) => ratios.overExplicit?.toFixed(0) ?? "-",
  "cycle, at 50 B a point, over (d)": ({ ratios }) => `${(100 * ratios.cycleShareOfTriad).toFixed(0)}%`,
};

export function tableOf(results: readonly Comparison[], browser: string, rounds: number): string {
  const [{ adapter }] = results;
  return [
    `Adapter: ${adapter.name}${adapter.software ? " (software: these are CPU times)" : ""}, in ${browser}`,
    `128 trapezoidal steps, tolerance 1e-5, medians of ${rounds} rounds`,
    "",
    ...Object.entries(ROWS).map(
      ([label, cell]) => label.padEnd(34) + results.map((each) => cell(each).padStart(17)).join(""),
    ),
    "",
  ].join("\n");
}

export function textOf({ title, adapter, rows }: Sheet): string {
  const widths = rows[0].map((_, i) => Math.max(...rows.map((row) => row[i]?.length ?? 0)));
  const lines = rows.map((row) =>
    row.map((cell, i) => (i ? cell.padStart(widths[i] + 3) : cell.padEnd(widths[i]))).join(""),
  );
  return [`${title}, on ${adapter}`, "", ...lines, ""].join("\n");
}
