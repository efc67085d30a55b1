import { equal } from "node:assert/strict";
import type { Problem } from "../../src/index.js";
import { exactLevels } from "../../test/support/three-sweeps.js";
import { largest, largestGap, range } from "../numbers.js";
import { percent, shortest, type Case, type Family } from "../table.js";

interface Tridiagonal {
  size: number;
  band: number[];
  tolerance: number;
}

export const tridiagonal = ({ size, band, tolerance }: Tridiagonal, end: number, fitting?: boolean): Problem => ({
  equations: "dt(y) = Q*y",
  data: { Q: range(size).map((i) => range(size).map((j) => band[j - i + 1] ?? 0)) },
  initial: { y: "i == 0" },
  time: { span: [0, end], tolerance: { absolute: tolerance } },
  solver: { method: { name: "fitted-jacobi", fitting } },
});

/** Windows and the error, and in the reference also the windows without fitting. */
const run = (setUp: Tridiagonal, end: number, published: number[], [windows, error, unfitted]: number[]): Case => ({
  name: `${setUp.size}; ${setUp.band.join(", ")}; ${end}; ${shortest(setUp.tolerance)}`,
  async measure({ solve }) {
    const { t, field, report } = await solve(tridiagonal(setUp, end));
    const levels: number[][] = exactLevels({ size: setUp.size, band: setUp.band as [number, number, number] }, t);
    const errors = levels.map(
      (exact, n) => largestGap(exact, field("y").data.subarray(n * setUp.size)) / Math.max(1, largest(exact)),
    );
    // The host hears of the steps only when the levels fill its window.
    equal(report.windows, Math.ceil(report.steps!.accepted / 256));
    const plain = await solve(tridiagonal(setUp, end, false));
    const [count, plainCount, worst] = [report.steps!.windows!, plain.report.steps!.windows!, largest(errors)];
    const { name } = this;
    return [
      {
        label: `${name}: windows`,
        published: published[0],
        reference: windows,
        measured: count,
        tolerance: percent(15),
      },
      { label: `${name}: error`, published: published[1], reference: error, measured: worst, tolerance: percent(30) },
      { label: `${name}: windows unfitted`, reference: unfitted, measured: plainCount, tolerance: percent(15) },
    ];
  },
});

export const fittedJacobi: Family = {
  name: "fitted-jacobi",
  title: "Fitted Jacobi",
  tables: [
    {
      name: "7",
      title: "Sand and Burrage, section 7: windows and errors",
      runsOn: "gpu",
      setUp:
        "y′ = Qy from the first unit vector. A case gives the rows of Q, its three diagonals, the end and the tolerance.",
      notes: ["Sand and Burrage do not give their search for a window's step, so counts and errors differ."],
      cases: [
        run({ size: 10, band: [10, -20, 10], tolerance: 2e-5 }, 10, [110], [123, 4.5e-5, 214]),
        run({ size: 5, band: [10, -20, 10], tolerance: 2e-3 }, 10, [12, 2.3e-3], [17, 1.1e-3, 23]),
        run({ size: 5, band: [10, -20, 10], tolerance: 2e-5 }, 10, [71, 6.9e-5], [80, 4.3e-5, 147]),
        run({ size: 14, band: [1, -20, 100], tolerance: 2e-3 }, 10, [15, 4.3e-3], [10, 6.8e-3, 14]),
        run({ size: 50, band: [10, -200, 10], tolerance: 2e-3 }, 1, [4, 1.7e-3], [4, 5.3e-4, 5]),
        run({ size: 5, band: [10, 2, 10], tolerance: 2e-5 }, 0.1, [37, 2.6e-4], [29, 2.4e-4, 29]),
        run({ size: 5, band: [10, -2, -10], tolerance: 2e-5 }, 1, [198, 6.6e-4], [210, 3.8e-4, 210]),
      ],
    },
  ],
};
