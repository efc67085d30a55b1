import { inline } from "./edits.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** How a box's text and a value stand for each other. */
interface Codec {
  show(value: unknown): string;
  read(text: string): unknown;
}

export const shown = (value: unknown): string =>
  typeof value === "string" ? value : value === undefined ? "" : inline(value);
export const TEXT: Codec = { show: shown, read: (text) => text };
export const OPTIONAL_TEXT: Codec = { show: shown, read: (text) => (text.trim() ? text : undefined) };
export const FORMULA: Codec = {
  show: shown,
  read: (text) => (NUMBER.test(text.trim()) && Number.isFinite(Number(text)) ? Number(text) : text),
};
export const CONDITIONS: Codec = {
  show: (value) => [value].flat().map(shown).join("; "),
  read(text) {
    const parts = text
      .split(";")
      .map((part) => part.trim())
      .filter(Boolean);
    return parts.length > 1 ? parts : (parts[0] ?? "");
  },
};
