// Estimates the error of the discretisation by Richardson's method, in space and in time apart: a solve on a base
// grid is compared with one on half the cells, and with one on half the steps.
import { hasCode, isDeviceCode, WaveRelaxError } from "../errors.js";
import type { Gpu } from "../gpu/gpu.js";
import { methodFor } from "../methods/choice.js";
import { ordersOf } from "../problem/fractional.js";
import { shownFields, type Model, type TimeModel } from "../problem/model.js";
import { FLOAT32_TOLERANCE } from "../problem/settings.js";
import { convectionOf } from "../space/convection.js";
import { range } from "../space/grid.js";
import { hasWall } from "../space/mesh.js";
import type { System } from "../space/system.js";
import { timeAt } from "../time/schedule.js";
import { windowsAside } from "./aside.js";
import { checkedSystem } from "./engine.js";
import { shapeOf } from "./levels.js";
import { finishPeriod } from "./periodic/known.js";
import { settledSystem } from "./start/settled.js";

/** The iteration may add this part to the estimated error. The stopping rule usually leaves far less than it may. */
const SHARE_OF_ERROR = 0.2;
/** Coarse grids that do not resolve a solution overstate its error. */
const LOOSEST_TOLERANCE = { linear: 1e-3, nonlinear: 1e-4 };
/** Base grids with fewer cells or steps than this say nothing. */
const FEWEST = 8;
/** Per solve, the levels that are compared hold about this many values at most. */
const MOST_VALUES = 2 ** 22;

interface Estimate {
  readonly error: number;
  readonly range: number;
}

/** For the tolerance a rough estimate will do, from grids so coarse that it costs a few percent. */
export async function toleranceFor(gpu: Gpu, system: System, check: () => void): Promise<number | undefined> {
  const reduced = (count: number): number =>
    count >= 16 * FEWEST ? count / 4 : count >= 2 * FEWEST ? count / 2 : count;
  const estimates = await estimate(gpu, system, reduced, check);
  const relative = estimates?.flatMap(({ error, range }) => (range > 0 ? [error / range] : []));
  const loosest = LOOSEST_TOLERANCE[system.isLinear ? "linear" : "nonlinear"];
  return relative && Math.max(FLOAT32_TOLERANCE, Math.min(loosest, SHARE_OF_ERROR * Math.min(...relative)));
}

export async function estimateErrors(
  gpu: Gpu,
  system: System,
  check: () => void,
): Promise<Record<string, number> | undefined> {
  const estimates = await estimate(gpu, system, (count) => count, check);
  return estimates && Object.fromEntries(shownFields(system.model).map((name, f) => [name, estimates[f].error]));
}

