import { brief, WaveRelaxError } from "../errors.js";
import type { Gpu } from "../gpu/gpu.js";
import { TimeWindow } from "../time/schedule.js";
import type { Workspace } from "./workspace.js";

const STEPS = 8;
const ITERATIONS = 8;
/** Half a unit in float32's last place, relative to the value. */
const ROUNDING = 2 ** -24;

/**
 * Measures the convergence factor on the equation for the error, from a random start, for a method that may have
 * a mode so slow that its movement hides below the others'. It overwrites the waveforms, history included.
 */
export async function probeFactor(gpu: Gpu, workspace: Workspace, mostSteps: number): Promise<number> {
  const { relaxation, meter, system } = workspace;
  const { time, settings } = system.model;
  const steps = Math.min(STEPS, mostSteps);
  workspace.beginWithRandomError(new TimeWindow(time, { order: time.order, split: 1, from: 0, to: steps }, 0, steps));
  const sizeAfter = async (iterations: number): Promise<number[]> => {
    for (let i = 0; i < iterations; i++) gpu.run(relaxation.iteration(1, []));
    return (await meter.read(0)).extents.map(({ least, most }) => Math.max(-least, most));
  };
  const [before, after] = [await sizeAfter(ITERATIONS - 1), await sizeAfter(1)];
  // What is left of a field after it has converged is rounding, whose ratio means nothing.
  const factor = Math.max(...after.map((size, f) => (size > 1e-6 ? size / before[f] : 0)));
  // Divergence shows by itself.
  if (!(factor < 1.01)) return 0;
  const reachable = ROUNDING / Math.max(1e-5, Math.abs(1 - factor));
  if (reachable > settings.tolerance) {
    throw new WaveRelaxError(
      "precision",
      "A coefficient jumps on islands that are only a cell or two wide. Their values settle too slowly for float32 to tell " +
        `when they are within the tolerance. Use more cells, a smaller jump, or a tolerance of ${brief(Number((2 * reachable).toPrecision(1)))}.`,
    );
  }
  return factor < 1 ? factor : 0;
}
