import type { Dispatch } from "../../gpu/gpu.js";
import type { Link } from "./link.js";

export type CycleKind = "V" | "W" | "F";

/** One grid's part in a cycle. */
export interface Stage {
  readonly sweep: readonly Dispatch[];
  /** What stands for a solve when this is the coarsest grid in use. */
  readonly solve: readonly Dispatch[];
  readonly hold: readonly Dispatch[];
  readonly link?: Link;
}

export interface CycleShape {
  readonly kind: CycleKind;
  readonly pre: number;
  readonly post: number;
}

export const repeat = (work: readonly Dispatch[], times: number): Dispatch[] =>
  Array.from({ length: times }, () => work).flat();

/** A cycle on the first of `stages`, which run from fine to coarse. */
export function cycle([stage, ...coarser]: readonly Stage[], shape: CycleShape): Dispatch[] {
  if (coarser.length === 0 || !stage.link) return [...stage.solve];
  const visits: CycleKind[] =
    shape.kind === "V" || coarser.length === 1 ? ["V"] : [shape.kind, shape.kind === "W" ? "W" : "V"];
  return [
    ...repeat(stage.sweep, shape.pre),
    ...stage.link.down,
    ...visits.flatMap((kind) => cycle(coarser, { ...shape, kind })),
    ...stage.link.up,
    ...repeat(stage.sweep, shape.post),
  ];
}

/** Full multigrid, up to the first iterate on the first of `stages`. */
export function nestedStart([stage, ...coarser]: readonly Stage[], shape: CycleShape): Dispatch[] {
  if (coarser.length === 0 || !stage.link) return [...stage.hold];
  return [...stage.link.pose, ...nestedStart(coarser, shape), ...cycle(coarser, shape), ...stage.link.lift];
}
