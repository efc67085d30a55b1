import type { Separated } from "../src/expression/separate.js";
import { printWgsl } from "../src/expression/wgsl.js";
import { MAIN, prelude, TABLES, WORKGROUP_SIZE } from "./common.js";
import { wgsl, type Shader } from "./template.js";

/** `value` is stored as it is. A source gains the node's `owed` share, and is weighted as F is: over two levels or three. */
export type DataKind = "value" | "source" | "mean source" | "three-level source";

const WEIGHTED: Record<DataKind, string> = {
  value: "value",
  source: "value",
  "mean source": "0.5 * (value + vec4f(last.y, value.xyz))",
  "three-level source": "mat3x4f(value, vec4f(last.y, value.xyz), vec4f(last, value.xy)) * window.rateWeights.xyz",
};

/**
 * Writes a known function into a waveform. `times` starts with (first chunk, rows, 1 if tabulated, share of `owed`).
 * Then come its columns, one per time table or, if the host has tabulated the whole function, one per node.
 * Row 0 of a column lies before the first chunk.
 */
export function evaluateShader({ mixed, ofSpace, ofTime }: Separated, kind: DataKind): Shader {
  const printed = printWgsl(mixed, (leaf) => {
    const name = leaf.kind === "name" ? leaf.name : "";
    return ofTime.has(name)
      ? `times[1u + ${[...ofTime.keys()].indexOf(name)}u * rows + row]`
      : `vec4f(table(${[...ofSpace.keys()].indexOf(name)}u, thread))`;
  });
  // At most one of two loops has rows left to do. A choice within one loop would cost SwiftShader both loads.
  const loop = (applies: string, prepare: string | readonly string[], value: string): string => wgsl`
    for (; (${applies}) & (row < rows); row++) {
      ${prepare}
      let value = ${value};
      if (row > 0u) { goal[at] = ${WEIGHTED[kind]} + extra; }
      last = value.zw;
      at += stride;
    }`;
  const code = wgsl`
    ${prelude(["goal"])}
    ${TABLES}
    var<storage, read> times: array<vec4f>;
    var<storage, read_write> goal: array<vec4f>;
    #if ${kind !== "value"}
    var<storage, read> owed: array<f32>;
    #endif
    ${printed.helpers}
    ${MAIN}
      let header = times[0];
      let rows = u32(header.y);
      let stride = job.goal.chunk;
      var at = address(job.goal, place) + field * job.goal.field + u32(i32(header.x) - 1) * stride;
      let extra = ${kind === "value" ? "0.0" : "header.w * owed[field * nodeCount() + node]"};
      ${printed.steady}
      var last = vec2f(0.0);
      var row = 0u;
      ${loop("header.z != 0.0", "", "times[1u + thread * rows + row]")}
      ${loop("true", printed.changing, printed.results[0])}
    }`;
  return { label: `evaluate (${kind})`, code, nodesPerWorkgroup: WORKGROUP_SIZE };
}
