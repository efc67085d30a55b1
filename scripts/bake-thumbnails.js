// Brings demo/thumbnails/ up to date with examples/. It only saves time: the gallery draws a missing picture itself.
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { findBrowsers } from "../dist/browser.js";
import { startChromium } from "./chromium.js";

const folder = new URL("../demo/thumbnails/", import.meta.url);
mkdirSync(folder, { recursive: true });
const chromium = await startChromium(findBrowsers()[0], { prefersGpu: true });
try {
  const page = await chromium.open("/blank");
  const names = await page.evaluate(async () => {
    Object.assign(window, await import("/demo/examples.ts"), await import("/demo/thumbnails.ts"));
    return window.EXAMPLES.map(window.thumbnailName);
  });
  for (const [index, name] of names.entries()) {
    if (existsSync(new URL(name, folder))) continue;
    console.error(`Drawing ${name} ...`);
    const bytes = await page.evaluate(async (i) => (await window.drawThumbnail(window.EXAMPLES[i])).bytes(), index);
    writeFileSync(new URL(name, folder), bytes);
  }
  for (const name of readdirSync(folder)) if (!names.includes(name)) rmSync(new URL(name, folder));
} finally {
  await chromium.close();
}
