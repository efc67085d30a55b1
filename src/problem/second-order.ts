// Equations with dtt. A system m·dtt(u) = F has three-level formulas of its own. Any other, such as one with damping,
// gets a hidden field for each velocity. With the trapezoidal rule the two ways give the same levels.
import { fieldsIn, type Expression } from "../expression/tree.js";
import type { Formula, Problem } from "./problem.js";

/** The weights of F at the new level and the two before it. */
export const THREE_LEVEL_WEIGHTS: Partial<Record<string, readonly number[]>> = {
  trapezoidal: [1 / 4, 2 / 4, 1 / 4],
  leapfrog: [0, 1, 0],
  "linear-acceleration": [1 / 6, 4 / 6, 1 / 6],
};

export const velocityOf = (name: string): string => `dt(${name})`;

const differentiatedIn = (key: string): string | undefined =>
  /^\s*(?:dt\(\s*(.*?)\s*\)|(.*?)['′])\s*$/.exec(key.slice(0, 200))?.slice(1).find(Boolean);

/** Takes the keys "dt(u)" and "u'" out of `initial`. So it does "u_t", unless there are equations enough for it to be a field. */
export function splitVelocities({ initial, equations }: Problem): {
  values: Problem["initial"];
  velocities: Map<string, [string, Formula]>;
} {
  const names = Object.keys(initial).filter((key) => !differentiatedIn(key));
  const subscripted = names.length > [equations].flat().length ? names : [];
  const ownerOf = (key: string): string | undefined =>
    differentiatedIn(key) ?? subscripted.find((name) => key === `${name}_t`);
  const entries = Object.entries(initial);
  return {
    values: Object.fromEntries(entries.filter(([key]) => !ownerOf(key))),
    velocities: new Map(
      entries.flatMap((entry) => (ownerOf(entry[0]) ? [[ownerOf(entry[0]) as string, entry] as const] : [])),
    ),
  };
}

/** An equation has dtt, or the formula is only for that. */
export const speaksOfDtt = ({ time: { scheme = "trapezoidal" } }: Problem, balances: readonly Expression[]): boolean =>
  (scheme !== "trapezoidal" && scheme in THREE_LEVEL_WEIGHTS) ||
  balances.flatMap(fieldsIn).some(({ by }) => by === "tt");
