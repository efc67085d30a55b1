import { refuse, refuseArgument, suggest } from "../errors.js";
import { shownFields, type Model } from "../problem/model.js";
import { integralsOf } from "./integrals.js";
import { unpadded } from "./rows.js";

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

/** Of one field. */
export const valueCount = (model: Model, levels: number): number => shapeOf(model, levels).reduce((a, b) => a * b);

export const arrayTypeOf = ({ settings }: Model): Float32ArrayConstructor | Float64ArrayConstructor =>
  settings.refinedTolerance ? Float64Array : Float32Array;

export function fieldIndex(model: Model, name: string): number {
  const names = shownFields(model);
  if (!names.includes(name))
    refuse(`"${name}" is not a field. ${suggest(String(name), names)}`, undefined, "unknown-name");
  return names.indexOf(name);
}

/** Some levels of one subdomain, on its own grid. */
export interface PartValues {
  readonly t: Float64Array;
  readonly values: FieldData["data"];
}

/** How a backend gets at the levels of a window that the result keeps. */
export interface WindowValues {
  readonly model: Model;
  /** The first window of a pass also has the level that it starts from. */
  readonly t: Float64Array;
  readonly isFloat64: boolean;
  /** Subdomains keep levels at times other than `t`. */
  readonly hasOwnTimes?: boolean;
  /** With the levels from the index `first` and before `end`. `check` throws once they are gone. */
  fill(field: number, data: FieldData["data"], first: number, end: number, check: () => void): Promise<void>;
  copy(field: number, buffer: GPUBuffer, byteOffset: number): void;
  readParts?(): Promise<PartValues[]>;
}

type Protect = <T>(read: () => Promise<T>) => Promise<T>;

/** A window's values as the caller gets them: by name, checked, and only until the solver moves on. */
export class KeptLevels implements Levels {
  readonly t: Float64Array;
  readonly shape: readonly number[];
  readonly #values: WindowValues;
  readonly #protect: Protect;
  #isCurrent = true;

  /** `protect` runs a read, and may repeat it. */
  constructor(values: WindowValues, protect: Protect = (read) => read()) {
    [this.#values, this.#protect, this.t] = [values, protect, values.t];
    this.shape = shapeOf(values.model, this.t.length);
  }

  async read(field: string): Promise<FieldData> {
    const { model, isFloat64 } = this.#values;
    const data = new (isFloat64 ? Float64Array : Float32Array)(valueCount(model, this.t.length));
    await this.readInto(field, data);
    return unpadded({ data, shape: this.shape }, model.fields[fieldIndex(model, field)].length);
  }

  async integrals(): Promise<Record<string, Float64Array>> {
    const { model } = this.#values;
    const names = model.integrals ? shownFields(model) : [];
    return integralsOf(model, this.t, await Promise.all(names.map(async (name) => (await this.read(name)).data)));
  }

  /** Fills `data` with `count` levels from the index `first`. */
  async readInto(name: string, data: FieldData["data"], first = 0, count = this.t.length): Promise<void> {
    const field = fieldIndex(this.#values.model, name);
    await this.#whileCurrent(() => this.#values.fill(field, data, first, first + count, () => this.#requireCurrent()));
  }

  /** The levels that each subdomain keeps of its own, if there are any. */
  async readParts(): Promise<PartValues[]> {
    const values = this.#values;
    return values.readParts ? this.#whileCurrent(values.readParts.bind(values)) : [];
  }

  copyTo(name: string, buffer: GPUBuffer, byteOffset = 0): void {
    const { model } = this.#values;
    const [field, bytes] = [fieldIndex(model, name), 4 * valueCount(model, this.t.length)];
    this.#requireCurrent();
    if (byteOffset % 4 !== 0 || byteOffset < 0 || byteOffset + bytes > buffer.size)
      refuseArgument(
        `${bytes} bytes do not fit at offset ${byteOffset}, a multiple of 4, in a buffer of ${buffer.size}.`,
      );
    this.#values.copy(field, buffer, byteOffset);
  }

  expire(): void {
    this.#isCurrent = false;
  }

  #whileCurrent<T>(read: () => Promise<T>): Promise<T> {
    this.#requireCurrent();
    return this.#protect(() => {
      this.#requireCurrent();
      return read();
    });
  }

  #requireCurrent(): void {
    if (!this.#isCurrent)
      refuseArgument(
        "The solver has moved on from these levels. Await read(), or call copyTo(), before the loop continues.",
      );
  }
}
