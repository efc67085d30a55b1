import { messageOf } from "../src/errors.js";
import type { Problem, Report } from "../src/index.js";
import { html, setText } from "../src/view/dom.js";
import { formatNumber } from "../src/view/numbers.js";
import { counted, onClick } from "./page.js";
import { inWorker } from "./worker/client.js";

type Tone = "busy" | "good" | "doubtful" | "bad";

function verdictOf({ status, tolerance, sensitivity, period }: Report): [Tone, string, string] {
  const found = period ? `, with a period of ${formatNumber(period, 5)}` : "";
  if (status === "converged")
    return ["good", "Converged", (tolerance ? ` to ${formatNumber(tolerance, 2)}` : "") + found];
  if (status === "stopped") return ["doubtful", "Stopped", " after a fixed number of iterations, unchecked"];
  if (status !== "sensitive") return ["busy", "Solving", ""];
  const until = sensitivity ? ` after t = ${formatNumber(sensitivity.reliableUntil, 3)}` : "";
  return ["doubtful", "Sensitive", `: this problem magnifies small errors, so do not trust the details${until}`];
}

/** Says how far the solution on show can be trusted. */
export class Check {
  readonly #root: HTMLElement;
  readonly #word = html("strong");
  readonly #verdict = html("span");
  readonly #cost = html("small");
  readonly #warnings = html("div", { role: "status" });
  readonly #errors = html("div", { role: "status" });
  readonly #button: HTMLButtonElement;
  #job = new AbortController();

  constructor(root: HTMLElement, problem: () => Promise<Problem>) {
    this.#root = root;
    const title = "Solves again on another grid, to see how far this one is from the equation's own solution";
    this.#button = onClick(html("button", { type: "button", title }, "Estimate error"), () => this.#estimate(problem));
    const headline = html("div", { role: "status" }, this.#word, this.#verdict);
    root.append(html("div", {}, headline, this.#cost, this.#warnings, this.#errors), this.#button);
  }

  /** The problem has changed. */
  reset(): void {
    this.#job.abort();
    this.#errors.textContent = "";
    this.#button.disabled = false;
    this.say("busy", "Solving", "");
  }

  say(tone: Tone, word: string, rest: string): void {
    this.#root.dataset.tone = tone;
    this.#button.hidden = tone === "bad";
    setText(this.#word, word);
    setText(this.#verdict, rest);
    this.#cost.textContent = "";
    setText(this.#warnings, "");
  }

  show(report: Report, isEndless: boolean): void {
    const { iterations, steps, windows, seconds, adapter, errors = {} } = report;
    const [tone, word, rest] = verdictOf(report);
    if (isEndless && tone === "busy") this.say("good", "Running", ": each window has converged");
    else {
      const exact = Object.entries(errors).map(([name, error]) => `${formatNumber(error, 2)} in ${name}`);
      const isKnown = tone !== "busy" && exact.length > 0;
      this.say(tone, word, rest + (isKnown ? `. Against the exact solution, the error is ${exact.join(", ")}` : ""));
    }
    setText(this.#warnings, report.warnings?.join(" ") ?? "");
    this.#cost.textContent =
      `${steps && !iterations ? counted(steps.accepted, "step") : counted(iterations, "iteration")} in ${counted(windows, "window")}, ` +
      `${formatNumber(seconds.solve, 2)} s on ${adapter.name}${adapter.software ? " (software)" : ""}`;
  }

  async #estimate(problem: () => Promise<Problem>): Promise<void> {
    const { signal } = (this.#job = new AbortController());
    this.#button.disabled = true;
    this.#errors.textContent = "Estimating the error…";
    try {
      const { report, ranges } = await inWorker("estimate", await problem(), { signal });
      const parts = Object.entries(report.estimatedErrors ?? {}).map(([name, error]) => {
        const share = ranges[name] > 0 ? ` (${formatNumber((100 * error) / ranges[name], 2)}% of its range)` : "";
        return `${formatNumber(error, 2)} in ${name}${share}`;
      });
      const [tone, word, rest] = verdictOf(report);
      this.#errors.textContent =
        (parts.length > 0
          ? `The grid and the steps cause an error of about ${parts.join(", ")}.`
          : "There is no estimate.") + (tone === "good" ? "" : ` ${word}${rest}.`);
    } catch (error) {
      if (signal.aborted) return;
      this.#errors.textContent = `There is no estimate. ${messageOf(error)}`;
    }
    this.#button.disabled = false;
  }
}
