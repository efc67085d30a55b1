// Runs each method on a problem's first window, and measures every iterate against the converged solution.
import { isInputCode, refuseUnsupported, WaveRelaxError } from "../../src/errors.js";
import { createSolver, type Iterate, type Levels, type Problem, type Solver } from "../../src/index.js";
import { readProblem } from "../../src/problem/read.js";
import { shapeOf } from "../../src/solve/levels.js";
import { withRows } from "../../src/solve/rows.js";
import type { Context } from "../worker/jobs.js";
import { METHODS } from "./methods.js";

export const ITERATIONS = 10;
/** The window is this long unless the visitor chooses, and longer where there is no grid to pay for. */
const USUAL_STEPS = { grid: 64, none: 256 };
const FEWEST_STEPS = 16;
const MOST_VALUES = 2 ** 22;
/** A multistep formula takes up to this many steps, in windows of their own, to start. */
const STARTING_STEPS = 6;

/** The converged solution, along one line in x. Sheets are [t][x], one per field. */
export interface Overview {
  readonly fields: readonly string[];
  readonly x: Float64Array | undefined;
  /** Where the line lies on the other axes. */
  readonly cuts: Record<string, number>;
  readonly extremes: readonly (readonly [number, number])[];
  readonly steps: number;
  /** Without it, the window cannot be chosen. */
  readonly mostSteps?: number;
}

export interface History {
  /** The index in `METHODS`. */
  readonly method: number;
  readonly label: string;
  readonly t: Float64Array;
  readonly converged: readonly Float32Array[];
  /** The error is the largest over all nodes, times and fields, relative to the field's range. */
  readonly iterates: { readonly sheets: readonly Float32Array[]; readonly error: number }[];
}

export type Finding = { overview: Overview } | { history: History };

/** Per time, a frame of each field. */
type Frames = Map<number, Float32Array[]>;

async function framesOf(levels: Levels, fields: readonly string[]): Promise<Frames> {
  const read = await Promise.all(fields.map((name) => levels.read(name)));
  const arrays = read.map(({ data, shape }) => withRows(data, shape[1], levels.shape[1]) as Float32Array);
  const length = arrays[0].length / levels.t.length;
  return new Map(
    Array.from(levels.t, (t, n) => [t, arrays.map((data) => data.subarray(n * length, (n + 1) * length))]),
  );
}

/** A solution that fails later, by blowing up, is good as far as it goes. */
async function converge(solver: Solver, steps: number): Promise<{ frames: Frames; longestWindow: number }> {
  const frames: Frames = new Map();
  let longestWindow = 0;
  try {
    for await (const window of solver.windows()) {
      longestWindow = Math.max(longestWindow, window.t.length - Number(frames.size === 0));
      for (const [t, frame] of await framesOf(window, solver.fields)) frames.set(t, frame);
      if (frames.size > steps + STARTING_STEPS) break;
    }
  } catch (error) {
    if (frames.size < 2) throw error;
  } finally {
    solver.dispose();
  }
  return { frames, longestWindow };
}

/** Each field's extremes, and the inner line in x along which the first field changes most. */
function survey(frames: Float32Array[][], { x, y, z }: Solver["axes"]): { extremes: [number, number][]; row: number } {
  const [first] = frames;
  const [width, height, depth] = [x, y, z].map((nodes) => nodes?.length ?? 1);
  const extremes = first.map((): [number, number] => [Infinity, -Infinity]);
  const change = new Float64Array(first[0].length / width);
  for (const frame of frames) {
    frame.forEach((values, f) => {
      const ends = extremes[f];
      values.forEach((value, i) => {
        if (value < ends[0]) ends[0] = value;
        if (value > ends[1]) ends[1] = value;
        if (f === 0) change[Math.floor(i / width)] += Math.abs(value - first[0][i]) || 0;
      });
    });
  }
  // A side may have its values given, and then nothing converges on it.
  const isEnd = (node: number, count: number): boolean => count > 1 && node % (count - 1) === 0;
  const inner = change.map((total, row) =>
    isEnd(row % height, height) || isEnd(Math.floor(row / height), depth) ? -1 : total,
  );
  return { extremes, row: inner.reduce((best, total, row) => (total > inner[best] ? row : best), 0) };
}

