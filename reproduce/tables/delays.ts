import { delayBound } from "../../src/analysis/index.js";
import type { FieldData, Problem } from "../../src/index.js";
import { loadProblem } from "../../src/node/files.js";
import type { MethodOptions } from "../../src/problem/problem.js";
import { largest, largestGap } from "../numbers.js";
import { below, long, offBy, percent, single, type Case, type Family, type Row } from "../table.js";

const bound = (mu: string, scale: (t: number) => number, published: number[], reference: number[]): Case => ({
  name: `μ = ${mu}`,
  async measure() {
    const { elapsed, decay } = delayBound({ own: -25, coupling: 25, memory: 1, scale }, 10, 1);
    const row = (what: string, i: number, measured: number, parts: number): Row => {
      const label = `${this.name}, ${what}`;
      return { label, published: published[i], reference: reference[i], measured, tolerance: percent(parts) };
    };
    return [row("Γ", 0, elapsed, 0.01), row("exp(−25Γ)", 1, decay, 0.05)];
  },
});

const EXAMPLES = {
  1: { path: "examples/delay-distributed.json", start: "100*t" },
  2: { path: "examples/delay-shifted.json", start: "0" },
  3: { path: "examples/delay-fixed.json", start: "0" },
};
type Example = keyof typeof EXAMPLES;

const METHODS = {
  Jacobi: { name: "jacobi" },
  "Gauss-Seidel": { name: "gauss-seidel", ordering: "lexicographic" },
  direct: { name: "gauss-seidel", blocks: "all" },
} satisfies Record<string, MethodOptions>;

const lastLevel = ({ data }: FieldData): FieldData["data"] => data.subarray(-201);

const exactlySolved = single("Example 1, error", { published: 0, tolerance: below(1e-8) }, async ({ solve }) => {
  const problem = await loadProblem(EXAMPLES[1].path);
  return (await solve({ ...problem, solver: { tolerance: 1e-12 } })).report.errors!.u;
});

const finalError = (example: Example, reference: number): Case =>
  single(`Example ${example}, error`, { reference, tolerance: percent(3) }, async ({ solve }) => {
    const problem = await loadProblem(EXAMPLES[example].path);
    const solution = await solve({ ...problem, solver: { tolerance: 1e-12 } });
    const exact = await solve({ ...problem, solver: { iterations: 0, start: { fields: problem.exact! } } });
    return largestGap(lastLevel(solution.field("u")), lastLevel(exact.field("u")));
  });

/** With zero data, the iterate is the error. The discrete solution is the exact one, to far less than the first error. */
async function errorEquation(example: Example, method: MethodOptions, iterations: number): Promise<Problem> {
  const { path, start } = EXAMPLES[example];
  const problem = await loadProblem(path);
  return {
    ...problem,
    define: { ...problem.define, g: 0 },
    boundary: { all: "u = 0" },
    initial: { u: 0 },
    solver: { method, iterations, start: { fields: { u: `${start} - (${problem.exact!.u})` } } },
  };
}

const sweeps = (example: Example, splitting: keyof typeof METHODS, count: number, after20?: number): Case => ({
  name: `Example ${example}, ${splitting}`,
  async measure({ solve }) {
    const errors: number[] = [];
    await solve(await errorEquation(example, METHODS[splitting], count + 2), {
      onIterate: async (iterate) => (errors[iterate.iteration] = largest(lastLevel(await iterate.read("u")))),
    });
    const measured = errors.findIndex((size, k) => k > 0 && size < 1e-8);
    const rows: Row[] = [{ label: `${this.name}, sweeps`, reference: count, measured, tolerance: offBy(1) }];
    if (after20)
      rows.push({ label: `${this.name}, after 20`, reference: after20, measured: errors[20], tolerance: percent(3) });
    return rows;
  },
});

export const delays: Family = {
  name: "delays",
  title: "Delays",
  tables: [
    {
      name: "4.1",
      title: "Zubik-Kowal and Vandewalle, table 4.1: the error bound",
      runsOn: "host",
      setUp: "The integral Γ of μ up to t = 10, and the decay that it gives.",
      notes: [
        "Misprint: Zubik-Kowal and Vandewalle's last μ reads exp(−1/(2t)), but their numbers are those of exp(−2t).",
        "They cut their values off after three digits.",
      ],
      cases: [
        bound("1", () => 1, [10, 2.66e-109], [10, 2.669e-109]),
        bound("1/(1 + 2t)", (t) => 1 / (1 + 2 * t), [1.52, 2.96e-17], [1.5223, 2.967e-17]),
        bound("1/(1 + 4t²)", (t) => 1 / (1 + 4 * t * t), [0.76, 5.54e-9], [0.7604, 5.544e-9]),
        bound("exp(−2t)", (t) => Math.exp(-2 * t), [0.5, 3.72e-6], [0.5, 3.727e-6]),
      ],
    },
    {
      name: "examples",
      title: "Zubik-Kowal and Vandewalle, section 2.2: three examples",
      runsOn: "gpu",
      setUp:
        "The error of the discretisation, the sweeps to an iteration error of 1e-8 at t = 10, and that error after 20 sweeps. " +
        "The paper has plots.",
      cases: [
        exactlySolved,
        sweeps(1, "Jacobi", 86, 339.4),
        ...long(
          sweeps(1, "Gauss-Seidel", 53, 40.35),
          sweeps(1, "direct", 11),
          finalError(2, 1.908e-4),
          sweeps(2, "Jacobi", 40, 2.248e-3),
          sweeps(2, "Gauss-Seidel", 26, 2.933e-6),
          sweeps(2, "direct", 4),
          finalError(3, 6.56e-4),
          sweeps(3, "Jacobi", 45, 1.044e-2),
          sweeps(3, "Gauss-Seidel", 28, 1.332e-5),
          sweeps(3, "direct", 2),
        ),
      ],
    },
  ],
};
