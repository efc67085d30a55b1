import { parse } from "jsonc-parser";
import { messageOf } from "../src/errors.js";
import { html } from "../src/view/dom.js";
import { problemOf, stemOf, type Draft } from "./draft.js";
import { find, onClick, setUpDialog } from "./page.js";
import { inWorker } from "./worker/client.js";

const FORMATS = [
  ["json", "Problem", "The text in the editor. The command line and the library read it too."],
  ["npz", "Solution for NumPy", "Every field at every kept time, with the axes."],
  ["csv", "Solution as a table", "A row for each time and node, for spreadsheets."],
  ["png", "Picture", "The last time, or the space-time plane in 1D."],
] as const;

/** Time for the browser to begin saving. */
const URL_LIFE_MS = 60_000;

function save(name: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), URL_LIFE_MS);
}

/** A solution is solved afresh from the text, so it has no paint, and is whole however long the run. */
export function setUpDownloads(current: () => { draft: Draft; field?: string }): void {
  const dialog = find<HTMLDialogElement>("#downloads");
  const status = find("[role=status]", dialog);
  let job = new AbortController();

  async function download(format: (typeof FORMATS)[number][0]): Promise<void> {
    job.abort();
    const { signal } = (job = new AbortController());
    const { draft, field } = current();
    const name = `${stemOf(parse(draft.text)?.title)}.${format}`;
    const onUpdate = (fraction: number): void => void (status.textContent = `Solving: ${Math.floor(100 * fraction)}%`);
    try {
      if (format === "json") save(name, new Blob([draft.text], { type: "application/json" }));
      else {
        onUpdate(0);
        save(name, await inWorker("file", { problem: await problemOf(draft), format, field }, { signal, onUpdate }));
      }
      status.textContent = `Saved as ${name}.`;
    } catch (error) {
      if (!signal.aborted) status.textContent = messageOf(error);
    }
  }

  for (const [format, label, detail] of FORMATS) {
    const button = html(
      "button",
      { type: "button" },
      html("strong", {}, `${label} (.${format})`),
      html("small", {}, detail),
    );
    find(".choices", dialog).append(onClick(button, () => download(format)));
  }
  dialog.addEventListener("close", () => job.abort());
  setUpDialog(dialog, find("#show-downloads"), () => (status.textContent = ""));
}
