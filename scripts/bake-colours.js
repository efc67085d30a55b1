// Writes src/io/viridis.ts, so that the library needs no colour package.
import { writeFileSync } from "node:fs";
import { interpolateViridis } from "d3-scale-chromatic";

const lines = Array.from({ length: 16 }, (_, line) =>
  Array.from({ length: 16 }, (_, i) => interpolateViridis((16 * line + i + 0.5) / 256).slice(1)).join(""),
);
writeFileSync(
  new URL("../src/io/viridis.ts", import.meta.url),
  `// Written by scripts/bake-colours.js. Viridis is by Nathaniel Smith and Stéfan van der Walt (CC0).
const HEX = [
${lines.map((line) => `  "${line}",`).join("\n")}
].join("");

/** 256 colours, as red, green and blue bytes. */
export const VIRIDIS = Uint8Array.from({ length: 768 }, (_, i) => parseInt(HEX.slice(2 * i, 2 * i + 2), 16));
`,
);
