import { problemOf } from "./draft.js";
import type { Example } from "./examples.js";
import { inWorker } from "./worker/client.js";

const baked = import.meta.glob<string>("./thumbnails/*.webp", { query: "?url", import: "default", eager: true });

/** It changes with the example's text, so a baked picture is never out of date. */
export function thumbnailName({ name, text }: Example): string {
  let hash = 0x811c9dc5;
  for (const letter of text.replace(/\s/g, "")) hash = Math.imul(hash ^ letter.charCodeAt(0), 0x01000193);
  return `${name}.${(hash >>> 0).toString(36)}.webp`;
}

export const bakedThumbnail = (example: Example): string | undefined => baked[`./thumbnails/${thumbnailName(example)}`];

export async function drawThumbnail({ text }: Example, signal?: AbortSignal): Promise<Blob> {
  return inWorker("thumbnail", await problemOf({ text, files: new Map() }), { signal });
}
