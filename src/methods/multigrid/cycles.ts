import type { Dispatch } from "../../gpu/gpu.js";
import type { Link } from "./link.js";
import type { Contents, Smoother } from "./smoother.js";

export type CycleKind = "V" | "W" | "F";

/** One grid's part in a cycle. */
export interface Stage {
  readonly smoother: Smoother;
  readonly hold: readonly Dispatch[];
  readonly link?: Link;
}

export interface CycleShape {
  readonly kind: CycleKind;
  readonly pre: number;
  readonly post: number;
}

/** A cycle on the first of `stages`, which run from fine to coarse. */
export const cycle = (stages: readonly Stage[], kind: CycleKind, contents: Contents): Dispatch[] =>
  halvesOfCycle(stages, kind, contents).flat();

/** The same, as the work that finds the coarse correction, and the work that uses it. */
export function halvesOfCycle(
  [stage, ...coarser]: readonly Stage[],
  kind: CycleKind,
  contents: Contents,
): [Dispatch[], Dispatch[]] {
  const { before, after, solve } = stage.smoother.on[contents];
  if (coarser.length === 0 || !stage.link) return [[...solve], []];
  const again = kind === "V" || coarser.length === 1 ? [] : cycle(coarser, kind === "W" ? "W" : "V", "correction");
  return [
    [...before, ...stage.link.down, ...cycle(coarser, kind, "zero"), ...again],
    [...stage.link.up, ...after],
  ];
}
