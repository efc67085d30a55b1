import { suggest, WaveRelaxError } from "../errors.js";
import { shownFields, type Model } from "../problem/model.js";
import type { TimeWindow } from "../time/schedule.js";
import { integralsOf } from "./integrals.js";
import type { PreciseLevels } from "./precise-levels.js";
import { unpadded } from "./rows.js";
import type { Workspace } from "./workspace.js";

/** Values at all nodes, boundary included, ordered [t, z, y, x]. Outside a region they are NaN. */
export interface FieldData {
  readonly data: Float32Array | Float64Array;
  readonly shape: readonly number[];
}

/** Time levels that lie on the GPU. They can be read until the solver moves on. */
export interface Levels {
  readonly t: Float64Array;
  /** The shape of each field at these levels. With rectangular matrices, that of the longest. */
  readonly shape: readonly number[];
  read(field: string): Promise<FieldData>;
  /** Each of `output.integrals` at these levels. It reads all fields back. */
  integrals(): Promise<Record<string, Float64Array>>;
  /** Writes a field into a buffer with `COPY_DST` usage, as float32 in the order of `shape`, without leaving the GPU. */
  copyTo(field: string, buffer: GPUBuffer, byteOffset?: number): void;
}

export function shapeOf({ axes }: Model, levels: number): number[] {
  return [levels, ...axes.map((axis) => axis.cells + 1).reverse()];
}

export const arrayTypeOf = ({ settings }: Model): Float32ArrayConstructor | Float64ArrayConstructor =>
  settings.refinedTolerance ? Float64Array : Float32Array;

export function fieldIndex(model: Model, name: string): number {
  const names = shownFields(model);
  if (!names.includes(name))
    throw new WaveRelaxError("unknown-name", `"${name}" is not a field. ${suggest(String(name), names)}`);
  return names.indexOf(name);
}

/** Where a window's values lie. After a loss of the device, they lie elsewhere. */
export interface Holder {
  readonly workspace: Workspace;
  readonly precise?: PreciseLevels;
}

/** The levels of a window that the result keeps. */
export class KeptLevels implements Levels {
  readonly t: Float64Array;
  readonly shape: readonly number[];
  readonly #holder: Holder;
  readonly #levels: number[];
  readonly #isFloat64: boolean;
  readonly #protect: (read: () => Promise<void>) => Promise<void>;
  #isCurrent = true;

  /** The first window of a pass also has the level that it starts from. `protect` runs a read, and may repeat it. */
  constructor(
    holder: Holder,
    window: TimeWindow,
    isFirst: boolean,
    protect: (read: () => Promise<void>) => Promise<void> = (read) => read(),
  ) {
    const { model } = holder.workspace.system;
    this.#levels = [...(isFirst ? [0] : []), ...window.keptLevels];
    [this.#holder, this.#protect] = [holder, protect];
    this.#isFloat64 = holder.precise !== undefined && model.settings.refinedTolerance !== undefined;
    this.t = Float64Array.from(this.#levels, (level) => window.timeOf(level));
    if (model.time.period) this.#levels[0] = window.steps;
    this.shape = shapeOf(model, this.t.length);
  }

  async read(field: string): Promise<FieldData> {
    const data = new (this.#isFloat64 ? Float64Array : Float32Array)(this.shape.reduce((a, b) => a * b));
    await this.readInto(field, data);
    const { model } = this.#holder.workspace.system;
    return unpadded({ data, shape: this.shape }, model.fields[fieldIndex(model, field)].length);
  }

  async integrals(): Promise<Record<string, Float64Array>> {
    const { model } = this.#holder.workspace.system;
    const fields = await Promise.all((model.integrals ? shownFields(model) : []).map((name) => this.read(name)));
    return integralsOf(
      model,
      this.t,
      fields.map(({ data }) => data),
    );
  }

  /** Fills `data` with `count` levels from the index `first`. */
  async readInto(name: string, data: FieldData["data"], first = 0, count = this.t.length): Promise<void> {
    const field = fieldIndex(this.#holder.workspace.system.model, name);
    const levels = this.#levels.slice(first, first + count);
    this.#requireCurrent();
    await this.#protect(async () => {
      const { workspace, precise } = this.#holder;
      const offset = workspace.system.offsets[field];
      if (data instanceof Float64Array) return precise?.toFrames(field, levels, data, offset);
      await workspace.frames.read({ field, offset, levels }, data, () => this.#requireCurrent());
    });
  }

  copyTo(name: string, buffer: GPUBuffer, byteOffset = 0): void {
    const { system, frames } = this.#holder.workspace;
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
