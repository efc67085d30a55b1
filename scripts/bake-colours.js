// Writes the colour tables, so that the library needs no colour package.
import { writeFileSync } from "node:fs";
import * as d3 from "d3-scale-chromatic";

/** Few stops keep the bundle small. The view joins them by straight lines. */
const STOPS = 33;

function hex(colour) {
  if (colour.startsWith("#")) return colour.slice(1);
  return Buffer.from(colour.match(/\d+/g).map(Number)).toString("hex");
}

const write = (path, text) => writeFileSync(new URL(`../${path}`, import.meta.url), text);

function lines(colours, indent) {
  const rows = Array.from({ length: Math.ceil(colours.length / 16) }, (_, i) => colours.slice(16 * i, 16 * i + 16));
  return rows.map((row) => `${indent}"${row.map(hex).join("")}",`).join("\n");
}

const viridis = Array.from({ length: 256 }, (_, i) => d3.interpolateViridis((i + 0.5) / 256));
write(
  "src/io/viridis.ts",
  `// Written by scripts/bake-colours.js. Viridis is by Nathaniel Smith and Stéfan van der Walt (CC0).
const HEX = [
${lines(viridis, "  ")}
].join("");

/** 256 colours, as red, green and blue bytes. */
export const VIRIDIS = Uint8Array.from({ length: 768 }, (_, i) => parseInt(HEX.slice(2 * i, 2 * i + 2), 16));
`,
);

const maps = {
  magma: d3.interpolateMagma,
  plasma: d3.interpolatePlasma,
  cividis: d3.interpolateCividis,
  "blue-red": (fraction) => d3.interpolateRdBu(1 - fraction),
};
const entries = Object.entries(maps).map(([name, colourAt]) => {
  const colours = Array.from({ length: STOPS }, (_, i) => colourAt(i / (STOPS - 1)));
  return `  ${name.includes("-") ? `"${name}"` : name}: [\n${lines(colours, "    ")}\n  ],`;
});
write(
  "src/view/colour-stops.ts",
  `// Written by scripts/bake-colours.js. Magma and plasma are by Nathaniel Smith and Stéfan van der Walt (CC0), cividis by
// Jamie Nuñez, Christopher Anderton and Ryan Renslow, and blue-red is Cynthia Brewer's RdBu (colorbrewer2.org), reversed.

/** Evenly spaced colours, in hexadecimal. */
export const COLOUR_STOPS = {
${entries.join("\n")}
};
`,
);
