// A coupling on the GPU, for one window: its buffers, and the dispatches of an iteration.
import { floatOfKey } from "../../../shaders/measure.js";
import { METER } from "../../../shaders/parts/common.js";
import { EXCHANGE_SHADER, EXCHANGE_WORDS } from "../../../shaders/parts/exchange.js";
import { VECTORS } from "../../../shaders/parts/solve.js";
import { SWEEP_MODES } from "../../../shaders/parts/sweep.js";
import type { Arena, NodeSet } from "../../gpu/arena.js";
import type { Dispatch, Gpu } from "../../gpu/gpu.js";
import type { LoadedParts } from "../../gpu/parts/loaded-parts.js";
import { Grid } from "../../space/grid.js";
import { stepsOf } from "../../time/parts/clock.js";
import type { Coupling, Exchange, Task } from "./coupling.js";
import { packTasks, type Places } from "./packing.js";
import { firstChannels, type PartState } from "./window-data.js";

/** Nodes × stages of a part in one dispatch, so that no watchdog fires. An iterative solve counts many times. */
const DISPATCH_WORK = 2 ** 21;
const ITERATIVE_WORK = 32;
const NO_GRID = new Grid([]);

/** What an iteration did. Values are as stored. */
export interface Reading {
  readonly movement: number;
  readonly least: number;
  readonly most: number;
  /** The task in which a step found no solution. */
  readonly failed?: Task;
}

export class Program {
  readonly gpu: Gpu;
  readonly places: readonly Places[];
  readonly buffers: Record<"tasks" | "tables" | "plan" | "history" | "work" | "channels" | "meter", GPUBuffer>;
  private readonly iteration: Dispatch[];
  private readonly corrections = new Map<readonly Task[], Dispatch[]>();

  /** `arena` gets the buffers. Local errors are measured in `errorUnit`. */
  constructor(
    readonly arena: Arena,
    private readonly loaded: LoadedParts,
    readonly coupling: Coupling,
    readonly start: readonly PartState[],
    private readonly errorUnit: number,
    hasDefects: boolean,
  ) {
    const gpu = (this.gpu = loaded.gpu);
    const { words, plan, places, sizes } = packTasks(coupling, loaded, hasDefects);
    this.places = places;
    const buffers = (this.buffers = {
      tasks: arena.upload("parts", words),
      tables: loaded.tables,
      plan: arena.upload("stages of the parts", plan),
      history: arena.storage("waveforms of the parts", 4 * sizes.history),
      work: arena.storage("vectors of the parts", 4 * sizes.work),
      channels: arena.storage("interface waveforms", 4 * sizes.channels),
      meter: arena.storage("meter", 4 * METER.words),
    });
    gpu.write(buffers.channels, Float32Array.from(firstChannels(coupling, start)));
    start.forEach(({ values, increments }, p) => {
      const rounded = Float32Array.from(values);
      const vectors = new Float32Array(2 * values.length);
      vectors.set(increments);
      values.forEach((value, node) => (vectors[values.length + node] = value - rounded[node]));
      gpu.write(buffers.history, rounded, 4 * places[p].history);
      gpu.write(buffers.work, vectors, 4 * (places[p].work + VECTORS.firstIncrement * values.length));
    });
    const [opening, ...exchanges] = this.exchanges([
      coupling.opening,
      ...coupling.phases.map((phase) => phase.exchanges),
    ]);
    this.iteration = coupling.phases.flatMap(({ tasks }, i) => [...this.sweeps(tasks, "solve"), ...exchanges[i]]);
    gpu.run([...this.sweeps(coupling.tasks.slice(0, start.length), "hold"), ...opening]);
  }

  /** Runs some iterations, with one readback for all. */
  async iterate(count: number): Promise<Reading[]> {
    const { gpu, arena } = this;
    const { meter } = this.buffers;
    const words = new Uint32Array(METER.words * count);
    const log = gpu.guard(() => arena.storage("readings", words.byteLength));
    for (let i = 0; i < count; i++) {
      gpu.submit((encoder) => encoder.clearBuffer(meter));
      gpu.run(this.iteration);
      gpu.submit((encoder) => encoder.copyBufferToBuffer(meter, 0, log, i * meter.size, meter.size));
    }
    await gpu.read(log, words).finally(() => arena.release(log));
    const floats = new Float32Array(words.buffer);
    return Array.from({ length: count }, (_, i) => ({
      movement: floats[i * METER.words + METER.movement],
      least: floatOfKey(~words[i * METER.words + METER.least]),
      most: floatOfKey(words[i * METER.words + METER.most]),
      failed: this.coupling.tasks[words[i * METER.words + METER.failure] - 1],
    }));
  }

