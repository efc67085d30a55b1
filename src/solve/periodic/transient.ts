// Plain integration of a periodic problem, which brings a poor first guess near the solution that attracts it.
import { hasCode } from "../../errors.js";
import { largest } from "../../expression/evaluate.js";
import type { Model } from "../../problem/model.js";
import { range } from "../../space/grid.js";
import { System } from "../../space/system.js";
import { windowsAside } from "../aside.js";
import type { Frontier } from "../frontier.js";
import type { Observer } from "../observer.js";
import type { WarmStart } from "../window.js";
import type { Workspace } from "../workspace.js";

/** A transient need only be near the truth. */
const TOLERANCE = 1e-3;

/** Per field, a frame of stored values. Outside a region it is zero. */
export type Level = readonly Float32Array[];

/** Whether a better first iterate might have avoided an error. */
export const isBadStart = (error: unknown): boolean =>
  (["diverged", "iteration-limit", "stagnated", "not-finite"] as const).some((code) => hasCode(error, code));

/** Yields level 1, 2 and so on, until the loop is left: from `history`, or else from the initial values. */
export async function* integrate(
  frontier: Frontier,
  observer: Observer,
  model: Model,
  history?: readonly Float64Array[],
): AsyncGenerator<Level, never> {
  const { offsets } = frontier.workspace.system;
  const { length } = frontier.workspace.frames;
  const steps = model.time.levels.length - 1;
  const plain: Model = {
    ...model,
    fields: model.fields.map((field) => ({ ...field, start: undefined, exact: undefined, isHidden: false })),
    time: { ...model.time, period: undefined, hasHistory: true, kept: Uint32Array.from(range(steps + 1)) },
    settings: {
      ...model.settings,
      start: undefined,
      refinedTolerance: undefined,
      estimateError: false,
      tolerance: TOLERANCE,
      maxIterations: undefined,
      matchesDiscretization: false,
    },
  };
  const options = { history, isEndless: true, tally: frontier.report };
  let isFirst = true;
  for await (const levels of windowsAside(frontier.engine.gpu, new System(plain, offsets), observer.check, options)) {
    const fields = await Promise.all(model.fields.map(({ name }) => levels.read(name)));
    for (let n = Number(isFirst); n < levels.t.length; n++)
      yield fields.map(({ data }, f) =>
        Float32Array.from(data.subarray(n * length, (n + 1) * length), (value) => value - offsets[f] || 0),
      );
    isFirst = false;
  }
  throw new Error("An endless pass has ended");
}

export async function take(levels: AsyncGenerator<Level, never>, count: number): Promise<Level[]> {
  const taken: Level[] = [];
  while (taken.length < count) taken.push((await levels.next()).value);
  return taken;
}

/** Makes these the window's levels from 1 on. `offsets` are those that they are stored relative to. */
export function startFrom(levels: readonly Level[], offsets: readonly number[]): WarmStart {
  return (workspace) => {
    const { length } = workspace.frames;
    const fields = workspace.system.offsets.map((offset, f) => {
      const frames = new Float32Array(levels.length * length);
      levels.forEach((level, n) => frames.set(level[f], n * length));
      return offset === offsets[f] ? frames : frames.map((value) => value + offsets[f] - offset);
    });
    return workspace.loadLevels(
      range(levels.length).map((n) => n + 1),
      fields,
    );
  };
}

/** Per field, how much the solved period changes with time, to judge by three of its levels. */
export async function swingsOf({ frames, system }: Workspace): Promise<number[]> {
  const levels = [0.31, 0.55, 1].map((part) => Math.ceil(part * (system.model.time.levels.length - 1)));
  const fields = await Promise.all(system.offsets.map((_, field) => frames.capture({ field, levels })));
  return fields.map((values) => largest(values.map((value, i) => value - values[i % frames.length] || 0)));
}
