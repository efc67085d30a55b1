import { VIRIDIS } from "../io/viridis.js";
import { COLOUR_STOPS } from "./colour-stops.js";

export type Colormap = "viridis" | keyof typeof COLOUR_STOPS;
export const COLORMAPS = ["viridis", ...Object.keys(COLOUR_STOPS)] as Colormap[];

/** Its middle colour stands for zero, unless a range is given. */
export const isDiverging = (colormap: Colormap): boolean => colormap === "blue-red";

const tables = new Map<Colormap, Uint8Array<ArrayBuffer>>();

/** 256 colours, as red, green, blue and alpha bytes. */
export function colourTable(colormap: Colormap): Uint8Array<ArrayBuffer> {
  let table = tables.get(colormap);
  if (table) return table;
  const stops =
    colormap === "viridis"
      ? VIRIDIS
      : Array.from(COLOUR_STOPS[colormap].join("").matchAll(/../g), ([byte]) => parseInt(byte, 16));
  const last = stops.length / 3 - 1;
  table = new Uint8Array(1024).map((_, i) => {
    if (i % 4 === 3) return 255;
    const position = ((i >> 2) * last) / 255;
    const stop = Math.min(Math.floor(position), last - 1);
    const [below, above] = [stops[3 * stop + (i % 4)], stops[3 * stop + 3 + (i % 4)]];
    return Math.round(below + (above - below) * (position - stop));
  });
  tables.set(colormap, table);
  return table;
}

/** For curves. Each stands out from both white and black. */
const LINE_COLOURS = [
  [47, 125, 225],
  [232, 113, 10],
  [24, 160, 110],
  [214, 64, 120],
  [146, 104, 222],
  [176, 146, 0],
  [0, 158, 184],
  [132, 136, 146],
];

export const lineColour = (index: number): readonly number[] => LINE_COLOURS[index % LINE_COLOURS.length];

export const cssColour = (bytes: ArrayLike<number>): string => `rgb(${bytes[0]} ${bytes[1]} ${bytes[2]})`;
