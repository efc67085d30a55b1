// Anderson acceleration. A ring keeps the latest iterates and the changes that made them. The next iteration starts
// from the mix of iterates whose mixed change is least. For a linear problem that is truncated GMRES.
import { range } from "../src/space/grid.js";
import { MAIN, MOVEMENT, prelude, WORKGROUP_SIZE } from "./common.js";
import { wgsl, type Shader } from "./template.js";

/** The length of the ring. With this many, a kernel has all the eight storage buffers that WebGPU promises. */
export const DEPTH = 4;

const RING = range(DEPTH);

/** The buffer `state`: inner products of the changes, the mix, a scale per field, then a vec4f per field and node. */
export const SCALES_OFFSET = 4 * (DEPTH * DEPTH + DEPTH);
export const stateBytes = (fields: number, nodes: number): number => SCALES_OFFSET + 16 * fields * (1 + nodes);
const STATE = wgsl`
  struct State { products: mat4x4f, mix: vec4f, perField: array<vec4f> }
  var<storage, read_write> state: State;`;

const ADDRESSES = wgsl`
  var at = address(job.u, place) + field * job.u.field;
  var ringAt = address(job.ring0, place) + field * job.ring0.field;`;

/** Before an iteration. `ring0` is the oldest iterate, which makes way for the mix; `state.mix` is in that order. */
export const MIX_SHADER: Shader = {
  label: "Krylov (mix)",
  nodesPerWorkgroup: WORKGROUP_SIZE,
  code: wgsl`
    ${prelude(["u", "ring0"])}
    ${STATE}
    ${MOVEMENT}
    var<storage, read_write> u: array<vec4f>;
    ${RING.slice(0, -1).map((i) => `var<storage, ${i ? "read" : "read_write"}> ring${i}: array<vec4f>;`)}
    ${MAIN}
      ${ADDRESSES}
      let mix = state.mix;
      var peak = vec4f(0.0);
      for (var chunk = 0u; chunk < window.chunks; chunk++) {
        let newest = u[at];
        var change = vec4f(0.0);
        // An iterate of weight 0 may be left from a window that failed.
        ${RING.slice(0, -1).map((i) => `change += select(vec4f(0.0), mix[${i}] * (ring${i}[ringAt] - newest), mix[${i}] != 0.0);`)}
        change = select(vec4f(0.0), change, levelsOf(chunk) <= vec4u(window.steps));
        u[at] = newest + change;
        ring0[ringAt] = newest + change;
        peak = max(peak, abs(change));
        at += job.u.chunk;
        ringAt += job.u.chunk;
      }
      noteMovement(field, node, largest(peak));
    }`,
};

/** After it. Stores the iterate in `ring0` and its change as the last of `change`, and sums each node's products. */
export const RECORD_SHADER: Shader = {
  label: "Krylov (record)",
  nodesPerWorkgroup: WORKGROUP_SIZE,
  code: wgsl`
    ${prelude(["u", "ring0"])}
    ${STATE}
    var<storage, read> u: array<vec4f>;
    var<storage, read_write> ring0: array<vec4f>;
    ${RING.map((i) => `var<storage, ${i < DEPTH - 1 ? "read" : "read_write"}> change${i}: array<vec4f>;`)}
    ${MAIN}
      ${ADDRESSES}
      let scale = state.perField[field].x;
      var products = vec4f(0.0);
      for (var chunk = 0u; chunk < window.chunks; chunk++) {
        let newest = u[at];
        let change = select(vec4f(0.0), scale * (newest - ring0[ringAt]), levelsOf(chunk) <= vec4u(window.steps));
        ring0[ringAt] = newest;
        change${DEPTH - 1}[ringAt] = change;
        products += vec4f(${RING.map((i) => `dot(change, ${i < DEPTH - 1 ? `change${i}[ringAt]` : "change"})`).join(", ")});
        at += job.u.chunk;
        ringAt += job.u.chunk;
      }
      // job.option is the number of fields.
      state.perField[job.option + field * job.count + thread] = products;
    }`,
};

/** One workgroup adds up the products and finds the mix. `job.option` iterates are valid, and `job.field` is the number of fields. */
export const SOLVE_SHADER: Shader = {
  label: "Krylov (solve)",
  nodesPerWorkgroup: Number.MAX_SAFE_INTEGER,
  code: wgsl`
    ${prelude([])}
    ${STATE}
    var<workgroup> sums: array<vec4f, ${WORKGROUP_SIZE}>;

    @compute @workgroup_size(${WORKGROUP_SIZE})
    fn main(@builtin(local_invocation_index) thread: u32) {
      var sum = vec4f(0.0);
      for (var i = thread; i < job.field * job.count; i += ${WORKGROUP_SIZE}u) { sum += state.perField[job.field + i]; }
      sums[thread] = sum;
      workgroupBarrier();
      if (thread > 0u) { return; }
      for (var i = 1u; i < ${WORKGROUP_SIZE}u; i++) { sum += sums[i]; }

      var products = state.products;
      for (var i = 0; i < ${DEPTH - 1}; i++) { products[i] = vec4f(products[i + 1].yzw, sum[i]); }
      products[${DEPTH - 1}] = sum;
      state.products = products;

      // Solves products · y = 1, scaled to a unit diagonal, with a ridge against nearly parallel changes.
      let first = ${DEPTH} - i32(job.option);
      var sizes = vec4f(1.0);
      var y = vec4f(0.0);
      for (var i = first; i < ${DEPTH}; i++) { sizes[i] = sqrt(max(products[i][i], 1e-30)); }
      for (var i = first; i < ${DEPTH}; i++) {
        products[i] /= sizes[i] * sizes;
        products[i][i] = 1.00001;
        y[i] = 1.0 / sizes[i];
      }
      for (var p = first; p < ${DEPTH}; p++) {
        for (var i = first; i < ${DEPTH}; i++) {
          if (i == p) { continue; }
          let multiple = products[i][p] / products[p][p];
          products[i] -= multiple * products[p];
          y[i] -= multiple * y[p];
        }
      }
      for (var i = first; i < ${DEPTH}; i++) { y[i] /= products[i][i] * sizes[i]; }
      let mix = y / dot(y, vec4f(1.0));
      let isTame = all((bitcast<vec4u>(mix) & vec4u(0x7fffffffu)) < bitcast<vec4u>(vec4f(100.0)));
      state.mix = select(vec4f(0.0), mix, isTame);
    }`,
};
