import { MAIN, prelude, WORKGROUP_SIZE } from "./common.js";
import { wgsl, type Shader } from "./template.js";

/**
 * Imitates errors. Per field and node, `disturbances` has a weight for a random source in proportion to the solution,
 * and then a shift for each of the latest levels of the history. Half of that noise is common to all nodes, since rounding treats equal values alike.
 */
export const DISTURB_SHADER: Shader = {
  label: "disturb",
  nodesPerWorkgroup: WORKGROUP_SIZE,
  code: wgsl`
    ${prelude(["u", "rhs"])}
    struct Request { seed: f32, disturbances: array<f32> }
    var<storage, read> request: Request;
    var<storage, read_write> u: array<vec4f>;
    var<storage, read_write> rhs: array<vec4f>;

    fn noise(keys: vec4u) -> vec4f {
      var hash = keys;
      for (var i = 0; i < 3; i++) { hash = (hash ^ (hash >> vec4u(15u))) * 0x2c1b3c6du + 1u; }
      return vec4f(hash >> vec4u(8u)) / 8388608.0 - 1.0;
    }

    ${MAIN}
      let at = address(job.u, place) + field * job.u.field;
      let rhsAt = address(job.rhs, place) + field * job.rhs.field;
      let own = field * nodeCount() + node;
      let weight = request.disturbances[own];
      for (var back = 1u; back <= job.u.history; back++) {
        let slots = own + (1u + min(4u * back - levelsOf(0u), vec4u(job.numbers.xxxx) - 1u)) * u32(job.numbers.y) * nodeCount();
        u[at - back * job.u.chunk] += vec4f(${[..."xyzw"].map((lane) => `request.disturbances[slots.${lane}]`).join(", ")});
      }
      for (var chunk = 0u; chunk < window.chunks; chunk++) {
        let keys = (levelsOf(chunk) + bitcast<u32>(request.seed)) * 0x9e3779b1u + field;
        let source = weight * abs(u[at + chunk * job.u.chunk]) * (noise(keys) + noise(keys + 64u * (node + 1u)));
        rhs[rhsAt + chunk * job.rhs.chunk] += select(vec4f(0.0), source, levelsOf(chunk) <= vec4u(window.steps));
      }
    }`,
};
