// Steps that are chosen during the solve: what they rule out.
import { refuseUnsupported } from "../errors.js";
import type { Model } from "./model.js";
import type { Problem } from "./problem.js";
import { FLOAT32_TOLERANCE } from "./settings.js";
import { withStepping } from "./stepping.js";

/** By default, the iteration may err by this part of what the steps may. */
const ITERATION_SHARE = 0.1;

export function withOwnSteps(model: Model, problem: Problem): Model {
  return withStepping(withTolerance(model, problem), problem);
}

function withTolerance(model: Model, { solver = {}, time: given }: Problem): Model {
  const { time, settings, fields } = model;
  if (!time.adaptive) return model;
  if (model.delays)
    refuseUnsupported(`${model.delays[0].text} needs given steps. Give "time.steps" instead.`, "time.tolerance");
  if (solver.iterations !== undefined)
    refuseUnsupported(
      '"time.tolerance" chooses steps from converged windows. Give "time.steps" instead.',
      "solver.iterations",
    );
  if (solver.estimateError)
    refuseUnsupported(
      'With "time.tolerance" there are no steps to halve. Give "time.steps" instead.',
      "solver.estimateError",
    );
  if (solver.tolerance === "discretization")
    refuseUnsupported('With "time.tolerance" the iteration follows that. Leave this out.', "solver.tolerance");
  const following = Math.max(FLOAT32_TOLERANCE, ITERATION_SHARE * time.adaptive.relative);
  // BDF would damp a wave.
  const isWave = !given.scheme && fields.some(({ isHidden }) => isHidden);
  return {
    ...model,
    time: isWave ? { ...time, scheme: "trapezoidal", order: 1, rateWeights: [0.5, 0.5] } : time,
    settings: solver.tolerance ? settings : { ...settings, tolerance: Math.min(settings.tolerance, following) },
  };
}
