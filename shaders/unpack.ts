import { MAIN, prelude, WORKGROUP_SIZE } from "./common.js";
import { wgsl, type Shader } from "./template.js";

/** In the list of nodes that `unpack` runs over, this marks one outside the region. */
export const OUTSIDE = 0xffffffff;

/** Writes some levels of one field as plain floats, [level][thread], with NaN outside the region. */
export const UNPACK_SHADER: Shader = {
  label: "unpack",
  nodesPerWorkgroup: WORKGROUP_SIZE,
  code: wgsl`
    ${prelude(["u"])}
    struct Request { offset: f32, field: u32, count: u32, levels: array<i32> }
    var<storage, read> request: Request;
    var<storage, read> u: array<f32>;
    var<storage, read_write> plain: array<u32>;
    ${MAIN}
      let isInside = node != ${OUTSIDE}u;
      let at = 4u * (address(job.u, select(vec3u(0u), place, isInside)) + request.field * job.u.field);
      let offset = request.offset;
      let count = request.count;
      for (var i = 0u; i < count; i++) {
        let value = u[at + floatOffset(job.u, request.levels[i])] + offset;
        plain[i * job.count + thread] = select(0x7fc00000u, bitcast<u32>(value), isInside);
      }
    }`,
};
