import { suggest, WaveRelaxError } from "../errors.js";
import type { Model } from "../problem/model.js";
import { positionIn } from "../problem/time.js";
import type { TimeWindow } from "../time/schedule.js";
import type { PreciseLevels } from "./precise-levels.js";
import type { Workspace } from "./workspace.js";

/** Values at all nodes, boundary included, ordered [t, z, y, x]. Outside a region they are NaN. */
export interface FieldData {
  readonly data: Float32Array | Float64Array;
  readonly shape: readonly number[];
}

/** Time levels that lie on the GPU. They can be read until the solver moves on. */
export interface Levels {
  readonly t: Float64Array;
  /** The shape of each field at these levels. */
  readonly shape: readonly number[];
  read(field: string): Promise<FieldData>;
  /** Writes a field into a buffer with `COPY_DST` usage, as float32 in the order of `shape`, without leaving the GPU. */
  copyTo(field: string, buffer: GPUBuffer, byteOffset?: number): void;
}

export function shapeOf({ axes }: Model, levels: number): number[] {
  return [levels, ...axes.map((axis) => axis.cells + 1).reverse()];
}

export function fieldIndex({ fields }: Model, name: string): number {
  const names = fields.map((field) => field.name);
  if (!names.includes(name))
    throw new WaveRelaxError("unknown-name", `"${name}" is not a field. ${suggest(String(name), names)}`);
  return names.indexOf(name);
}

/** The levels of a window that the result keeps. The first window also has the initial values. */
export class KeptLevels implements Levels {
  readonly t: Float64Array;
  readonly shape: readonly number[];
  readonly #workspace: Workspace;
  readonly #levels: number[] = [];
  readonly #precise: PreciseLevels | undefined;
  #isCurrent = true;

  constructor(workspace: Workspace, window: TimeWindow, precise?: PreciseLevels) {
    const { model } = workspace.system;
    const { kept } = model.time;
    const { split } = window.stretch;
    for (let i = Math.floor(positionIn(kept, window.from / split)); kept[i] * split <= window.to; i++) {
      if (kept[i] * split > window.from || window.from === 0) this.#levels.push(kept[i] * split - window.from);
    }
    this.#workspace = workspace;
    this.#precise = precise;
    this.t = Float64Array.from(this.#levels, (level) => window.timeOf(level));
    this.shape = shapeOf(model, this.t.length);
  }

  async read(field: string): Promise<FieldData> {
    const data = new (this.#precise ? Float64Array : Float32Array)(this.t.length * this.#workspace.frames.length);
    await this.readInto(field, data);
    return { data, shape: this.shape };
  }

  async readInto(name: string, data: FieldData["data"]): Promise<void> {
    const { system, frames } = this.#workspace;
    const field = fieldIndex(system.model, name);
    const offset = system.offsets[field];
    this.#requireCurrent();
    if (data instanceof Float64Array) return this.#precise?.toFrames(field, this.#levels, data, offset);
    await frames.read({ field, offset, levels: this.#levels }, data, () => this.#requireCurrent());
  }

  copyTo(name: string, buffer: GPUBuffer, byteOffset = 0): void {
    const { system, frames } = this.#workspace;
    const field = fieldIndex(system.model, name);
    const bytes = 4 * this.t.length * frames.length;
    this.#requireCurrent();
    if (byteOffset % 4 !== 0 || byteOffset < 0 || byteOffset + bytes > buffer.size) {
      throw new WaveRelaxError(
        "invalid-argument",
        `${bytes} bytes do not fit at offset ${byteOffset}, a multiple of 4, in a buffer of ${buffer.size}.`,
      );
    }
    frames.copy({ field, offset: system.offsets[field], levels: this.#levels }, buffer, byteOffset);
  }

  expire(): void {
    this.#isCurrent = false;
  }

  #requireCurrent(): void {
    if (!this.#isCurrent) {
      throw new WaveRelaxError(
        "invalid-argument",
        "The solver has moved on from these levels. Await read(), or call copyTo(), before the loop continues.",
      );
    }
  }
}
