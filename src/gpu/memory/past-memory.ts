import { BYTES_PER_CHUNK } from "../../../shaders/layout.js";
import { RECALL_SHADER, REMEMBER_SHADER } from "../../../shaders/memory.js";
import type { Shader } from "../../../shaders/template.js";
import { WaveRelaxError } from "../../errors.js";
import { range } from "../../space/grid.js";
import type { System } from "../../space/system.js";
import { FLOAT32_RANK, type Past } from "../../time/memory.js";
import type { TimeWindow } from "../../time/schedule.js";
import type { NodeSet } from "../arena.js";
import type { Dispatch } from "../gpu.js";
import type { Level } from "../level.js";
import { recallMatrices, rememberMatrix, slotCount } from "./matrices.js";
import { WindowMemory } from "./window-memory.js";

export { WindowMemory };

/** A past holds some hundred values per node. So that a buffer has room for them, each takes only this many nodes. */
const NODES_PER_PAGE = 2 ** 15;

/** A past on the host. `values` has the slots of each unknown, by field and then by node. */
export interface Remembered<Values = Float32Array> {
  readonly past: Past;
  readonly values: Values;
  readonly lastDuration?: number;
}

interface Page {
  readonly field: number;
  readonly nodes: NodeSet;
  /** The unknowns in earlier pages. */
  readonly before: number;
}

interface Work {
  readonly recall: Dispatch[];
  readonly remember: Dispatch[];
}

/** What the fractional derivatives remember of the steps before the window. It acts as a source. */
export class PastMemory {
  /** The last window's residual is made up for no faster than it arose: a shorter pulse would have a larger effect. */
  lastDuration = 0;
  private past: Past = { origin: 0, at: 0, rank: 0 };
  private readonly pages: Page[] = [];
  private readonly unknowns: number;
  /** Two buffers per page. The one on this side holds the past, and the other serves for the next. */
  private side = 0;
  private readonly sides: GPUBuffer[][] = [[], []];
  private matrix: GPUBuffer;
  private work: Work[];

  constructor(
    private readonly level: Level,
    private readonly system: System,
    private readonly within: WindowMemory,
  ) {
    const { arena, mesh } = level;
    let before = 0;
    system.freeNodes.forEach((free, field) => {
      if (within.matrices[field] === undefined) return;
      const lists = range(Math.ceil(free.length / NODES_PER_PAGE)).map((i) =>
        free.subarray(i * NODES_PER_PAGE, (i + 1) * NODES_PER_PAGE),
      );
      for (const nodes of arena.nodeSets(mesh.grid, lists)) {
        this.pages.push({ field, nodes, before });
        for (const side of this.sides) side.push(arena.storage("memory", nodes.count * BYTES_PER_CHUNK));
        before += nodes.count;
      }
    });
    this.unknowns = before;
    this.matrix = arena.storage("matrix of the past", 0);
    this.work = this.prepared();
  }

  /** Without a saved past, the derivatives count from the level `at`. */
  load(at: number, saved?: Remembered): void {
    this.past = saved?.past ?? { origin: at, at, rank: 0 };
    this.lastDuration = saved?.lastDuration ?? 0;
    if (saved) this.upload(saved.values);
  }

  /** Takes the past's part from the right-hand side of the selected window. */
  recall(window: TimeWindow): void {
    const { clock, orders } = this.within;
    if (this.past.at > this.past.origin) this.run(recallMatrices(clock, orders, this.past, window), "recall");
  }

  /** Adds to the past, which is `saved`, and so to the right-hand side of a window that has recalled it. */
  disturb(window: TimeWindow, saved: Remembered, shifts: Float32Array): void {
    this.upload(shifts);
    this.recall(window);
    this.upload(shifts.map((shift, i) => saved.values[i] + shift));
  }

  /** Takes in the selected window, which is finished. */
  carry(window: TimeWindow): void {
    this.past = this.stage(window);
    this.side = 1 - this.side;
    this.lastDuration = window.duration;
  }

