// The values at the start as the end of another solve: backward Euler on the same equations, with their data held.
import { hasCode, isDeviceCode, WaveRelaxError } from "../../errors.js";
import { substitute } from "../../expression/simplify.js";
import { constant, flux, gather, ONE, variable, ZERO, type Expression } from "../../expression/tree.js";
import type { Gpu } from "../../gpu/gpu.js";
import { withParts } from "../../on-demand.js";
import { constraintUnit } from "../../problem/constraints.js";
import type { FieldModel, Model } from "../../problem/model.js";
import { TIGHTEST_TOLERANCE } from "../../problem/limits.js";
import { FLOAT32_TOLERANCE, readSettings } from "../../problem/settings.js";
import { range } from "../../space/grid.js";
import type { System } from "../../space/system.js";
import { windowsAside } from "../aside.js";
import { checkedSystem } from "../engine.js";

/** Per field, its values at all nodes of the result. */
export type Frames = readonly Float64Array[];

/** The model that starts from these values. */
type Restart = (frames: Frames) => Model;

/** Steps in pseudo-time double, from one of the problem's steps to this many times its span. */
const LONGEST_PSEUDO_STEP = 1e6;

export function constrainedOnGpu(
  gpu: Gpu,
  { model }: System,
  restart: Restart,
  check: () => void,
): Promise<Frames | undefined> {
  const atRest = (field: FieldModel): FieldModel =>
    field.isAlgebraic ? field : { ...field, mass: ONE, massMatrices: undefined, rate: ZERO, roots: [] };
  return rootOnGpu(gpu, model, atRest, restart, check);
}

/** Newton's method comes first. Steps in pseudo-time find what it misses, and keep what the equations conserve. */
export async function steadyOnGpu(
  gpu: Gpu,
  { model }: System,
  restart: Restart,
  check: () => void,
): Promise<Frames | undefined> {
  // A hidden velocity is the multiplier of its field's equation.
  const isDirect = !model.fields.some(({ isHidden }) => isHidden);
  const constrained = (field: FieldModel): FieldModel => ({
    ...field,
    isAlgebraic: true,
    mass: constraintUnit(field.name),
    massMatrices: undefined,
  });
  const root = isDirect && (await rootOnGpu(gpu, model, constrained, restart, check));
  if (root) return root;
  const count = Math.ceil(Math.log2(LONGEST_PSEUDO_STEP * model.time.levels.length));
  const times = range(count + 1).map((n) => model.time.meanStep * (2 ** n - 1));
  const levels = await solveHeld(gpu, held(model, times, model.fields), check);
  if (!levels) return undefined;
  const [first, before, last] = levels;
  const isSteady = last.every((values, f) => {
    const change = values.reduce((most, value, i) => Math.max(most, Math.abs(value - before[f][i]) || 0), 0);
    return change <= toleranceOf(model) * Math.max(...extremesOf(first[f], values).map(Math.abs));
  });
  return isSteady ? last : undefined;
}

/** The tolerance is relative to a range that includes the guess. So after a far guess, the root is solved for again. */
async function rootOnGpu(
  gpu: Gpu,
  model: Model,
  change: (field: FieldModel) => FieldModel,
  restart: Restart,
  check: () => void,
  mayRepeat = true,
): Promise<Frames | undefined> {
  const levels = await solveHeld(gpu, held(model, [0, model.time.meanStep], model.fields.map(change)), check);
  if (!levels) return undefined;
  const [guess, root] = [levels[0], levels[levels.length - 1]];
  const rangeOf = (...frames: Float64Array[]): number => extremesOf(...frames).reduce((least, most) => most - least);
  const wasFar = root.some((values, f) => rangeOf(values, guess[f]) > 4 * rangeOf(values));
  return wasFar && mayRepeat ? rootOnGpu(gpu, restart(root), change, restart, check, false) : root;
}

function extremesOf(...frames: Float64Array[]): number[] {
  let [least, most] = [Infinity, -Infinity];
  for (const values of frames)
    for (const value of values) [least, most] = [value < least ? value : least, value > most ? value : most];
  return [least, most];
}

const toleranceOf = ({ settings: { refinedTolerance } }: Model): number =>
  refinedTolerance ? Math.max(TIGHTEST_TOLERANCE, refinedTolerance / 10) : FLOAT32_TOLERANCE;

/** The model of these fields over `times`, with everything that depends on t as it is at the start. */
function held(model: Model, times: readonly number[], fields: readonly FieldModel[]): Model {
  const start = constant(model.time.levels[0]);
  const atStart = (root: Expression): Expression =>
    substitute(root, (leaf) => {
      if (leaf.kind === "flux") return flux(leaf.axis, atStart(leaf.inner));
      if (leaf.kind === "gather") return gather(leaf.matrix, atStart(leaf.inner));
      // Only the conditions of fields that are at rest can still hold a delay.
      return leaf === variable("t") ? start : model.delays?.some((term) => term.leaf === leaf) ? ZERO : undefined;
    });
  const steps = times.length - 1;
  return {
    ...model,
    delays: undefined,
    integrals: undefined,
    fields: fields.map(({ name, place, roots, isAlgebraic, massMatrices, mass, rate, initial, conditions }) => ({
      ...{ name, place, roots, isAlgebraic, massMatrices, mass: atStart(mass), rate: atStart(rate) },
      initial: { ...initial, value: atStart(initial.value) },
      conditions: new Map(
        [...conditions].map(([edge, own]) => [
          edge,
          { ...own, value: atStart(own.value), potential: own.potential && atStart(own.potential) },
        ]),
      ),
    })),
    time: {
      levels: Float64Array.from(times),
      even: steps === 1,
      meanStep: times[steps] / steps,
      scheme: "bdf1",
      order: 1,
      isSecondOrder: false,
      rateWeights: [1],
      hasHistory: false,
      kept: Uint32Array.from(new Set([0, steps - 1, steps])),
    },
    settings: readSettings({ tolerance: toleranceOf(model) }),
  };
}

/** The kept levels, or nothing if the equations have no solution that the iteration finds. */
async function solveHeld(gpu: Gpu, model: Model, check: () => void): Promise<Frames[] | undefined> {
  const levels: Frames[] = [];
  try {
    for await (const window of windowsAside(gpu, await withParts(() => checkedSystem(model, gpu.device)), check)) {
      const read: Float64Array[] = [];
      for (const { name } of model.fields) read.push(Float64Array.from((await window.read(name)).data));
      const size = read[0].length / window.t.length;
      window.t.forEach((_, n) => levels.push(read.map((values) => values.subarray(n * size, (n + 1) * size))));
    }
  } catch (error) {
    if (!(error instanceof WaveRelaxError) || hasCode(error, "cancelled") || isDeviceCode(error.code)) throw error;
    return undefined;
  }
  return levels;
}
