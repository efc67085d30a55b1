// What float32 does to a system of index 2. The pressure answers to the time derivative of the constraint's residual, so rounding
// in the velocities and in the constraint's data reaches it divided by the step. No movement of the iterate shows that.
import { largest } from "../../expression/evaluate.js";
import { rowsOf } from "../../problem/matrix.js";
import { FLOAT32_ROUNDING } from "../../space/float32.js";
import { largestData } from "../../space/saddle/balance.js";
import { cycles } from "../../space/saddle/hierarchy.js";
import type { Saddle } from "../../space/saddle/saddle.js";
import { viscousWeights } from "../../space/saddle/schur.js";
import { applied, scatter } from "../../space/sparse.js";

/** The constraint's data pass through a few operations. */
const DATA_ROUNDINGS = 2;

/** Per field, the error of rounding, from each field's largest magnitude and the sum of the sizes of the formula's weights. */
export type Noise = (sizes: readonly number[], weights: number) => number[];

export function noiseOf(saddle: Saddle, mostSteps: number): Noise {
  const { system, divergence, gradient, momentum, poissonSolvable } = saddle;
  const { fields, saddle: { shown } = {} } = system.model;
  const poisson = cycles(poissonSolvable, 2);
  const weights = viscousWeights(saddle);
  const defect = applied(divergence, scatter(rowsOf(gradient)));
  const [byInertia, byFriction] = [poisson(defect), defect.map((value, row) => weights[row] * value)].map(largest);
  const byPressure = largest(momentum.at(1 / mostSteps).cycle(applied(gradient, scatter(weights.length)))) / 4;
  const byData = DATA_ROUNDINGS * largest(poisson(largestData(saddle)));

  const isPressure = fields.map(({ isMultiplier }, f) => Boolean(isMultiplier) || f === shown?.at(-1));
  return (sizes, formula) => {
    const [speed, pressure] = [false, true].map((wanted) => largest(sizes.filter((_, f) => isPressure[f] === wanted)));
    const ofPressure = pressure + speed * byFriction + formula * (speed * byInertia + byData);
    return isPressure.map((is) => FLOAT32_ROUNDING * (is ? ofPressure : speed + pressure * byPressure));
  };
}