  /** The past or, with the selected window, what `carry` would make of it. Later work cannot change the result. */
  async read(window?: TimeWindow): Promise<Remembered> {
    const past = window ? this.stage(window) : this.past;
    const buffers = this.sides[window ? 1 - this.side : this.side];
    const lastDuration = window?.duration ?? this.lastDuration;
    const floats = 4 * this.slotsOf(past);
    const values = new Float32Array(floats * this.unknowns);
    const { gpu } = this.level.arena;
    await Promise.all(
      this.pages.map(
        ({ before, nodes }, i) =>
          floats && gpu.read(buffers[i], values.subarray(floats * before, floats * (before + nodes.count))),
      ),
    );
    return { past, values, lastDuration };
  }

  private stage(window: TimeWindow): Past {
    // A pass without an end must not keep every step.
    const isEndless = window.end >= this.system.model.time.levels.length;
    const rank = this.within.solver === "hierarchical" || isEndless ? FLOAT32_RANK : this.past.rank;
    const next = { origin: this.past.origin, at: window.end, rank };
    this.makeRoom(1 - this.side, this.slotsOf(next));
    this.run(rememberMatrix(this.within.clock, this.past, next), "remember");
    return next;
  }

  private slotsOf(past: Past): number {
    return slotCount(this.within.clock.piecesOf(past));
  }

  private upload(values: Float32Array): void {
    const { side } = this;
    const floats = 4 * this.slotsOf(this.past);
    if (values.length !== floats * this.unknowns)
      throw new WaveRelaxError("checkpoint", "This checkpoint does not fit the problem's grid.");
    this.makeRoom(side, floats / 4);
    this.pages.forEach(({ before, nodes }, i) =>
      this.level.arena.gpu.write(
        this.sides[side][i],
        values.subarray(floats * before, floats * (before + nodes.count)),
      ),
    );
  }

  private run(matrix: Float32Array, kind: keyof Work): void {
    const { gpu } = this.level.arena;
    if (matrix.byteLength > this.matrix.size) {
      this.matrix = this.enlarged(this.matrix, matrix.byteLength);
      this.work = this.prepared();
    }
    gpu.write(this.matrix, matrix);
    gpu.run(this.work[this.side][kind]);
  }

  /** What that side holds may be lost. */
  private makeRoom(side: number, slots: number): void {
    const buffers = this.sides[side];
    const bytes = this.pages.map(({ nodes }) => nodes.count * slots * BYTES_PER_CHUNK);
    if (buffers.every(({ size }, i) => size >= bytes[i])) return;
    buffers.forEach((buffer, i) => (buffers[i] = this.enlarged(buffer, bytes[i])));
    this.work = this.prepared();
  }

  private enlarged(buffer: GPUBuffer, bytes: number): GPUBuffer {
    const { arena } = this.level;
    const { gpu } = arena;
    if (bytes > gpu.largestBuffer) {
      const advice = this.within.solver === "dense" ? 'Use "hierarchical"' : 'Use a shorter "window", or fewer steps';
      const message = `The memory of the fractional derivative has outgrown this device's buffers. ${advice}.`;
      throw new WaveRelaxError("too-large", message, "solver.timeSolver");
    }
    arena.release(buffer);
    const roomy = BYTES_PER_CHUNK * Math.ceil((1.25 * bytes) / BYTES_PER_CHUNK);
    return gpu.guard(() => arena.storage(buffer.label, Math.min(gpu.largestBuffer, roomy)));
  }

  private prepared(): Work[] {
    const { level, within, sides, matrix } = this;
    const { u, rhs, operator } = level;
    const tables = [...operator.operator.ofSpace.keys()];
    const over = (side: number, shader: Shader): Dispatch[] =>
      this.pages.map(({ field, nodes }, i) =>
        level.dispatch(shader, {
          nodes,
          fields: { first: field, count: 1 },
          waveforms: shader === RECALL_SHADER ? { rhs } : { u },
          buffers: { matrix, past: sides[side][i], next: sides[1 - side][i] },
          option: tables.indexOf(`mass ${field}`),
          numbers: [shader === RECALL_SHADER ? (within.matrices[field] as number) : 0],
        }),
      );
    return level.arena.gpu.guard(() =>
      range(2).map((side) => ({ recall: over(side, RECALL_SHADER), remember: over(side, REMEMBER_SHADER) })),
    );
  }
}
