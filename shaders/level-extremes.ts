import { wgsl, type Shader } from "./template.js";

const THREADS = 64;
export const LEAST_VALUES_PER_THREAD = 256;

/**
 * Finds the greatest and the least finite value of each frame in a ring of frames, as the keys of `measure.ts`.
 * A thread takes one part of one frame; the workgroups' second axis counts fields.
 */
export function levelExtremesShader(): Shader {
  const code = wgsl`
    struct Request { firstSlot: u32, count: u32, slots: u32, frameLength: u32, parts: u32 }
    var<storage, read> request: Request;
    var<storage, read> frames: array<u32>;
    var<storage, read_write> extremes: array<atomic<u32>>;

    @compute @workgroup_size(${THREADS}) fn main(@builtin(global_invocation_id) id: vec3u) {
      let parts = request.parts;
      let level = id.x / parts;
      if (level >= request.count) { return; }
      let start = (id.y * request.slots + (request.firstSlot + level) % request.slots) * request.frameLength;
      let end = start + request.frameLength;
      var keys = vec2u(0u);
      for (var at = start + id.x % parts; at < end; at += parts) {
        let bits = frames[at];
        let key = bits ^ select(0x80000000u, 0xffffffffu, bits >= 0x80000000u);
        keys = select(keys, max(keys, vec2u(key, ~key)), (bits & 0x7fffffffu) < 0x7f800000u);
      }
      let entry = 2u * (id.y * request.count + level);
      atomicMax(&extremes[entry], keys.x);
      atomicMax(&extremes[entry + 1u], keys.y);
    }`;
  return { label: "extremes of levels", code, nodesPerWorkgroup: THREADS };
}
