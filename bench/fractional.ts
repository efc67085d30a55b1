// How the cost of a fractional derivative grows with the steps. Times are of whole solves, so they include the weights.
import { solve, type Problem, type Report } from "../src/index.js";
import { TOLERANCE } from "./cases.js";
import { distance, median, milliseconds, onDevice, secondsOf, type Sheet } from "./timing.js";

const CELLS = 32;

function decay(steps: number, solver: Problem["solver"]): Problem {
  return {
    equations: ["dt(u, 0.4) = dxx(u)"],
    domain: { x: [0, "pi"] },
    cells: CELLS,
    boundary: { all: "u = 0" },
    initial: { u: "sin(x)" },
    time: { span: [0, 1], steps, grading: 4 },
    solver,
  };
}

const hierarchical = (steps: number, window?: number): Problem => decay(steps, { timeSolver: "hierarchical", window });

/** Each is a name, and two problems whose costs are divided. */
const PAIRS: [string, Problem, Problem][] = [
  ["16,384 steps against 2,048", hierarchical(16384), hierarchical(2048)],
  ["the same, each in one window", hierarchical(16384, 16384), hierarchical(2048, 2048)],
  ["dense against hierarchical, 8,192 steps", decay(8192, { timeSolver: "dense" }), hierarchical(8192)],
];

export function compareFractional(rounds: number): Promise<Sheet[]> {
  return onDevice(async (device) => {
    const rows = [["", "first", "second", "ratio of times", "ratio of GPU memory"]];
    // Other counts of steps need no other shader, so this compiles them all.
    const { adapter } = (await solve(hierarchical(256), { device })).report;
    for (const [name, ...problems] of PAIRS) {
      const times: number[][] = [[], []];
      const results: { report: Report; values: ArrayLike<number> }[] = [];
      for (let run = 0; run < 2 * rounds; run++) {
        const seconds = await secondsOf(async () => {
          const solution = await solve(problems[run % 2], { device });
          results[run % 2] = { report: solution.report, values: solution.field("u").data };
        });
        times[run % 2].push(seconds);
      }
      const [first, second] = results;
      const gap = first.values.length === second.values.length ? distance(first.values, second.values) : 0;
      if (!(gap <= 2 * TOLERANCE)) throw new Error(`${name}: the two are ${gap} apart`);
      rows.push([
        name,
        ...results.map(
          ({ report }, i) => `${milliseconds(median(times[i]))}; ${(report.gpuBytes / 2 ** 20).toFixed(1)} MiB`,
        ),
        median(times[0].map((seconds, round) => seconds / times[1][round])).toFixed(1),
        (first.report.gpuBytes / second.report.gpuBytes).toFixed(1),
      ]);
    }
    const title = `dt(u, 0.4) on ${CELLS} cells and graded steps, to the tolerance ${TOLERANCE}: time with set-up; GPU memory`;
    return [{ title, adapter: adapter.name, rows }];
  });
}
