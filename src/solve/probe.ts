import { FLOAT32_ULP } from "../space/float32.js";
import { TimeWindow } from "../time/schedule.js";
import type { Workspace } from "./workspace.js";

const STEPS = 8;
const ITERATIONS = 8;
const LARGEST_FACTOR = 0.99;

/**
 * Measures the convergence factor on the equation for the error, from a random start, for a method that may have
 * a mode so slow that its movement hides below the others'. It overwrites the waveforms, history included.
 */
export async function probeFactor(workspace: Workspace): Promise<{ factor: number; needsRefinement: boolean }> {
  const { relaxation, meter, system } = workspace;
  const { time, settings } = system.model;
  const steps = Math.min(STEPS, workspace.state.mostSteps);
  // The first steps of a mesh that is graded for a fractional derivative are too short to show anything.
  const from = workspace.memory ? time.levels.length - 1 - steps : 0;
  const to = from + steps;
  workspace.beginWithRandomError(new TimeWindow(time, { order: time.order, split: 1, from, to }, from, to));
  const sizeAfter = async (iterations: number): Promise<number[]> => {
    for (let i = 0; i < iterations; i++) workspace.run(() => relaxation.iteration(1, []));
    return (await meter.read(0)).extents.map(({ least, most }) => Math.max(-least, most));
  };
  const [before, after] = [await sizeAfter(ITERATIONS - 1), await sizeAfter(1)];
  // What is left of a field after it has converged is rounding, whose ratio means nothing.
  const factor = Math.max(...after.map((size, f) => (size > 1e-6 ? size / before[f] : 0)));
  // Divergence shows by itself.
  if (!(factor < 1.01)) return { factor: 0, needsRefinement: false };
  // A mode that moves by less than rounding seems to have converged.
  const needsRefinement = 2 * FLOAT32_ULP > settings.tolerance * Math.abs(1 - factor);
  return { factor: Math.min(factor, LARGEST_FACTOR), needsRefinement };
}
