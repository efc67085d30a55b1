import { BYTES_PER_CHUNK, bytesOf, chunksFor, LEVELS_PER_CHUNK, type Layout } from "../../shaders/layout.js";
import { WaveRelaxError } from "../errors.js";
import { isFractional } from "../problem/fractional.js";
import type { Model } from "../problem/model.js";
import { Grid } from "../space/grid.js";
import { carriedLevels, type TimeWindow } from "../time/schedule.js";
import type { Arena, Waveform } from "./arena.js";
import { waveform, type Shared } from "./level.js";
import { stepsWithMemory } from "./memory/room.js";

/** Longer windows save no more dispatches to speak of, and let rounding errors add up. */
const LONGEST_DEFAULT_WINDOW = 512;
const LONGEST_WINDOW = 2 ** 16;
export const WINDOW_BYTES = 80;

/** The most steps per window: what fits the device and the settings, evened out over the span. */
export function plannedSteps(model: Model, largestBuffer: number): number {
  const { axes, fields, delays = [], time, settings } = model;
  const [x = 1, y = 1, z = 1] = axes.map((axis) => axis.cells + 1);
  const history = chunksFor(carriedLevels(time));
  const chunkBytes = bytesOf({ size: [x, y, z], fields: fields.length + delays.length, history: 0, chunks: 1 });
  let fitting = (Math.floor(largestBuffer / chunkBytes) - history) * LEVELS_PER_CHUNK;
  if (fitting < 1 && time.reach && 2 * chunkBytes <= largestBuffer) {
    const message =
      `The delays and integrals need ${carriedLevels(time)} past levels, and on this grid the device has room for ` +
      `${fitting + LEVELS_PER_CHUNK * (history - 1)}. Use fewer steps or cells${time.even ? "" : ", or even steps"}.`;
    throw new WaveRelaxError("too-large", message, "time");
  }
  if (fitting < 1) {
    const most = Math.floor(largestBuffer / ((history + 1) * BYTES_PER_CHUNK));
    throw new WaveRelaxError(
      "too-large",
      `This grid needs room for ${chunkBytes / BYTES_PER_CHUNK} values per time level, and the device has ${most}. Use fewer cells.`,
      "cells",
    );
  }
  if (isFractional(model)) fitting = stepsWithMemory(model, x * y * z, fitting, largestBuffer);
  const steps = time.levels.length - 1;
  if (time.period)
    return steps <= Math.min(fitting, LONGEST_WINDOW) ? steps : refusePeriod(steps, Math.min(fitting, LONGEST_WINDOW));
  if (settings.window !== undefined && settings.window <= Math.min(fitting, LONGEST_WINDOW))
    return Math.min(steps, settings.window);
  const windows = Math.ceil(steps / Math.min(fitting, settings.window ? LONGEST_WINDOW : LONGEST_DEFAULT_WINDOW));
  return Math.min(steps, chunksFor(steps / windows) * LEVELS_PER_CHUNK);
}

function refusePeriod(steps: number, most: number): never {
  const message =
    `A period is solved all at once, and on this grid the device has room for ${most} steps, not ${steps}. ` +
    `Use fewer steps${most < LONGEST_WINDOW ? " or cells" : ""}, or give a "span" of several periods.`;
  throw new WaveRelaxError("too-large", message, "time.steps");
}

/** The buffers that hold a window on the finest grid. They outlive changes of parameters. */
export class WindowState implements Shared {
  readonly u: Waveform;
  readonly rhs: Waveform;
  readonly scratch: GPUBuffer;
  readonly window: GPUBuffer;
  readonly moved: GPUBuffer;
  /** Per field and node, the integral of the last window's residual, which the next window makes up for. */
  readonly owed: GPUBuffer;
  private readonly hasMemory: boolean;

  constructor(
    private readonly arena: Arena,
    model: Model,
    readonly mostSteps: number,
  ) {
    this.hasMemory = isFractional(model);
    const grid = Grid.finest(model.axes);
    const layout: Layout = { size: grid.size, fields: model.fields.length, history: 0, chunks: chunksFor(mostSteps) };
    this.u = waveform(arena, "solution", {
      ...layout,
      fields: layout.fields + (model.delays?.length ?? 0),
      history: chunksFor(carriedLevels(model.time)),
    });
    this.rhs = waveform(arena, "right-hand side", layout);
    this.scratch = arena.storage("scratch waveform", this.rhs.buffer.size);
    this.window = arena.uniform("window", WINDOW_BYTES);
    this.moved = arena.storage("movement", 4 * layout.fields * grid.count);
    this.owed = arena.storage("residual integrals", this.moved.size);
  }

  clear(): void {
    this.arena.gpu.submit((encoder) => {
      for (const buffer of [this.u.buffer, this.moved, this.owed]) encoder.clearBuffer(buffer);
    });
  }

  /** Tells all kernels which window they work on. */
  select(window: TimeWindow): void {
    // A level's memory takes about as long as a stencil for every 16 steps.
    this.arena.gpu.windowSteps = window.steps * (this.hasMemory ? 1 + Math.min(window.steps, 512) / 16 : 1);
    this.arena.gpu.write(this.window, windowWords(window, 1, this.hasMemory ? [1] : undefined));
  }
}

/** The WGSL struct `Window`. With `stretch`, for steps that are so many times as long, of a formula for dtt. */
export function windowWords(window: TimeWindow, stretch = 1, weights = window.weightsOf(1)): Uint32Array {
  const { split } = window.stretch;
  const steps = Math.floor(window.steps / stretch);
  const words = new Uint32Array(WINDOW_BYTES / 4);
  const floats = new Float32Array(words.buffer);
  words.set([steps, chunksFor(steps), split, window.from % split]);
  floats.set(
    weights.map((weight) => weight / stretch ** 2),
    4,
  );
  floats.set(window.rateWeights, 12);
  words[16] = Number(window.closes);
  return words;
}
