import { DISPLAY_ATTRIBUTES } from "../src/element/attributes.js";
import type { WaveRelaxElement } from "../src/element/index.js";
import { messageOf } from "../src/errors.js";
import { encodeLink, type Shared } from "../src/io/share-link.js";
import { problemOf } from "./draft.js";
import { copyFrom, find, setUpDialog } from "./page.js";

/** A link sets these attributes and no others. */
export const SHARED_ATTRIBUTES = [...DISPLAY_ATTRIBUTES.filter((name) => name !== "controls"), "paused"];

const MOST_EMBEDDED_CHARACTERS = 2e6;

export function attributesOf(element: WaveRelaxElement): Record<string, string> {
  const names = SHARED_ATTRIBUTES.filter((name) => name !== "time" && element.hasAttribute(name));
  const attributes = Object.fromEntries(names.map((name) => [name, element.getAttribute(name) ?? ""]));
  return element.paused && Number.isFinite(element.time) ? { ...attributes, time: String(element.time) } : attributes;
}

const escaped = (text: string): string => text.replace(/[&"<>]/g, (letter) => `&#${letter.charCodeAt(0)};`);

async function embedCodeOf(shared: Shared): Promise<string> {
  const plain = (_key: string, value: unknown): unknown =>
    ArrayBuffer.isView(value) ? Array.from(value as Float64Array) : value;
  const lines = Object.entries(await problemOf(shared)).map(
    ([key, value]) => `      ${JSON.stringify(key)}: ${JSON.stringify(value, plain)}`,
  );
  // Only these could end the script early, or keep it from ending.
  const json = lines.join(",\n").replace(/<(?=[/!]|script)/gi, "\\u003c");
  if (json.length > MOST_EMBEDDED_CHARACTERS)
    throw new Error('The data is too large to paste. Put the files beside your page, and use <wave-relax src="…">.');
  const attributes = Object.entries(shared.attributes).map(([name, value]) =>
    value ? ` ${name}="${escaped(value)}"` : ` ${name}`,
  );
  return `<script src="${escaped(new URL("wave-relax.min.js", location.href).href)}" defer></script>
<wave-relax${attributes.join("")}>
  <script type="application/json">
    {
${json}
    }
  </script>
</wave-relax>`;
}

export function setUpSharing(current: () => Shared): void {
  const dialog = find<HTMLDialogElement>("#sharing");
  const status = find("[role=status]", dialog);
  const linkOf = async (shared: Shared): Promise<string> => new URL(`#${await encodeLink(shared)}`, location.href).href;
  const offers = (
    [
      ["link", "link", linkOf],
      ["embed", "embed code", embedCodeOf],
    ] as const
  ).map(([id, what, make]) => {
    const [box, button] = [find<HTMLInputElement>(`#${id}`), find<HTMLButtonElement>(`#copy-${id}`)];
    box.addEventListener("focus", () => box.select());
    button.addEventListener("click", async () => (status.textContent = await copyFrom(box, what)));
    return async (shared: Shared): Promise<void> => {
      [box.value, button.disabled] = ["", true];
      try {
        [box.value, button.disabled] = [await make(shared), false];
      } catch (error) {
        status.append(`There is no ${what}. ${messageOf(error).split("\n")[0]} `);
      }
    };
  });
  setUpDialog(dialog, find("#show-sharing"), () => {
    status.textContent = "";
    return Promise.all(offers.map((offer) => offer(current())));
  });
}
