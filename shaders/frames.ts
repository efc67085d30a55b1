import { MAIN, prelude, WORKGROUP_SIZE } from "./common.js";
import { wgsl, type Shader } from "./template.js";

/** In the list of nodes that this kernel runs over, this marks one outside the region. */
export const OUTSIDE = 0xffffffff;

/** Moves some levels of one field between a waveform and plain floats, [level][thread]. Unpacked, outside is NaN. */
export function framesShader(direction: "pack" | "unpack"): Shader {
  const packs = direction === "pack";
  const code = wgsl`
    ${prelude(["u"])}
    struct Request { offset: f32, field: u32, count: u32, levels: array<i32> }
    var<storage, read> request: Request;
    var<storage, ${packs ? "read_write" : "read"}> u: array<f32>;
    var<storage, ${packs ? "read" : "read_write"}> plain: array<u32>;
    ${MAIN}
      let isInside = node != ${OUTSIDE}u;
      let at = 4u * (address(job.u, select(vec3u(0u), place, isInside)) + request.field * job.u.field);
      let offset = request.offset;
      let count = request.count;
      for (var i = 0u; i < count; i++) {
        let index = at + floatOffset(job.u, request.levels[i]);
        #if ${packs}
        if (isInside) { u[index] = bitcast<f32>(plain[i * job.count + thread]); }
        #else
        plain[i * job.count + thread] = select(0x7fc00000u, bitcast<u32>(u[index] + offset), isInside);
        #endif
      }
    }`;
  return { label: direction, code, nodesPerWorkgroup: WORKGROUP_SIZE };
}
