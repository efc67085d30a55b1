import { MAIN, MOVEMENT, prelude, TABLES, WORKGROUP_SIZE } from "./common.js";
import { wgsl, type Shader } from "./template.js";

/** Multiplies `source` by a table per field: in place, or as a correction that is added to `u`. */
export function scaleShader(corrects: boolean): Shader {
  const code = wgsl`
    ${prelude(corrects ? ["source", "u"] : ["source"])}
    ${TABLES}
    #if ${corrects}
    ${MOVEMENT}
    var<storage, read> source: array<vec4f>;
    var<storage, read_write> u: array<vec4f>;
    #else
    var<storage, read_write> source: array<vec4f>;
    #endif
    ${MAIN}
      let scale = table(field, node);
      let sourceAt = address(job.source, place) + field * job.source.field;
      #if ${corrects}
      let at = address(job.u, place) + field * job.u.field;
      var peak = vec4f(0.0);
      for (var chunk = 0u; chunk < window.chunks; chunk++) {
        let scaled = scale * source[sourceAt + chunk * job.source.chunk];
        let change = select(vec4f(0.0), scaled, levelsOf(chunk) <= vec4u(window.steps));
        u[at + chunk * job.u.chunk] += change;
        peak = max(peak, abs(change));
      }
      noteMovement(field, node, largest(peak));
      #else
      for (var chunk = 0u; chunk < window.chunks; chunk++) { source[sourceAt + chunk * job.source.chunk] *= scale; }
      #endif
    }`;
  return { label: corrects ? "add scaled" : "scale", code, nodesPerWorkgroup: WORKGROUP_SIZE };
}
