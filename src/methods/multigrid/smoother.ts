import type { Shortcuts } from "../../../shaders/march.js";
import { joined, type NodeSet } from "../../gpu/arena.js";
import type { Dispatch } from "../../gpu/gpu.js";
import type { Level } from "../../gpu/level.js";
import type { PointSweeps } from "../sweeps.js";

/**
 * What a level's waveforms hold when a cycle begins on it:
 * - `iterate`: an approximation to the problem's solution, whose every digit counts.
 * - `lifted`: the same, fresh from full multigrid's interpolation.
 * - `zero`, `correction`: nothing yet, or something, of a finer level's correction, for which a few digits do.
 */
export type Contents = "iterate" | "lifted" | "zero" | "correction";

export interface Smoothing {
  /** Pre-smoothing, which also leaves the residual in the scratch waveform. */
  readonly before: readonly Dispatch[];
  readonly after: readonly Dispatch[];
  /** What stands for a solve when this is the coarsest grid in use. */
  readonly solve: readonly Dispatch[];
}

export interface Smoother {
  readonly on: Record<Contents, Smoothing>;
  /** The nodes that need the coarse correction, and full multigrid's interpolation, if not all do. */
  readonly correctedNodes?: NodeSet;
  readonly liftedNodes?: NodeSet;
  /** Gives the other nodes their first iterate. */
  readonly completeLift: readonly Dispatch[];
  /** Whether it takes `zero` as given, without the waveforms being cleared. */
  readonly startsFromZero: boolean;
}

export interface SweepCounts {
  readonly pre: number;
  readonly post: number;
  readonly sweepsToSolve: number;
}

const repeat = (work: readonly Dispatch[], times: number): Dispatch[] =>
  Array.from({ length: times }, () => work).flat();

export function plainSmoother(
  level: Level,
  sweep: readonly Dispatch[],
  solvingSweep: readonly Dispatch[],
  counts: SweepCounts,
): Smoother {
  const smoothing = {
    before: [...repeat(sweep, counts.pre), level.residual("waveform")],
    after: repeat(sweep, counts.post),
    solve: repeat(solvingSweep, counts.sweepsToSolve),
  };
  return {
    on: { iterate: smoothing, lifted: smoothing, zero: smoothing, correction: smoothing },
    completeLift: [],
    startsFromZero: false,
  };
}

/**
 * Coloured sweeps on a linear problem: the same iterates from fewer loads. The first colour is recomputed from the
 * others alone, so nothing is interpolated to it. The last colour's residual is known when it has been relaxed.
 */
export function thriftySmoother(
  level: Level,
  sweeps: PointSweeps,
  { pre, post, sweepsToSolve }: SweepCounts,
): Smoother {
  const { colours } = level;
  const last = colours.length - 1;
  const residual = level.residual("waveform", undefined, joined(colours.slice(0, last)));
  const others = joined(colours.slice(1));
  const smoothingWith = (shortcuts: Shortcuts): Smoothing => {
    const sweep = colours.map((nodes) => sweeps.march(level, nodes, shortcuts));
    // What rounding leaves at the first levels of a period depends on the last, which a march does not know yet.
    const before =
      level.operator.operator.formula.closes && !shortcuts.overwrites
        ? [...repeat(sweep, pre), level.residual("waveform")]
        : [
            ...repeat(sweep, pre).slice(0, -1),
            sweeps.march(level, colours[last], { ...shortcuts, keepsResidual: true }),
            residual,
          ];
    return { before, after: repeat(sweep, post), solve: repeat(sweep, sweepsToSolve) };
  };
  const [iterate, correction] = [smoothingWith({}), smoothingWith({ overwrites: true })];
  const opening = ({ before, after, solve }: Smoothing, first: Dispatch[]): Smoothing => ({
    before: [...first, ...before.slice(1)],
    after,
    solve: [...first, ...solve.slice(1)],
  });
  // With more than two colours, the second would read a third that has no value yet.
  const startsFromZero = colours.length === 2;
  const fromZero = sweeps.march(level, colours[0], { overwrites: true, startsFromZero: true });
  const zero = startsFromZero ? opening(correction, [fromZero]) : correction;
  return {
    // Completing the interpolation has relaxed the first colour already.
    on: { iterate, lifted: { ...opening(iterate, []), solve: iterate.solve }, zero, correction },
    correctedNodes: others,
    liftedNodes: others,
    completeLift: [correction.after[0]],
    startsFromZero,
  };
}
