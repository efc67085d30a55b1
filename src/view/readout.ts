import type { Box } from "./axes.js";
import { html } from "./dom.js";
import { clamp, formatNumber, formatToStep } from "./numbers.js";
import type { Recording } from "./recording.js";
import { nearestNode, type Scene } from "./scene.js";

/** Fractions of the data's box, from the left and from the bottom. */
export type Spot = readonly [number, number];

const ARROWS: Record<string, Spot> = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const MOST_VALUES = 8;
const TAP_PIXELS = 12;

export function spotOf(event: MouseEvent, surface: Element): Spot {
  const { left, bottom, width, height } = surface.getBoundingClientRect();
  return [(event.clientX - left) / width, (bottom - event.clientY) / height];
}

/** Shows the value at the node under the pointer, or under a cursor that the arrow keys move. */
export class Readout {
  readonly marker = html("div", { class: "marker", hidden: true });
  readonly label = html("output", { class: "readout", hidden: true, "aria-live": "off" });
  spot: Spot | undefined;
  readonly #recording: Recording;
  #picture: { scene: Scene; box: Box } | undefined;
  #isReading = false;
  #isStale = false;

  constructor(surface: HTMLElement, recording: Recording) {
    this.#recording = recording;
    const move = (spot: Spot | undefined, isSpoken = false): void => {
      this.spot = spot && [clamp(spot[0], 0, 1), clamp(spot[1], 0, 1)];
      this.label.ariaLive = isSpoken ? "polite" : "off";
      void this.#refresh();
    };
    let down: PointerEvent | undefined;
    surface.addEventListener("pointerdown", (event) => move(spotOf((down = event), surface)));
    surface.addEventListener("pointermove", (event) => move(spotOf(event, surface)));
    surface.addEventListener("pointerleave", ({ pointerType, x, y }) => {
      // A finger would hide the value, so there it stays after a tap.
      const isTap = pointerType === "touch" && down && Math.hypot(x - down.x, y - down.y) < TAP_PIXELS;
      if (!isTap) move(undefined);
    });
    for (const type of ["blur", "pointercancel"]) surface.addEventListener(type, () => move(undefined));
    surface.addEventListener("keydown", (event) => {
      if (event.key === "Escape") move(undefined);
      const arrow = ARROWS[event.key];
      if (!arrow || event.altKey || event.metaKey) return;
      event.preventDefault();
      const along = (axis: number): number => {
        const cells = (this.#picture?.scene.tracks[axis]?.nodes.length ?? 41) - 1;
        const step = event.shiftKey ? 0.1 : 1 / clamp(cells, 1, 200);
        return this.spot ? this.spot[axis] + arrow[axis] * step : 0.5;
      };
      move([along(0), along(1)], true);
    });
  }

  follow(scene: Scene, box: Box): void {
    this.#picture = { scene, box };
    this.label.ariaLive = "off";
    if (this.spot) void this.#refresh();
  }

  /** At most one reading is under way, and none while nobody points. */
  async #refresh(): Promise<void> {
    if (!this.spot) this.marker.hidden = this.label.hidden = true;
    this.#isStale = true;
    if (this.#isReading) return;
    this.#isReading = true;
    while (this.#isStale && this.spot && this.#picture) {
      this.#isStale = false;
      // The solver's owner hears of a lost device. Here it only means that there is no value to show.
      await this.#show(this.#picture.scene, this.#picture.box, this.spot).catch(() => (this.label.hidden = true));
    }
    this.#isReading = false;
  }

  async #show({ tracks, shear, layers, range }: Scene, box: Box, spot: Spot): Promise<void> {
    const placeOn = (axis: number, shift = 0): { at: number; offset: number; fraction: number; text: string } => {
      const { name, nodes, extent, offsetOf } = tracks[axis];
      const [from, to] = extent;
      const node = nearestNode(nodes, from + spot[axis] * (to - from) - shift);
      const at = nodes[node] + shift;
      const text = `${name} = ${formatToStep(at, (to - from) / nodes.length, 4)}`;
      return { at, offset: offsetOf(node), fraction: (at - from) / (to - from), text };
    };
    const row = tracks.length > 1 ? placeOn(1) : undefined;
    const places = row ? [placeOn(0, shear * (row.at - tracks[1].nodes[0])), row] : [placeOn(0)];
    const offset = places.reduce((sum, place) => sum + place.offset, 0);
    const shown = layers.slice(0, MOST_VALUES);
    const values = await Promise.all(shown.map(async ({ base }) => (await this.#recording.read(base + offset, 1))[0]));
    if (!this.spot) return;

    const length = range[1] - range[0];
    const describe = (value: number): string =>
      Math.abs(value) > length ? formatToStep(value, length / 1000, 4) : formatNumber(value);
    const lines = Number.isNaN(values[0])
      ? ["outside the region"]
      : shown.map(({ name }, i) => `${name} = ${describe(values[i])}`);
    this.label.replaceChildren(html("b", {}, lines.join("\n")), `\n${places.map(({ text }) => text).join(", ")}`);
    const heights = values.map((value) => clamp((value - range[0]) / length, 0, 1) || 0);
    const nearest = heights.reduce((a, b) => (Math.abs(b - spot[1]) < Math.abs(a - spot[1]) ? b : a));
    const [across, up] = [places[0].fraction, places[1]?.fraction ?? nearest];
    for (const element of [this.marker, this.label]) {
      element.hidden = false;
      element.style.left = `${box.left + across * box.width}px`;
      element.style.top = `${box.top + (1 - up) * box.height}px`;
    }
    // The label slides against the pointer, so that it never leaves the picture.
    this.label.style.translate = `${-100 * across}% ${up > 0.7 ? "16px" : "calc(-100% - 16px)"}`;
  }
}
