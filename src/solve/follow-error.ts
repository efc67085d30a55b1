// Each window is solved once more, roughly, with the model error and new noise added, scaled up to a size that float32 can see.
import { largest, valueAt } from "../expression/evaluate.js";
import { Disturber } from "../gpu/disturber.js";
import { valuesByNode } from "../gpu/frames.js";
import type { Extent } from "../gpu/meter.js";
import { ordersOf } from "../problem/fractional.js";
import { FLOAT32_ULP } from "../space/float32.js";
import { range } from "../space/grid.js";
import { carriedLevels, type TimeWindow } from "../time/schedule.js";
import { LEFT_OF_BOUND, VISIBLE, type GrowthState } from "./error-growth.js";
import type { Gauge, Outcome } from "./iterate.js";
import { FLOAT64_ULP, ulpOf } from "./stopping.js";
import type { Workspace } from "./workspace.js";

export interface SolvedWindow {
  readonly workspace: Workspace;
  readonly window: TimeWindow;
  readonly extents: readonly Extent[];
  readonly ranges: readonly number[];
  /** Per field, the bound on the error that the window leaves. */
  readonly bounds: readonly number[];
  readonly tolerance: number;
  readonly isRefined: boolean;
}

/** Carries the model error through a window. That spoils the right-hand side, but not the solution. */
export async function followError(
  state: GrowthState,
  solved: SolvedWindow,
  iterate: (gauge: Gauge) => Promise<Outcome>,
): Promise<GrowthState> {
  const { workspace, window, extents, ranges, bounds, tolerance } = solved;
  const { model, mesh, stencils } = workspace.system;
  const { count } = mesh.grid;
  const { worst, injected } = state;
  const { memory } = workspace;
  // The state of a delay equation is its whole past. Otherwise the newest level's error stands for all.
  const depth = model.delays ? carriedLevels(model.time) : 1;
  const perLevel = ranges.length * count;
  // With fractional derivatives the error has a memory too, which comes after its values.
  const errors = state.errors?.subarray(0, depth * perLevel) ?? new Float64Array(depth * perLevel);
  const errorMemory = state.errors?.subarray(errors.length);
  const sizes = extents.map(({ least, most }) => Math.max(-least, most));
  // What is lost over a window, relative to the value.
  const rounding = FLOAT32_ULP * (solved.isRefined ? FLOAT64_ULP : 1);
  const present = sizes.map((size, f) =>
    Math.max(
      0,
      ...range(size > 0 ? depth : 0).map(
        (age) => largest(errors.subarray(age * perLevel + f * count).subarray(0, count)) / size,
      ),
    ),
  );
  const scale = VISIBLE / Math.max(rounding, ...present);
  const weights = ordersOf(model).map((order, f) =>
    model.fields[f].isAlgebraic
      ? 0
      : (scale * rounding * window.steps ** Math.min(order, 0.5)) / window.duration ** order,
  );
  const disturbances = new Float32Array(perLevel + errors.length).map((_, i) =>
    i < perLevel
      ? weights[Math.floor(i / count)] * valueAt(stencils[Math.floor(i / count)].mass, i % count)
      : scale * errors[i - perLevel],
  );
  const levels = range(depth).map((age) => window.steps - age);
  const lastLevel = (): Promise<Float32Array[]> =>
    Promise.all(sizes.map((_, field) => workspace.frames.capture({ field, levels })));

  const disturber = await disturberOf(workspace, depth);
  if (solved.isRefined) workspace.poseIterate();
  const past = errorMemory && (await memory?.read());
  const undisturbed = Promise.all([lastLevel(), memory?.read(window)]);
  undisturbed.catch(() => undefined);
  disturber.disturb(window.end, disturbances);
  // After windows in which a hopeless error was not followed, its memory is of another past.
  if (past && errorMemory?.length === past.values.length)
    memory?.disturb(
      window,
      past,
      Float32Array.from(errorMemory, (error) => scale * error),
    );
  const [distances, [before, remembered], after, added] = await iterate(roughGauge(sizes))
    .then(() => Promise.all([disturber.distances(), undisturbed, lastLevel(), memory?.read(window)]))
    .finally(() => {
      disturber.undo();
      if (past) memory?.load(window.from, past);
    });

  const next = new Float64Array(errors.length + (remembered?.values.length ?? 0));
  remembered?.values.forEach((value, i) => (next[errors.length + i] = ((added?.values[i] ?? 0) - value) / scale || 0));
  const sign = Math.sin(1e3 * window.end) < 0 ? -1 : 1;
  sizes.forEach((size, f) => {
    const left = (sign * LEFT_OF_BOUND * bounds[f]) / (size || Infinity);
    levels.forEach((level, age) => {
      const [own, moved] = [before[f], after[f]].map((frames) => valuesByNode(mesh, frames, age));
      own.forEach((value, node) => {
        const error = (moved[node] - value) / scale + (level > 0 ? left * Math.abs(value) : 0);
        if (mesh.free[f][node]) next[age * perLevel + f * count + node] = error || 0;
      });
    });
  });
  // A disturbance that ruins the window has grown at least to the size of the field.
  const grown = distances.map((distance, f) =>
    Math.max(worst?.[f] ?? 0, (distance < sizes[f] ? distance : sizes[f]) / scale),
  );
  const hasPassed = grown.some((error, f) => error > tolerance * ranges[f]);
  return {
    exponent: state.exponent,
    errors: next,
    worst: grown,
    injected: sizes.map((size, f) => (injected?.[f] ?? 0) + rounding * size + LEFT_OF_BOUND * bounds[f]),
    reliableUntil: state.reliableUntil ?? (hasPassed ? window.timeOf(0) : undefined),
  };
}

const disturbers = new WeakMap<Workspace, Disturber>();

async function disturberOf(workspace: Workspace, depth: number): Promise<Disturber> {
  const { finest, meter } = workspace;
  const disturber = disturbers.get(workspace) ?? finest.arena.gpu.guard(() => new Disturber(finest, meter, depth));
  disturbers.set(workspace, disturber);
  await finest.arena.gpu.compiled();
  return disturber;
}

function roughGauge(sizes: readonly number[]): Gauge {
  return {
    rangeOf: (_, f) => sizes[f],
    yardsticks: () =>
      sizes.map((size) => ({
        total: Infinity,
        allowed: 0.1 * VISIBLE * size,
        storedUlp: ulpOf(size),
        resultUlp: ulpOf(size),
      })),
  };
}
