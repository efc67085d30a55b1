// A sparse matrix times waveforms of any layout. A thread takes a row. The host has turned rows and columns into addresses.
import { range } from "../src/space/grid.js";
import { prelude, WORKGROUP_SIZE, WORKGROUPS_PER_ROW } from "./common.js";
import { layoutWords, type Layout } from "./layout.js";
import { wgsl, type Shader } from "./template.js";

/** A filter has a tap for a level and for each one that BDF6 looks back to. */
export const TAPS = 7;

/** Bits of `job.option`. */
export const [ADDS, MOVES] = [1, 2];

/** The words of a row: its first entry, its address, and its place in `moved`. Those of an entry: its address and its weight. */
export const [ROW_WORDS, ENTRY_WORDS] = [3, 2];

/** As `address` in WGSL, for any field. */
export function addresser(layout: Layout): (field: number, node: number) => number {
  const [chunk, row, , fieldSize, origin, firstOdd, , block] = layoutWords(layout);
  const [width] = layout.size;
  return (field, node) => {
    const x = node % width;
    const index = (x & 1) * firstOdd + (x >> 1);
    return (
      origin + field * fieldSize + ((node - x) / width) * row + Math.floor(index / chunk) * block + (index % chunk)
    );
  };
}

/** With `filters`, the product then passes through `taps`, [chunk][lag], as a function of time that is zero before the window. */
export function productShader(filters: boolean): Shader {
  const lagged = (lag: number): string =>
    `vec4f(${range(4).map((lane) => `past${-((lane - lag) >> 2)}.${"xyzw"[(lane - lag) & 3]}`)})`;
  const code = wgsl`
    ${prelude(["source", "goal"])}
    var<storage, read> source: array<vec4f>;
    var<storage, read_write> goal: array<vec4f>;
    var<storage, read_write> moved: array<f32>;
    #if ${filters}
    var<storage, read> taps: array<vec4f>;
    #endif

    @compute @workgroup_size(${WORKGROUP_SIZE})
    fn main(@builtin(global_invocation_id) id: vec3u) {
      let thread = id.x + id.y * ${WORKGROUP_SIZE * WORKGROUPS_PER_ROW}u;
      if (thread >= job.count) { return; }
      let row = ${ROW_WORDS}u * thread;
      let first = nodes[row];
      let end = nodes[row + ${ROW_WORDS}u];
      var at = nodes[row + 1u];
      var peak = vec4f(0.0);
      var past1 = vec4f(0.0);
      var past2 = vec4f(0.0);
      for (var chunk = 0u; chunk < window.chunks; chunk++) {
        var past0 = vec4f(0.0);
        for (var entry = first; entry < end; entry += ${ENTRY_WORDS}u) {
          past0 += bitcast<f32>(nodes[entry + 1u]) * source[nodes[entry] + chunk * job.source.chunk];
        }
        #if ${filters}
        let total = ${range(TAPS)
          .map((lag) => `taps[${TAPS}u * chunk + ${lag}u] * ${lagged(lag)}`)
          .join(" + ")};
        past2 = past1;
        past1 = past0;
        #else
        let total = past0;
        #endif
        let change = select(vec4f(0.0), total, levelsOf(chunk) <= vec4u(window.steps));
        goal[at] = select(change, goal[at] + change, (job.option & ${ADDS}u) != 0u);
        peak = max(peak, abs(change));
        at += job.goal.chunk;
      }
      if ((job.option & ${MOVES}u) != 0u) { moved[nodes[row + 2u]] += largest(peak); }
    }`;
  return { label: filters ? "filtered product" : "product", code, nodesPerWorkgroup: WORKGROUP_SIZE };
}
