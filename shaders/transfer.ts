import { range } from "../src/space/grid.js";
import { MAIN, MOVEMENT, prelude, TABLES, WORKGROUP_SIZE } from "./common.js";
import { addressTerm } from "./layout.js";
import { wgsl, type Shader } from "./template.js";

/**
 * With s the weighted sum of source nodes:
 * - `restrict`: target = s, and the waveform `cleared` becomes 0, history included.
 * - `copy`: target = s, history included.
 * - `subtract`: target −= s.
 * - `correct`: target += s, which counts as movement.
 * - `lift`: target = s, shifted so that it starts from the target's own level 0.
 */
export type TransferKind = "restrict" | "copy" | "subtract" | "correct" | "lift";

export interface TransferShape {
  readonly dimensions: number;
  readonly taps: number;
  readonly hasNodeWeights: boolean;
}

/** Tables: a place and a weight for each axis and tap, then the node weights of each field. */
export function transferShader(kind: TransferKind, { dimensions, taps, hasNodeWeights }: TransferShape): Shader {
  const axes = range(dimensions);
  const box = range(taps ** dimensions).map((tap) => axes.map((a) => Math.floor(tap / taps ** a) % taps));
  const axisTaps = axes.flatMap((a) =>
    range(taps).map((tap) => {
      const read = (which: number): string => `table(${2 * (a * taps + tap) + which}u, place[${a}])`;
      return `let offset${a}_${tap} = ${addressTerm("job.source", a, `u32(${read(0)})`)}; let weight${a}_${tap} = ${read(1)};`;
    }),
  );
  const boxTaps = box.map((along, i) => {
    const weight = hasNodeWeights
      ? `table(${2 * dimensions * taps + i}u + field * ${box.length}u, node)`
      : along.map((tap, a) => `weight${a}_${tap}`).join(" * ");
    return `let offset${i} = ${along.map((tap, a) => `offset${a}_${tap}`).join(" + ")}; let weight${i} = ${weight};`;
  });
  // A tap of weight 0 is not read: that saves the load, and the node may hold anything.
  const gather = (at: string, total: string): string[] => [
    `var ${total} = vec4f(0.0);`,
    ...box.map((_, i) => `if (weight${i} != 0.0) { ${total} += weight${i} * source[${at} + offset${i}]; }`),
  ];
  const code = wgsl`
    ${prelude(["source", "goal", ...(kind === "restrict" ? ["cleared"] : [])])}
    ${TABLES}
    var<storage, read> source: array<vec4f>;
    var<storage, read_write> goal: array<vec4f>;
    #if ${kind === "restrict"}
    var<storage, read_write> cleared: array<vec4f>;
    #elif ${kind === "correct"}
    ${MOVEMENT}
    #endif
    ${MAIN}
      ${axisTaps}
      ${boxTaps}
      let back = ${kind === "copy" ? "job.goal.history" : "0u"};
      let sourceStride = job.source.chunk;
      let stride = job.goal.chunk;
      var sourceAt = job.source.origin + field * job.source.field - back * sourceStride;
      var at = address(job.goal, place) + field * job.goal.field - back * stride;
      #if ${kind === "lift"}
      ${gather("sourceAt - sourceStride", "start")}
      let shift = goal[at - stride].w - start.w;
      #endif
      var peak = vec4f(0.0);
      for (var left = window.chunks + back; left > 0u; left--) {
        ${gather("sourceAt", "total")}
        #if ${kind === "subtract"}
        goal[at] -= total;
        #elif ${kind === "correct"}
        goal[at] += total;
        peak = max(peak, abs(total));
        #elif ${kind === "lift"}
        goal[at] = total + shift;
        #else
        goal[at] = total;
        #endif
        sourceAt += sourceStride;
        at += stride;
      }
      #if ${kind === "correct"}
      noteMovement(field, node, largest(peak));
      #elif ${kind === "restrict"}
      at = address(job.cleared, place) + field * job.cleared.field - job.cleared.history * stride;
      for (var left = window.chunks + job.cleared.history; left > 0u; left--) {
        cleared[at] = vec4f(0.0);
        at += stride;
      }
      #endif
    }`;
  return { label: `transfer (${kind})`, code, nodesPerWorkgroup: WORKGROUP_SIZE };
}
