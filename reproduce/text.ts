// A table as Markdown, which also reads well in a terminal.
import type { Outcome } from "./measure.js";
import { shortest, type Values } from "./table.js";

const HEAD = ["Case", "Published", "Reference", "Measured", "Tolerance", "Verdict"];

const digitsOf = (value: number): number => value.toExponential().replace(/e.*|\D/g, "").length;

function listed(values: Values | string = ""): string {
  if (typeof values === "string") return values;
  // A ratio that a source prints as 1 : 2.47 has no last digit.
  const rounded = (value: number): number => (digitsOf(value) > 15 ? Number(value.toPrecision(3)) : value);
  return [values].flat().map(rounded).map(shortest).join(", ");
}

/** With a digit more than its targets have, so that the distance from them shows. */
function measuredText({ measured, published, reference }: Outcome["rows"][number]): string {
  const targets = [published, reference].flat().filter((value) => typeof value === "number");
  const digits = Math.max(3, ...targets.map((value) => (digitsOf(value) > 15 ? 3 : digitsOf(value) + 1)));
  const text = (value: number): string => {
    if (Number.isInteger(value) && Math.abs(value) < 1e5) return String(value);
    const isPlain = Math.abs(value) >= 1e-3 && Math.abs(value) < 10 ** Math.min(digits, 5);
    return isPlain ? value.toPrecision(digits) : value.toExponential(digits - 1).replace("+", "");
  };
  return [measured].flat().map(text).join(", ");
}

function grid(rows: string[][]): string {
  const lines = [HEAD, ...rows];
  const columns = HEAD.flatMap((_, c) => (rows.some((row) => row[c]) ? [c] : []));
  const widthOf = (c: number): number => Math.max(...lines.map((line) => line[c].length));
  const textOf = (line: string[]): string => `| ${columns.map((c) => line[c].padEnd(widthOf(c))).join(" | ")} |`;
  return [HEAD, HEAD.map((_, c) => "-".repeat(widthOf(c))), ...rows].map(textOf).join("\n");
}

export function tableText(outcome: Outcome, adapter: string): string {
  const { name, title, runsOn, setUp, notes = [], rows, failures } = outcome;
  const where = runsOn === "gpu" ? `ran on the GPU (${adapter})` : "is a float64 prediction on the host";
  const cells = rows.map((row) => {
    const { label, published, reference, tolerance, verdict } = row;
    return [label, listed(published), listed(reference), measuredText(row), tolerance, verdict];
  });
  const remarks = [...failures.map((failure) => `FAILS: ${failure.replace(/\s+/g, " ")}`), ...notes];
  const parts = [`### ${title}`, `${setUp}\n\`${name}\` ${where}.`, rows.length > 0 && grid(cells)];
  return [...parts, remarks.map((remark) => `- ${remark}`).join("\n")].filter(Boolean).join("\n\n");
}

/** Counts in the text, so that it also serves a page whose tables come from several runs. */
export function summaryOf(text: string): string {
  const count = (verdict: string): number => text.match(new RegExp(`\\| ${verdict} *\\|$`, "gm"))?.length ?? 0;
  const failed = count("FAILS") + (text.match(/^- FAILS: /gm)?.length ?? 0);
  return (
    `Tables: ${text.match(/^### /gm)?.length ?? 0}. Rows that hold: ${count("holds")}. ` +
    `Reference only: ${count("reference only")}. Known misses: ${count("known miss")}. Failures: ${failed}.`
  );
}

export const LEGEND = `- **Published** is the number in the source. It is empty where the source has only a plot, or nothing.
- **Reference** comes from an independent float64 calculation of the same set-up, or from theory. It is not the authors'.
- **Tolerance** is about the reference if there is one, and else about the published number.
- **Verdict**: "holds" is within the tolerance of every number in the row. "reference only" is within that of the reference, but not
  of the published number. "known miss" is outside it, at the value that is expected. "FAILS" is anything else.`;
