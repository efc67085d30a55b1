import type { Operator } from "../src/space/operator.js";
import { MAIN, MOVEMENT, WORKGROUP_SIZE } from "./common.js";
import { PointEquation } from "./point-equation.js";
import { wgsl, type Shader } from "./template.js";

/**
 * Notes, as movement, the largest relative change from one level to the next of the slope of a step's equation
 * (mass over step, less the reaction's derivative). It is below 1 if the slope stays within a factor of 2.
 */
export function stiffnessShader(operator: Operator): Shader {
  const equation = new PointEquation(operator, "slopes");
  const { fields } = equation;
  const code = wgsl`
    ${equation.declarations({ u: "read", rhs: "read" })}
    ${MOVEMENT}
    ${MAIN}
      ${equation.beginWindow()}
      ${fields.map((f) => `var peak${f} = vec4f(0.0);`)}
      for (; chunk < chunks; chunk++) {
        ${equation.residual()}
        ${fields.map((f) => {
          const [now, before] = equation.stepSlopes(f);
          const change = `abs(${now} - ${before}) / max(min(abs(${now}), abs(${before})), vec4f(1e-20))`;
          return `peak${f} = max(peak${f}, select(vec4f(0.0), ${change}, live${f}));`;
        })}
        ${equation.advance()}
      }
      ${fields.map((f) => `noteMovement(${f}u, node, largest(peak${f}));`)}
    }`;
  return { label: "stiffness", code, nodesPerWorkgroup: WORKGROUP_SIZE };
}
