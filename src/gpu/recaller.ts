import { chunksFor, LEVELS_PER_CHUNK } from "../../shaders/layout.js";
import { entriesPerPoint, recallShader } from "../../shaders/recall.js";
import type { Shader } from "../../shaders/template.js";
import { evaluate, valueAt, type Column } from "../expression/evaluate.js";
import type { DelayTerm, Model } from "../problem/model.js";
import { range } from "../space/grid.js";
import { Recall } from "../time/recall.js";
import type { TimeWindow } from "../time/schedule.js";
import type { Dispatch } from "./gpu.js";
import type { Level } from "./level.js";
import { packTables } from "./tables.js";

/** The floats that one window's taps may take. The host makes them in about a tenth of a second. */
const MOST_FLOATS = 2 ** 21;

/** Keeps the waveform of one delay or integral up to date with the iterate. */
export class Recaller {
  readonly recall: Recall;
  readonly longestWindow: number;
  /** In the window last prepared, it reads no unknown, so once is enough. */
  isKnown = false;
  private readonly shader: Shader;
  private readonly tables: GPUBuffer;
  private launch: { taps: GPUBuffer; dispatch: Dispatch };
  private points = 1;

  /** `field` is the waveform's place in the level's `u`. */
  constructor(
    private readonly level: Level,
    model: Model,
    term: DelayTerm,
    private readonly field: number,
  ) {
    const { geometry, grid } = level.mesh;
    const recall = (this.recall = new Recall(model, term));
    this.shader = recallShader(recall);
    this.longestWindow = Math.max(
      LEVELS_PER_CHUNK,
      Math.floor(MOST_FLOATS / (recall.mostPoints * entriesPerPoint(recall))),
    );
    const columns = [...recall.parts.ofSpace.values()].map((value) => evaluate(value, geometry, grid.count));
    this.tables = level.arena.upload("tables by node", packTables(columns));
    this.launch = this.launchWith(16);
  }

  get dispatch(): Dispatch {
    // Each point of a sum costs about as much as a level of a sweep.
    return { ...this.launch.dispatch, threads: this.level.inside.count * this.points };
  }

  prepare(window: TimeWindow): void {
    const { arena } = this.level;
    const rows = chunksFor(window.steps) + 1;
    // The trapezoidal rule needs level 0. The other levels of its chunk, and those past the end, repeat their neighbour.
    const oldest = window.rateWeights.length > 1 ? 0 : 1;
    const taps = this.recall.taps(
      window,
      range(window.steps + 1 - oldest).map((n) => n + oldest),
    );
    const ownerOf = (row: number, lane: number): number =>
      Math.max(oldest, Math.min(window.steps, LEVELS_PER_CHUNK * (row - 1) + lane + 1)) - oldest;
    const { size } = this.level.mesh.grid;
    const columns: Column[] = [
      taps.weights,
      ...taps.byTime.values(),
      ...taps.reads.flatMap(({ oldest: first, weights, shifts }) => [
        first,
        ...weights,
        ...shifts.flatMap((cells, a) => [
          cells.map((shift) => this.wholeCells(a, Math.floor(shift), size[a])),
          cells.map((shift) => shift - Math.floor(shift)),
        ]),
      ]),
    ];
    const lengthOf = (owner: number): number => taps.starts[owner + 1] - taps.starts[owner];
    const counts = range(rows).map((row) => Math.max(...range(4).map((lane) => lengthOf(ownerOf(row, lane)))));
    const floats = new Float32Array(4 * counts.reduce((total, count) => total + count * columns.length, rows));
    let entry = rows;
    counts.forEach((count, row) => {
      floats.set([entry, count], 4 * row);
      for (let lane = 0; lane < 4; lane++) {
        const owner = ownerOf(row, lane);
        for (let i = 0; i < lengthOf(owner); i++)
          for (let c = 0; c < columns.length; c++)
            floats[4 * (entry + i * columns.length + c) + lane] = valueAt(columns[c], taps.starts[owner] + i);
      }
      entry += count * columns.length;
    });
    if (floats.byteLength > this.launch.taps.size) {
      arena.release(this.launch.taps);
      this.launch = arena.gpu.guard(() => this.launchWith(floats.byteLength));
    }
    arena.gpu.write(this.launch.taps, floats);
    this.points = Math.max(...counts);
    this.isKnown = taps.reads.every(({ oldest: first, weights }) =>
      weights.every((own, j) => own.every((weight, i) => weight === 0 || first[i] + j <= 0)),
    );
  }

  /** Small enough for a float to hold exactly, and on a periodic axis not negative. */
  private wholeCells(axis: number, cells: number, size: number): number {
    return this.level.mesh.grid.axes[axis].periodic
      ? ((cells % size) + size) % size
      : Math.max(-size, Math.min(size, cells));
  }

  private launchWith(bytes: number): { taps: GPUBuffer; dispatch: Dispatch } {
    const { level, field, tables } = this;
    const taps = level.arena.storage("points of a delay or integral", bytes);
    const job = { nodes: level.inside, waveforms: { u: level.u }, buffers: { taps, tables }, option: field };
    return {
      taps,
      dispatch: level.dispatch(this.shader, { ...job, fields: { first: 0, count: level.u.layout.chunks + 1 } }),
    };
  }
}
