import { borrowDevice } from "../../src/element/device.js";
import { chooser, iconButton, icon, offer, setSlider } from "../../src/element/widgets.js";
import { messageOf } from "../../src/errors.js";
import type { Problem } from "../../src/index.js";
import { cssColour, lineColour } from "../../src/view/colormaps.js";
import { html, setAttributes } from "../../src/view/dom.js";
import { clamp, formatNumber } from "../../src/view/numbers.js";
import { counted } from "../page.js";
import { TabJob } from "../tab-job.js";
import { inWorker } from "../worker/client.js";
import { Chart } from "./chart.js";
import "./iterations.css";

import { Sheets } from "./sheets.js";
import type { Finding, History, Overview } from "./study.js";

const WINDOWS = [8, 16, 32, 64, 128, 256, 512];
const STEP_MS = 800;
/** Below this, rounding blurs a convergence factor. */
const CLEAN_ERROR = 2e-5;

/** By how much an iteration shrinks the error, on average. */
function factorOf({ iterates }: History): string {
  const errors = iterates.map(({ error }) => error);
  if (!errors.every(Number.isFinite)) return "diverges";
  if (errors[0] < CLEAN_ERROR || errors.length < 2) return "–";
  const settled = errors.findIndex((error) => error < CLEAN_ERROR);
  const last = settled < 0 ? errors.length - 1 : settled;
  return formatNumber((errors[last] / errors[0]) ** (1 / last), 2);
}

/** Steps through the iterates of one window, and compares the methods' histories. */
export class Iterations {
  readonly #status = html("p", { class: "note", role: "status" });
  readonly #holders = [html("div", { class: "sheet" }), html("div", { class: "sheet" })];
  readonly #captions = [html("figcaption"), html("figcaption")];
  readonly #slider = html("input", { type: "range", min: 0, max: 0, "aria-label": "Iteration" });
  readonly #count = html("span", { class: "count" });
  readonly #play = iconButton("play", "Play the iterations", () => this.#setPlaying(!this.#timer));
  readonly #fields = chooser("Field", () => this.#draw());
  readonly #windows = chooser("Steps in the window", (steps) => this.#start(Number(steps)));
  readonly #methods = html("div");
  readonly #body: HTMLElement;
  readonly #chart: Chart;
  readonly #job = new TabJob();
  #device: GPUDevice | undefined;
  #overview: Overview | undefined;
  #histories: readonly History[] = [];
  #method = 0;
  #sheets: Sheets | undefined;
  #timer: ReturnType<typeof setInterval> | undefined;

