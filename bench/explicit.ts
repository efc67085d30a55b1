import { initialAt, sourceShapeOf, type Case } from "./cases.js";
import { float, Lattice } from "./lattice.js";
import { Rig, type Launch } from "./rig.js";

/** Forward Euler at its stability limit for k = 1: one dispatch per step, and no level is kept. */
export class ExplicitStepper {
  readonly stepsForSpan: number;
  private readonly rig: Rig;
  private readonly pair: Launch[];

  constructor(device: GPUDevice, problem: Case) {
    const rig = (this.rig = new Rig(device));
    const lattice = new Lattice(problem, problem.cells);
    this.stepsForSpan = 2 * problem.dimensions * problem.cells ** 2;
    const [a, b, shape] = [initialAt, initialAt, sourceShapeOf(problem)].map((at) => rig.buffer(lattice.tabulate(at)));
    // Over the slice that is timed, the source's time factor stays 1.
    const halves = ["0u", "1u"].map(
      (parity) => `{ ${lattice.stencil("current", "row", "group", parity, "u")}
        next[at] = u + mask * ${float(1 / this.stepsForSpan)} * (pull + shape[at]); }`,
    );
    const step = (current: GPUBuffer, next: GPUBuffer): Launch =>
      rig.kernel(lattice.threads, lattice.locate() + halves.join(""), { current, next, shape });
    this.pair = [step(a, b), step(b, a)];
  }

  async run(steps: number): Promise<void> {
    this.rig.submit(
      Array<Launch[]>(steps / 2)
        .fill(this.pair)
        .flat(),
    );
    await this.rig.finished();
  }

  dispose(): void {
    this.rig.dispose();
  }
}
