import { html, setAttributes, svg } from "../view/dom.js";

/** Outlines on a grid of 24 by 24. */
const ICONS = {
  play: "M8 5.5v13l11-6.5z",
  pause: "M7.5 6h2v12h-2zM14.5 6h2v12h-2z",
  restart: "M5.2 9.5a7.2 7.2 0 1 1-.1 4.7M4.5 4.8v5h5",
  endless: "M12 12c-1.8-2.6-3.2-4-5.2-4a4 4 0 0 0 0 8c2 0 3.4-1.4 5.2-4s3.2-4 5.2-4a4 4 0 0 1 0 8c-2 0-3.4-1.4-5.2-4z",
  paint: "M19.5 4.5c-3 1-7 5-9 8.5l1.5 1.5c3.5-2 6.5-7 7.5-10zM8.5 15c-3 0-2 3.5-4.5 4.5 4 1 6.5-.5 6-3z",
  settings: "M4 8h8m4 0h4M4 16h4m4 0h8M14 6a2 2 0 1 0 .01 0zM10 14a2 2 0 1 0 .01 0z",
};

export function icon(name: keyof typeof ICONS): SVGElement {
  return svg("svg", { viewBox: "0 0 24 24", "aria-hidden": "true", class: name }, svg("path", { d: ICONS[name] }));
}

export function iconButton(name: keyof typeof ICONS, label: string, onClick: () => void): HTMLButtonElement {
  const button = html("button", { type: "button", class: "icon", "aria-label": label, title: label }, icon(name));
  button.addEventListener("click", onClick);
  return button;
}

export function chooser(label: string, onChoice: (value: string) => void): HTMLSelectElement {
  const select = html("select", { "aria-label": label, title: label });
  select.addEventListener("change", () => onChoice(select.value));
  return select;
}

/** Options are pairs of a value and its label. A choice of one is hidden. */
export function offer(select: HTMLSelectElement, options: readonly (readonly string[])[], chosen: string): void {
  if (String(Array.from(select.options, ({ value, text }) => [value, text])) !== String(options))
    select.replaceChildren(...options.map(([value, label]) => new Option(label, value)));
  select.value = chosen;
  setAttributes(select, { hidden: options.length < 2 });
}

/** Sets a slider, and how far its track is filled. */
export function setSlider(slider: HTMLInputElement, value: number): void {
  if (slider.valueAsNumber !== value) slider.valueAsNumber = value;
  const [least, most] = [Number(slider.min), Number(slider.max)];
  slider.style.setProperty("--filled", String((slider.valueAsNumber - least) / (most - least || 1)));
}
