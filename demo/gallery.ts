import { html } from "../src/view/dom.js";
import { EXAMPLES, type Example } from "./examples.js";
import { counted, find, setUpDialog } from "./page.js";
import { bakedThumbnail, drawThumbnail } from "./thumbnails.js";

function factsOf({ problem: { domain, subdomains, data, initial, time } }: Example): string {
  const dimensions = Object.keys({ ...domain, ...subdomains?.[0]?.domain }).length;
  const fields = counted(Object.keys(initial ?? {}).filter((name) => !name.startsWith("dt(")).length, "field");
  const space = dimensions ? `${dimensions}D` : data ? "Matrices" : "ODE";
  return [space, fields, time?.period && "periodic", subdomains && counted(subdomains.length, "part")]
    .filter(Boolean)
    .join(" · ");
}

function cardOf(example: Example): HTMLElement {
  const { name, problem } = example;
  const equations = [problem.equations].flat().join("; ");
  return html(
    "li",
    {},
    html(
      "a",
      { href: `#example=${encodeURIComponent(name)}` },
      html("div", { class: "thumbnail" }, html("img", { alt: "", loading: "lazy", src: bakedThumbnail(example) })),
      html("strong", {}, problem.title ?? name),
      html("code", { title: equations }, equations),
      html("small", {}, factsOf(example)),
    ),
  );
}

/** Each card is a link, so the page's history does the rest. */
export function setUpGallery(): void {
  const dialog = find<HTMLDialogElement>("#gallery");
  const search = find<HTMLInputElement>("input", dialog);
  // Examples that check accuracy are the least to look at.
  const examples = EXAMPLES.toSorted((a, b) => Number("exact" in a.problem) - Number("exact" in b.problem));
  const cards = examples.map(cardOf);
  find(".cards", dialog).append(...cards);
  for (const card of cards) card.addEventListener("click", () => dialog.close());

  search.addEventListener("input", () => {
    const words = search.value.toLowerCase().split(/\s+/);
    cards.forEach((card, i) => {
      const text = `${examples[i].name} ${card.textContent}`.toLowerCase();
      card.hidden = !words.every((word) => text.includes(word));
    });
    find("[role=status]", dialog).textContent = cards.every(({ hidden }) => hidden) ? "No example matches." : "";
  });

  setUpDialog(dialog, find("#show-gallery"), async () => {
    const closing = new AbortController();
    dialog.addEventListener("close", () => closing.abort(), { once: true });
    for (const [i, example] of examples.entries()) {
      const image = find<HTMLImageElement>("img", cards[i]);
      if (image.src) continue;
      // A card without a picture still opens its example, which then says what is wrong.
      const picture = await drawThumbnail(example, closing.signal).catch(() => undefined);
      if (picture) image.src = URL.createObjectURL(picture);
    }
  });
}
