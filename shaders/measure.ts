import { MAIN, prelude, WORKGROUP_SIZE } from "./common.js";
import { wgsl, type Shader } from "./template.js";

/** `range` is of the waveforms; `error` is the range of their difference from `other`, at the problem's own levels. */
export type Measure = "movement" | "range" | "error";

/**
 * Finds the greatest and least value per field, in the slot `job.option` of `extremes`. Floats are compared as
 * integer keys, under which a NaN lies beyond the infinities: no maximum can drop it, as float `max` may.
 */
export function measureShader(measure: Measure): Shader {
  const code = wgsl`
    ${prelude(measure === "error" ? ["u", "other"] : measure === "range" ? ["u"] : [])}
    var<storage, read_write> extremes: array<atomic<u32>>;
    #if ${measure === "movement"}
    var<storage, read_write> moved: array<f32>;
    #else
    var<storage, read> u: array<vec4f>;
    #endif
    #if ${measure === "error"}
    var<storage, read> other: array<vec4f>;
    #endif

    fn keysOf(values: vec4f) -> vec4u {
      let bits = bitcast<vec4i>(values);
      return bitcast<vec4u>(bits) ^ (bitcast<vec4u>(bits >> vec4u(31u)) | vec4u(0x80000000u));
    }

    fn raise(index: u32, keys: vec4u) {
      let key = max(max(keys.x, keys.y), max(keys.z, keys.w));
      // Few threads hold a new record, so most need only the load.
      if (key > atomicLoad(&extremes[index])) { atomicMax(&extremes[index], key); }
    }

    ${MAIN}
      #if ${measure === "movement"}
      let index = field * nodeCount() + node;
      let greatest = keysOf(vec4f(moved[index]));
      let least = greatest;
      moved[index] = 0.0;
      #else
      let at = address(job.u, place) + field * job.u.field;
      #if ${measure === "error"}
      let otherAt = address(job.other, place) + field * job.other.field;
      let first = vec4f(0.0);
      #else
      let first = vec4f(select(u[at - job.u.chunk].w, u[at].x, window.closes != 0u));
      #endif
      var greatest = keysOf(first);
      var least = greatest;
      for (var chunk = 0u; chunk < window.chunks; chunk++) {
        var counts = levelsOf(chunk) <= vec4u(window.steps);
        var values = u[at + chunk * job.u.chunk];
        #if ${measure === "error"}
        counts &= (levelsOf(chunk) + window.phase) % window.split == vec4u(0u);
        values -= other[otherAt + chunk * job.other.chunk];
        #endif
        let keys = keysOf(select(first, values, counts));
        greatest = max(greatest, keys);
        least = min(least, keys);
      }
      #endif
      raise(2u * (job.option + field), greatest);
      raise(2u * (job.option + field) + 1u, ~least);
    }`;
  return { label: `measure (${measure})`, code, nodesPerWorkgroup: WORKGROUP_SIZE };
}

/** The float that a key stands for. A slot that no kernel wrote reads as NaN, never as a small number. */
export function floatOfKey(key: number): number {
  return new Float32Array(Uint32Array.of(key & 0x80000000 ? key ^ 0x80000000 : ~key).buffer)[0];
}
