import { brief } from "../errors.js";
import type { Progress } from "../solve/options.js";
import type { Report } from "../solve/report.js";

/** Users' text must not steer the terminal. */
export const printable = (text: string): string => text.replace(/[^\P{Cc}\n]/gu, " ");

/** One line on standard error, rewritten in place on a terminal. A log gets a new line every few seconds. */
export class ProgressLine {
  private readonly inPlace = Boolean(process.stderr.isTTY);
  private shownAt = -Infinity;

  show({ fraction, t, window, iteration }: Progress): void {
    const now = performance.now();
    if (now - this.shownAt < (this.inPlace ? 100 : 5000) && fraction < 1) return;
    this.shownAt = now;
    const text = `${Math.floor(100 * fraction)}%, t = ${brief(t)}, window ${window + 1}, iteration ${iteration}`;
    process.stderr.write(this.inPlace ? `\r${text}\x1b[K` : `${text}\n`);
  }

  clear(): void {
    if (this.inPlace) process.stderr.write("\r\x1b[K");
  }
}

export function warningOf({ error, reliableUntil }: NonNullable<Report["sensitivity"]>): string {
  const size = error < 1 ? `about ${error.toExponential(0)} of the range` : "the size of the solution";
  return (
    `Warning: this problem magnifies small errors, to ${size}. ` +
    `The result is within the tolerance only up to t = ${brief(reliableUntil)}.`
  );
}

const perField = (errors: Record<string, number> = {}): string =>
  Object.entries(errors)
    .map(([name, error]) => `${name}: ${error.toExponential(3)}`)
    .join(", ");

export function describeMethod({ method, options }: Pick<Report, "method" | "options">): Record<string, string> {
  const { cycle, smoothing, ...others } = options;
  return {
    method: smoothing ? `${method}, ${cycle}(${smoothing}) cycles` : method,
    options: Object.entries(smoothing ? others : options)
      .map(([name, value]) => `${name} ${value}`)
      .join(", "),
  };
}

export function describeReport(report: Report): string {
  const rows = {
    status: report.status,
    ...describeMethod(report),
    convection:
      report.convection &&
      {
        central: "central differences",
        upwind: "upwind differences",
        hybrid: "upwind where the cell Péclet number passes 1",
      }[report.convection],
    windows: `${report.windows}${report.retries ? `, and ${report.retries} tried again shorter` : ""}`,
    steps: report.steps && `${report.steps.accepted}, and ${report.steps.rejected} rejected`,
    iterations: report.steps && !report.iterations ? undefined : String(report.iterations),
    tolerance: report.tolerance === undefined ? undefined : String(Number(report.tolerance.toPrecision(2))),
    period: report.period && String(Number(report.period.toPrecision(8))),
    errors: perField(report.errors),
    estimated: perField(report.estimatedErrors),
    recoveries: report.recoveries && String(report.recoveries),
    seconds: `${report.seconds.setup.toFixed(2)} set-up, ${report.seconds.solve.toFixed(2)} solve`,
    memory: `${(report.gpuBytes / 2 ** 20).toFixed(1)} MiB on the GPU`,
    adapter: `${report.adapter.name}${report.adapter.software ? " (software)" : ""}`,
  };
  return table(rows);
}

/** A row with nothing to say is left out. */
export function table(rows: Record<string, string | 0 | undefined>): string {
  return Object.entries(rows)
    .flatMap(([label, text]) => (text ? [`${label.padEnd(12)}${text}`] : []))
    .join("\n");
}
