import { ok } from "node:assert/strict";
import { predictFactor } from "../../src/analysis/index.js";
import { errorProblem, factorOf } from "../factors.js";
import { LEXICOGRAPHIC_W, modelProblem } from "../problems/model.js";
import { long, single, within, type Case, type Family } from "../table.js";

type Flat = "rectangle" | "triangle";

/** On a long window the factor does not depend on the step. */
const LONG_WINDOW = { rectangle: 0.5, triangle: 0.64 };

const flat = (element: Flat, step: number, published: number, reference: number): Case =>
  single(`${element}, τ = ${step}`, { published, reference, tolerance: within(0.001) }, async () => {
    const problem = modelProblem({ ...LEXICOGRAPHIC_W, element, step });
    const { finiteWindow, longWindow, ratio } = await predictFactor(problem, { grids: 2 });
    ok(within(0.005).accepts(longWindow, LONG_WINDOW[element]), `The factor on a long window is ${longWindow}.`);
    ok(within(5e-10).accepts(ratio!, 1024 * step), `τ/h² is ${ratio}.`);
    return finiteWindow;
  });

const solid = (element: "cube" | "prism", step: number, published: number, reference?: number): Case =>
  single(`${element}, τ = ${step}`, { published, reference, tolerance: within(0.002) }, async () => {
    const problem = modelProblem({ ...LEXICOGRAPHIC_W, dimensions: 3, cells: 32, element, step });
    return (await predictFactor(problem, { grids: 2 })).finiteWindow;
  });

const observed = (element: Flat, ordering: "coloured" | "lexicographic", reference: number, published?: number): Case =>
  single(`${element}, ${ordering}`, { published, reference, tolerance: within(0.01) }, ({ solve }) => {
    const problem = errorProblem({
      domain: { x: [0, 2], y: [0, 2] },
      cells: 64,
      span: 32 * 0.04,
      steps: 32,
      space: { scheme: "elements", element },
      solver: { cycle: "W", method: { name: "multigrid", ordering } },
    });
    return factorOf(solve, problem, 11, 20);
  });

export const elements: Family = {
  name: "elements",
  title: "Finite elements",
  leftOut: "Habibi and Mesforush's measured factors for shorter steps and in 3D, and their rows without a mass matrix.",
  tables: [
    {
      name: "1-predicted",
      title: "Habibi and Mesforush, table 1: predicted factors in 2D",
      runsOn: "host",
      setUp: "The two-grid factor with two lexicographic sweeps, for h = 1/32 and 32 trapezoidal steps of τ.",
      notes: [
        "Habibi and Mesforush's values include the rounding of a large defective eigenproblem. The reference is the exact radius, from its diagonal blocks.",
        "Misprint: their mass and restriction stencils for triangles have nine entries, of which two corners must be 0.",
      ],
      cases: [
        flat("rectangle", 0.04, 0.071, 0.07),
        ...long(
          flat("rectangle", 0.02, 0.0702, 0.0675),
          flat("rectangle", 0.01, 0.0681, 0.0631),
          flat("rectangle", 0.005, 0.0646, 0.0552),
          flat("rectangle", 0.0025, 0.0576, 0.0443),
        ),
        flat("rectangle", 0.001, 0.0425, 0.0287),
        flat("triangle", 0.04, 0.2697, 0.2658),
        ...long(
          flat("triangle", 0.02, 0.267, 0.2595),
          flat("triangle", 0.01, 0.2616, 0.2472),
          flat("triangle", 0.005, 0.251, 0.2263),
          flat("triangle", 0.0025, 0.2283, 0.1906),
        ),
        flat("triangle", 0.001, 0.1752, 0.1187),
      ],
    },
    {
      name: "1",
      title: "Habibi and Mesforush, table 1: measured factors",
      runsOn: "gpu",
      setUp:
        "The factor of W(1,1) in cycles 11 to 20 from a random start, at τ = 0.04. Colours are the solver's default.",
      notes: ["Habibi and Mesforush do not say which cycles they average."],
      cases: [
        ...long(
          observed("rectangle", "lexicographic", 0.069, 0.0704),
          observed("triangle", "lexicographic", 0.259, 0.2439),
          observed("rectangle", "coloured", 0.061),
        ),
        observed("triangle", "coloured", 0.156),
      ],
    },
    {
      name: "2-predicted",
      title: "Habibi and Mesforush, table 2: predicted factors in 3D",
      runsOn: "host",
      setUp: "The same two-grid factor, for h = 1/16.",
      notes: ["Habibi and Mesforush give no h. The cubes' reference is the exact radius on a periodic grid."],
      cases: [
        solid("cube", 0.04, 0.1084, 0.1159),
        ...long(solid("cube", 0.005, 0.1539, 0.1479), solid("cube", 0.001, 0.279, 0.2587)),
        solid("prism", 0.04, 0.1628),
        ...long(solid("prism", 0.005, 0.1407)),
      ],
    },
  ],
};
