// Relaxation by dense blocks. The host has inverted each block's equation of a step, so a level is one product:
//   δₙ = G₀·residualₙ + Σⱼ Gⱼ·δₙ₋ⱼ.
import { prelude, WORKGROUP_SIZE, WORKGROUPS_PER_ROW } from "./common.js";
import { BLOCK_FLOATS } from "./layout.js";
import { wgsl, type Shader } from "./template.js";

/** In `members`, for a row that only pads its block, or whose value is given. */
export const NO_MEMBER = 0xffffffff;

/**
 * Turns the residuals in `result` into corrections. The list of nodes has blocks, of which a workgroup takes `job.option`,
 * with a thread for each row. `job.numbers` has the rows of a block, the fields and the formula's order.
 * `members` is [block][row], and `matrices` is [block][column][row].
 */
export const BLOCKS_SHADER: Shader = {
  label: "blocks",
  nodesPerWorkgroup: 1,
  code: wgsl`
    ${prelude(["result"])}
    var<storage, read> members: array<u32>;
    var<storage, read> matrices: array<f32>;
    var<storage, read_write> result: array<f32>;
    var<workgroup> vectors: array<f32, ${BLOCK_FLOATS}>;

    fn indexOf(member: u32, row: u32, level: u32) -> u32 {
      return 4u * (address(job.result, placeOf(member)) + (row % u32(job.numbers.y)) * job.result.field) + floatOffset(job.result, i32(level));
    }

    @compute @workgroup_size(${WORKGROUP_SIZE})
    fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
      let size = u32(job.numbers.x);
      let width = size * (u32(job.numbers.z) + 1u);
      let firstBlock = (group.x + group.y * ${WORKGROUPS_PER_ROW}u) * job.option;
      let rows = size * min(job.option, max(job.count, firstBlock) - firstBlock);
      for (var level = 1u; level <= window.steps; level++) {
        for (var i = thread; i < rows; i += ${WORKGROUP_SIZE}u) {
          let row = i % size;
          let own = (i / size) * width + row;
          let member = members[nodes[job.first + firstBlock + i / size] * size + row];
          if (member == ${NO_MEMBER}u) { continue; }
          for (var at = width - size; at > size; at -= size) { vectors[own + at] = vectors[own + at - size]; }
          vectors[own] = result[indexOf(member, row, level)];
          if (level > 1u) { vectors[own + size] = result[indexOf(member, row, level - 1u)]; }
        }
        workgroupBarrier();
        for (var i = thread; i < rows; i += ${WORKGROUP_SIZE}u) {
          let row = i % size;
          let block = nodes[job.first + firstBlock + i / size];
          let member = members[block * size + row];
          if (member == ${NO_MEMBER}u) { continue; }
          let vector = (i / size) * width;
          var entry = block * width * size + row;
          var total = 0.0;
          for (var column = 0u; column < width; column++) {
            total += matrices[entry] * vectors[vector + column];
            entry += size;
          }
          result[indexOf(member, row, level)] = total;
        }
        workgroupBarrier();
      }
    }`,
};
