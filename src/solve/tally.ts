// The figures of the report that add up over the windows.
import type { Report, Tally } from "./report.js";

/** An endless pass keeps the histories of only this many windows. */
const ENDLESS_HISTORY = 1000;

export function tallyOf({ windows, retries, refinements, iterations, history, errors, period }: Report): Tally {
  return {
    ...{ windows, retries, iterations, history },
    ...(refinements && { refinements }),
    ...(errors && { errors }),
    ...(period && { period }),
  };
}

/** Without a tally, back to nothing. */
export function restoreTally(report: Report, tally: Tally | undefined): void {
  for (const key of ["refinements", "errors"] as const) delete report[key];
  Object.assign(report, { windows: 0, retries: 0, iterations: 0 }, tally);
  report.history = tally?.history.slice(0, tally.windows) ?? [];
}

export function noteWindow(report: Report, history: number[], isEndless: boolean): void {
  report.windows++;
  // A saved tally shares the list, and could not tell its own entries from later ones once the oldest are gone.
  if (isEndless) report.history = report.history.slice(1 - ENDLESS_HISTORY);
  report.history.push(history);
}

export function noteError(report: Report, field: string, error: number): void {
  const earlier = report.errors && Object.hasOwn(report.errors, field) ? report.errors[field] : 0;
  report.errors = { ...report.errors, [field]: Math.max(earlier, error) };
}
