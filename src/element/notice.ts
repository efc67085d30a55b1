import { isDeviceCode, messageOf, WaveRelaxError } from "../errors.js";
import { html, setText } from "../view/dom.js";

const BROWSERS =
  "Current versions of Chrome, Edge, Safari and Firefox have WebGPU. On Linux and on older phones it may have to be " +
  "turned on, under chrome://flags or about:config.";

function headingOf(code: string): string {
  if (code === "no-adapter") return "This needs WebGPU";
  if (code === "file") return "The problem could not be loaded";
  if (code === "invalid-argument") return "A setting is wrong";
  return isDeviceCode(code) ? "The GPU gave up" : "This could not be solved";
}

/** Says what the element is waiting for, or what went wrong. */
export class Notice {
  readonly status = html("div", { class: "status", role: "status" });
  readonly alert = html("div", { class: "alert", part: "error", role: "alert" });
  #error: unknown;

  constructor(private readonly onRetry: () => void) {}

  wait(text: string): void {
    setText(this.status, text);
  }

  /** `undefined` takes the message away. */
  fail(error: unknown): void {
    if (error === this.#error) return;
    this.#error = error;
    if (error === undefined) return this.alert.replaceChildren();
    const code = error instanceof WaveRelaxError ? error.code : "";
    // Further lines quote an expression, with a caret under the fault.
    const [sentence, ...quote] = messageOf(error).split("\n");
    const retry = html("button", { type: "button" }, "Try again");
    retry.addEventListener("click", this.onRetry);
    const content = html(
      "div",
      {},
      html("strong", {}, headingOf(code)),
      html("p", {}, sentence),
      quote.length > 0 && html("pre", {}, quote.join("\n")),
      code === "no-adapter" && html("p", {}, BROWSERS),
      (code === "file" || isDeviceCode(code)) && retry,
    );
    this.alert.replaceChildren(content);
  }
}
