// Lists the dispatches that take waveforms from nodes to modes, and back.
import { butterflyShader, MATRIX_SHADER, ROWS_PER_THREAD } from "../../../shaders/butterflies.js";
import { bytesOf, fromChunk, type Layout } from "../../../shaders/layout.js";
import type { Shader } from "../../../shaders/template.js";
import type { NodeSet, Waveform } from "../../gpu/arena.js";
import type { Dispatch } from "../../gpu/gpu.js";
import { waveform, type Level } from "../../gpu/level.js";
import { range } from "../../space/grid.js";
import { nodesWhere } from "../../space/mesh.js";
import type { Basis } from "./basis.js";

/** With fewer threads, time is cut into slices. A slice loads its weights anew. For hardware this is an estimate. */
const ENOUGH_THREADS = { software: 512, hardware: 32_768 };

interface Step {
  readonly shader: Shader;
  readonly buffers: Record<string, GPUBuffer>;
  readonly threadsPerLine: number;
}

interface Steps {
  readonly steps: readonly Step[];
  /** The most values of a line between two steps. */
  readonly width: number;
}

export class Transforms {
  /** The waveform that holds the data after the work listed so far, and the one that is free. */
  current: Waveform;
  spare: Waveform;
  private readonly loaded = new Map<string, Steps>();
  private readonly widePairs = new Map<string, Waveform[]>();

  /** `bases` is [field][axis]. The data start in the scratch waveform. */
  constructor(
    private readonly level: Level,
    private readonly bases: readonly (readonly Basis[])[],
  ) {
    this.current = level.scratch;
    this.spare = waveform(level.arena, "modes", level.scratch.layout);
  }

  swap(): void {
    [this.current, this.spare] = [this.spare, this.current];
  }

  along(axis: number, isBack: boolean): Dispatch[] {
    const { size, chunks } = this.current.layout;
    // The number of steps depends on the cells alone, so all fields end in the same waveform.
    let endsInSpare = true;
    const work = this.bases.flatMap((bases, field) => {
      const { steps, width } = this.stepsOf(bases[axis], isBack);
      const lines = this.linesOf(field, axis);
      const isWide = bases[axis].algorithm === "bluestein";
      const between = isWide ? this.widePair(axis, width) : [this.spare, this.current];
      const slab = between[0].layout.chunks;
      endsInSpare = isWide || steps.length % 2 === 1;
      return range(Math.ceil(chunks / slab)).flatMap((index) => {
        const first = index * slab;
        const [start, end] = [this.current, endsInSpare ? this.spare : this.current].map(({ buffer, layout }) => ({
          buffer,
          layout: fromChunk(layout, first),
        }));
        const route = [start, ...steps.slice(1).map((_, i) => between[i % 2]), end];
        return steps.map((step, i) => ({
          ...this.dispatch(step, lines, { axis, field, first, slab }, { source: route[i], goal: route[i + 1] }),
          // For judging how long it takes: a thread does the work of many nodes.
          threads: (lines.count * Math.max(width, size[axis]) * slab) / chunks,
        }));
      });
    });
    if (endsInSpare) this.swap();
    return work;
  }

  /** Compiles the kernels of an axis that other parameters may have transformed. */
  compile(axis: number): void {
    const steps = this.bases.flatMap((bases) => this.stepsOf(bases[axis], false).steps);
    for (const { shader } of steps) this.level.arena.gpu.kernel(shader);
  }

  private dispatch(
    { shader, buffers, threadsPerLine }: Step,
    lines: NodeSet,
    { axis, field, first, slab }: Record<"axis" | "field" | "first" | "slab", number>,
    waveforms: Record<"source" | "goal", Waveform>,
  ): Dispatch {
    const count = lines.count * threadsPerLine;
    const enough = ENOUGH_THREADS[this.level.arena.gpu.adapter.software ? "software" : "hardware"];
    const slice = Math.ceil(slab / Math.ceil(enough / count));
    return this.level.dispatch(shader, {
      nodes: { ...lines, count },
      fields: { first: field, count: Math.ceil(slab / slice) },
      option: 4 * threadsPerLine + axis,
      numbers: [first, slab, slice],
      waveforms,
      buffers,
    });
  }

  private stepsOf(basis: Basis, isBack: boolean): Steps {
    // Between sides of one kind, a transform is its own inverse.
    const key = `${basis.key} ${isBack && basis.shift > 0}`;
    const steps = this.loaded.get(key) ?? this.load(basis, isBack);
    this.loaded.set(key, steps);
    return steps;
  }

  private load(basis: Basis, isBack: boolean): Steps {
    const { arena } = this.level;
    const { first, count } = basis;
    if (basis.algorithm === "matrix") {
      const matrix = arena.upload(
        "matrix of a transform",
        Float32Array.of(first, count, 0, 0, ...basis.matrix(isBack)),
      );
      const threadsPerLine = Math.ceil(count / ROWS_PER_THREAD);
      return { steps: [{ shader: MATRIX_SHADER, buffers: { matrix }, threadsPerLine }], width: count };
    }
    const { passes, width } = basis.plan(isBack);
    const steps = passes.map(({ radix, count: threadsPerLine, legs }) => ({
      shader: butterflyShader(radix),
      buffers: { legs: arena.upload("twiddles of a transform", legs) },
      threadsPerLine,
    }));
    return { steps, width };
  }

  /** Place 0 of each line that has unknowns. */
  private linesOf(field: number, axis: number): NodeSet {
    const { grid, free } = this.level.mesh;
    const stride = grid.size.slice(0, axis).reduce((a, b) => a * b, 1);
    const toUnknown = stride * this.bases[field][axis].first;
    const starts = nodesWhere(grid.count, (node) => grid.indexOn(axis, node) === 0 && free[field][node + toUnknown]);
    return this.level.arena.nodeSets(grid, [starts])[0];
  }

  /** Bluestein's lines are over twice as long. A window passes through in slabs, which take no more room than it does. */
  private widePair(axis: number, width: number): Waveform[] {
    const { arena, scratch } = this.level;
    const [x, y, z] = scratch.layout.size.with(axis, width);
    const one: Layout = { ...scratch.layout, size: [x, y, z], chunks: 1 };
    const chunks = Math.max(1, Math.floor(bytesOf(scratch.layout) / bytesOf(one)));
    const key = `${axis} ${width}`;
    const pair = this.widePairs.get(key) ?? [0, 1].map(() => waveform(arena, "padded lines", { ...one, chunks }));
    this.widePairs.set(key, pair);
    return pair;
  }
}
