import type { Dispatch } from "../gpu/gpu.js";
import { LARGEST_BATCH, type Extent } from "../gpu/meter.js";
import type { Relaxation } from "../methods/relaxation.js";
import { range } from "../space/grid.js";
import type { TimeWindow } from "../time/schedule.js";
import { iterateHalfway, type ShortStart } from "./shortcut.js";
import { isSane, isVouchedFor, judge, judgeHalf, type Verdict, type Yardstick } from "./stopping.js";
import type { Workspace } from "./workspace.js";

/** Space-time points × iterations between two readbacks, which are also the moments at which a solve can be cancelled. */
const BATCH_WORK = 2 ** 26;
/** The largest movement says nothing of a tail, which converges last. So it gets this many iterations more. */
const TAIL_ITERATIONS = 4;
const DEFAULT_LIMIT = 100;
const STRETCH_FACTOR = 0.5;

/** What movements are measured against, given the fields' stored extents. */
export interface Gauge {
  rangeOf(extents: readonly Extent[], field: number): number;
  yardsticks(extents: readonly Extent[]): Yardstick[];
}

export interface Attempt {
  readonly workspace: Workspace;
  readonly relaxation: Relaxation;
  readonly window: TimeWindow;
  readonly gauge: Gauge;
  readonly assumedFactor: number;
  /** Whether to give up on a slow iteration, because there is something better to try. */
  readonly isImpatient: boolean;
  /** If the first iterate came the short way, and so may be good enough already. */
  readonly start?: ShortStart;
  /** In place of `maxIterations`. */
  readonly most?: number;
  /** Whether values far below the tolerance matter, because they will grow. */
  readonly mindsTails: boolean;
  /** Called after each batch. May throw. */
  readonly pause: (iterations: number) => Promise<void>;
  /** Makes each batch one iteration. */
  readonly pausesAlways: boolean;
}

export interface Outcome {
  readonly verdict:
    Exclude<Verdict, { kind: "unfinished" }> | { readonly kind: "slow" | "iteration-limit" | "ambiguous" };
  /** Per iteration, the largest movement relative to its field's range. */
  readonly history: number[];
  readonly extents: readonly Extent[];
}

/** Iterates on the window that was begun, until there is a verdict. Iterations run in batches, with one readback each. */
export async function iterate({
  workspace,
  relaxation,
  window,
  gauge,
  assumedFactor,
  isImpatient,
  start,
  most,
  mindsTails,
  pause,
  pausesAlways,
}: Attempt): Promise<Outcome> {
  const { meter, system } = workspace;
  const { gpu } = workspace.finest.arena;
  const { iterations: exactly, maxIterations, matchesDiscretization } = system.model.settings;
  // A slow method is judged by stretches of iterations, each of which does as much as one of a fast method.
  const stride = relaxation.isClassical ? Math.ceil(Math.log(STRETCH_FACTOR) / Math.log(assumedFactor) - 1e-9) : 1;
  const limit = exactly ?? most ?? maxIterations ?? DEFAULT_LIMIT * stride;
  const points = system.mesh.grid.count * system.model.fields.length * window.steps;
  const largestBatch = pausesAlways
    ? 1
    : Math.max(1, Math.min(relaxation.isClassical ? LARGEST_BATCH : 6, Math.floor(BATCH_WORK / points)));
  const movements: number[][] = [];
  let converged: { verdict: Outcome["verdict"]; endsAt: number } | undefined;
  const outcomeOf = (verdict: Outcome["verdict"], extents: readonly Extent[]): Outcome => {
    const relative = (moved: number, f: number): number =>
      moved / (gauge.rangeOf(extents, f) || Math.abs(system.offsets[f]) || 1);
    return { verdict, extents, history: movements.map((moved) => Math.max(...moved.map(relative))) };
  };

  const half = start && isVouchedFor(assumedFactor) ? await iterateHalfway(gpu, start.shortcut, meter) : undefined;
  const early = start && half && judgeHalf(half.moved, half.pending, gauge.yardsticks(start.extents), assumedFactor);
  if (early && areSane(start.extents)) {
    movements.push(half.moved.map((moved, f) => moved + half.pending[f]));
    await pause(1);
    return outcomeOf(early, start.extents);
  }
  const workOf = (index: number): readonly Dispatch[] =>
    index === 0 && start && half ? start.shortcut.halves[1] : relaxation.iteration(index, movements);

  // Two iterations are the fewest that show a factor. On a large window, or with a loose tolerance,
  // the chance that one will do is worth a readback.
  const fewest = isVouchedFor(assumedFactor) && (gpu.isWorthAReadback(points) || matchesDiscretization) ? 1 : 2;
  for (let wanted = exactly === undefined ? fewest : 2; ;) {
    const batch = Math.min(wanted, largestBatch, limit - movements.length);
    for (let i = 0; i < batch; i++) gpu.run([...workOf(movements.length + i), meter.movement(i)]);
    const { extents, ...reading } = await meter.read(batch);
    if (movements.length === 0) half?.moved.forEach((moved, f) => (reading.movements[0][f] += moved));
    movements.push(...reading.movements);
    if (batch > 0) await pause(movements.length);

    const end = (verdict: Outcome["verdict"]): Outcome => outcomeOf(verdict, extents);
    if (!areSane(extents)) return end({ kind: "not-finite" });
    if (exactly !== undefined) {
      if (movements.length === exactly) return end({ kind: "converged", factor: 0, bounds: extents.map(() => 0) });
      wanted = movements.length < 2 ? 1 : exactly;
      continue;
    }
    if (movements.length % stride !== 0 && !converged) {
      if (movements.length === limit) return end({ kind: "iteration-limit" });
      wanted = movements.length < 2 ? 1 : stride - (movements.length % stride);
      continue;
    }
    const verdict = judge(
      inStretches(movements, stride),
      gauge.yardsticks(extents),
      assumedFactor ** stride,
      window.steps,
      stride,
    );
    if (verdict.kind === "converged" && mindsTails)
      converged ??= { verdict, endsAt: Math.min(limit, movements.length + TAIL_ITERATIONS * stride) };
    if (converged) {
      wanted = converged.endsAt - movements.length;
      if (wanted === 0) return end(converged.verdict);
      continue;
    }
    if (verdict.kind !== "unfinished") return end(verdict);
    if (verdict.isSlow && isImpatient) return end({ kind: "slow" });
    if (movements.length === limit) return end({ kind: "iteration-limit" });
    wanted = movements.length < 2 ? 1 : verdict.moreIterations * stride;
  }
}

const areSane = (extents: readonly Extent[]): boolean =>
  extents.every(({ least, most }) => isSane(least) && isSane(most));

function inStretches(movements: readonly number[][], stride: number): number[][] {
  return range(Math.floor(movements.length / stride)).map((i) =>
    movements.slice(i * stride, (i + 1) * stride).reduce((sums, moved) => sums.map((sum, f) => sum + moved[f])),
  );
}
