import { deepEqual } from "node:assert/strict";
import type { Problem } from "../../src/index.js";
import { nodes, steppedPulse } from "../../test/support/subdomains.js";
import { largestGap } from "../numbers.js";
import { between, iterateErrors, pulse, withSolver } from "../problems/subdomains.js";
import { above, long, percent, single, type Case, type Family } from "../table.js";

const twoIterations = (points: number, published: number): Case =>
  single(`${points} × ${points}`, { published, tolerance: percent(2) }, async ({ solve }) => {
    const subdomains = between([0, 1, 2], 1 / (points / 2 - 1));
    const problem = pulse({ subdomains, span: 2, steps: points - 1, centre: 0.5, sharpness: 50 });
    const solver = { iterations: 2, ...(points > 100 && { tolerance: 1e-12 }) };
    const { report, field, axes } = await solve(withSolver(problem, solver));
    deepEqual([report.method, report.status, report.windows], ["schwarz", "stopped", 1]);
    return largestGap(field("u").data, steppedPulse(axes.x, problem.time, 0.5, 50));
  });

const withJump = (span: number, solver?: Problem["solver"]): Problem => {
  const subdomains = between([0, 2, 4, 6], 0.05);
  return withSolver(
    pulse({ subdomains, span, steps: 40 * span, centre: 5, sharpness: 10, c: "if(x < 1, 2, 1)" }),
    solver,
  );
};

const local: Case = {
  name: "local conditions",
  async measure({ solve }) {
    const problem = withJump(2, { iterations: 3 });
    const errors = await iterateErrors(solve, problem, steppedPulse(nodes(0, 6, 120), problem.time, 5, 10));
    return [0.502, 0.50135, 1.2089e-3, 9.0654e-6].map((published, k) => {
      return { label: `Iteration ${k}`, published, measured: errors[k], tolerance: percent(5) };
    });
  },
};

const nonlocal: Case = {
  name: "nonlocal conditions",
  async measure({ solve }) {
    const limit = (await solve(withJump(8))).field("u").data;
    const method = { name: "schwarz", transmission: "nonlocal" } as const;
    const plain = await iterateErrors(solve, withJump(8, { iterations: 3, window: 320 }), limit);
    const exact = await iterateErrors(solve, withJump(8, { iterations: 5, window: 320, method }), limit);
    return [
      ...[4.03e-3, 3.98e-3, 3.95e-5].map((published, k) => {
        return { label: `Iteration ${k + 3}`, published, measured: exact[k + 3], tolerance: percent(12) };
      }),
      { label: "Iteration 3 with local conditions", measured: plain[3], tolerance: above(0.1) },
    ];
  },
};

export const schwarz: Family = {
  name: "subdomains-schwarz",
  title: "Subdomains: Schwarz",
  leftOut:
    "Gander, Halpern and Nataf's tables 8.4 and 8.5, whose set-ups are incomplete, and the iterations of tables 8.2 and 8.3 " +
    "that a float64 calculation does not match either.",
  tables: [
    {
      name: "8.1",
      title: "Gander, Halpern and Nataf, table 8.1: two iterations on two parts",
      runsOn: "gpu",
      setUp: "The largest distance from undivided stepping. Beyond 100 points, the solves are refined in float64.",
      notes: ["The authors' n × n must be read as n/2 − 1 cells in each part and n − 1 steps."],
      cases: [
        twoIterations(50, 2.6128e-4),
        twoIterations(100, 2.7305e-5),
        twoIterations(200, 3.2361e-6),
        ...long(twoIterations(400, 3.9852e-7), twoIterations(800, 4.9548e-8)),
      ],
    },
    {
      name: "8.2",
      title: "Gander, Halpern and Nataf, table 8.2: nonlocal conditions",
      runsOn: "gpu",
      setUp: "The largest distance from the converged solution, on three parts of which one has a jump in the speed.",
      notes: [
        "The authors give the span as both 6 and 8. Here it is 8.",
        "Misprint: their condition (3.4) has wrong signs. The solver follows their (3.10).",
      ],
      cases: [nonlocal],
    },
    {
      name: "8.3",
      title: "Gander, Halpern and Nataf, table 8.3: local conditions on a short window",
      runsOn: "gpu",
      setUp: "The largest distance from undivided stepping, on the same parts up to t = 2.",
      cases: [local],
    },
  ],
};
