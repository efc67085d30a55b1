// Finds the values at the start: on the host while a direct solve is cheap, and otherwise as a problem for the GPU.
import { OUTSIDE } from "../../../shaders/frames.js";
import { refuse } from "../../errors.js";
import type { Lookup, Operation } from "../../expression/operations.js";
import { apply } from "../../expression/simplify.js";
import { variable, ZERO } from "../../expression/tree.js";
import { frameNodes } from "../../gpu/frames.js";
import type { Gpu } from "../../gpu/gpu.js";
import { isSelfDriven } from "../../methods/choice.js";
import { interpolate } from "../../problem/arrays.js";
import { isGuessed } from "../../problem/constraints.js";
import { shiftAt, type Model } from "../../problem/model.js";
import { positionIn } from "../../problem/time.js";
import { bandOf } from "../../space/banded.js";
import { positionOf, range } from "../../space/grid.js";
import { Unknowns, type State } from "../../space/jacobian.js";
import { atPlace } from "../../space/mesh.js";
import { findRoot, findSteadyState } from "../../space/newton.js";
import type { System } from "../../space/system.js";
import { constrainedOnGpu, steadyOnGpu, type Frames } from "./on-gpu.js";

/** The host's limits: its unknowns, and those times the square of the band, which take about 0.2 s to eliminate. */
const [MOST_UNKNOWNS, MOST_WORK] = [2 ** 15, 1e8];
/** Only damped steps find the steady state of a device from a crude guess, and only the host takes those. */
const DEVICE_ALLOWANCE = 10;

export async function withStart(gpu: Gpu, system: System, check: () => void): Promise<Model> {
  const { model } = system;
  const guessed = range(model.fields.length).filter((f) => isGuessed(model, f));
  const restart = (frames: Frames): Model => withFrames(model, guessed, frames);
  const unknowns = unknownsOnHost(system, guessed);
  const frames = unknowns
    ? onHost(unknowns)
    : await (model.startsSteady ? steadyOnGpu : constrainedOnGpu)(gpu, system, restart, check);
  return frames ? restart(frames) : refuseGuess(model);
}

function unknownsOnHost(system: System, fields: readonly number[]): Unknowns | undefined {
  const allowance = system.model.startsSteady && isSelfDriven(system.model) ? DEVICE_ALLOWANCE : 1;
  if (fields.length * system.mesh.grid.count > allowance * MOST_UNKNOWNS) return undefined;
  const unknowns = new Unknowns(system, fields);
  const band = bandOf(unknowns.matrixAt(system.startingState(), system.model.time.levels[0], 1));
  return unknowns.count * band ** 2 <= allowance * MOST_WORK ? unknowns : undefined;
}

function onHost(unknowns: Unknowns): Frames | undefined {
  const { system } = unknowns;
  const { model, mesh, offsets } = system;
  const [guess, t] = [system.startingState(), model.time.levels[0]];
  const state = model.startsSteady ? findSteadyState(unknowns, guess, t) : constrained(unknowns, guess, t);
  const nodes = frameNodes(mesh);
  return state?.map((own, f) => Float64Array.from(nodes, (node) => (node === OUTSIDE ? NaN : own[node] + offsets[f])));
}

function constrained(unknowns: Unknowns, guess: State, t: number): State | undefined {
  const { model, mesh } = unknowns.system;
  const root = findRoot(unknowns, guess, t);
  if (root.state || root.singularAt === undefined) return root.state;
  const { name, place } = model.fields[unknowns.fields[root.singularAt]];
  const advice = unknowns.system.isLinear
    ? "Look for a coefficient that vanishes, or for constraints that repeat each other."
    : `If it has a root, give a first guess nearer to that under "initial".`;
  const message =
    `This constraint is singular at the start: it does not determine ${name}` +
    `${atPlace(mesh.describe(unknowns.nodes[root.singularAt]))}. ${advice}`;
  refuse(message, place);
}

function refuseGuess({ startsSteady, fields }: Model): never {
  const names = fields.flatMap(({ name, isAlgebraic }) => (isAlgebraic ? [name] : []));
  if (startsSteady) {
    const message = 'No steady state was found from "initial". If the data at the start have one, give a nearer guess.';
    refuse(message, "time.startup");
  }
  const message = `No values of ${names.join(", ")} were found that meet the constraints at the start. If there are any, give a nearer first guess.`;
  refuse(message, `initial.${names[0]}`);
}

/** The model in which some fields start from these values. On another grid, they are interpolated. */
function withFrames(model: Model, fields: readonly number[], frames: Frames): Model {
  const { axes } = model;
  const counts = axes.map(({ cells }) => cells + 1);
  const positions = axes.map((axis, a) => range(counts[a]).map((node) => positionOf(axis, node)));
  const nameOf = (f: number): Lookup => `data start of ${model.fields[f].name}`;
  const lookupOf = (f: number): [Lookup, Operation] => {
    const values = frames[f].map((value) => value || 0);
    const places = (at: number[]): number[] =>
      positions.map((nodes, a) => positionIn(nodes, at[a] - (a ? 0 : shiftAt(axes, at[1]))));
    return [nameOf(f), (...at) => interpolate(values, counts, places(at))];
  };
  const here = axes.length > 0 ? axes.map(({ name }) => variable(name)) : [ZERO];
  return {
    ...model,
    arrays: new Map([...model.arrays, ...fields.map(lookupOf)]),
    fields: model.fields.map((field, f) =>
      fields.includes(f) ? { ...field, initial: { ...field.initial, value: apply(nameOf(f), ...here) } } : field,
    ),
  };
}
