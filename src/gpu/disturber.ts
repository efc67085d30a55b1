import { DISTURB_SHADER } from "../../shaders/disturb.js";
import { range } from "../space/grid.js";
import type { Waveform } from "./arena.js";
import type { Dispatch } from "./gpu.js";
import { waveform, type Level } from "./level.js";
import type { Meter } from "./meter.js";

/** Disturbs a solved window, measures what that changes, and brings the solution back. It takes one more waveform. */
export class Disturber {
  private readonly original: Waveform;
  private readonly request: GPUBuffer;
  private readonly work: Dispatch[];
  private readonly comparisons: Dispatch[];

  constructor(
    private readonly level: Level,
    private readonly meter: Meter,
    /** How many levels of the history have shifts of their own. */
    depth: number,
  ) {
    const { arena, allFields, mesh, u } = level;
    this.original = waveform(arena, "undisturbed solution", u.layout);
    this.request = arena.storage("disturbances", 4 * (1 + (1 + depth) * allFields.count * mesh.grid.count));
    this.work = level.onUnknowns(DISTURB_SHADER, {
      buffers: { request: this.request },
      numbers: [depth, allFields.count],
    });
    this.comparisons = range(allFields.count).map((field) => meter.comparison(field, this.original));
  }

  /** `disturbances` has a weight per field and node, and then the shifts, newest first. The right-hand side stays disturbed. */
  disturb(seed: number, disturbances: Float32Array): void {
    const { gpu } = this.level.arena;
    this.copy(this.level.u, this.original);
    gpu.write(this.request, Float32Array.of(seed));
    gpu.write(this.request, disturbances, 4);
    gpu.run(this.work);
  }

  /** Per field, the largest distance from the undisturbed solution. */
  async distances(): Promise<number[]> {
    const { extents } = await this.meter.read(0, this.comparisons);
    return extents.map(({ least, most }) => Math.max(-least, most));
  }

  undo(): void {
    this.copy(this.original, this.level.u);
  }

  private copy({ buffer: from }: Waveform, { buffer: to }: Waveform): void {
    this.level.arena.gpu.submit((encoder) => encoder.copyBufferToBuffer(from, 0, to, 0, from.size));
  }
}
