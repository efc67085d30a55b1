import { WaveRelaxError } from "../../src/errors.js";
import { locate } from "../../src/io/locate.js";
import { html, setAttributes } from "../../src/view/dom.js";
import { faultNote, revealCaret } from "./fault.js";

/** A longer text is not coloured, to keep typing quick. */
const MOST_COLOURED_CHARACTERS = 30_000;
const TOKENS =
  /(?<key>"(?:\\.|[^"\\])*"(?=\s*:))|(?<text>"(?:\\.|[^"\\])*"?)|(?<comment>\/\/.*)|(?<number>-?\d[\d.eE+-]*)|[^"/\d-]+|./gs;

function coloured(line: string): (Node | string)[] {
  return Array.from(line.matchAll(TOKENS), ({ 0: token, groups = {} }) => {
    const kind = Object.keys(groups).find((name) => groups[name]);
    return kind ? html("span", { class: kind }, token) : token;
  });
}

/** The whole text. A plain text area lies over a coloured copy with line numbers. */
export class TextEditor {
  readonly #root: HTMLElement;
  readonly #copy = html("div", { class: "lines", "aria-hidden": "true" });
  readonly #area = html("textarea", { "aria-label": "Problem as JSON", spellcheck: "false", autocapitalize: "off" });

  constructor(root: HTMLElement, onEdit: (text: string) => void) {
    this.#root = root;
    root.append(html("div", { class: "code" }, this.#copy, this.#area));
    this.#area.addEventListener("input", () => {
      this.#colour();
      onEdit(this.#area.value);
    });
  }

  show(text: string): void {
    this.#area.value = text;
    this.#colour();
  }

  /** Marks the line that an error names, and shows its message. Without one, it clears. */
  mark(error?: unknown): void {
    this.#root.querySelector(".fault")?.remove();
    this.#copy.querySelector(".faulty")?.classList.remove("faulty");
    const isFaulty = error !== undefined;
    setAttributes(this.#area, { "aria-invalid": isFaulty && "true", "aria-describedby": isFaulty && "json-fault" });
    if (!isFaulty) return;
    const detail = error instanceof WaveRelaxError ? error : undefined;
    const line = detail?.file === "problem" ? detail.line : locate(this.#area.value, detail?.place ?? "", detail)?.line;
    const note = faultNote(error, "json-fault", false);
    if (line) note.prepend(html("strong", {}, `Line ${line}: `));
    if (line && !this.#copy.matches(".plain")) this.#copy.children[line - 1]?.classList.add("faulty");
    this.#root.append(note);
    revealCaret(note);
  }

  #colour(): void {
    const text = this.#area.value;
    const isPlain = this.#copy.classList.toggle("plain", text.length > MOST_COLOURED_CHARACTERS);
    if (isPlain) return this.#copy.replaceChildren(html("div", {}, `${text}\n`));
    this.#copy.replaceChildren(...text.split("\n").map((line) => html("div", {}, ...coloured(line))));
  }
}
