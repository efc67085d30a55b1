// Steps that are chosen during the solve: what they rule out.
import { WaveRelaxError } from "../errors.js";
import type { Model } from "./model.js";
import type { Problem } from "./problem.js";

function refuse(message: string, place: string): never {
  throw new WaveRelaxError("unsupported", message, place);
}

export function withOwnSteps(model: Model, { solver = {} }: Problem): Model {
  if (!model.time.adaptive) return model;
  if (model.delays) refuse(`${model.delays[0].text} needs given steps. Give "time.steps" instead.`, "time.tolerance");
  if (solver.iterations !== undefined)
    refuse('"time.tolerance" chooses steps from converged windows. Give "time.steps" instead.', "solver.iterations");
  if (solver.estimateError)
    refuse('With "time.tolerance" there are no steps to halve. Give "time.steps" instead.', "solver.estimateError");
  if (solver.tolerance === "discretization")
    refuse('With "time.tolerance" the iteration follows that. Leave this out.', "solver.tolerance");
  return model;
}
