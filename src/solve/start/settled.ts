// Where `initial` is only a guess, the values at the start are found first and take its place in the model.
// All that follows, from the history to the choice of a kernel, then sees an ordinary initial value.
import type { Gpu } from "../../gpu/gpu.js";
import { onDemand } from "../../on-demand.js";
import { isGuessed } from "../../problem/constraints.js";
import { System } from "../../space/system.js";
import { checkSignal } from "../observer.js";

const START = onDemand(() => import("./start.js"));

const settled = new WeakMap<System, System>();

/** The system with consistent or steady initial values. */
export async function settledSystem(gpu: Gpu, system: System, signal?: AbortSignal): Promise<System> {
  const { model, offsets } = system;
  if (model.saddle || !model.fields.some((_, f) => isGuessed(model, f))) return system;
  const check = (): void => checkSignal(signal);
  if (!settled.has(system))
    settled.set(system, new System(await (await START.load()).withStart(gpu, system, check), offsets));
  return settled.get(system) as System;
}
