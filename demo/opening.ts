import { WaveRelaxError } from "../src/errors.js";
import { decodeText } from "../src/io/text.js";
import type { Draft } from "./draft.js";
import { find, onClick } from "./page.js";

/** More text than this makes an editor crawl. */
const MOST_TEXT_BYTES = 2e6;
const MOST_DATA_BYTES = 260e6;
const DATA_FILE = /\.(npy|csv|tsv|txt|dat|mtx)$/i;

/** A problem file starts a new draft. Data files alone join the current one. */
export async function draftFrom(chosen: readonly File[], current: Draft): Promise<Draft> {
  const problems = chosen.filter(({ name }) => !DATA_FILE.test(name));
  if (problems.length > 1)
    throw new WaveRelaxError("file", `Open one problem at a time, not ${problems[0].name} and ${problems[1].name}.`);
  const bytesOf = async (file: File, most: number): Promise<Uint8Array> => {
    if (file.size <= most) return new Uint8Array(await file.arrayBuffer());
    const message = `${file.name} is too large: the playground opens up to ${most / 1e6} MB. Put arrays in .npy files.`;
    throw new WaveRelaxError("too-large", message);
  };
  const text = problems[0] ? decodeText(await bytesOf(problems[0], MOST_TEXT_BYTES)) : current.text;
  if (text.includes("\0"))
    throw new WaveRelaxError("file", `${problems[0].name} is not text. A problem is a .json file.`);
  const files = new Map(problems[0] ? [] : current.files);
  for (const file of chosen) if (DATA_FILE.test(file.name)) files.set(file.name, await bytesOf(file, MOST_DATA_BYTES));
  return { text, files };
}

/** By the button, or by dropping files anywhere on the page. */
export function setUpOpening(onFiles: (files: File[]) => void): void {
  const chooser = find<HTMLInputElement>("#files");
  onClick(find("#open"), () => chooser.click());
  chooser.addEventListener("change", () => {
    const files = [...(chooser.files ?? [])];
    chooser.value = "";
    if (files.length > 0) onFiles(files);
  });
  addEventListener("dragover", (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
  addEventListener("drop", (event) => {
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    onFiles([...event.dataTransfer.files]);
  });
}