/** `baseOf` gives the base grid's count of cells or steps for the problem's. There is no estimate if a solve fails. */
async function estimate(
  gpu: Gpu,
  system: System,
  baseOf: (count: number) => number,
  check: () => void,
): Promise<Estimate[] | undefined> {
  const { model } = system;
  // Each grid would find the orbit at another phase.
  if (model.time.period === "unknown") return undefined;
  const steps = model.time.levels.length - 1;
  // Matrices are as they are given, so only the steps can be halved.
  const halvesSpace = model.axes.length > 0 && !model.matrices;
  const halfCells = model.axes.map(({ cells }) => (halvesSpace ? Math.max(2, Math.ceil(baseOf(cells) / 2)) : cells));
  const whole = halvesSpace ? 2 : 1;
  const halfSteps = Math.ceil(baseOf(steps) / 2);
  const frame = halfCells.reduce((nodes, cells) => nodes * (cells + 1), 1);
  const compared = Math.max(2, Math.min(halfSteps + 1, Math.floor(MOST_VALUES / (frame * model.fields.length))));
  // Sparse levels crowd towards the start, where rough data make the largest errors.
  const kept = range(compared).map((i) => i + Math.round((halfSteps + 1 - compared) * (i / (compared - 1)) ** 2));
  const convection = convectionOf(system) === "central" ? "central" : model.convection;
  const solveWith = (cellFactor: number, stepFactor: number): Promise<Float64Array[]> => {
    const resized: Model = {
      ...model,
      convection,
      integrals: undefined,
      axes: model.axes.map((axis, a) => ({ ...axis, cells: cellFactor * halfCells[a] })),
      time: resizedTime(
        model.time,
        stepFactor * halfSteps,
        kept.map((level) => stepFactor * level),
      ),
      settings: {
        ...model.settings,
        // Another method might suit the smaller grid, but would have shaders of its own to compile.
        candidates: [methodFor(system)],
        tolerance: FLOAT32_TOLERANCE,
        iterations: undefined,
        isChecked: true,
        maxIterations: undefined,
        matchesDiscretization: false,
      },
    };
    return solveOn(gpu, resized, cellFactor, check);
  };

  let solutions: Float64Array[][];
  try {
    const base = await solveWith(whole, 2);
    solutions = [base, halvesSpace ? await solveWith(1, 2) : base, await solveWith(whole, 1)];
  } catch (error) {
    if (!(error instanceof WaveRelaxError) || hasCode(error, "cancelled") || isDeviceCode(error.code)) throw error;
    return undefined;
  }
  const isFirstOrder = convection !== "central" && convectionOf(system) !== undefined;
  const spaceOrder = isFirstOrder || model.fields.some((_, f) => hasWall(model, f)) ? 1 : 2;
  const timeOrder = model.time.rateWeights.length > 1 ? 2 : Math.max(model.time.order, orderOfL1(model));
  const cellRatio = Math.min(...model.axes.map(({ cells }, a) => (2 * halfCells[a]) / cells), 2);
  const ofSpace = cellRatio ** spaceOrder / (2 ** spaceOrder - 1);
  const ofTime = ((2 * halfSteps) / steps) ** timeOrder / (2 ** timeOrder - 1);
  return shownFields(model).map((_, f) => {
    const [base, fewerCells, fewerSteps] = solutions.map((fields) => fields[f]);
    let [error, least, most] = [0, Infinity, -Infinity];
    base.forEach((value, i) => {
      const here = ofSpace * (fewerCells[i] - value) + ofTime * (fewerSteps[i] - value);
      if (!Number.isNaN(here))
        [error, least, most] = [Math.max(error, Math.abs(here)), Math.min(least, value), Math.max(most, value)];
    });
    return { error, range: most - least };
  });
}

/** For a solution that starts like t^δ, on levels graded like n^r: min(rδ, 2 − δ). That is at most 1 for an ordinary dt. */
function orderOfL1(model: Model): number {
  const { levels } = model.time;
  const steps = levels.length - 1;
  const grading = Math.log((levels[steps] - levels[0]) / (levels[1] - levels[0])) / Math.log(steps) || 1;
  return Math.min(...ordersOf(model).map((order) => Math.min(grading * order, 2 - order)));
}

function resizedTime(time: TimeModel, steps: number, kept: readonly number[]): TimeModel {
  const last = time.levels.length - 1;
  const levels = new Float64Array(steps + 1).map((_, level) => timeAt(time, (level * last) / steps));
  return { ...time, levels, meanStep: (time.meanStep * last) / steps, kept: Uint32Array.from(kept) };
}

/** Each field at the kept levels, and at every `stride`-th node of each axis. */
async function solveOn(gpu: Gpu, model: Model, stride: number, check: () => void): Promise<Float64Array[]> {
  const system = await settledSystem(gpu, checkedSystem(model, gpu.device));
  const [, ...shape] = shapeOf(model, 1);
  const picked = shape.reduce(
    (entries, size) => entries.flatMap((entry) => range((size - 1) / stride + 1).map((i) => entry * size + i * stride)),
    [0],
  );
  const frame = shape.reduce((a, b) => a * b, 1);
  const values = shownFields(model).map(() => new Float64Array(model.time.kept.length * picked.length));
  let next = 0;
  const advance = model.time.period && finishPeriod;
  for await (const window of windowsAside(gpu, system, check, { advance })) {
    for (const [f, name] of shownFields(model).entries()) {
      const { data } = await window.read(name);
      window.t.forEach((_, n) =>
        picked.forEach((entry, i) => (values[f][(next + n) * picked.length + i] = data[n * frame + entry])),
      );
    }
    next += window.t.length;
  }
  return values;
}