/** An unknown period is found by trials, each an initial-value problem. The first stands for them all. */
async function subjectOf(problem: Problem): Promise<Problem> {
  const { period, levels, scheme } = (await readProblem(problem)).time;
  const trial = { span: [levels[0], levels[levels.length - 1]], steps: levels.length - 1, scheme };
  return { ...problem, time: period === "unknown" ? trial : problem.time, output: undefined, exact: undefined };
}

export async function study(
  { problem, steps: asked }: { problem: Problem; steps?: number },
  { device, signal, update }: Context<Finding>,
): Promise<void> {
  const base = await subjectOf(problem);
  const model = await readProblem(base);
  if (model.time.adaptive)
    refuseUnsupported('Iterations are compared on given steps. Give "time.steps" instead.', "time.tolerance");
  const isOneWindow = Boolean(model.time.period);
  const values = shapeOf(model, model.fields.length).reduce((a, b) => a * b);
  const allSteps = model.time.levels.length - 1;
  const mostSteps = isOneWindow ? allSteps : Math.min(allSteps, 512, Math.max(4, Math.floor(MOST_VALUES / values)));
  const window = isOneWindow
    ? allSteps
    : Math.min(mostSteps, asked ?? USUAL_STEPS[model.axes.length > 0 ? "grid" : "none"]);
  const windowOf = (length: number): { window?: number } => (isOneWindow ? {} : { window: length });
  const reference = await createSolver(
    { ...base, solver: { ...windowOf(window), tolerance: 1e-6 } },
    { device, signal },
  );
  const { frames: converged, longestWindow } = await converge(reference, window);
  // A nonlinear problem converges only on short windows, and the solver has just found out how short.
  const steps = Math.min(window, converged.size - 1, asked ?? Math.max(FEWEST_STEPS, longestWindow));

  const { fields, axes } = reference;
  const width = axes.x?.length ?? 1;
  const { extremes, row } = survey([...converged.values()].slice(0, steps + model.time.order), axes);
  const cuts = {
    ...(axes.y && { y: axes.y[row % axes.y.length] }),
    ...(axes.y && axes.z && { z: axes.z[Math.floor(row / axes.y.length)] }),
  };
  update({ overview: { fields, x: axes.x, cuts, extremes, steps, mostSteps: isOneWindow ? undefined : mostSteps } });

  const sheetsOf = (frames: Frames, t: Float64Array): Float32Array[] =>
    fields.map((_, f) => {
      const sheet = new Float32Array(t.length * width);
      t.forEach((time, n) =>
        sheet.set(frames.get(time)?.[f].subarray(row * width, (row + 1) * width) ?? [], n * width),
      );
      return sheet;
    });
  const errorOf = (frames: Frames): number => {
    let worst = 0;
    for (const [t, frame] of frames) {
      converged.get(t)?.forEach((goal, f) => {
        const range = extremes[f][1] - extremes[f][0] || Math.abs(extremes[f][1]) || 1;
        for (let i = 0; i < goal.length; i++)
          if (!Number.isNaN(goal[i])) worst = Math.max(worst, Math.abs(frame[f][i] - goal[i]) / range);
      });
    }
    return worst;
  };

  for (const [method, { solver: settings, ...labels }] of METHODS.entries()) {
    const label = axes.x ? labels.label : labels.labelWithoutGrid;
    if (!label) continue;
    let history: History | undefined;
    const onIterate = async (iterate: Iterate): Promise<void> => {
      const { t, iteration } = iterate;
      if (iteration === 0 && t.length > (history?.t.length ?? 0))
        history = { method, label, t, converged: sheetsOf(converged, t), iterates: [] };
      if (history?.t[0] !== t[0]) return;
      const frames = await framesOf(iterate, fields);
      history.iterates[iteration] = { sheets: sheetsOf(frames, t), error: errorOf(frames) };
    };
    let solver: Solver | undefined;
    try {
      const settled = { ...settings, ...windowOf(steps), iterations: ITERATIONS };
      solver = await createSolver({ ...base, solver: settled }, { device, signal, onIterate });
      for await (const { t } of solver.windows()) if (t.length >= steps || t[0] > solver.t[STARTING_STEPS]) break;
    } catch (error) {
      // A method that refuses the problem has no history, and one that overflows has a short one.
      if (!(error instanceof WaveRelaxError && (isInputCode(error.code) || history)) || signal.aborted) throw error;
    } finally {
      solver?.dispose();
    }
    if (history) update({ history });
  }
}
