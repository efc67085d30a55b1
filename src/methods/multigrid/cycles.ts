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
export function cycle([stage, ...coarser]: readonly Stage[], kind: CycleKind, contents: Contents): Dispatch[] {
  const { before, after, solve } = stage.smoother.on[contents];
  if (coarser.length === 0 || !stage.link) return [...solve];
  const again = kind === "V" || coarser.length === 1 ? [] : cycle(coarser, kind === "W" ? "W" : "V", "correction");
  return [...before, ...stage.link.down, ...cycle(coarser, kind, "zero"), ...again, ...stage.link.up, ...after];
}

/** Full multigrid, up to the first iterate on the first of `stages`. */
export function nestedStart([stage, ...coarser]: readonly Stage[], kind: CycleKind): Dispatch[] {
  if (coarser.length === 0 || !stage.link) return [...stage.hold];
  const { pose, lift, richardson } = stage.link;
  const below = coarser.length > 1 ? coarser[0].link?.richardson : undefined;
  return [
    ...pose,
    ...nestedStart(coarser, kind),
    ...cycle(coarser, kind, "lifted"),
    ...(richardson ? [richardson.remember] : []),
    ...(below ? [below.compare, below.extrapolate] : []),
    ...lift,
    ...stage.smoother.completeLift,
  ];
}
