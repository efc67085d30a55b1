import { range } from "../src/space/grid.js";
import { MAIN, prelude, WORKGROUP_SIZE } from "./common.js";
import { LEVELS_PER_CHUNK } from "./layout.js";
import { wgsl, type Shader } from "./template.js";

/** Makes a new history from the levels that end at `carry.newest`, `carry.stride` apart, plus a shift per field.
 * Without `historyChunks` it serves the long history of a delay, whose stride is 1, so that it can move level by level. */
export function carryShader(historyChunks?: number): Shader {
  const ages = range(historyChunks === undefined ? 0 : historyChunks * LEVELS_PER_CHUNK);
  const code = wgsl`
    ${prelude(["u"])}
    struct Carry { newest: f32, stride: f32, shifts: array<f32> }
    var<storage, read> carry: Carry;
    var<storage, read_write> u: array<f32>;
    ${MAIN}
      let at = 4u * (address(job.u, place) + field * job.u.field);
      let newest = i32(carry.newest);
      let stride = i32(carry.stride);
      ${ages.map((age) => `let old${age} = u[at + floatOffset(job.u, max(newest - ${age} * stride, ${1 - ages.length}))];`)}
      ${ages.map((age) => `u[at + floatOffset(job.u, ${0 - age})] = old${age} + carry.shifts[field];`)}
      #if ${historyChunks === undefined}
      for (var level = 1 - 4 * i32(job.u.history); level <= 0; level++) {
        u[at + floatOffset(job.u, level)] = u[at + floatOffset(job.u, newest + level)];
      }
      #endif
    }`;
  return { label: "carry", code, nodesPerWorkgroup: WORKGROUP_SIZE };
}
