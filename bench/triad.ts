import { Rig, type Launch } from "./rig.js";

const FLOATS = 2 ** 23;
const PASSES = 4;

/** a = b + 2c over vectors, on arrays as large as a waveform of 256² nodes by 128 steps. */
export class Triad {
  readonly bytes = 3 * 4 * FLOATS * PASSES;
  private readonly rig: Rig;
  private readonly launch: Launch;

  constructor(device: GPUDevice) {
    const rig = (this.rig = new Rig(device));
    const [a, b, c] = [0, 1, 2].map((value) => rig.buffer(new Float32Array(FLOATS).fill(value)));
    this.launch = rig.kernel(FLOATS / 4, "\n a[thread] = b[thread] + 2.0 * c[thread];", { a, b, c });
  }

  async run(): Promise<void> {
    this.rig.submit(Array<Launch>(PASSES).fill(this.launch));
    await this.rig.finished();
  }

  dispose(): void {
    this.rig.dispose();
  }
}
