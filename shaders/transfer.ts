import { range } from "../src/space/grid.js";
import { MAIN, MOVEMENT, onlyIf, prelude, TABLES, WORKGROUP_SIZE } from "./common.js";
import { addressTerm } from "./layout.js";
import { wgsl, type Shader } from "./template.js";

/**
 * With s the weighted sum of source nodes:
 * - `restrict`: target = s, and the waveform `cleared` becomes 0, history included.
 * - `copy`: target = s, history included.
 * - `subtract`: target −= s.
 * - `correct`: target += s, which counts as movement.
 * - `lift`: target = s, shifted so that it starts from the target's own level 0, if that is given.
 *
 * For the first `job.option` nodes, `restrict` clears and `copy` copies only the history.
 */
export type TransferKind = "restrict" | "copy" | "subtract" | "correct" | "lift";

export interface TransferShape {
  readonly dimensions: number;
  readonly taps: number;
  readonly hasNodeWeights: boolean;
}

/**
 * Tables: a place and a weight for each axis and tap, then the node weights of each field.
 * Along an axis on which both grids have a node's plane, one tap has all the weight. So the axes are sorted,
 * those that spread first, and there is a loop over time for each number of them.
 */
export function transferShader(kind: TransferKind, shape: TransferShape): Shader {
  const { dimensions, taps } = shape;
  const main = mainTap(taps);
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

    fn axisWeight(axis: u32, tap: u32, place: u32) -> f32 {
      return table(2u * (axis * ${taps}u + tap) + 1u, place);
    }

    fn axisOffset(axis: u32, tap: u32, place: u32) -> u32 {
      let index = u32(table(2u * (axis * ${taps}u + tap), place));
      return vec3u(${range(3)
        .map((a) => addressTerm("job.source", a, "index"))
        .join(", ")})[axis];
    }

    ${MAIN}
      var order = vec3u(0u, 1u, 2u);
      var spreading = 0u;
      ${range(taps > 1 ? dimensions : 0).map(
        (a) => `if (${range(taps)
          .flatMap((tap) => (tap === main ? [] : [`(axisWeight(${a}u, ${tap}u, place[${a}]) != 0.0)`]))
          .join(" | ")}) {
          order[${a}] = order[spreading];
          order[spreading] = ${a}u;
          spreading++;
        }`,
      )}
      ${range(dimensions).flatMap((a) =>
        range(taps).map(
          (tap) => `let offset${a}_${tap} = axisOffset(order[${a}], ${tap}u, place[order[${a}]]);
            let weight${a}_${tap} = axisWeight(order[${a}], ${tap}u, place[order[${a}]]);`,
        ),
      )}
      let back = ${kind === "copy" ? "job.goal.history" : "0u"};
      let writtenChunks = select(window.chunks, 0u, thread < job.option);
      let sourceStride = job.source.chunk;
      let stride = job.goal.chunk;
      var peak = vec4f(0.0);
      ${range(taps > 1 ? dimensions : 1).map((i) => onlyIf(`max(spreading, 1u) == ${i + 1}u`, timeLoop(kind, shape, i + 1)))}
      #if ${kind === "correct"}
      noteMovement(field, node, largest(peak));
      #elif ${kind === "restrict"}
      var at = address(job.cleared, place) + field * job.cleared.field - job.cleared.history * stride;
      for (var left = writtenChunks + job.cleared.history; left > 0u; left--) {
        cleared[at] = vec4f(0.0);
        at += stride;
      }
      #endif
    }`;
  return { label: `transfer (${kind})`, code, nodesPerWorkgroup: WORKGROUP_SIZE };
}

const mainTap = (taps: number): number => (taps === 3 ? 1 : 0);

function timeLoop(kind: TransferKind, { dimensions, taps, hasNodeWeights }: TransferShape, spreading: number): string {
  const box = range(taps ** spreading).map((i) =>
    range(dimensions).map((a) => (a < spreading ? Math.floor(i / taps ** a) % taps : mainTap(taps))),
  );
  const weights = box.map((along) => {
    if (!hasNodeWeights) return along.map((tap, a) => `weight${a}_${tap}`).join(" * ");
    const which = along.map((tap, a) => `${tap}u * vec3u(1u, ${taps}u, ${taps * taps}u)[order[${a}]]`).join(" + ");
    return `table(${2 * dimensions * taps}u + field * ${taps ** dimensions}u + ${which}, node)`;
  });
  const gather = (at: string): string =>
    `select(vec4f(0.0), ${box.map((_, i) => `weight${i} * source[${at} + offset${i}]`).join(" + ")}, hasTaps)`;
  return wgsl`
    ${box.map((along, i) => `let given${i} = ${along.map((tap, a) => `offset${a}_${tap}`).join(" + ")}; let weight${i} = ${weights[i]};`)}
    // A tap of weight 0 may point at anything, even NaN, so it reads one that counts instead.
    var valid = 0u;
    var hasTaps = false;
    ${box.map((_, i) => `valid = select(valid, given${i}, weight${i} != 0.0); hasTaps |= weight${i} != 0.0;`)}
    ${box.map((_, i) => `let offset${i} = select(valid, given${i}, weight${i} != 0.0);`)}
    var sourceAt = job.source.origin + field * job.source.field - back * sourceStride;
    var at = address(job.goal, place) + field * job.goal.field - back * stride;
    #if ${kind === "lift"}
    let shift = select(goal[at - stride].w - ${gather("sourceAt - sourceStride")}.w, 0.0, window.closes != 0u);
    #endif
    for (var left = ${kind === "copy" ? "writtenChunks" : "window.chunks"} + back; left > 0u; left--) {
      let total = ${gather("sourceAt")};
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
    }`;
}