  constructor(root: HTMLElement) {
    const plot = html("div", { class: "chart", role: "img", "aria-label": "The error of each method, by iteration" });
    this.#chart = new Chart(plot, (iteration) => this.#pick(iteration));
    this.#slider.addEventListener("input", () => this.#pick(this.#slider.valueAsNumber));
    const figures = this.#holders.map((holder, i) => html("figure", {}, this.#captions[i], holder));
    const legend = html("legend", {}, html("span", {}, "Method"), html("span", {}, "Mean factor"));
    this.#body = html(
      "div",
      { class: "study", hidden: true },
      html("div", { class: "stepper" }, this.#play, this.#slider, this.#count, this.#fields, this.#windows),
      html("div", { class: "sheets" }, ...figures),
      html("div", { class: "histories" }, plot, html("fieldset", {}, legend, this.#methods)),
    );
    const intro =
      "Time stepping finds one time after another. Waveform relaxation improves a whole window of time at once.";
    root.append(html("p", {}, intro), this.#body, this.#status);
  }

  /** Without a problem, the view rests. */
  show(problem: Problem | undefined): void {
    if (!problem) this.#setPlaying(false);
    if (this.#job.turnTo(problem)) void this.#start();
  }

  readonly #onDeviceLost = (): void => {
    const problem = this.#job.forget();
    if (this.#body.parentElement?.checkVisibility()) this.show(problem);
  };

  #start(steps?: number): Promise<void> {
    return this.#job.run(
      async (problem, signal) => {
        this.#setPlaying(false);
        this.#body.classList.add("stale");
        this.#status.textContent = "Iterating…";
        this.#device = await borrowDevice(this.#onDeviceLost);
        await inWorker("study", { problem, steps }, { signal, onUpdate: (finding) => this.#take(finding) });
        this.#status.textContent = "";
      },
      (error) => {
        this.#status.textContent = messageOf(error);
        this.#body.hidden = this.#body.matches(".stale");
      },
    );
  }

  #take(finding: Finding): void {
    if ("overview" in finding) {
      const { fields, steps, mostSteps = 0 } = (this.#overview = finding.overview);
      this.#histories = [];
      const lengths = [...new Set([...WINDOWS.filter((each) => each < mostSteps), steps, mostSteps || steps])].sort(
        (a, b) => a - b,
      );
      offer(
        this.#windows,
        lengths.map((each) => [String(each), `Window of ${counted(each, "step")}`]),
        String(steps),
      );
      offer(
        this.#fields,
        fields.map((name, f) => [String(f), name]),
        "0",
      );
      return;
    }
    const { history } = finding;
    if (this.#histories.length === 0) {
      this.#methods.replaceChildren();
      this.#body.classList.remove("stale");
      [this.#body.hidden, this.#method, this.#slider.value] = [false, history.method, "0"];
      this.#setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
    }
    this.#histories = [...this.#histories, history];
    const radio = html("input", { type: "radio", name: "method", checked: history.method === this.#method });
    radio.style.accentColor = cssColour(lineColour(history.method));
    radio.addEventListener("change", () => {
      this.#method = history.method;
      this.#draw();
    });
    const swatch = html("i");
    swatch.style.background = radio.style.accentColor;
    const name = html("span", {}, history.label);
    this.#methods.append(html("label", {}, radio, swatch, name, html("span", { class: "factor" }, factorOf(history))));
    this.#draw();
  }

  #pick(iteration: number): void {
    this.#setPlaying(false);
    this.#slider.valueAsNumber = iteration;
    this.#draw();
  }

  #setPlaying(isPlaying: boolean): void {
    clearInterval(this.#timer);
    const step = (): void => {
      this.#slider.valueAsNumber = (this.#slider.valueAsNumber + 1) % (Number(this.#slider.max) + 1);
      this.#draw();
      if (this.#slider.value === this.#slider.max) this.#setPlaying(false);
    };
    this.#timer = isPlaying ? setInterval(step, STEP_MS) : undefined;
    const label = `${isPlaying ? "Pause" : "Play"} the iterations`;
    setAttributes(this.#play, { "aria-label": label, title: label });
    this.#play.replaceChildren(icon(isPlaying ? "pause" : "play"));
  }

  #draw(): void {
    const history = this.#histories.find(({ method }) => method === this.#method);
    if (!history || !this.#overview || !this.#device) return;
    const field = Number(this.#fields.value);
    if (this.#sheets?.history !== history || this.#sheets.field !== field) {
      this.#sheets?.dispose();
      this.#sheets = new Sheets(this.#device, this.#holders, this.#overview, history, field);
    }
    const last = history.iterates.length - 1;
    const iteration = clamp(this.#slider.valueAsNumber, 0, last);
    this.#slider.max = String(last);
    setSlider(this.#slider, iteration);
    this.#sheets.show(iteration);
    this.#chart.show(this.#histories, this.#method, iteration);
    const cuts = Object.entries(this.#overview.cuts).map(([axis, at]) => `${axis} = ${formatNumber(at, 3)}`);
    const along = cuts.length > 0 ? `, along ${cuts.join(", ")}` : "";
    this.#count.textContent = `Iteration ${iteration}`;
    this.#captions[0].textContent = `${iteration === 0 ? "The first guess" : `After ${counted(iteration, "iteration")}`}${along}`;
    const { error } = history.iterates[iteration];
    this.#captions[1].textContent = Number.isFinite(error)
      ? `Its error, up to ${formatNumber(error, 2)} of the range`
      : "Its error, which has overflowed";
  }
}
