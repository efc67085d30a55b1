import { chooser, offer } from "../../src/element/widgets.js";
import { messageOf } from "../../src/errors.js";
import type { Problem } from "../../src/index.js";
import { factorText } from "../../src/predict/text.js";
import type { SolverSettings } from "../../src/problem/problem.js";
import { html } from "../../src/view/dom.js";
import { formatNumber } from "../../src/view/numbers.js";
import { counted } from "../page.js";
import { TabJob } from "../tab-job.js";
import { inWorker } from "../worker/client.js";
import { colourOf, FactorChart, SERIES, type Row } from "./chart.js";
import "./factors.css";
import type { Forecast, Point } from "./sweep.js";

const METHODS: readonly (readonly [label: string, solver?: SolverSettings])[] = [
  ["The problem's own method"],
  ["V(1,1) cycle", { method: "multigrid", cycle: "V" }],
  ["W(1,1) cycle", { method: "multigrid", cycle: "W" }],
  ["V(1,1), lexicographic", { method: { name: "multigrid", ordering: "lexicographic" }, cycle: "V" }],
  ["Jacobi", { method: "jacobi" }],
  ["Gauss-Seidel", { method: "gauss-seidel" }],
  ["SOR", { method: "sor" }],
  ["Convolution SOR", { method: "convolution-sor" }],
];

/** Plots the predicted convergence factors against τ/h², and measured ones on top. All is computed in the worker. */
export class Factors {
  readonly #methods = chooser("Method to analyse", () => void this.#start());
  readonly #status = html("p", { class: "note", role: "status" });
  readonly #values = SERIES.map(() => html("td"));
  readonly #caption = html("caption");
  readonly #body: HTMLElement;
  readonly #chart: FactorChart;
  readonly #job = new TabJob();

  constructor(root: HTMLElement) {
    const plot = html("div", { class: "plot", role: "img", "aria-label": "Convergence factors, by mesh ratio" });
    this.#chart = new FactorChart(plot);
    const rows = SERIES.map(({ key, label }, i) => {
      const swatch = html("i", { class: key });
      swatch.style.color = colourOf(i);
      return html("tr", {}, html("th", { scope: "row" }, swatch, label), this.#values[i]);
    });
    this.#body = html("div", { class: "findings", hidden: true }, plot, html("table", {}, this.#caption, ...rows));
    offer(
      this.#methods,
      METHODS.map(([label], i) => [String(i), label]),
      "0",
    );
    const intro =
      "The part of the error that an iteration leaves, for shorter and longer steps τ on this grid of spacing h.";
    root.append(html("p", {}, intro), html("div", {}, this.#methods), this.#body, this.#status);
  }

  /** Without a problem, the view rests. */
  show(problem: Problem | undefined): void {
    if (this.#job.turnTo(problem)) void this.#start();
  }

  #start(): Promise<void> {
    const notes: string[] = [];
    const say = (latest: string): void => void (this.#status.textContent = [...notes, latest].join(" ").trim());
    const hideIfStale = (): void => void (this.#body.hidden = this.#body.matches(".stale"));
    return this.#job.run(
      async (problem, signal) => {
        this.#body.classList.add("stale");
        await this.#run(problem, signal, notes, say);
        if (!signal.aborted) hideIfStale();
      },
      (error) => {
        say(messageOf(error));
        hideIfStale();
      },
    );
  }

  async #run(problem: Problem, signal: AbortSignal, notes: string[], say: (latest: string) => void): Promise<void> {
    say("Predicting…");
    const points: Point[] = [];
    const measured = new Map<number | undefined, number>();
    let outline: Extract<Forecast, { subject: Problem }> | undefined;
    const draw = (): void => {
      if (!outline?.own || outline.own.method === "fft") return;
      const { own, isFractional } = outline;
      const label = isFractional ? "τ^δ/h²" : "τ/h²";
      const rowOf = (point: Point): Row => ({ ...point, measured: measured.get(point.step) });
      this.#body.classList.remove("stale");
      this.#body.hidden = false;
      this.#chart.show(
        [own, ...points].map(rowOf).sort((a, b) => a.ratio - b.ratio),
        own.ratio,
        label,
      );
      this.#caption.textContent = `At the problem's ${label} = ${formatNumber(own.ratio, 3)}, on ${counted(own.steps, "step")}`;
      SERIES.forEach(({ key }, i) => {
        const value = rowOf(own)[key];
        this.#values[i].textContent = value === undefined ? "–" : factorText(value);
      });
    };
    const onUpdate = (forecast: Forecast): void => {
      if ("point" in forecast) points.push(forecast.point);
      else outline = forecast;
      draw();
    };
    const predict = (solver?: SolverSettings): Promise<void> =>
      inWorker("predictions", { problem, solver }, { signal, onUpdate });
    await predict(METHODS[Number(this.#methods.value)][1]);
    if (outline?.own?.method === "fft") {
      notes.push(`This problem is solved directly, by the FFT. The plot shows the ${METHODS[1][0]}.`);
      await predict(METHODS[1][1]);
    }
    if (!outline) return;
    const { subject, own, reason } = outline;
    if (reason) {
      notes.push(reason);
      this.#body.hidden = true;
    }

    say("Measuring…");
    const others = points.toSorted((a, b) => a.ratio - b.ratio).filter((_, i) => i % 2 === 0);
    let summary = "";
    await inWorker(
      "measurements",
      { subject, samples: [{}, ...others.map(({ step }) => ({ step }))] },
      {
        signal,
        onUpdate: ({ step, factor, iterations, adapter }) => {
          measured.set(step, factor);
          const what = own ? "Measured" : `The measured factor is ${factorText(factor)},`;
          summary = `${what} in iterations ${iterations.join(" to ")} on ${adapter.name}.`;
          draw();
        },
      },
    );
    say(summary);
  }
}
