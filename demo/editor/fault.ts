import { messageOf, WaveRelaxError } from "../../src/errors.js";
import { html } from "../../src/view/dom.js";

/** An error as the editors show it. Lines after the first quote an expression, with a caret under the fault. */
export function faultNote(error: unknown, id: string, isAtItsPlace: boolean): HTMLElement {
  const place = isAtItsPlace && error instanceof WaveRelaxError ? `${error.place}: ` : "";
  const message = messageOf(error).replace(/^problem:\d+:\d+: /, "");
  const [sentence, ...quote] = message.slice(message.startsWith(place) ? place.length : 0).split("\n");
  const note = html("div", { class: "fault", role: "alert", id }, sentence);
  if (quote.length > 0) note.append(html("pre", {}, quote.map((line) => line.replace(/^ {2}/, "")).join("\n")));
  return note;
}

/** A long quote starts at its caret. */
export function revealCaret(note: HTMLElement): void {
  const quote = note.querySelector("pre");
  const lines = quote?.textContent.split("\n") ?? [];
  const longest = Math.max(...lines.map(({ length }) => length));
  if (quote)
    quote.scrollLeft = (quote.scrollWidth * (lines.at(-1) ?? "").indexOf("^")) / longest - quote.clientWidth / 2;
}
