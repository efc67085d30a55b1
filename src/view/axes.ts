// Everything around the data: axes, the colour bar and the legend. It is SVG in the page's text colour.
import { colourTable, cssColour, lineColour } from "./colormaps.js";
import { svg } from "./dom.js";
import { clamp, formatNumber, ticksOf, type Tick } from "./numbers.js";
import type { Scene } from "./scene.js";

/** In CSS pixels, from the top left of the view. */
export interface Box {
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly height: number;
}

/** A generous width for a character of a label. */
const CHARACTER = 7;
const TOP = 26;
const BOTTOM = 38;
const BAR_GAP = 12;
const BAR_WIDTH = 12;
/** A more slender domain is stretched, so that it stays visible. */
const MOST_ASPECT = 6;
const LONGEST_NAME = 16;

/** Labels of up to `least` characters all get the same room, so that the picture holds still while a scale changes. */
const widthOf = (ticks: readonly Tick[], least: number): number =>
  CHARACTER * Math.max(least, ...ticks.map(({ label }) => label.length));

const shortened = (name: string): string => (name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME)}…` : name);

const text = (x: number, y: number, anchor: string, content: string, kind?: string): SVGElement =>
  svg("text", { x, y, "text-anchor": anchor, class: kind }, content);

/** Lays a scene out in a view of this size. `box` is left for the data. */
export function drawAxes(scene: Scene, width: number, height: number): { box: Box; shapes: SVGElement[] } {
  const [across, up] = scene.tracks;
  const countUp = (length: number): number => clamp(Math.floor(length / 44), 2, 8);
  const roomUp = Math.max(1, height - TOP - BOTTOM);
  const ticksUp = (length: number): Tick[] => ticksOf(up?.extent ?? scene.range, countUp(length));
  const scaleTicks = ticksOf(scene.range, countUp(roomUp));
  const left = widthOf(ticksUp(roomUp), up ? 3 : 4) + (up ? 26 : 12);
  const right = up ? BAR_GAP + BAR_WIDTH + 8 + widthOf(scaleTicks, 4) : 16;
  const box = fit(scene, { left, top: TOP, width: Math.max(1, width - left - right), height: roomUp });
  const bottom = box.top + box.height;

  const shapes: SVGElement[] = [];
  const [marks, grid] = [[`M${box.left - 0.5} ${box.top}V${bottom + 0.5}h${box.width + 0.5}`], [""]];
  const spacing = Math.max(64, widthOf(ticksOf(across.extent, 8), 0) + 24);
  for (const { fraction, label } of ticksOf(across.extent, clamp(Math.floor(box.width / spacing), 2, 8))) {
    const x = Math.round(box.left + fraction * box.width) - 0.5;
    marks.push(`M${x} ${bottom}v5`);
    grid.push(`M${x} ${box.top}V${bottom}`);
    shapes.push(text(x, bottom + 18, "middle", label));
  }
  for (const { fraction, label } of ticksUp(box.height)) {
    const y = Math.round(bottom - fraction * box.height) + 0.5;
    marks.push(`M${box.left} ${y}h-5`);
    grid.push(`M${box.left} ${y}h${box.width}`);
    shapes.push(text(box.left - 8, y + 4, "end", label));
  }
  shapes.push(text(box.left + box.width / 2, bottom + 33, "middle", across.name, "name"));
  const cuts = Object.entries(scene.cuts).map(([axis, at]) => `${axis} = ${formatNumber(at)}`);
  if (up) {
    shapes.push(text(box.left - left + 8, box.top + box.height / 2 + 4, "middle", up.name, "name"));
    shapes.push(...colourBar(scene, box, ticksOf(scene.range, countUp(box.height)), marks));
    shapes.push(text(box.left, box.top - 9, "start", cuts.join(", ")));
  } else {
    shapes.unshift(svg("path", { class: "grid", d: grid.join("") }));
    shapes.push(...legend(scene, box), text(box.left + box.width, bottom + 33, "end", cuts.join(", ")));
  }
  shapes.push(svg("path", { d: marks.join("") }));
  return { box, shapes };
}

/** Two axes of space keep their proportions. Edges fall on whole pixels. */
function fit({ tracks }: Scene, room: Box): Box {
  let { width, height } = room;
  if (tracks.length === 2 && tracks[1].name !== "t") {
    const [wide, high] = tracks.map(({ extent }) => extent[1] - extent[0]);
    const aspect = clamp(wide / high, 1 / MOST_ASPECT, MOST_ASPECT);
    [width, height] = [Math.min(width, height * aspect), Math.min(height, width / aspect)];
  }
  return {
    left: Math.round(room.left + (room.width - width) / 2),
    top: Math.round(room.top + (room.height - height) / 2),
    width: Math.ceil(width),
    height: Math.ceil(height),
  };
}

function colourBar({ colormap, layers }: Scene, box: Box, ticks: readonly Tick[], marks: string[]): SVGElement[] {
  const table = colourTable(colormap);
  const stops = Array.from({ length: 52 }, (_, i) =>
    svg("stop", { offset: i / 51, "stop-color": cssColour(table.subarray(20 * i)) }),
  );
  const x = box.left + box.width + BAR_GAP;
  const labels = ticks.map(({ fraction, label }) => {
    const y = Math.round(box.top + (1 - fraction) * box.height) + 0.5;
    marks.push(`M${x + BAR_WIDTH} ${y}h4`);
    return text(x + BAR_WIDTH + 7, y + 4, "start", label, "scale");
  });
  const name = shortened(layers[0].name);
  return [
    svg("linearGradient", { id: "colours", x1: 0, y1: 1, x2: 0, y2: 0 }, ...stops),
    svg("rect", { class: "bar", x, y: box.top, width: BAR_WIDTH, height: box.height, fill: "url(#colours)" }),
    name.length > 6
      ? text(x + BAR_WIDTH + 28, box.top - 10, "end", name, "name")
      : text(x + BAR_WIDTH / 2, box.top - 10, "middle", name, "name"),
    ...labels,
  ];
}

/** As many entries as fit. */
function legend({ layers }: Scene, box: Box): SVGElement[] {
  const shapes: SVGElement[] = [];
  let x = box.left;
  for (const { field, name } of layers) {
    const next = x + 34 + (CHARACTER + 1) * shortened(name).length;
    if (shapes.length > 0 && next > box.left + box.width) return [...shapes, text(x, box.top - 9, "start", "…")];
    shapes.push(svg("rect", { x, y: box.top - 15, width: 14, height: 3, rx: 1.5, fill: cssColour(lineColour(field)) }));
    shapes.push(text(x + 19, box.top - 9, "start", shortened(name), "name"));
    x = next;
  }
  return shapes;
}
