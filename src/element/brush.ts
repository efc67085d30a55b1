import { rowShift, type Axes } from "../solve/axes.js";
import { clamp } from "../view/numbers.js";
import type { Picture } from "../view/picture.js";
import { spotOf, type Spot } from "../view/readout.js";
import { nearestNode, type Scene } from "../view/scene.js";
import type { SpaceAxis } from "../view/settings.js";
import type { Player } from "./player.js";

export interface BrushSettings {
  /** By default the top of the scale, or on a curve the height of the pointer. */
  readonly value?: number;
  /** The radius, as a part of the picture's longer side. */
  readonly size: number;
}

/** A straight piece of a stroke, in the domain's coordinates, with the value at each end. */
interface Dab {
  readonly field: number;
  readonly ends: readonly [number[], number[]];
  readonly values: readonly [number, number];
  readonly radius: number;
}

/** The share of the radius that gets the full value. Beyond it the paint fades, since a jump would make steps ring. */
const CORE = 0.4;
const FEWEST_CELLS = 1.5;

const canPaint = (scene: Scene | undefined): boolean => scene?.tracks.every(({ name }) => name !== "t") ?? false;

function applyDab({ ends: [from, to], values, radius }: Dab, axes: Axes, frame: Float32Array): void {
  const nodes = [axes.x, axes.y, axes.z].map((each) => each ?? Float64Array.of(0));
  const reachOn = (a: number, shift = 0): number[] => [
    nearestNode(nodes[a], Math.min(from[a], to[a]) - radius - shift),
    nearestNode(nodes[a], Math.max(from[a], to[a]) + radius - shift),
  ];
  const [[y0, y1], [z0, z1]] = [reachOn(1), reachOn(2)];
  const [lx, ly, lz] = to.map((end, a) => end - from[a]);
  const squaredLength = lx * lx + ly * ly + lz * lz || 1;
  for (let k = z0; k <= z1; k++) {
    for (let j = y0; j <= y1; j++) {
      const shift = rowShift(axes, nodes[1][j]);
      const [x0, x1] = reachOn(0, shift);
      for (let i = x0; i <= x1; i++) {
        const [x, y, z] = [nodes[0][i] + shift - from[0], nodes[1][j] - from[1], nodes[2][k] - from[2]];
        const along = clamp((x * lx + y * ly + z * lz) / squaredLength, 0, 1);
        const depth = clamp(
          (1 - Math.hypot(x - along * lx, y - along * ly, z - along * lz) / radius) / (1 - CORE),
          0,
          1,
        );
        const at = i + nodes[0].length * (j + nodes[1].length * k);
        // Outside a region, NaN stays NaN.
        frame[at] += depth * depth * (3 - 2 * depth) * (values[0] + along * (values[1] - values[0]) - frame[at]);
      }
    }
  }
}

/** Paints into the level on show, with a pointer or with Enter, and has the solver go on from there. */
export class Brush {
  #settings: BrushSettings | undefined;
  readonly #player: Player;
  readonly #picture: Picture;
  /** The scene stays as it was when the stroke began, so that paint does not chase its own scale. */
  #stroke: { pointer: number; scene: Scene; isLow: boolean; spot: Spot } | undefined;
  /** The host's copy of the level being painted, and the dabs that no pass has started from yet. */
  #sheet: { level: number; frames: Float32Array[] } | undefined;
  #unsent: Dab[] = [];
  #isWorking = false;

