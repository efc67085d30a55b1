import { WORKGROUPS_PER_ROW } from "../../shaders/common.js";
import { layoutWords, type Layout } from "../../shaders/layout.js";
import type { Shader } from "../../shaders/template.js";
import type { Grid } from "../space/grid.js";
import { COPY_DST, COPY_SRC, STORAGE, UNIFORM } from "./flags.js";
import type { Dispatch, Gpu } from "./gpu.js";

/** A stretch of a list of a grid's nodes. */
export interface NodeSet {
  readonly grid: Grid;
  readonly buffer: GPUBuffer;
  readonly first: number;
  readonly count: number;
}

export interface Waveform {
  readonly buffer: GPUBuffer;
  readonly layout: Layout;
}

/** What a kernel runs over, and with which buffers. Those that its shader does not declare are ignored. */
export interface Job {
  readonly nodes: NodeSet;
  /** In the order of the shader's `prelude`. */
  readonly waveforms: Record<string, Waveform>;
  readonly buffers: Record<string, GPUBuffer>;
  /** The kernel runs once for each of `count` fields, from `first`. */
  readonly fields?: { readonly first: number; readonly count: number };
  readonly option?: number;
  /** Up to four parameters of the kernel. */
  readonly numbers?: readonly number[];
}

const JOB_BYTES = 256;
const JOBS_PER_PAGE = 64;

/** Owns buffers that are freed together. */
export class Arena {
  private readonly buffers = new Set<GPUBuffer>();
  private jobPage: GPUBuffer | undefined;
  private jobs = 0;

  constructor(readonly gpu: Gpu) {}

  storage(label: string, bytes: number): GPUBuffer {
    return this.own(label, Math.max(16, bytes), STORAGE | COPY_SRC | COPY_DST);
  }

  uniform(label: string, bytes: number): GPUBuffer {
    return this.own(label, bytes, UNIFORM | COPY_DST);
  }

  upload(label: string, data: Float32Array | Uint32Array): GPUBuffer {
    const buffer = this.storage(label, data.byteLength);
    this.gpu.write(buffer, data);
    return buffer;
  }

  /** Uploads lists of nodes end to end, so that neighbouring sets can be joined. */
  nodeSets(grid: Grid, lists: readonly Uint32Array[]): NodeSet[] {
    const all = new Uint32Array(lists.reduce((total, list) => total + list.length, 0));
    let first = 0;
    const stretches = lists.map((list) => {
      all.set(list, first);
      first += list.length;
      return { first: first - list.length, count: list.length };
    });
    const buffer = this.upload("list of nodes", all);
    return stretches.map((stretch) => ({ grid, buffer, ...stretch }));
  }

  dispatch(
    shader: Shader,
    { nodes, waveforms, buffers, fields = { first: 0, count: 1 }, option = 0, numbers = [] }: Job,
  ): Dispatch {
    const { grid } = nodes;
    const periodicAxes = grid.axes.reduce((bits, axis, a) => bits | (Number(axis.periodic) << a), 0);
    const layouts = Object.values(waveforms).flatMap(({ layout }) => layoutWords(layout));
    const floats = new Float32Array(4).map((_, i) => numbers[i] ?? 0);
    const job = this.jobSlot([
      nodes.first,
      nodes.count,
      fields.first,
      option,
      ...grid.size,
      periodicAxes,
      ...new Uint32Array(floats.buffer),
      ...layouts,
    ]);
    const kernel = this.gpu.kernel(shader);
    const entries = kernel.bindings.map((name, binding) => ({
      binding,
      resource:
        name === "job" ? job : { buffer: name === "nodes" ? nodes.buffer : (waveforms[name]?.buffer ?? buffers[name]) },
    }));
    const groups = Math.ceil(nodes.count / shader.nodesPerWorkgroup);
    return {
      kernel,
      bindGroup: this.gpu.device.createBindGroup({ label: shader.label, layout: kernel.layout, entries }),
      workgroups: [Math.min(groups, WORKGROUPS_PER_ROW), Math.ceil(groups / WORKGROUPS_PER_ROW), fields.count],
      threads: nodes.count * fields.count,
    };
  }

  release(buffer: GPUBuffer): void {
    if (this.buffers.delete(buffer)) this.gpu.release(buffer);
  }

  dispose(): void {
    for (const buffer of this.buffers) this.release(buffer);
    this.jobs = 0;
  }

  private own(label: string, bytes: number, usage: number): GPUBuffer {
    const buffer = this.gpu.allocate(label, bytes, usage);
    this.buffers.add(buffer);
    return buffer;
  }

  private jobSlot(words: number[]): GPUBufferBinding {
    const slot = this.jobs++ % JOBS_PER_PAGE;
    if (slot === 0 || !this.jobPage) this.jobPage = this.uniform("jobs", JOB_BYTES * JOBS_PER_PAGE);
    this.gpu.device.queue.writeBuffer(this.jobPage, slot * JOB_BYTES, Uint32Array.from(words));
    return { buffer: this.jobPage, offset: slot * JOB_BYTES, size: JOB_BYTES };
  }
}

/** The union of sets that were uploaded next to each other. */
export function joined(sets: readonly NodeSet[]): NodeSet {
  return { ...sets[0], count: sets.reduce((total, set) => total + set.count, 0) };
}
