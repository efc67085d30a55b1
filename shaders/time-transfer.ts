// Transfers between a window and one with steps twice as long, for a three-level formula. There the equation that gives
// level n is centred on level n − 1, and the coarse level J lies at the fine level 2J + 1.
import { MAIN, MOVEMENT, prelude, WORKGROUP_SIZE } from "./common.js";
import { wgsl, type Shader } from "./template.js";

/** Both run on the fine window. A level that does not exist is zero. */
const VALUE_AT = wgsl`
  fn valueAt(start: u32, level: i32, steps: u32) -> f32 {
    return select(0.0, source[4u * start + floatOffset(job.source, clamp(level, 1, i32(max(steps, 1u))))], level >= 1 && level <= i32(steps));
  }`;

/** Full weighting of the residual, times the job's first number. It also clears the coarse waveform. */
export const RESTRICT_IN_TIME: Shader = {
  label: "restrict in time",
  nodesPerWorkgroup: WORKGROUP_SIZE,
  code: wgsl`
    ${prelude(["source", "goal", "cleared"])}
    var<storage, read> source: array<f32>;
    var<storage, read_write> goal: array<f32>;
    var<storage, read_write> cleared: array<f32>;
    ${VALUE_AT}
    ${MAIN}
      let start = address(job.source, place) + field * job.source.field;
      for (var level = 1; level <= i32(window.steps / 2u); level++) {
        let around = valueAt(start, 2 * level - 1, window.steps) + valueAt(start, 2 * level + 1, window.steps);
        let mean = 0.25 * around + 0.5 * valueAt(start, 2 * level, window.steps);
        goal[4u * (address(job.goal, place) + field * job.goal.field) + floatOffset(job.goal, level)] = job.numbers.x * mean;
        cleared[4u * (address(job.cleared, place) + field * job.cleared.field) + floatOffset(job.cleared, level)] = 0.0;
      }
    }`,
};

/** Adds the coarse correction, interpolated linearly. */
export const CORRECT_IN_TIME: Shader = {
  label: "correct in time",
  nodesPerWorkgroup: WORKGROUP_SIZE,
  code: wgsl`
    ${prelude(["source", "goal"])}
    ${MOVEMENT}
    var<storage, read> source: array<f32>;
    var<storage, read_write> goal: array<f32>;
    ${VALUE_AT}
    ${MAIN}
      let start = address(job.source, place) + field * job.source.field;
      var peak = 0.0;
      for (var level = 1; level <= i32(window.steps); level++) {
        let change = 0.5 * (valueAt(start, (level - 1) / 2, window.steps / 2u) + valueAt(start, level / 2, window.steps / 2u));
        goal[4u * (address(job.goal, place) + field * job.goal.field) + floatOffset(job.goal, level)] += change;
        peak = max(peak, abs(change));
      }
      noteMovement(field, node, peak);
    }`,
};
