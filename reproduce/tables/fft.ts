import { fftRadii, type DiffusionProblem } from "../../src/analysis/index.js";
import type { Problem } from "../../src/index.js";
import { random } from "../../test/support/numbers.js";
import { errorNorms } from "../factors.js";
import { range } from "../numbers.js";
import { long, single, within, type Case, type Family } from "../table.js";

/** a = exp(4r²), after scaling by a^−s. */
function scaled(s: number): DiffusionProblem {
  const power = (p: number) => (x: number, y: number) => Math.exp(4 * p * (x * x + y * y));
  const decay = (x: number, y: number): number => 16 * s * (1 + 4 * (1 - s) * (x * x + y * y)) * power(1 - 2 * s)(x, y);
  return { cells: [9, 9], mass: power(-2 * s), diffusion: power(1 - 2 * s), decay };
}

const continuous = (s: number, published: number[]): Case =>
  single(`s = ${s}: stiffness, mass, continuous`, { published, tolerance: within(0.001) }, () => {
    const radii = fftRadii(scaled(s));
    return [radii.stiffness, radii.mass, radii.continuous];
  });

const discrete = (s: number, orders: (1 | 2 | 3)[], published: number[]): Case =>
  single(`s = ${s}: ${orders.map((order) => `bdf${order}`).join(", ")}`, { published, tolerance: within(0.001) }, () =>
    orders.map((order) => fftRadii(scaled(s), { step: 0.01, scheme: `bdf${order}` }).discrete!),
  );

const COEFFICIENTS = { 8.2: "exp(x^2 + y^2)", 8.3: "if(abs(y - 0.5) < 0.1, 1, 101) + 0.2*cos(pi*x)" };

function tenth(section: 8.2 | 8.3, nodes: number, layers: "none" | "y", published: string, reference: number): Case {
  const label = `Section ${section}, ${nodes}² unknowns${layers === "y" ? ", with layers" : ""}`;
  return single(label, { published, reference, tolerance: within(0.02) }, async ({ solve }) => {
    const next = random(nodes);
    const problem: Problem = {
      equations: `dt(u) = div((${COEFFICIENTS[section]})*grad(u))`,
      data: { noise: range((nodes + 2) ** 2).map(() => next.between(-1, 1)) },
      domain: { x: [0, 1], y: [0, 1] },
      cells: nodes + 1,
      boundary: { all: "u = 0" },
      initial: { u: 0 },
      time: { span: [0, 1], steps: 1000, scheme: "bdf1" },
      solver: { method: { name: "fft", scaling: "none", midranges: "box", layers }, start: { fields: { u: "noise" } } },
    };
    const norms = await errorNorms(solve, problem, 10);
    return norms[10] / norms[9];
  });
}

export const fft: Family = {
  name: "fft",
  title: "The FFT as a preconditioner",
  tables: [
    {
      name: "8.1",
      title: "Simoens and Vandewalle, table 8.1: spectral radii",
      runsOn: "host",
      setUp: "The diffusivity a = exp(4(x² + y²)), with the unknown scaled by a to the power −s, and steps of 0.01.",
      notes: ["The authors' 8×8 grid must be read as 8² unknowns, with midranges taken over the closed square."],
      cases: [
        continuous(0, [0.9993, 0, 0.9993]),
        discrete(0, [1], [0.9993]),
        ...long(discrete(0, [2, 3], [0.9993, 0.9993])),
        continuous(0.25, [0.966, 0.9167, 0.966]),
        discrete(0.25, [1], [0.966]),
        ...long(discrete(0.25, [2, 3], [0.966, 0.966])),
        continuous(0.5, [0.2106, 0.9964, 0.9964]),
        discrete(0.5, [1, 2, 3], [0.6048, 0.7232, 0.7939]),
      ],
    },
    {
      name: "factors",
      title: "Simoens and Vandewalle, sections 8.2 and 8.3: observed factors",
      runsOn: "gpu",
      setUp:
        "The factor of iteration 10 on 1,000 steps of BDF1, from white noise. The diffusivity is smooth, or layered.",
      cases: [
        tenth(8.2, 8, "none", "rises to 0.7616", 0.708),
        ...long(tenth(8.2, 16, "none", "rises to 0.7616", 0.716), tenth(8.2, 32, "none", "rises to 0.7616", 0.724)),
        tenth(8.3, 16, "y", "at most 0.2", 0.194),
        ...long(tenth(8.3, 32, "y", "at most 0.2", 0.193), tenth(8.3, 16, "none", "about 0.98", 0.98)),
      ],
    },
  ],
};
