import { MAIN, prelude, WORKGROUP_SIZE } from "./common.js";
import { wgsl, type Shader } from "./template.js";

/** Makes each waveform constant, at its level 0. */
export const HOLD_SHADER: Shader = {
  label: "hold",
  nodesPerWorkgroup: WORKGROUP_SIZE,
  code: wgsl`
    ${prelude(["u"])}
    var<storage, read_write> u: array<vec4f>;
    ${MAIN}
      let at = address(job.u, place) + field * job.u.field;
      let value = vec4f(u[at - job.u.chunk].w);
      for (var chunk = 0u; chunk < window.chunks; chunk++) { u[at + chunk * job.u.chunk] = value; }
    }`,
};
