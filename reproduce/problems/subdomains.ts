// The problems of three papers on subdomains.
import type { Iterate, Problem } from "../../src/index.js";
import type { Formula, Scheme, Subdomain } from "../../src/problem/problem.js";
import { largestGap } from "../numbers.js";
import type { Solve } from "../table.js";

/** Parts between cuts, with cells of one width. */
export const between = (cuts: number[], width: number, more?: (part: number) => Subdomain): Subdomain[] =>
  cuts
    .slice(1)
    .map((end, p) => ({ domain: { x: [cuts[p], end] }, cells: Math.round((end - cuts[p]) / width), ...more?.(p) }));

export const withSolver = (problem: Problem, solver: Problem["solver"]): Problem => ({
  ...problem,
  solver: { ...problem.solver, ...solver },
});

/** Each iterate's distance from some values, from iterate 0 on. */
export async function iterateErrors(solve: Solve, problem: Problem, expected: ArrayLike<number>): Promise<number[]> {
  const errors: number[] = [];
  await solve(problem, {
    onIterate: async (iterate) => errors.push(largestGap((await iterate.read("u")).data, expected)),
  });
  return errors;
}

interface Part {
  values: Float32Array | Float64Array;
}

/** Each part's own levels, which the public type of an iterate does not show. */
export const partsOf = (iterate: Iterate): Promise<Part[]> =>
  (iterate as Iterate & { readParts(): Promise<Part[]> }).readParts();

interface Pulse {
  subdomains: Subdomain[];
  span: number;
  steps: number;
  centre: number;
  sharpness: number;
  c?: Formula;
}

/** A pulse of velocity between absorbing ends, as in section 8 of Gander, Halpern and Nataf. */
export const pulse = ({ subdomains, span, steps, centre, sharpness, c = 1 }: Pulse): Problem => ({
  equations: "dtt(u) = c^2*dxx(u)",
  define: { c },
  boundary: { all: "dt(u)/c + dn(u) = 0" },
  initial: { u: 0, "dt(u)": `-2*${sharpness}*(${centre} - x)*exp(-${sharpness}*(${centre} - x)^2)` },
  time: { span: [0, span], steps },
  subdomains,
});

/** Sections 4.1 and 4.2 of Gander, Kwok and Mandal. */
export const drivenString = (span: number): Problem => ({
  equations: "dtt(u) = dxx(u)",
  boundary: { xmin: "u = t^2", xmax: "u = t^2*exp(-t)" },
  initial: { u: 0 },
  time: { span: [0, span], steps: Math.round(span / 0.02) },
  subdomains: between([0, 1, 1.5, 3, 4, 5], 0.02),
});
export const drivenRod = (span: number): Problem => ({
  equations: "dt(u) = dxx(u)",
  boundary: { xmin: "u = t^2", xmax: "u = t*exp(-t)" },
  initial: { u: "x*(5 - x)" },
  time: { span: [0, span], steps: Math.round(span / 0.004), scheme: "bdf1" },
  subdomains: between([0, 1, 2, 3, 4, 5], 0.02),
});

export const MATERIALS = {
  air: { alpha: 1.293 * 1005, lambda: 0.0243 },
  water: { alpha: 999.7 * 4192.1, lambda: 0.58 },
  steel: { alpha: 7836 * 443, lambda: 48.9 },
};
export type Material = keyof typeof MATERIALS;

interface Slabs {
  cells?: number;
  isStrip?: boolean;
  span?: number;
  scheme?: Scheme;
  shape?: string;
}

export const clocksOf = (steps: readonly number[]): Subdomain["time"][] => steps.map((count) => ({ steps: count }));

/** Section 8 of Meisrimel, Monge and Birken. `clocks` has each part's entries of "time". */
export const twoMaterials = (
  names: readonly Material[],
  clocks: Subdomain["time"][],
  { cells = 200, isStrip = false, span = 1e4, scheme, shape = "500*sin((x + 1)*pi/2)" }: Slabs = {},
): Problem => ({
  equations: "alpha*dt(u) = div(lambda*grad(u))",
  domain: { x: [-1, 1], ...(isStrip && { y: [0, 1] }) },
  cells,
  space: { scheme: "elements", ...(isStrip && { element: "triangle" }) },
  boundary: { all: "u = 0" },
  initial: { u: isStrip ? `${shape}*sin(pi*y)` : shape },
  time: { span: [0, span], scheme },
  subdomains: names.map((name, p) => ({ domain: { x: [p - 1, p] }, define: MATERIALS[name], time: clocks[p] })),
});
