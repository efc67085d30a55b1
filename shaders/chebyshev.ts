import { MAIN, MOVEMENT, prelude, WORKGROUP_SIZE } from "./common.js";
import { wgsl, type Shader } from "./template.js";

/**
 * After a sweep: u = older + γ·(u − older), with γ the job's first number, and `older` keeps the result for the sweep
 * after the next. With γ = 1 it only copies.
 */
export const CHEBYSHEV_SHADER: Shader = {
  label: "Chebyshev",
  nodesPerWorkgroup: WORKGROUP_SIZE,
  code: wgsl`
    ${prelude(["u", "older"])}
    ${MOVEMENT}
    var<storage, read_write> u: array<vec4f>;
    var<storage, read_write> older: array<vec4f>;
    ${MAIN}
      var at = address(job.u, place) + field * job.u.field;
      var olderAt = address(job.older, place) + field * job.older.field;
      let excess = job.numbers.x - 1.0;
      var peak = vec4f(0.0);
      for (var chunk = 0u; chunk < window.chunks; chunk++) {
        let swept = u[at];
        let change = select(vec4f(0.0), excess * (swept - older[olderAt]), (levelsOf(chunk) <= vec4u(window.steps)) & vec4(excess != 0.0));
        u[at] = swept + change;
        older[olderAt] = swept + change;
        peak = max(peak, abs(change));
        at += job.u.chunk;
        olderAt += job.older.chunk;
      }
      noteMovement(field, node, largest(peak));
    }`,
};
