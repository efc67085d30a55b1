import { floatOfKey, measureShader } from "../../shaders/measure.js";
import { range } from "../space/grid.js";
import type { Dispatch } from "./gpu.js";
import type { Level } from "./level.js";

/** The most iterations between two readbacks. */
export const LARGEST_BATCH = 32;

export interface Extent {
  readonly least: number;
  readonly most: number;
}

export interface Reading {
  /** [iteration][field]: a bound on how far the iteration moved any value. */
  readonly movements: number[][];
  readonly extents: Extent[];
}

/** Norms of a level, reduced on the GPU and read in one small transfer. */
export class Meter {
  /** Slot 0 holds the extents, slot 1 + i the movement of a batch's iteration i. */
  readonly extremes: GPUBuffer;
  private readonly movements: Dispatch[] = [];
  private readonly extents: Dispatch[];

  constructor(private readonly level: Level) {
    const { allFields: fields, inside, u, mesh } = level;
    this.extremes = level.arena.storage("norms", 8 * fields.count * (1 + LARGEST_BATCH));
    const buffers = { extremes: this.extremes };
    this.movement(0);
    const job = { waveforms: { u }, buffers, option: 0 };
    // The zeros that pad a field are no part of its range.
    this.extents = mesh.isPadded.includes(true)
      ? mesh.isPadded.map((isPadded, first) =>
          level.dispatch(measureShader("range"), {
            ...job,
            nodes: isPadded ? level.unknownsOf(first) : inside,
            fields: { first, count: 1 },
          }),
        )
      : [level.dispatch(measureShader("range"), { ...job, nodes: inside, fields })];
  }

  /** Belongs after iteration `index` of a batch. */
  movement(index: number): Dispatch {
    const { allFields: fields, active: nodes, arena } = this.level;
    const job = {
      nodes,
      waveforms: {},
      buffers: { extremes: this.extremes },
      fields,
      option: (1 + index) * fields.count,
    };
    return (this.movements[index] ??= arena.gpu.guard(() => this.level.dispatch(measureShader("movement"), job)));
  }

  /** Prepares the comparison of a field with another waveform, by default the scratch one. */
  comparison(field: number, other = this.level.scratch): Dispatch {
    const { inside: nodes, u } = this.level;
    const job = {
      nodes,
      waveforms: { u, other },
      buffers: { extremes: this.extremes },
      fields: { first: field, count: 1 },
      option: 0,
    };
    return this.level.dispatch(measureShader("error"), job);
  }

  /** Ends a batch. With `comparisons`, the extents are those of the differences. */
  async read(iterations: number, comparisons?: readonly Dispatch[]): Promise<Reading> {
    const { gpu } = this.level.arena;
    const { count } = this.level.allFields;
    const keys = new Uint32Array(this.extremes.size / 4);
    gpu.run(comparisons ?? this.extents);
    await gpu.read(this.extremes, keys);
    gpu.submit((encoder) => encoder.clearBuffer(this.extremes));
    const slot = (index: number): Extent[] =>
      range(count).map((f) => ({
        most: floatOfKey(keys[2 * (index * count + f)]),
        least: floatOfKey(~keys[2 * (index * count + f) + 1]),
      }));
    // A NaN with its sign bit set shows in the least value only.
    const movements = range(iterations).map((i) => slot(1 + i).map(({ least, most }) => Math.max(most, -least)));
    return { movements, extents: slot(0) };
  }
}
