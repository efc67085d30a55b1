import type { Operator } from "../src/space/operator.js";
import { declareEnds, solveClosure } from "./closure.js";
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
export function cyclicReductionShader(operator: Operator, lagged: boolean, mostSteps: number, defers = false): Shader {
  const equation = new PointEquation(operator, "solve");
  const { fields, state } = equation;
  const size = state.length;
  const closes = operator.formula.closes && !lagged;
  // A tile's state must be handed to the next, unless that finds it in the corrected waveform.
  const handsOn = !lagged && (closes || defers);
  // The closure needs the response to each field's constant state too.
  const columns = size + 1 + (closes ? fields.length : 0);
  const mapFloats = size * columns;
  const tile = Math.min(
    LONGEST_TILE,
    chunksFor(mostSteps),
    lagged ? Infinity : Math.floor((SHARED_FLOATS - size) / mapFloats),
  );
  const floatsPerNode = fields.length + (lagged ? 0 : mapFloats * tile);
  const nodes = Math.floor(Math.min(MOST_THREADS / tile, SHARED_FLOATS / floatsPerNode));
  const threads = nodes * tile;
  const code = wgsl`
    ${equation.declarations({ u: "read_write", rhs: "read" })}
    ${MOVEMENT}
    #if ${defers}
    var<storage, read_write> result: array<vec4f>;
    #endif
    var<workgroup> peaks: array<atomic<u32>, ${nodes * fields.length}>;

    #if ${!lagged}
    // Per thread, the columns of its matrix and then its offsets.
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
            var total = select(0.0, maps[entry(thread, column, row)], column >= ${size}u);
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
      // A periodic problem first goes through all tiles for its closure. With only one, the same turn serves for both.
      let surveys = ${closes ? "select(tiles, 0u, tiles == 1u)" : "0u"};
      #if ${closes}
      ${declareEnds(equation)}
      #endif
      var opening: array<f32, ${size}>;
      for (var turn = 0u; turn < surveys + tiles; turn++) {
        let current = ${lagged ? "tiles - 1u - turn" : "turn % tiles"};
        let wanted = current * ${tile}u + lane;
        let chunk = min(wanted, chunks - 1u);
        let at = address(job.u, place) + chunk * stride;
        let rhsAt = address(job.rhs, place) + chunk * stride;
        ${equation.loadPast()}
        ${equation.residual()}
        ${state.map((name) => `var ${name} = 0.0;`)}
        #if ${!lagged}
        let lanes = min(${tile}u, chunks - current * ${tile}u);
        let mapped = lanes - ${Number(!handsOn)}u;
        for (var column = 0u; column < ${columns}u && lane < mapped; column++) {
          ${state.map((name, i) => `${name} = f32(column == ${i}u);`)}
          ${fields.map((f) => `var forcing${f} = select(vec4f(0.0), residual${f}, column == ${size}u);`)}
          ${(closes ? fields : []).flatMap((g) =>
            equation
              .constantResponse(g)
              .map(([f, value]) => `forcing${f} = select(forcing${f}, ${value}, column == ${size + 1 + g}u);`),
          )}
          ${equation.march("forcing", { stopsAtEnd: closes })}
          ${state.map((name, i) => `maps[entry(thread, column, ${i}u)] = ${name};`)}
        }
        composeMaps(thread, lane, mapped);
        #if ${closes}
        if (turn < tiles) {
          ${advanceEnds(equation, `slot + (lanes - 1u) * ${nodes}u`)}
        }
        if (turn + 1u == tiles) {
          ${solveClosure(equation)}
          ${state.map((name, i) => `opening[${i}] = ${name};`)}
        }
        #endif
        let previous = select(thread, thread - ${nodes}u, lane > 0u);
        ${state.map((name, i) => `${name} = select(0.0, maps[entry(previous, ${size}u, ${i}u)], lane > 0u);`)}
        #endif
        #if ${handsOn}
        for (var k = 0u; k < ${size}u && ${defers ? "true" : "current == 0u"}; k++) {
          ${state.map((name, i) => `${name} += opening[k] * select(f32(k == ${i}u), maps[entry(previous, k, ${i}u)], lane > 0u);`)}
        }
        #endif
        ${equation.march("residual", { lagged })}
        #if ${defers && !lagged}
        if (turn >= surveys) {
          let last = slot + (lanes - 1u) * ${nodes}u;
          var before = opening;
          for (var row = 0u; row < ${size}u; row++) {
            opening[row] = maps[entry(last, ${size}u, row)];
            for (var k = 0u; k < ${size}u; k++) { opening[row] += maps[entry(last, k, row)] * before[k]; }
          }
        }
        #endif
        workgroupBarrier();
        storageBarrier();
        if (index < job.count && wanted < chunks && turn >= surveys) {
          ${defers ? equation.defer() : equation.correct()}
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

/** Takes the closure's `ends` through a tile, whose whole map is that of its thread `last`. */
function advanceEnds({ state: { length: size }, order }: PointEquation, last: string): string {
  return wgsl`
    let last = ${last};
    for (var column = 0u; column <= ${size}u; column++) {
      let offset = select(${size + 1}u + column / ${order}u, ${size}u, column == ${size}u);
      var before = ends[column];
      for (var row = 0u; row < ${size}u; row++) {
        var total = select(0.0, maps[entry(last, offset, row)], column % ${order}u == 0u);
        for (var k = 0u; k < ${size}u; k++) { total += maps[entry(last, k, row)] * before[k]; }
        ends[column][row] = total;
      }
    }`;
}
