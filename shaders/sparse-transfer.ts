import { MAIN, MOVEMENT, prelude, TABLES, WORKGROUP_SIZE } from "./common.js";
import { wgsl, type Shader } from "./template.js";

/**
 * Multiplies waveforms on one axis by a matrix, whose tables are the rows' starts, the columns and the weights.
 * As in a transfer between grids, `restrict` also clears the coarse waveform, and `correct` adds and counts as movement.
 */
export function sparseTransferShader(kind: "restrict" | "correct"): Shader {
  const code = wgsl`
    ${prelude(["source", "goal", ...(kind === "restrict" ? ["cleared"] : [])])}
    ${TABLES}
    var<storage, read> source: array<vec4f>;
    var<storage, read_write> goal: array<vec4f>;
    ${kind === "restrict" ? "var<storage, read_write> cleared: array<vec4f>;" : MOVEMENT}
    ${MAIN}
      let first = u32(table(0u, node));
      let end = u32(table(0u, node + 1u));
      let columns = tables[1] >> 1u;
      let weights = tables[2] >> 1u;
      var peak = vec4f(0.0);
      for (var chunk = 0u; chunk < window.chunks; chunk++) {
        let row = job.source.origin + field * job.source.field + chunk * job.source.chunk;
        var total = vec4f(0.0);
        for (var entry = first; entry < end; entry++) {
          total += bitcast<f32>(tables[weights + entry]) * source[row + column(job.source, u32(bitcast<f32>(tables[columns + entry])))];
        }
        let at = address(job.goal, place) + field * job.goal.field + chunk * job.goal.chunk;
        #if ${kind === "restrict"}
        goal[at] = total;
        cleared[address(job.cleared, place) + field * job.cleared.field + chunk * job.cleared.chunk] = vec4f(0.0);
        #else
        goal[at] += total;
        peak = max(peak, abs(total));
        #endif
      }
      #if ${kind === "correct"}
      noteMovement(field, node, largest(peak));
      #endif
    }`;
  return { label: `sparse transfer (${kind})`, code, nodesPerWorkgroup: WORKGROUP_SIZE };
}
