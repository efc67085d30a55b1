import { collocationBound } from "../../src/analysis/index.js";
import type { Problem } from "../../src/index.js";
import { loadProblem } from "../../src/node/files.js";
import { largest } from "../numbers.js";
import { long, offBy, percent, single, type Case, type Family } from "../table.js";

const EXAMPLE = await loadProblem("examples/collocation.json");

/** Mead and Zubik-Kowal's example, with the diffusion `eps` and the drift `c`. */
export function exampleWith(eps: number, c: number, alpha: number, cells = 32): Problem {
  const outflow = {
    equations: EXAMPLE.equations[0].replace("eps*dxx(u) + ", ""),
    boundary: { xmax: EXAMPLE.boundary!.all },
  };
  return {
    ...EXAMPLE,
    ...(!eps && outflow),
    cells,
    define: { ...EXAMPLE.define, eps, c },
    space: { scheme: "chebyshev", alpha },
  };
}

const KINDS = { Parabolic: [1, 0], Mixed: [1, 1], Hyperbolic: [0, 1] };
type Kind = keyof typeof KINDS;

const plateau = (kind: Kind, alpha: number, sweeps: number, error: number): Case => ({
  name: `${kind}, α = ${alpha}`,
  async measure({ solve }) {
    const problem = exampleWith(KINDS[kind][0], KINDS[kind][1], alpha);
    const limit = await solve({ ...problem, solver: { method: "jacobi", tolerance: 1e-7 } });
    const x = limit.axes.x!;
    const finalError = (data: Float32Array | Float64Array): number =>
      largest(data.subarray(-x.length).map((value, i) => value - Math.exp(-(x[i] ** 2))));
    const errors: number[] = [];
    await solve(
      { ...problem, solver: { method: "jacobi", iterations: sweeps + 15, start: { fields: { u: 0 } } } },
      { onIterate: async (iterate) => (errors[iterate.iteration] = finalError((await iterate.read("u")).data)) },
    );
    const settled = 1 + errors.findLastIndex((own) => Math.abs(own / error - 1) > 0.05);
    const measured = finalError(limit.field("u").data);
    return [
      { label: `${this.name}, sweeps`, reference: sweeps, measured: settled, tolerance: offBy(3) },
      { label: `${this.name}, error`, reference: error, measured, tolerance: percent(1) },
    ];
  },
});

const firstGain = (kind: Kind, reference: number[], published?: string): Case =>
  single(kind, { published, reference, tolerance: offBy(0) }, () => {
    const [diffusion, drift] = KINDS[kind];
    const problem = { cells: 32, length: 20, diffusion, drift, memory: 5 };
    return [0, 0.9, 1].map((alpha) => collocationBound({ ...problem, alpha }, 1, 47).sweepsToGain);
  });

export const collocation: Family = {
  name: "collocation",
  title: "Chebyshev collocation",
  tables: [
    {
      name: "sweeps",
      title: "Mead and Zubik-Kowal, section 5: mapped nodes",
      runsOn: "gpu",
      setUp:
        "Jacobi on `examples/collocation.json`: the sweeps until the error at t = 1 stays within 5% of its limit, and that limit. " +
        "The paper has plots.",
      notes: [
        "Mead and Zubik-Kowal find that α = 1 takes about a third of the sweeps of α = 0, and a quarter if hyperbolic. Here it is a third in all cases; they do not define the count.",
      ],
      cases: [
        ...long(plateau("Parabolic", 0, 94, 1.421e-2), plateau("Parabolic", 0.9, 37, 2.125e-3)),
        plateau("Parabolic", 1, 35, 1.059e-4),
        ...long(plateau("Mixed", 0, 97, 1.174e-2)),
        plateau("Mixed", 0.9, 36, 2.068e-3),
        ...long(
          plateau("Mixed", 1, 28, 1.093e-4),
          plateau("Hyperbolic", 0, 43, 1.788e-2),
          plateau("Hyperbolic", 0.9, 20, 4.245e-3),
          plateau("Hyperbolic", 1, 14, 3.513e-4),
        ),
      ],
    },
    {
      name: "bound",
      title: "Mead and Zubik-Kowal, section 4: the error bound",
      runsOn: "host",
      setUp: "The first sweep whose bound is below the first error, for α = 0, 0.9 and 1.",
      cases: [firstGain("Parabolic", [764, 242, 47], "over 300 for α = 0"), firstGain("Hyperbolic", [201, 114, 43])],
    },
  ],
};
