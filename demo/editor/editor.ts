import { find, setUpTabs } from "../page.js";
import { Form } from "./form.js";
import { TextEditor } from "./text-editor.js";

/** Two views of one text: a form, and the JSON itself. */
export class Editor {
  readonly #form: Form;
  readonly #json: TextEditor;
  readonly #choose: (panel: string) => void;
  #text = "";
  #error: unknown;

  constructor(onEdit: (text: string) => void) {
    const edited = (text: string): void => onEdit((this.#text = text));
    this.#form = new Form(find("#form"), edited);
    this.#json = new TextEditor(find("#json"), edited);
    this.#choose = setUpTabs(find(".editor .tabs"), () => this.#refresh());
  }

  /** For a text that was not typed here. */
  show(text: string): void {
    this.#text = text;
    if (!this.#refresh()) this.#choose("json");
  }

  mark(error?: unknown): void {
    this.#error = error;
    (find("#form").hidden ? this.#json : this.#form).mark(error);
  }

  /** Says whether the open view can show the text. */
  #refresh(): boolean {
    const isJson = find("#form").hidden;
    if (isJson) this.#json.show(this.#text);
    const isShown = isJson || this.#form.show(this.#text);
    this.mark(this.#error);
    return Boolean(isShown);
  }
}
