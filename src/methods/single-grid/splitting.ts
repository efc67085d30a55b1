import type { NodeSet } from "../../gpu/arena.js";
import type { Dispatch } from "../../gpu/gpu.js";
import type { Level } from "../../gpu/level.js";
import type { TimeWindow } from "../../time/schedule.js";

/** Some blocks: what their solver knows them by, and all their nodes. */
export interface BlockGroup {
  readonly starts: NodeSet;
  readonly nodes: NodeSet;
}

export interface BlockSolver {
  /** If it has no room for longer ones. */
  readonly longestWindow?: number;
  prepare?(window: TimeWindow): void;
  /** Leaves the group's corrections in the scratch waveform. */
  solve(level: Level, group: BlockGroup, diagonalScale?: number): Dispatch[];
}

/** The blocks that a sweep solves for, in the order in which it takes them. */
export interface Splitting {
  readonly groups: readonly BlockGroup[];
  /** Without one, each node is a block. */
  readonly solver?: BlockSolver;
}
