import { range } from "../src/space/grid.js";
import { MAIN, prelude, WORKGROUP_SIZE } from "./common.js";
import { wgsl, type Shader } from "./template.js";

/**
 * Finds the largest size of some weighted sums of `terms` levels, per sum and field. `probes` has their count, and then
 * a level and a weight per term. As bits, a NaN is larger than any number.
 */
export function localErrorShader(terms: number): Shader {
  const value = (j: number): string => `u[at + floatOffset(job.u, i32(probes[first + ${j}u].x))]`;
  const others = range(terms).slice(1);
  const code = wgsl`
    ${prelude(["u"])}
    var<storage, read> u: array<f32>;
    var<storage, read> probes: array<vec2f>;
    var<storage, read_write> worst: array<atomic<u32>>;
    ${MAIN}
      let at = 4u * (address(job.u, place) + field * job.u.field);
      let count = u32(probes[0].x);
      for (var probe = 0u; probe < count; probe++) {
        let first = 1u + probe * ${terms}u;
        let base = ${value(0)};
        let total = ${others.map((j) => `probes[first + ${j}u].y * (${value(j)} - base)`).join(" + ")};
        let size = bitcast<u32>(total) & 0x7fffffffu;
        let slot = field * count + probe;
        if (size > atomicLoad(&worst[slot])) { atomicMax(&worst[slot], size); }
      }
    }`;
  return { label: "local error", code, nodesPerWorkgroup: WORKGROUP_SIZE };
}
