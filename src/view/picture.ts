import { drawAxes, type Box } from "./axes.js";
import { html, setAttributes, styledShadow, svg } from "./dom.js";
import { formatNumber } from "./numbers.js";
import { Readout } from "./readout.js";
import type { Recording } from "./recording.js";
import { Renderer } from "./renderer.js";
import { sceneOf, type Scene } from "./scene.js";
import type { ViewSettings } from "./settings.js";

const CSS = `
:host { display: block; position: relative; width: 100%; height: 100%; aspect-ratio: 4 / 3; direction: ltr }
:host > * { position: absolute; box-sizing: border-box }
svg { inset: 0; width: 100%; height: 100%; overflow: visible; font-size: 11px; user-select: none }
text { fill: currentColor; opacity: 0.75; font-variant-numeric: tabular-nums }
.name { font: italic 15px Cambria, "Times New Roman", serif; opacity: 1 }
path { fill: none; stroke: currentColor; opacity: 0.4 }
.grid { opacity: 0.1 }
canvas { cursor: crosshair; outline-offset: 2px }
.now, .marker, .readout { pointer-events: none }
.now { background: currentColor; opacity: 0.6 }
.now.over { background: #fff; opacity: 0.9; box-shadow: 0 0 0 1px #0005 }
.marker { width: 10px; height: 10px; margin: -5px; border: 2px solid #fff; border-radius: 50%; box-shadow: 0 0 0 1.5px #000b }
.readout {
  z-index: 1; padding: 4px 8px; border-radius: 6px; background: #16181de8; color: #fff;
  font-size: 12px; line-height: 1.4; white-space: pre; font-variant-numeric: tabular-nums;
}
.readout b { font-weight: 600 }`;

function place(element: HTMLElement, box: Box): void {
  for (const side of ["left", "top", "width", "height"] as const) element.style[side] = `${box[side]}px`;
}

/** One level of a recording, as a heat map or as curves, with axes and a readout. It fills its parent. */
export class Picture {
  readonly element = html("div");
  readonly canvas = html("canvas", { role: "img", tabindex: 0, hidden: true });
  readonly readout: Readout;
  /** What is on the screen. */
  scene: Scene | undefined;
  readonly #recording: Recording;
  readonly #renderer: Renderer;
  readonly #axes = svg("svg", { "aria-hidden": "true" });
  readonly #now = html("div", { hidden: true });
  readonly #resizes = new ResizeObserver(([{ contentRect }]) => {
    this.#size = [contentRect.width, contentRect.height];
    this.#draw();
  });
  readonly #disposal = new AbortController();
  #wanted: { level: number; settings: ViewSettings } | undefined;
  #size = [0, 0];
  #box: Box = { left: 0, top: 0, width: 1, height: 1 };
  /** What the axes and the data were last drawn from. */
  #drawn = { axes: "", data: "" };
  #request = 0;

  constructor(recording: Recording) {
    this.#recording = recording;
    this.#renderer = new Renderer(this.canvas, recording);
    const { marker, label } = (this.readout = new Readout(this.canvas, recording));
    styledShadow(this.element, CSS).append(this.#axes, this.canvas, this.#now, marker, label);
    this.#resizes.observe(this.element);
    this.#watchDensity();
  }

  /** Draws before the next paint. While the level is not held, the last picture stays. */
  show(level: number, settings: ViewSettings): void {
    this.#wanted = { level, settings };
    this.#request ||= requestAnimationFrame(() => this.#draw());
  }

  /** For use in an animation frame. */
  showNow(level: number, settings: ViewSettings): void {
    this.#wanted = { level, settings };
    this.#draw();
  }

  dispose(): void {
    this.#wanted = this.readout.spot = undefined;
    cancelAnimationFrame(this.#request);
    this.#disposal.abort();
    this.#resizes.disconnect();
    this.#renderer.dispose();
    this.element.remove();
  }

  /** A window that moves to a denser screen keeps its size. */
  #watchDensity(): void {
    const redraw = (): void => {
      this.#watchDensity();
      this.#draw();
    };
    const { signal } = this.#disposal;
    matchMedia(`(resolution: ${devicePixelRatio}dppx)`).addEventListener("change", redraw, { once: true, signal });
  }

  #draw(): void {
    cancelAnimationFrame(this.#request);
    this.#request = 0;
    const [width, height] = this.#size;
    if (!this.#wanted || !this.#recording.holds(this.#wanted.level) || width * height === 0) return;
    const scene = (this.scene = sceneOf(this.#recording, this.#wanted.level, this.#wanted.settings));
    const { tracks, layers, arrows, cuts, range, colormap } = scene;
    const names = layers.map(({ name }) => name);

    const axes = JSON.stringify([
      tracks.map(({ name, extent }) => [name, extent]),
      names,
      arrows?.names,
      cuts,
      range,
      colormap,
      width,
      height,
    ]);
    if (axes !== this.#drawn.axes) {
      const { box, shapes } = drawAxes(scene, width, height);
      this.#axes.replaceChildren(...shapes);
      place(this.canvas, (this.#box = box));
      const over = tracks.map(({ name }) => name).join(" and ");
      const scale = range.map((end) => formatNumber(end, 3)).join(" to ");
      const flow = arrows ? `, with arrows for ${arrows.names.join(" and ")}` : "";
      const label = `${names.join(", ")} over ${over}, on a scale from ${scale}${flow}. Arrow keys read values.`;
      setAttributes(this.canvas, { hidden: false, "aria-label": label });
    }
    const data = [axes, layers[0].base, arrows?.speed, this.#recording.version, devicePixelRatio].join();
    if (data !== this.#drawn.data) {
      this.#renderer.draw(scene, this.#box.width, this.#box.height);
      this.readout.follow(scene, this.#box);
    }
    this.#drawn = { axes, data };
    this.#markTime(scene);
  }

  /** On a time axis, a line marks the current level, unless that is the axis's end. */
  #markTime({ tracks, t }: Scene): void {
    const { name, extent } = tracks[tracks.length - 1];
    const fraction = (t - extent[0]) / (extent[1] - extent[0]);
    const [box, isMap] = [this.#box, tracks.length === 2];
    setAttributes(this.#now, { class: isMap ? "now over" : "now", hidden: name !== "t" || fraction >= 1 });
    if (name !== "t") return;
    if (isMap) place(this.#now, { ...box, top: box.top + (1 - fraction) * box.height, height: 1 });
    else place(this.#now, { ...box, left: box.left + fraction * box.width, width: 1 });
  }
}