  /** Each part at the end of the window, with the digits that rounding has dropped. */
  async endStates(): Promise<PartState[]> {
    const { gpu, arena, places } = this;
    const { history, work } = this.buffers;
    const tasks = this.coupling.tasks.slice(0, this.start.length);
    const floats = new Float32Array(3 * tasks.reduce((total, { piece }) => total + piece.count, 0));
    const copy = gpu.guard(() => arena.storage("state of the parts", floats.byteLength));
    let at = 0;
    gpu.submit((encoder) =>
      tasks.forEach(({ piece: { count }, clock }, p) => {
        const sources = [
          [history, places[p].history + stepsOf(clock) * clock.stagesPerStep * count],
          [work, places[p].work + VECTORS.carry * count],
          [work, places[p].work + ((clock.stages.length - 1) % 3) * count],
        ] as const;
        for (const [buffer, first] of sources)
          encoder.copyBufferToBuffer(buffer, 4 * first, copy, 4 * (at += count) - 4 * count, 4 * count);
      }),
    );
    await gpu.read(copy, floats).finally(() => arena.release(copy));
    at = 0;
    return tasks.map(({ piece: { count } }) => {
      const [values, carried, increments] = [0, 1, 2].map(() => Float64Array.from(floats.subarray(at, (at += count))));
      return { values: values.map((value, node) => value + carried[node]), increments };
    });
  }

  /** A task's stored values, [row][node]. */
  async readRows(index: number): Promise<Float32Array> {
    const { piece, clock } = this.coupling.tasks[index];
    const values = new Float32Array(clock.times.length * piece.count);
    await this.gpu.read(this.buffers.history, values, 4 * this.places[index].history);
    return values;
  }

  writeRows(index: number, values: ArrayLike<number>): void {
    this.gpu.write(this.buffers.history, Float32Array.from(values), 4 * this.places[index].history);
  }

  /** All interface waveforms, and then the tasks' squared local errors. */
  async readChannels(): Promise<Float32Array> {
    const values = new Float32Array(this.buffers.channels.size / 4);
    await this.gpu.read(this.buffers.channels, values);
    return values;
  }

  /** Solves tasks from rest, with these sources, [row][node], and nothing on their ends. It overwrites the iterate. */
  correct(tasks: readonly Task[], defects: readonly Float32Array[]): Promise<Float32Array[]> {
    const { gpu, places, buffers } = this;
    const indices = tasks.map((task) => this.coupling.tasks.indexOf(task));
    gpu.submit((encoder) =>
      [buffers.history, buffers.work, buffers.channels].forEach((buffer) => encoder.clearBuffer(buffer)),
    );
    indices.forEach((index, i) => gpu.write(buffers.history, defects[i], 4 * places[index].defects));
    const sweeps = this.corrections.get(tasks) ?? gpu.guard(() => this.sweeps(tasks, "correct"));
    this.corrections.set(tasks, sweeps);
    gpu.run(sweeps);
    return Promise.all(indices.map((index) => this.readRows(index)));
  }

  private sweeps(tasks: readonly Task[], mode: keyof typeof SWEEP_MODES): Dispatch[] {
    if (tasks.length === 0) return [];
    const { arena, buffers, errorUnit } = this;
    const { shape, sweep } = this.loaded;
    const [nodes] = arena.nodeSets(NO_GRID, [Uint32Array.from(tasks, (task) => this.coupling.tasks.indexOf(task))]);
    const cost = shape.isStrip && !shape.isExplicit ? ITERATIVE_WORK : 1;
    const stageWork = cost * tasks.reduce((total, { piece }) => total + piece.count, 0);
    const stages = Math.max(...tasks.map(({ clock }) => clock.stages.length));
    const stride = mode === "hold" ? stages : Math.min(stages, Math.ceil(DISPATCH_WORK / stageWork));
    return Array.from({ length: Math.ceil(stages / stride) }, (_, i) => {
      const numbers = [i * stride, (i + 1) * stride, errorUnit];
      const dispatch = arena.dispatch(sweep, { nodes, waveforms: {}, buffers, option: SWEEP_MODES[mode], numbers });
      return { ...dispatch, threads: stageWork * stride };
    });
  }

  /** For each list, the dispatch that does it, if there is anything to do. */
  private exchanges(lists: readonly (readonly Exchange[])[]): Dispatch[][] {
    const { arena, coupling } = this;
    const { rows } = coupling.tasks[0].piece;
    const all = lists.flat();
    const words = new Uint32Array(EXCHANGE_WORDS * Math.max(1, all.length));
    const terms = new Uint32Array(2 * all.reduce((total, { blend }) => total + blend.length, 1));
    const [floats, weights] = [words, terms].map(({ buffer }) => new Float32Array(buffer));
    let next = 0;
    all.forEach(({ goal, blend, theta, gain }, i) => {
      words.set([goal, next, next + blend.length], EXCHANGE_WORDS * i);
      floats.set([theta, gain], EXCHANGE_WORDS * i + 3);
      for (const [row, weight] of blend) [terms[2 * next], weights[2 * next++ + 1]] = [row, weight];
    });
    const buffers = {
      ...this.buffers,
      exchanges: arena.upload("exchanges", words),
      terms: arena.upload("blends", terms),
    };
    let first = 0;
    return lists.map(({ length }) => {
      const nodes: NodeSet = { grid: NO_GRID, buffer: buffers.exchanges, first, count: length * rows };
      first += length;
      return length > 0 ? [arena.dispatch(EXCHANGE_SHADER, { nodes, waveforms: {}, buffers, option: rows })] : [];
    });
  }
}
