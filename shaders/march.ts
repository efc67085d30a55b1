import type { Operator } from "../src/space/operator.js";
import { MAIN, MOVEMENT, WORKGROUP_SIZE } from "./common.js";
import { PointEquation } from "./point-equation.js";
import { wgsl, type Shader } from "./template.js";

/** Relaxes a set of nodes, no two of them neighbours. Each thread steps through the window. */
export function marchShader(operator: Operator): Shader {
  const equation = new PointEquation(operator, true);
  const code = wgsl`
    ${equation.declarations({ u: "read_write", rhs: "read" })}
    ${MOVEMENT}
    ${MAIN}
      ${equation.setUp()}
      var at = address(job.u, place);
      var rhsAt = address(job.rhs, place);
      var chunk = 0u;
      ${equation.loadPast()}
      ${equation.state.map((name) => `var ${name} = 0.0;`)}
      ${equation.fields.map((f) => `var peak${f} = vec4f(0.0);`)}
      for (; chunk < chunks; chunk++) {
        ${equation.residual()}
        ${equation.march("residual")}
        ${equation.correct()}
        ${equation.advance()}
      }
      ${equation.fields.map((f) => `noteMovement(${f}u, node, largest(peak${f}));`)}
    }`;
  return { label: "march", code, nodesPerWorkgroup: WORKGROUP_SIZE };
}
