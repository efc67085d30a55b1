// Products with matrices, as functions that the point equation calls for each chunk. A row is a loop.
import type { Expression } from "../src/expression/tree.js";
import { printWgsl } from "../src/expression/wgsl.js";
import type { Operator } from "../src/space/operator.js";
import { addressTerm } from "./layout.js";
import { wgsl } from "./template.js";

/** The matrices that an operator reads. Their three tables each follow its others. */
export const matricesOf = ({ gathers }: Operator): string[] => [...new Set(gathers.map(({ leaf }) => leaf.matrix))];

/** Gather `k` of this node, on the chunk at an address. */
export const gatherCall = (k: number, at: string, row = "row"): string => `gather${k}(${at}, place, node, ${row}, 0)`;

/** The same at one level before the chunk, in a periodic problem, whose history is its last levels. */
export const pastGatherCall = (k: number, level: string): string =>
  `pastGather${k}(address(job.u, place), place, node, chunk, ${level})`;

/** `known` prints a leaf that is no waveform. The result also needs the helpers of the inner trees. */
export function gatherFunctions(operator: Operator, known: (leaf: Expression) => string): string[] {
  const { gathers, rates, delays, ofSpace, formula } = operator;
  return (formula.closes ? ["gather", "pastGather"] : ["gather"]).flatMap((name) =>
    gathers.map(({ leaf: { matrix }, inner, axis, isDense }, k) => {
      const printed = printWgsl([inner], (leaf) => {
        const field =
          leaf.kind === "sample" ? leaf.field : delays.includes(leaf) ? rates.length + delays.indexOf(leaf) : -1;
        const address = `at + ${field}u * job.u.field`;
        return field < 0 ? known(leaf) : name === "gather" ? `u[${address}]` : `vec4f(pastLevel(${address}, level))`;
      });
      const tables = ofSpace.size + 3 * matricesOf(operator).indexOf(matrix);
      return wgsl`
        fn ${name}Of${k}(at: u32, node: u32, row: u32, level: i32) -> vec4f {
          let chunks = window.chunks;
          ${printed.steady}
          ${printed.changing}
          return ${printed.results[0]};
        }

        fn ${name}${k}(at: u32, place: vec3u, node: u32, row: u32, level: i32) -> vec4f {
          let index = place[${axis}];
          let own = ${name}Of${k}(at, node, row, level);
          let step = vec3u(1u, job.size.x, job.size.x * job.size.y)[${axis}];
          let line = at - ${addressTerm("job.u", axis, "index")};
          let columns = tables[${tables + 1}] >> 1u;
          let weights = tables[${tables + 2}] >> 1u;
          let first = u32(table(${tables}u, index));
          let end = u32(table(${tables}u, index + 1u));
          var total = vec4f(0.0);
          for (var entry = first; entry < end; entry++) {
            let other = ${isDense ? "entry - first" : "u32(bitcast<f32>(tables[columns + entry]))"};
            let there = ${name}Of${k}(line + ${addressTerm("job.u", axis, "other")}, node + (other - index) * step, row, level);
            total += bitcast<f32>(tables[weights + entry]) * (there - own);
          }
          return total;
        }`;
    }),
  );
}
