import { EACH_ITEM, WORKGROUP_SIZE } from "../common.js";
import { wgsl, type Shader } from "../template.js";
import { JOB, MEASURING, METER } from "./common.js";

export const EXCHANGE_WORDS = 5;

/** Blends rows of interface waveforms into others. `job.option` is the length of a row, and a thread takes one node of one. */
export const EXCHANGE_SHADER: Shader = {
  label: "exchange between parts",
  nodesPerWorkgroup: WORKGROUP_SIZE,
  code: wgsl`
    ${JOB}
    struct Exchange { goal: u32, start: u32, end: u32, theta: f32, gain: f32 }
    struct Term { row: u32, weight: f32 }

    var<storage, read> exchanges: array<Exchange>;
    var<storage, read> terms: array<Term>;
    var<storage, read_write> channels: array<f32>;
    ${MEASURING}

    ${EACH_ITEM}
      let exchange = exchanges[job.first + thread / job.option];
      let node = thread % job.option;
      var blend = 0.0;
      for (var k = exchange.start; k < exchange.end; k++) {
        blend += terms[k].weight * channels[terms[k].row * job.option + node];
      }
      let goal = exchange.goal * job.option + node;
      let gap = blend - channels[goal];
      channels[goal] = select(channels[goal] + exchange.theta * gap, blend, exchange.theta == 1.0);
      raise(${METER.movement}u, sizeOf(exchange.gain * gap));
    }`,
};
