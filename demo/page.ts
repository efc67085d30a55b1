// Small things that the pages have in common.
import { setAttributes } from "../src/view/dom.js";

export function find<T extends HTMLElement = HTMLElement>(selector: string, within: ParentNode = document): T {
  return within.querySelector(selector) as T;
}

export function onClick<T extends HTMLElement>(element: T, action: () => unknown): T {
  element.addEventListener("click", () => void action());
  return element;
}

/** Gives a list of tabs its behaviour, and returns a way to choose one by its panel's id. */
export function setUpTabs(list: HTMLElement, onChoice: (panel: string) => void): (panel: string) => void {
  const tabs = [...list.querySelectorAll<HTMLElement>("[role=tab]")];
  const panelOf = (tab: HTMLElement): string => tab.getAttribute("aria-controls") ?? "";
  const mark = (panel: string): void => {
    for (const tab of tabs) {
      const isChosen = panelOf(tab) === panel;
      setAttributes(tab, { "aria-selected": String(isChosen), tabindex: isChosen ? 0 : -1 });
      find(`#${panelOf(tab)}`).hidden = !isChosen;
    }
  };
  const choose = (panel: string): void => {
    mark(panel);
    onChoice(panel);
  };
  tabs.forEach((tab, i) => {
    onClick(tab, () => choose(panelOf(tab)));
    tab.addEventListener("keydown", ({ key }) => {
      if (key !== "ArrowLeft" && key !== "ArrowRight") return;
      const next = tabs[(i + (key === "ArrowLeft" ? tabs.length - 1 : 1)) % tabs.length];
      next.focus();
      choose(panelOf(next));
    });
  });
  mark(panelOf(tabs[0]));
  return choose;
}

/** The button opens the dialog, and a click beside the dialog closes it. */
export function setUpDialog(dialog: HTMLDialogElement, button: HTMLElement, onOpen: () => unknown): void {
  onClick(button, () => {
    dialog.showModal();
    return onOpen();
  });
  dialog.addEventListener("pointerdown", ({ target, clientX: x, clientY: y }) => {
    const { left, right, top, bottom } = dialog.getBoundingClientRect();
    if (target === dialog && (x < left || x > right || y < top || y > bottom)) dialog.close();
  });
}

/** Returns what to tell the visitor. */
export async function copyFrom(box: HTMLInputElement | HTMLTextAreaElement, what: string): Promise<string> {
  try {
    await navigator.clipboard.writeText(box.value);
    return `The ${what} is copied.`;
  } catch {
    box.select();
    return `The browser did not let the page copy. The ${what} is selected: copy it yourself.`;
  }
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
