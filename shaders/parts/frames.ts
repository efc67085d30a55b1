import { EACH_ITEM, WORKGROUP_SIZE } from "../common.js";
import { wgsl, type Shader } from "../template.js";
import { JOB } from "./common.js";

/**
 * Lays parts side by side as plain frames, [level][y][x], and interpolates between their levels.
 * `job.size` is (width, height, rows that are stored), and `job.option` the number of parts.
 */
export const PART_FRAMES_SHADER: Shader = {
  label: "frames of parts",
  nodesPerWorkgroup: WORKGROUP_SIZE,
  code: wgsl`
    ${JOB}
    struct Column { part: u32, node: u32 }
    struct Moment { before: u32, after: u32, fraction: f32 }

    var<storage, read> columns: array<Column>;
    var<storage, read> moments: array<Moment>;
    var<storage, read> history: array<f32>;
    var<storage, read_write> plain: array<f32>;

    ${EACH_ITEM}
      let column = columns[thread % job.size.x];
      let line = thread / job.size.x;
      let moment = moments[(job.first + line / job.size.y) * job.option + column.part];
      let node = column.node + line % job.size.y % job.size.z;
      let before = history[moment.before + node];
      plain[thread] = job.numbers.x + (before + moment.fraction * (history[moment.after + node] - before));
    }`,
};
