import { ZERO } from "../src/expression/tree.js";
import type { Operator } from "../src/space/operator.js";
import { MAIN, WORKGROUP_SIZE } from "./common.js";
import { PointEquation } from "./point-equation.js";
import { wgsl, type Shader } from "./template.js";

/**
 * - `waveform`: stores the residual in `result`.
 * - `rhs`: adds the operator applied to u to the right-hand side, as the full approximation scheme needs.
 * - `integral`: stores its integral over the window in `result`, one float per field and node.
 */
export type ResidualOutput = "waveform" | "rhs" | "integral";

export function residualShader(operator: Operator, output: ResidualOutput): Shader {
  const equation = new PointEquation(operator, "residual");
  const { fields } = equation;
  // What a constraint lacks at one level does not stay for the next.
  const lasting = fields.filter((f) => operator.massRows[f].total !== ZERO);
  const code = wgsl`
    ${equation.declarations({ u: "read", rhs: output === "rhs" ? "read_write" : "read" })}
    #if ${output !== "rhs"}
    var<storage, read_write> result: array<${output === "integral" ? "f32" : "vec4f"}>;
    #endif
    ${MAIN}
      ${equation.beginWindow()}
      ${fields.map((f) => `var total${f} = 0.0;`)}
      for (; chunk < chunks; chunk++) {
        ${equation.residual()}
        #if ${output === "waveform"}
        ${fields.map((f) => `result[rhsAt + rhsField${f}] = residual${f};`)}
        #elif ${output === "rhs"}
        ${fields.map((f) => `rhs[rhsAt + rhsField${f}] = given${f} + (given${f} - residual${f});`)}
        #else
        ${lasting.map((f) => `total${f} += dot(residual${f}, ${equation.stepLengths()});`)}
        #endif
        ${equation.advance()}
      }
      #if ${output === "integral"}
      ${fields.map((f) => `result[${f}u * nodeCount() + node] = total${f};`)}
      #endif
    }`;
  return { label: `residual (${output})`, code, nodesPerWorkgroup: WORKGROUP_SIZE };
}
