import { MAIN, MOVEMENT, prelude, WORKGROUP_SIZE } from "./common.js";
import { wgsl, type Shader } from "./template.js";

/**
 * Adds the convolution of a kernel with the corrections in `source` to the waveforms. `taps` holds the number of chunks
 * that the kernel reaches back, in a vec4f of its own, and then the kernel.
 */
export const CONVOLVE_SHADER: Shader = {
  label: "convolve",
  nodesPerWorkgroup: WORKGROUP_SIZE,
  code: wgsl`
    ${prelude(["u", "source"])}
    ${MOVEMENT}
    var<storage, read> taps: array<vec4f>;
    var<storage, read> source: array<vec4f>;
    var<storage, read_write> u: array<vec4f>;
    ${MAIN}
      let at = address(job.u, place) + field * job.u.field;
      let sourceAt = address(job.source, place) + field * job.source.field;
      let reach = u32(taps[0].x);
      var peak = vec4f(0.0);
      for (var chunk = 0u; chunk < window.chunks; chunk++) {
        var change = vec4f(0.0);
        var before = vec4f(0.0);
        for (var back = 0u; back <= min(chunk, reach); back++) {
          let own = taps[back + 1u];
          let weights = mat4x4f(own, vec4f(before.w, own.xyz), vec4f(before.zw, own.xy), vec4f(before.yzw, own.x));
          let isLive = levelsOf(chunk - back) <= vec4u(window.steps);
          change += weights * select(vec4f(0.0), source[sourceAt + (chunk - back) * job.source.chunk], isLive);
          before = own;
        }
        change = select(vec4f(0.0), change, levelsOf(chunk) <= vec4u(window.steps));
        u[at + chunk * job.u.chunk] += change;
        peak = max(peak, abs(change));
      }
      noteMovement(field, node, largest(peak));
    }`,
};

export const tapsLength = (taps: number): number => 4 * (2 + Math.ceil(taps / 4));

/** The buffer `taps`. A march reads a one-pole kernel from it too: the first two taps, and `pole`. */
export function packTaps(kernel: ArrayLike<number>, pole = 0): Float32Array {
  const floats = new Float32Array(tapsLength(kernel.length));
  floats.set([Math.ceil((kernel.length - 1) / 4), pole]);
  floats.set(kernel, 4);
  return floats;
}
