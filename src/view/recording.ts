import { LEAST_VALUES_PER_THREAD, levelExtremesShader } from "../../shaders/level-extremes.js";
import { floatOfKey } from "../../shaders/measure.js";
import { Arena } from "../gpu/arena.js";
import { Gpu } from "../gpu/gpu.js";
import type { Kernel } from "../gpu/kernel.js";
import type { Levels } from "../solve/levels.js";
import type { Solver } from "../solve/solver.js";
import { clamp, type Interval } from "./numbers.js";

/** What a view needs to know of a solver. */
export type ViewSource = Pick<Solver, "device" | "fields" | "axes" | "t">;

const MOST_BYTES = 2 ** 26;
const MOST_LEVELS = 2 ** 16;
const FEWEST_LEVELS = 3;

/** The most levels that a recording holds, if a level has this many values in all its fields. */
export const roomFor = (values: number): number =>
  clamp(Math.floor(MOST_BYTES / (4 * values)), FEWEST_LEVELS, MOST_LEVELS);

/** The least and the greatest finite value. Without any, the first is above the second. */
function union(intervals: readonly Interval[]): Interval {
  let [least, most] = [Infinity, -Infinity];
  for (const [low, high] of intervals) {
    if (low < least) least = low;
    if (high > most) most = high;
  }
  return [least, most];
}

/**
 * The newest time levels of all fields, in a ring of fixed size on the GPU: [field][slot][z][y][x].
 * Levels are numbered from the start of the run.
 */
export class Recording {
  readonly buffer: GPUBuffer;
  readonly frameLength: number;
  readonly capacity: number;
  /** How many levels a time axis shows at once. */
  readonly reach: number;
  /** The same levels of some integrals, as fields without axes. */
  readonly integrals: Recording | undefined;
  /** The oldest level that is held, and the times from there on. */
  first = 0;
  times: number[] = [];
  /** Rises with every change. */
  version = 0;
  /** Per field and held level. */
  #extremes: Interval[][];
  #overall: Interval[] = [];
  readonly #gpu: Gpu;
  readonly #arena: Arena;
  readonly #kernel: Kernel;
  #truncations = 0;
  #isDisposed = false;

