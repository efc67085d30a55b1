// A window's levels: as one solution on the nodes of all parts, and as each part has them.
import { PART_FRAMES_SHADER } from "../../../shaders/parts/frames.js";
import { Arena } from "../../gpu/arena.js";
import type { Division, Model } from "../../problem/model.js";
import { SLACK } from "../../problem/subdomains.js";
import { positionIn } from "../../problem/time.js";
import { Grid, range } from "../../space/grid.js";
import type { Piece } from "../../space/parts/piece.js";
import { positionOf } from "../../time/parts/timeline.js";
import { levelAt } from "../../time/parts/transfers.js";
import { timeAt } from "../../time/schedule.js";
import { arrayTypeOf, type FieldData, type PartValues, type WindowValues } from "../levels.js";
import type { Attempt } from "./attempt.js";

/** Values in one pass through the GPU. */
const PIECE_VALUES = 2 ** 22;

/** For each column of a frame, its part and the first of its nodes there. */
type Columns = readonly (readonly [part: number, node: number])[];

export function mergedColumns({ x }: Division, pieces: readonly Piece[]): Columns {
  const slack = 2 * SLACK * (x[x.length - 1] - x[0]);
  let part = 0;
  return Array.from(x, (at) => {
    const cutAfter = (p: number): number => (pieces[p].x[pieces[p].x.length - 1] + pieces[p + 1].x[0]) / 2;
    while (part < pieces.length - 1 && at > cutAfter(part) + slack) part++;
    return [part, Math.round(positionIn(pieces[part].x, at)) * pieces[part].rows];
  });
}

/** The result's times after `from` and up to `to`. An endless pass goes on at the pace of the first. */
function keptBetween({ time }: Model, from: number, to: number): number[] {
  const [first, end, last] = [
    Math.floor(positionOf(time, from)),
    Math.floor(positionOf(time, to)),
    time.levels.length - 1,
  ];
  const within = time.kept.subarray(
    Math.max(0, Math.floor(positionIn(time.kept, first))),
    Math.ceil(positionIn(time.kept, end)) + 1,
  );
  const beyond = range(Math.max(0, end - Math.max(first, last))).map((n) => Math.max(first, last) + n + 1);
  const levels = [
    ...within.filter((level) => level > first && level <= end),
    ...beyond.filter((level) => (level - last) % time.kept[1] === 0),
  ];
  return levels.map((level) => timeAt(time, level));
}

export class PartLevels implements WindowValues {
  readonly model: Model;
  readonly t: Float64Array;
  readonly isFloat64: boolean;
  readonly hasOwnTimes: boolean;
  readonly #attempt: () => Attempt;
  readonly #columns: Columns;
  /** The lines of a frame. */
  readonly #height: number;

  constructor(attempt: () => Attempt, columns: Columns) {
    const { model, state } = attempt().setting;
    [this.model, this.#attempt, this.#columns] = [model, attempt, columns];
    this.t = Float64Array.from([...(state.isFresh ? [state.t] : []), ...keptBetween(model, state.t, attempt().end)]);
    this.isFloat64 = arrayTypeOf(model) === Float64Array;
    this.hasOwnTimes = model.division?.every !== undefined;
    this.#height = (model.axes[1]?.cells ?? 0) + 1;
  }

  fill(_field: number, data: FieldData["data"], first: number, end: number): Promise<void> {
    return this.#fill(data, this.#columns, this.t.subarray(first, end));
  }

  /** The levels that each part keeps of its own. */
  async readParts(): Promise<PartValues[]> {
    const { model, state, clocks, loaded } = this.#attempt().setting;
    const { every, isWhole } = model.division as Division;
    if (isWhole) return [];
    const times = clocks.map(({ levels }, p) => {
      const isKept = (t: number, n: number): boolean =>
        n === 0 ? state.isFresh : (state.steps[p] + n) % (every ?? 1) === 0 || t === model.time.levels.at(-1);
      return every ? levels.filter(isKept) : this.t;
    });
    // Parts with the same times are read together, side by side.
    const groups = new Map<string, number[]>();
    times.forEach((t, p) => groups.set(`${t}`, [...(groups.get(`${t}`) ?? []), p]));
    const [Values, { pieces }] = [arrayTypeOf(model), loaded];
    const parts: PartValues[] = [];
    const read = async (group: readonly number[]): Promise<void> => {
      const t = times[group[0]];
      const lines = t.length * this.#height;
      const columns = group.flatMap((p) => range(pieces[p].x.length).map((i) => [p, i * pieces[p].rows] as const));
      const all = new Values(lines * columns.length);
      await this.#fill(all, columns, t);
      group.reduce((first, p) => {
        const width = pieces[p].x.length;
        const values = group.length === 1 ? all : new Values(lines * width);
        for (let line = 0, at = first; values !== all && line < lines; line++, at += columns.length)
          values.set(all.subarray(at, at + width), line * width);
        parts[p] = { t, values };
        return first + width;
      }, 0);
    };
    await Promise.all([...groups.values()].map(read));
    return parts;
  }

  copy(_field: number, buffer: GPUBuffer, byteOffset: number): void {
    const { gpu } = this.#attempt().program;
    this.#inPieces(this.#columns, this.t, (plain, start, length) =>
      gpu.submit((encoder) => encoder.copyBufferToBuffer(plain, 0, buffer, byteOffset + 4 * start, 4 * length)),
    );
  }