  constructor(player: Player, picture: Picture) {
    [this.#player, this.#picture] = [player, picture];
    const { canvas } = picture;
    const scene = (): Scene | undefined => (this.#settings && canPaint(picture.scene) ? picture.scene : undefined);
    canvas.addEventListener("pointerdown", (event) => {
      const shown = scene();
      if (!shown || !event.isPrimary) return;
      canvas.setPointerCapture(event.pointerId);
      const [spot, isLow] = [spotOf(event, canvas), event.shiftKey || event.button === 2];
      this.#stroke = { pointer: event.pointerId, scene: shown, isLow, spot };
      this.#dab(shown, spot, spot, isLow);
    });
    canvas.addEventListener("pointermove", (event) => {
      const stroke = this.#stroke;
      if (stroke?.pointer === event.pointerId)
        this.#dab(stroke.scene, stroke.spot, (stroke.spot = spotOf(event, canvas)), stroke.isLow);
    });
    for (const type of ["pointerup", "pointercancel"]) canvas.addEventListener(type, () => (this.#stroke = undefined));
    canvas.addEventListener("contextmenu", (event) => scene() && event.preventDefault());
    canvas.addEventListener("keydown", (event) => {
      const [shown, spot] = [scene(), picture.readout.spot ?? ([0.5, 0.5] as const)];
      if (shown && event.key === "Enter") this.#dab(shown, spot, spot, event.shiftKey);
    });
  }

  /** Without settings, the brush is put away and a finger scrolls the page. */
  set settings(settings: BrushSettings | undefined) {
    this.#settings = settings;
    this.#picture.canvas.style.touchAction = settings ? "pinch-zoom" : "";
  }

  #dab({ tracks, cuts, layers, range }: Scene, from: Spot, to: Spot, isLow: boolean): void {
    const { recording } = this.#player;
    if (!this.#settings || !recording.holds(this.#player.level)) return;
    const { value, size } = this.#settings;
    const between = ([least, most]: readonly number[], fraction: number): number => least + fraction * (most - least);
    const pointOf = (spot: Spot): number[] =>
      (["x", "y", "z"] as SpaceAxis[]).map((axis) => {
        const a = tracks.findIndex(({ name }) => name === axis);
        return a < 0 ? (cuts[axis] ?? 0) : between(tracks[a].extent, spot[a]);
      });
    const valueOf = (spot: Spot): number =>
      isLow ? range[0] : (value ?? between(range, tracks.length === 2 ? 1 : clamp(spot[1], 0, 1)));
    const radii = tracks.map(
      ({ extent, nodes }) => (extent[1] - extent[0]) * Math.max(size, FEWEST_CELLS / (nodes.length - 1)),
    );
    const dab: Dab = {
      field: layers[0].field,
      ends: [pointOf(from), pointOf(to)],
      values: [valueOf(from), valueOf(to)],
      radius: Math.max(...radii),
    };
    this.#unsent.push(dab);
    this.#apply([dab]);
    if (!this.#isWorking) void this.#player.holding(() => this.#work());
  }

  #apply(dabs: readonly Dab[]): void {
    const { recording, solver } = this.#player;
    if (!this.#sheet || !recording.holds(this.#sheet.level)) return;
    const { level, frames } = this.#sheet;
    for (const dab of dabs) applyDab(dab, solver.axes, frames[dab.field]);
    for (const field of new Set(dabs.map((dab) => dab.field))) recording.write(field, level, frames[field]);
    this.#player.refresh();
  }

  /** Paint shows at once. The solver takes it up as often as it can, and time moves on in between. */
  async #work(): Promise<void> {
    const player = this.#player;
    this.#isWorking = true;
    try {
      while (this.#unsent.length > 0 && player.recording.holds(player.level)) {
        const [{ level }, began] = [player, performance.now()];
        if (this.#sheet?.level !== level) {
          this.#sheet = undefined;
          this.#sheet = { level, frames: await player.read(level) };
          if (!player.recording.holds(level)) break;
          this.#apply(this.#unsent);
        }
        this.#unsent = [];
        const start = this.#sheet.frames.map((frame) => frame.slice());
        await player.branch(level, start);
        if (this.#unsent.length > 0) player.advance((performance.now() - began) / 1000);
      }
    } finally {
      [this.#sheet, this.#unsent, this.#isWorking] = [undefined, [], false];
    }
  }
}
