// The problems of mode analysis.
import type { Problem } from "../../src/index.js";
import type { MethodName, MethodOptions, Scheme, SolverSettings, SpaceOptions } from "../../src/problem/problem.js";

export interface ModelKeys extends Partial<Problem>, Pick<SpaceOptions, "element" | "angles"> {
  equation?: string;
  dimensions?: number;
  side?: number;
  step?: number;
  steps?: number;
  scheme?: Scheme;
}

/** Diffusion with zero data on a box of up to three axes. Multigrid solves it, unless `solver` says otherwise. */
export function modelProblem({
  equation = "dt(u) = laplacian(u)",
  dimensions = 2,
  side = 1,
  cells = 32,
  step = 0.01,
  steps = 32,
  scheme,
  element,
  angles,
  solver,
  ...rest
}: ModelKeys = {}): Problem {
  const axis = [0, side];
  return {
    equations: [equation],
    ...(dimensions > 0 && {
      domain: { x: axis, ...(dimensions > 1 && { y: axis }), ...(dimensions > 2 && { z: axis }) },
      cells,
      boundary: { all: "u = 0" },
    }),
    space: element && { scheme: "elements", element, angles },
    initial: { u: 0 },
    time: { span: [0, step * steps], steps, scheme },
    solver: { method: "multigrid", ...solver },
    ...rest,
  };
}

/** The keys for a method with options of its own. */
export const by = (name: MethodName, options?: Omit<MethodOptions, "name">, solver?: SolverSettings): ModelKeys => ({
  solver: { method: { name, ...options }, ...solver },
});

/** Habibi and Mesforush's set-up. */
export const LEXICOGRAPHIC_W: ModelKeys = {
  side: 2,
  cells: 64,
  ...by("multigrid", { ordering: "lexicographic" }, { cycle: "W" }),
};

/** Hu, Rodrigo and Gaspar's. */
export const gradedRod = (order: number, cells: number): ModelKeys => ({
  equation: `dt(u, ${order}) = dxx(u)`,
  dimensions: 1,
  side: Math.PI,
  cells,
  time: { span: [0, 1], steps: cells, grading: (2 - order) / order },
  solver: { smoothing: [0, 1], window: cells },
});