  async #fill(data: FieldData["data"], columns: Columns, times: Float64Array): Promise<void> {
    const { precise, program, setting } = this.#attempt();
    if (data instanceof Float32Array) {
      const reads: Promise<void>[] = [];
      this.#inPieces(columns, times, (plain, start, length) =>
        reads.push(program.gpu.read(plain, data.subarray(start, start + length))),
      );
      return void (await Promise.all(reads));
    }
    const { pieces } = setting.loaded;
    const sources = await Promise.all(pieces.map((_, p) => precise?.rowsOf(p) ?? program.readRows(p)));
    let at = 0;
    for (const t of times) {
      const blends = setting.clocks.map((clock) => levelAt(clock, t));
      for (let j = 0; j < this.#height; j++) {
        for (const [p, node] of columns) {
          const { count, rows, units } = pieces[p];
          data[at++] =
            units.offset +
            blends[p].reduce((sum, [row, weight]) => sum + weight * sources[p][row * count + node + (j % rows)], 0);
        }
      }
    }
  }

  /** Hands frames to `take`, which must submit all that it does with them before it returns. */
  #inPieces(
    columns: Columns,
    times: Float64Array,
    take: (plain: GPUBuffer, start: number, length: number) => void,
  ): void {
    if (times.length === 0) return;
    const { program, setting } = this.#attempt();
    const { gpu, pieces } = setting.loaded;
    const parts = [...new Set(columns.map(([p]) => p))];
    const words = new Uint32Array(3 * times.length * parts.length);
    const floats = new Float32Array(words.buffer);
    let at = 0;
    for (const t of times) {
      for (const p of parts) {
        const [[before], [after, fraction] = [before, 0]] = levelAt(setting.clocks[p], t);
        for (const row of [before, after]) words[at++] = program.places[p].history + row * pieces[p].count;
        floats[at++] = fraction;
      }
    }
    const size = [columns.length, this.#height, pieces[0].rows];
    const grid = new Grid(size.map((length) => ({ ...pieces[0].part.model.axes[0], nodes: range(length) })));
    const frame = size[0] * size[1];
    const perPiece = Math.min(times.length, Math.ceil(PIECE_VALUES / frame));
    const arena = new Arena(gpu);
    try {
      const buffers = gpu.guard(() => ({
        columns: arena.upload("columns", Uint32Array.from(columns.flatMap(([p, node]) => [parts.indexOf(p), node]))),
        moments: arena.upload("moments", words),
        plain: arena.storage("frames", 4 * perPiece * frame),
        history: program.buffers.history,
      }));
      for (let level = 0; level < times.length; level += perPiece) {
        const count = Math.min(perPiece, times.length - level) * frame;
        const nodes = { grid, buffer: buffers.columns, first: level, count };
        const job = { nodes, waveforms: {}, buffers, option: parts.length, numbers: [pieces[0].units.offset] };
        gpu.run([gpu.guard(() => arena.dispatch(PART_FRAMES_SHADER, job))]);
        take(buffers.plain, level * frame, count);
      }
    } finally {
      arena.dispose();
    }
  }
}
