import { DEPTH, MIX_SHADER, RECORD_SHADER, SCALES_OFFSET, SOLVE_SHADER, stateBytes } from "../../shaders/krylov.js";
import { chunksFor } from "../../shaders/layout.js";
import type { Dispatch } from "../gpu/gpu.js";
import { waveform, type Level } from "../gpu/level.js";
import { range } from "../space/grid.js";
import type { TimeWindow } from "../time/schedule.js";
import type { ChosenOptions, Relaxation } from "./relaxation.js";

/** Plain iterations come first. Their movements give each field a scale, so that small fields count too. */
const PLAIN_ITERATIONS = 2;
/** Acceleration converges by fits and starts, and what it leaves is mostly the slowest error. */
const LEAST_ASSUMED_FACTOR = 0.8;

/** Krylov acceleration of any relaxation, linear or not. It takes eight more waveforms of up to `mostSteps` steps. */
export class Krylov implements Relaxation {
  readonly name: string;
  readonly options: ChosenOptions;
  readonly needsAcceleration = false;
  readonly mayHideSlowModes = false;
  private readonly state: GPUBuffer;
  /** By position in the ring, and by the number of valid iterates. */
  private readonly mix: Dispatch[];
  private readonly record: Dispatch[];
  private readonly solve: Dispatch[];

  constructor(
    private readonly inner: Relaxation,
    private readonly level: Level,
    readonly mostSteps: number,
  ) {
    this.name = inner.name;
    this.options = { ...inner.options, acceleration: "krylov" };
    const { arena, active: nodes, allFields: fields, u, rhs } = level;
    const ring = (label: string): ReturnType<typeof waveform>[] =>
      range(DEPTH).map(() => waveform(arena, label, { ...rhs.layout, chunks: chunksFor(mostSteps) }));
    const [iterates, changes] = [ring("earlier iterate"), ring("earlier change")];
    const state = (this.state = arena.storage("Krylov state", stateBytes(fields.count, nodes.count)));
    const jobs = range(DEPTH).map((turn) => {
      const named = range(DEPTH).flatMap((i) => [
        [`ring${i}`, iterates[(turn + i) % DEPTH].buffer],
        [`change${i}`, changes[(turn + i + 1) % DEPTH].buffer],
      ]);
      return {
        nodes,
        fields,
        waveforms: { u, ring0: iterates[turn] },
        buffers: { state, ...Object.fromEntries(named) },
      };
    });
    this.mix = jobs.map((job) => level.dispatch(MIX_SHADER, job));
    this.record = jobs.map((job) => level.dispatch(RECORD_SHADER, { ...job, option: fields.count }));
    this.solve = range(DEPTH).map((i) =>
      level.dispatch(SOLVE_SHADER, {
        nodes,
        waveforms: {},
        buffers: { state },
        fields: { first: fields.count, count: 1 },
        option: i + 1,
      }),
    );
  }

  get assumedFactor(): number {
    return Math.max(this.inner.assumedFactor, LEAST_ASSUMED_FACTOR);
  }

  get isClassical(): boolean | undefined {
    return this.inner.isClassical;
  }

  begin(window: TimeWindow): readonly Dispatch[] | undefined {
    return this.inner.begin(window);
  }

  iteration(index: number, movements: readonly (readonly number[])[]): readonly Dispatch[] {
    const work = this.inner.iteration(index, movements);
    const turn = index - PLAIN_ITERATIONS;
    if (turn < 0) return work;
    if (turn === 0) {
      const scales = movements[PLAIN_ITERATIONS - 1].flatMap((moved) => [1 / Math.max(moved, 1e-30), 0, 0, 0]);
      this.level.arena.gpu.write(this.state, Float32Array.of(...new Float32Array(SCALES_OFFSET / 4), ...scales));
    }
    return [this.mix[turn % DEPTH], ...work, this.record[turn % DEPTH], this.solve[Math.min(turn, DEPTH - 1)]];
  }
}