  /** `ahead` is the room to keep for levels that are solved and not yet shown. */
  constructor(
    readonly source: ViewSource,
    ahead = 0,
    integrals: readonly string[] = [],
  ) {
    const { device, fields, axes, t } = source;
    this.frameLength = Object.values(axes).reduce((count, nodes) => count * nodes.length, 1);
    this.capacity = Math.min(roomFor(this.frameLength * fields.length), t.length + ahead);
    this.reach = this.capacity >= t.length ? t.length : Math.max(2, this.capacity - ahead);
    this.#extremes = fields.map(() => []);
    const gpu = (this.#gpu = new Gpu(device));
    const arena = (this.#arena = new Arena(gpu));
    this.buffer = gpu.guard(() => arena.storage("recorded levels", 4 * this.offsetOf(fields.length, 0)));
    this.#kernel = gpu.kernel(levelExtremesShader());
    if (integrals.length > 0) this.integrals = new Recording({ device, fields: integrals, axes: {}, t }, ahead);
  }

  /** One past the newest level. */
  get end(): number {
    return this.first + this.times.length;
  }

  holds(level: number): boolean {
    return level >= this.first && level < this.end;
  }

  timeOf(level: number): number {
    return this.times[level - this.first] ?? this.source.t[Math.min(level, this.source.t.length - 1)];
  }

  /** Where a frame starts in `buffer`, in floats. */
  offsetOf(field: number, level: number): number {
    return (field * this.capacity + (level % this.capacity)) * this.frameLength;
  }

  /** Over one level, or else over all that are held. */
  extremesOf(fields: readonly number[], level?: number): Interval {
    return union(
      fields.map((f) =>
        level === undefined ? (this.#overall[f] ??= union(this.#extremes[f])) : this.#extremes[f][level - this.first],
      ),
    );
  }

  /** Forgets the levels from this one on, and any that are being added. The next takes its number. */
  truncate(level: number): void {
    this.#truncations++;
    this.integrals?.truncate(level);
    this.first = Math.min(this.first, level);
    for (const list of [this.times, ...this.#extremes]) list.splice(level - this.first);
    this.#changed();
  }

  /** Adds levels after the newest, less the first `skipped`. It reads back two numbers per frame, in one go. */
  async append(levels: Pick<Levels, "t" | "copyTo"> & Partial<Pick<Levels, "integrals">>, skipped = 0): Promise<void> {
    const count = Math.min(levels.t.length - skipped, this.capacity);
    if (count <= 0 || this.#isDisposed) return;
    const end = this.end + levels.t.length - skipped;
    const evicted = Math.max(0, end - this.capacity - this.first);
    for (const list of [this.times, ...this.#extremes]) list.splice(0, evicted);
    this.first += evicted;
    this.#changed();
    const times = Array.from(levels.t.subarray(-count));
    this.#copy(levels, end - count, count);
    const truncations = this.#truncations;
    const extremes = await this.#measure(end - count, count);
    const sums = this.integrals && (await levels.integrals?.());
    if (sums && truncations === this.#truncations) {
      const copyTo: Levels["copyTo"] = (name, buffer, offset) =>
        this.#gpu.write(buffer, Float32Array.from(sums[name]), offset);
      await this.integrals?.append({ t: levels.t, copyTo }, skipped);
    }
    if (truncations !== this.#truncations) return;
    this.times = this.times.concat(times);
    this.#extremes = this.#extremes.map((held, f) => held.concat(extremes[f]));
    this.#changed();
  }

  /** `offset` counts floats in `buffer`. */
  async read(offset: number, count: number): Promise<Float32Array> {
    const values = new Float32Array(count);
    await this.#gpu.read(this.buffer, values, 4 * offset);
    return values;
  }

  /** Replaces a frame of a level that is held. */
  write(field: number, level: number, values: Float32Array): void {
    let [least, most] = [Infinity, -Infinity];
    for (const value of values) {
      if (value < least) least = value;
      if (value > most) most = value;
    }
    this.#gpu.write(this.buffer, values, 4 * this.offsetOf(field, level));
    this.#extremes[field][level - this.first] = [least, most];
    this.#changed();
  }

  dispose(): void {
    this.#isDisposed = true;
    this.truncate(0);
    this.#arena.dispose();
    this.integrals?.dispose();
  }

  #changed(): void {
    this.#overall = [];
    this.version++;
  }

  /** Copies the last `count` of some levels into the ring. */
  #copy(levels: Pick<Levels, "t" | "copyTo">, level: number, count: number): void {
    const { fields } = this.source;
    const beforeWrap = Math.min(count, this.capacity - (level % this.capacity));
    if (beforeWrap === levels.t.length)
      return fields.forEach((name, f) => levels.copyTo(name, this.buffer, 4 * this.offsetOf(f, level)));
    const bytes = 4 * this.frameLength;
    const staging = this.#gpu.guard(() => this.#arena.storage("window of levels", bytes * levels.t.length));
    try {
      fields.forEach((name, f) => {
        levels.copyTo(name, staging, 0);
        this.#gpu.submit((encoder) => {
          for (const [from, to] of [
            [0, beforeWrap],
            [beforeWrap, count],
          ]) {
            const [origin, goal] = [bytes * (levels.t.length - count + from), 4 * this.offsetOf(f, level + from)];
            encoder.copyBufferToBuffer(staging, origin, this.buffer, goal, bytes * (to - from));
          }
        });
      });
    } finally {
      this.#arena.release(staging);
    }
  }

  async #measure(level: number, count: number): Promise<Interval[][]> {
    const [gpu, arena, kernel] = [this.#gpu, this.#arena, this.#kernel];
    const { fields, device } = this.source;
    await kernel.ready;
    if (this.#isDisposed) return [];
    const parts = Math.ceil(this.frameLength / LEAST_VALUES_PER_THREAD);
    const keys = new Uint32Array(2 * count * fields.length);
    const words = Uint32Array.of(level % this.capacity, count, this.capacity, this.frameLength, parts);
    const [request, extremes] = gpu.guard(() => [arena.upload("request", words), arena.upload("extremes", keys)]);
    try {
      const entries = [request, this.buffer, extremes].map((buffer, binding) => ({ binding, resource: { buffer } }));
      const bindGroup = gpu.guard(() => device.createBindGroup({ layout: kernel.layout, entries }));
      const groups = Math.ceil((parts * count) / levelExtremesShader().nodesPerWorkgroup);
      gpu.run([{ kernel, bindGroup, workgroups: [groups, fields.length, 1], threads: parts * count }]);
      await gpu.read(extremes, keys);
    } finally {
      arena.release(request);
      arena.release(extremes);
    }
    return fields.map((_, f) =>
      Array.from({ length: count }, (_, i): Interval => {
        const entry = 2 * (f * count + i);
        return [floatOfKey(~keys[entry + 1]), floatOfKey(keys[entry])];
      }),
    );
  }
}
