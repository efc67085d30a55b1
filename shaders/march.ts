import type { Operator } from "../src/space/operator.js";
import { onDemand } from "../src/on-demand.js";
import { MAIN, MOVEMENT, WORKGROUP_SIZE } from "./common.js";
import { PointEquation } from "./point-equation.js";
import { wgsl, type Shader } from "./template.js";

const CLOSURE = onDemand(() => import("./closure.js"));

/** Ways to save loads on a linear problem, where a node's new waveform does not depend on its old one. */
export interface Shortcuts {
  /** The old waveform is not read. That can cost digits, so it suits corrections and first iterates. */
  readonly overwrites?: boolean;
  /** The neighbours are zero. */
  readonly startsFromZero?: boolean;
  /** The residual that remains is stored in `result`, so the neighbours need not be read again for it. */
  readonly keepsResidual?: boolean;
}

/**
 * What becomes of a node's correction. It is added as it is; or through the one-pole kernel in `taps`; or left in `result`,
 * and then the nodes may be neighbours.
 */
export type Update = "in place" | "one-pole" | "deferred";

/** Relaxes a set of nodes, no two of them neighbours. Each thread steps through the window. */
export function marchShader(
  operator: Operator,
  { overwrites, startsFromZero, keepsResidual = false }: Shortcuts = {},
  update: Update = "in place",
): Shader {
  const equation = new PointEquation(operator, "solve");
  const { fields } = equation;
  const { closes } = operator.formula;
  const reads = { own: !overwrites, neighbours: !startsFromZero };
  const kept = (f: number): string => `result[rhsAt + rhsField${f}]`;
  const code = wgsl`
    ${equation.declarations({ u: "read_write", rhs: "read" })}
    ${MOVEMENT}
    #if ${update === "one-pole"}
    var<storage, read> taps: array<vec4f>;
    #endif
    #if ${keepsResidual || closes || update === "deferred"}
    var<storage, read_write> result: array<vec4f>;
    #endif
    ${MAIN}
      ${equation.setUp()}
      ${equation.state.map((name) => `var ${name} = 0.0;`)}
      ${closes ? CLOSURE.now.closingPass(equation, reads, kept) : ""}
      ${equation.rewind(reads)}
      ${fields.map((f) => `var peak${f} = vec4f(0.0);`)}
      ${equation.leftoverState()}
      #if ${update === "one-pole"}
      let kernel = vec3f(taps[1].xy, taps[0].y);
      ${fields.map((f) => `var echo${f} = 0.0;`)}
      #endif
      for (; chunk < chunks; chunk++) {
        ${equation.residual(reads)}
        ${fields.map((f) => `let source${f} = ${closes ? kept(f) : `residual${f}`};`)}
        ${equation.march("source")}
        ${update === "one-pole" ? fields.map(throughPole) : ""}
        ${update === "deferred" ? equation.defer() : equation.correct()}
        #if ${keepsResidual && !overwrites}
        ${equation.leftover()}
        #endif
        #if ${keepsResidual}
        ${fields.map((f) => `${kept(f)} = ${overwrites ? "vec4f(0.0)" : `leftover${f}`};`)}
        #endif
        ${equation.advance()}
      }
      ${fields.map((f) => `noteMovement(${f}u, node, largest(peak${f}));`)}
    }`;
  return { label: "march", code, nodesPerWorkgroup: WORKGROUP_SIZE };
}

/** `echo` is the sum of the earlier corrections, each times the pole to the power of its age less one. */
function throughPole(f: number): string {
  return wgsl`{
    var echoes: vec4f;
    ${[..."xyzw"].map((lane) => `echoes.${lane} = echo${f}; echo${f} = kernel.z * echo${f} + delta${f}.${lane};`)}
    delta${f} = kernel.x * delta${f} + kernel.y * echoes;
  }`;
}
