// Full multigrid: each grid's solution, interpolated, is the first iterate on the next finer one.
import type { Dispatch } from "../../gpu/gpu.js";
import { cycle, type CycleKind, type Stage } from "./cycles.js";

/**
 * Extrapolation is of fourth order only if the coarse solutions are that good, and one cycle leaves far more error
 * than that on the coarsest grids. So three grids get a second cycle. The finest of them is at most this far up from the
 * coarsest, where that costs little.
 */
const HIGHEST_CYCLED_TWICE = 5;

/** The work on one coarse grid. */
export interface Rung {
  readonly solve: readonly Dispatch[];
  /** Makes its solution the first iterate on the next finer grid. */
  readonly climb: readonly Dispatch[];
}

export interface NestedStart {
  /** Hands the problem down to all grids. */
  readonly descent: readonly Dispatch[];
  /** From the coarsest grid to the second finest. */
  readonly rungs: readonly Rung[];
}

/** `stages` run from fine to coarse. */
export function nestedStart(stages: readonly Stage[], kind: CycleKind): NestedStart {
  const highest = Math.min(HIGHEST_CYCLED_TWICE, stages.length - 2);
  const rungs = stages.slice(0, -1).map(({ link, smoother }, i): Rung => {
    const coarser = stages.slice(i + 1);
    const { lift = [], richardson } = link ?? {};
    const below = coarser.length > 1 ? coarser[0].link?.richardson : undefined;
    const isTwice = richardson && coarser.length > Math.max(1, highest - 3) && coarser.length <= highest;
    return {
      solve: [...cycle(coarser, kind, "lifted"), ...(isTwice ? cycle(coarser, kind, "iterate") : [])],
      climb: [
        ...(richardson ? [richardson.remember] : []),
        ...(below ? [below.compare, below.extrapolate] : []),
        ...lift,
        ...smoother.completeLift,
      ],
    };
  });
  const descent = stages.flatMap(({ link, hold }, i) => (link && i + 1 < stages.length ? link.pose : hold));
  return { descent, rungs: rungs.reverse() };
}

export const workOf = (rungs: readonly Rung[]): Dispatch[] => rungs.flatMap(({ solve, climb }) => [...solve, ...climb]);
