import { messageOf, WaveRelaxError } from "../../src/errors.js";
import { html, setAttributes } from "../../src/view/dom.js";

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

/** Shows an error in a form, under the box that it names. Without one, it clears. */
export function markFault(form: HTMLElement, error: unknown): void {
  form.querySelector(".fault")?.remove();
  for (const box of form.querySelectorAll("[aria-invalid]"))
    setAttributes(box, { "aria-invalid": false, "aria-describedby": false });
  if (error === undefined) return;
  const place = (error instanceof WaveRelaxError && error.place) || "";
  const covers = (own: string): boolean => place === own || place.startsWith(`${own}.`) || place.startsWith(`${own}[`);
  const [holder] = [...form.querySelectorAll<HTMLElement>("[data-places]")]
    .flatMap((element) =>
      (element.dataset.places ?? "")
        .split(" ")
        .filter(covers)
        .map((own) => ({ element, own })),
    )
    .sort((a, b) => b.own.length - a.own.length);
  const note = faultNote(error, "form-fault", holder?.own === place);
  (holder?.element ?? form)[holder ? "append" : "prepend"](note);
  for (const box of holder?.element.querySelectorAll<HTMLElement>("[data-place]") ?? []) {
    const own = box.dataset.place ?? "";
    if (covers(own) || (holder.element.matches(".row") && own.startsWith(place)))
      setAttributes(box, { "aria-invalid": "true", "aria-describedby": note.id });
  }
  revealCaret(note);
}
