import type { Operator } from "../src/space/operator.js";
import { MOVEMENT, WORKGROUPS_PER_ROW } from "./common.js";
import { chunksFor } from "./layout.js";
import { PointEquation } from "./point-equation.js";
import { wgsl, type Shader } from "./template.js";

/** A node has a thread for each chunk of a tile. A longer window takes several tiles in turn. */
const LONGEST_TILE = 32;
/** The limit in WebGPU's compatibility mode. */
const MOST_THREADS = 128;
/** Within WebGPU's default of 16 KiB, with room for padding. */
const SHARED_FLOATS = 4080;
/** The most fields × back levels for which one node's maps fit in workgroup memory. */
export const LARGEST_STATE = 10;

/**
 * Relaxes a set of nodes in parallel over time. Each thread finds the affine map that its chunk applies to the
 * latest corrections, and cyclic reduction composes the maps in log₂(chunks) rounds. With `lagged`, there is
 * no such solve: every level takes the earlier ones from the old iterate.
 */
export function cyclicReductionShader(operator: Operator, lagged: boolean, mostSteps: number): Shader {
  const equation = new PointEquation(operator, "solve");
  const { fields, state } = equation;
  const size = state.length;
  const mapFloats = size * (size + 1);
  const tile = Math.min(LONGEST_TILE, chunksFor(mostSteps));
  const floatsPerNode = fields.length + (lagged ? 0 : mapFloats * tile);
  const nodes = Math.floor(Math.min(MOST_THREADS / tile, SHARED_FLOATS / floatsPerNode));
  const threads = nodes * tile;
  const code = wgsl`
    ${equation.declarations({ u: "read_write", rhs: "read" })}
    ${MOVEMENT}
    var<workgroup> peaks: array<atomic<u32>, ${nodes * fields.length}>;

    #if ${!lagged}
    // Per thread, the columns of its matrix and then its offset.
    var<workgroup> maps: array<f32, ${threads * mapFloats}>;

    fn entry(thread: u32, column: u32, row: u32) -> u32 {
      return (column * ${size}u + row) * ${threads}u + thread;
    }

    // Afterwards each thread's offset is the state at the end of its chunk.
    fn composeMaps(thread: u32, lane: u32, lanes: u32) {
      for (var distance = 1u; distance < lanes; distance *= 2u) {
        workgroupBarrier();
        var composed: array<f32, ${mapFloats}>;
        let takesPart = lane >= distance && lane < lanes;
        if (takesPart) {
          let earlier = thread - distance * ${nodes}u;
          for (var i = 0u; i < ${mapFloats}u; i++) {
            let column = i / ${size}u;
            let row = i % ${size}u;
            var total = select(0.0, maps[entry(thread, column, row)], column == ${size}u);
            for (var k = 0u; k < ${size}u; k++) {
              total += maps[entry(thread, k, row)] * maps[entry(earlier, column, k)];
            }
            composed[i] = total;
          }
        }
        workgroupBarrier();
        if (takesPart) {
          for (var i = 0u; i < ${mapFloats}u; i++) { maps[i * ${threads}u + thread] = composed[i]; }
        }
      }
      workgroupBarrier();
    }
    #endif

    @compute @workgroup_size(${threads})
    fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
      let slot = thread % ${nodes}u;
      let lane = thread / ${nodes}u;
      let index = (group.x + group.y * ${WORKGROUPS_PER_ROW}u) * ${nodes}u + slot;
      // Spare threads must still reach the barriers, so they shadow a real one and store nothing.
      let node = nodes[job.first + min(index, job.count - 1u)];
      let place = placeOf(node);
      ${equation.setUp()}
      ${fields.map((f) => `var peak${f} = vec4f(0.0);`)}

      // A tile reads the tile before it as data: already corrected if they go forwards, still old if backwards.
      let tiles = (chunks + ${tile - 1}u) / ${tile}u;
      for (var turn = 0u; turn < tiles; turn++) {
        let wanted = ${lagged ? "(tiles - 1u - turn)" : "turn"} * ${tile}u + lane;
        let chunk = min(wanted, chunks - 1u);
        let at = address(job.u, place) + chunk * stride;
        let rhsAt = address(job.rhs, place) + chunk * stride;
        ${equation.loadPast()}
        ${equation.residual()}
        ${state.map((name) => `var ${name} = 0.0;`)}
        #if ${!lagged}
        let lanes = min(${tile}u, chunks - turn * ${tile}u);
        // The last chunk hands its state to no one.
        for (var column = 0u; column <= ${size}u && lane + 1u < lanes; column++) {
          ${state.map((name, i) => `${name} = f32(column == ${i}u);`)}
          ${fields.map((f) => `let forcing${f} = select(vec4f(0.0), residual${f}, column == ${size}u);`)}
          ${equation.march("forcing")}
          ${state.map((name, i) => `maps[entry(thread, column, ${i}u)] = ${name};`)}
        }
        composeMaps(thread, lane, lanes - 1u);
        let previous = select(thread, thread - ${nodes}u, lane > 0u);
        ${state.map((name, i) => `${name} = select(0.0, maps[entry(previous, ${size}u, ${i}u)], lane > 0u);`)}
        #endif
        ${equation.march("residual", lagged)}
        workgroupBarrier();
        storageBarrier();
        if (index < job.count && wanted < chunks) {
          ${equation.correct()}
        }
        storageBarrier();
      }

      ${fields.map((f) => `atomicMax(&peaks[${f * nodes}u + slot], bitcast<u32>(largest(peak${f})));`)}
      workgroupBarrier();
      if (lane == 0u && index < job.count) {
        ${fields.map((f) => `noteMovement(${f}u, node, bitcast<f32>(atomicLoad(&peaks[${f * nodes}u + slot])));`)}
      }
    }`;
  return { label: lagged ? "lagged sweep" : "cyclic reduction", code, nodesPerWorkgroup: nodes };
}
