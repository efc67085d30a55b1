import { evaluateShader, type DataKind } from "../../shaders/evaluate.js";
import type { Shader } from "../../shaders/template.js";
import { bind, evaluate, toFloat32, valueAt, type Bindings, type Column } from "../expression/evaluate.js";
import { separate, type Separated } from "../expression/separate.js";
import { IN_TIME } from "../expression/tree.js";
import { pick } from "../space/geometry.js";
import type { NodeData } from "../space/system.js";
import type { NodeSet, Waveform } from "./arena.js";
import type { Dispatch } from "./gpu.js";
import type { Level } from "./level.js";
import { packColumns, packTables } from "./tables.js";

const PROBES = 1024;

export interface DataTarget {
  readonly goal: Waveform;
  readonly kind: DataKind;
  /** The largest error that float32 may make, relative to the function's size. */
  readonly accuracy: number;
  readonly owed?: GPUBuffer;
}

/** Writes a source, boundary value or other known function into a waveform. */
export class DataWriter {
  private readonly parts: Separated;
  private readonly shader: Shader;
  private readonly bindings: Bindings;
  private readonly byNode: ReadonlyMap<string, Column>;
  private readonly nodes: NodeSet;
  private readonly tables: GPUBuffer;
  private launch: { times: GPUBuffer; dispatch: Dispatch };

  constructor(
    private readonly level: Level,
    readonly data: NodeData,
    private readonly target: DataTarget,
  ) {
    const { arena, mesh } = level;
    this.parts = separate([data.value]);
    this.shader = evaluateShader(this.parts, target.kind);
    this.bindings = mesh.geometry.at(data.nodes);
    this.byNode = new Map(
      [...this.parts.ofSpace].map(([name, value]) => [name, evaluate(value, this.bindings, data.nodes.length)]),
    );
    [this.nodes] = arena.nodeSets(mesh.grid, [data.nodes]);
    this.tables = arena.upload("tables by node", packTables([...this.byNode.values()]));
    this.launch = this.launchWith(16);
  }

  /** `times` has the levels of the chunks to write, after those of the chunk before them. */
  write(times: Float64Array, firstChunk = 0, shareOfOwed = 0): Dispatch {
    const { arena, mesh } = this.level;
    const atTimes = bind(mesh.geometry, { t: times });
    const byTime = new Map(
      [...this.parts.ofTime].map(([name, value]) => [name, evaluate(value, atTimes, times.length)]),
    );
    const tabulated = !this.suitsFloat32(byTime, times.length);
    const header = [firstChunk, times.length / 4, Number(tabulated), shareOfOwed];
    const floats = tabulated ? this.tabulate(header, times) : packColumns([...byTime.values()], times.length, header);
    if (floats.byteLength > this.launch.times.size) {
      arena.release(this.launch.times);
      this.launch = this.launchWith(floats.byteLength);
    }
    arena.gpu.write(this.launch.times, floats);
    return this.launch.dispatch;
  }

  /** Imitates the kernel at scattered points. A narrow pulse far from the origin, say, loses too many digits. */
  private suitsFloat32(byTime: ReadonlyMap<string, Column>, levels: number): boolean {
    const [mixed] = this.parts.mixed;
    if (mixed.kind !== "call" || !(mixed.varies & IN_TIME)) return true;
    const count = Math.min(PROBES, levels * this.data.nodes.length);
    const scattered = (size: number, ratio: number): Uint32Array =>
      new Uint32Array(count).map((_, i) => ((i * ratio) % 1) * size);
    const [nodes, moments] = [scattered(this.data.nodes.length, 0.7548776662), scattered(levels, 0.569840291)];
    const probes: Bindings = {
      get: (name) => (byTime.has(name) ? pick(byTime.get(name), moments) : pick(this.byNode.get(name), nodes)),
    };
    const [exact, rounded] = [evaluate(mixed, probes, count), evaluate(mixed, probes, count, toFloat32)];
    let [size, error] = [0, 0];
    for (let i = 0; i < count; i++) {
      if (!Number.isFinite(valueAt(exact, i))) continue;
      size = Math.max(size, Math.abs(valueAt(exact, i)));
      error = Math.max(error, Math.abs(valueAt(exact, i) - valueAt(rounded, i)));
    }
    return error <= this.target.accuracy * size;
  }

  private tabulate(header: number[], times: Float64Array): Float32Array {
    const floats = new Float32Array(header.length + this.data.nodes.length * times.length);
    floats.set(header);
    times.forEach((t, level) => {
      const values = evaluate(this.data.value, bind(this.bindings, { t }), this.data.nodes.length);
      for (let i = 0; i < this.data.nodes.length; i++)
        floats[header.length + i * times.length + level] = valueAt(values, i);
    });
    return floats;
  }

  private launchWith(bytes: number): { times: GPUBuffer; dispatch: Dispatch } {
    const { goal, owed } = this.target;
    const times = this.level.arena.storage("tables by time", bytes);
    const dispatch = this.level.dispatch(this.shader, {
      nodes: this.nodes,
      waveforms: { goal },
      buffers: { times, tables: this.tables, ...(owed && { owed }) },
      fields: { first: this.data.field, count: 1 },
    });
    return { times, dispatch };
  }
}
