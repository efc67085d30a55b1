import { localErrorShader } from "../../../shaders/local-error.js";
import type { Dispatch } from "../../gpu/gpu.js";
import type { Level } from "../../gpu/level.js";
import { range } from "../../space/grid.js";
import type { ErrorProbe } from "../../time/local-error.js";

/** Measures local errors on the GPU, all of a window's in one dispatch and one small readback. */
export class ErrorMeter {
  private readonly probes: GPUBuffer;
  private readonly worst: GPUBuffer;
  private readonly work: readonly Dispatch[];

  constructor(
    private readonly level: Level,
    private readonly terms: number,
    mostProbes: number,
  ) {
    const { arena, u, allFields } = level;
    const probes = (this.probes = arena.storage("error probes", 8 * (1 + terms * mostProbes)));
    const worst = (this.worst = arena.storage("local errors", 4 * allFields.count * mostProbes));
    this.work = level.onUnknowns(localErrorShader(terms), { waveforms: { u }, buffers: { probes, worst } });
  }

  /** Per field and probe, the largest size over the nodes. */
  async measure(probes: readonly ErrorProbe[]): Promise<Float32Array[]> {
    const { arena, allFields } = this.level;
    const { gpu } = arena;
    const { length } = probes;
    const pairs = probes.flatMap(({ levels, weights }) =>
      range(this.terms).flatMap((j) => [levels[j] ?? levels[0], weights[j] ?? 0]),
    );
    gpu.write(this.probes, Float32Array.from([length, 0, ...pairs]));
    gpu.submit((encoder) => encoder.clearBuffer(this.worst));
    gpu.run(this.work);
    const sizes = new Float32Array(allFields.count * length);
    await gpu.read(this.worst, sizes);
    return range(allFields.count).map((f) => sizes.subarray(f * length, (f + 1) * length));
  }
}
