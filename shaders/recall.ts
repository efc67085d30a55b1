// Makes the waveform of a delay or an integral. It lies behind the fields in `u`, where the point equation reads it.
import { printWgsl } from "../src/expression/wgsl.js";
import { range } from "../src/space/grid.js";
import type { Recall } from "../src/time/recall.js";
import { MAIN, prelude, TABLES, WORKGROUP_SIZE } from "./common.js";
import { addressTerm } from "./layout.js";
import { wgsl, type Shader } from "./template.js";

/** A point's entries in `taps`: its weight, the tables by time, and per read the oldest level, the weights and the shifts. */
export function entriesPerPoint({ parts, term, span }: Recall): number {
  return term.reads.reduce((total, { places }) => total + 1 + span + 2 * places.length, 1 + parts.ofTime.size);
}

/**
 * A thread takes one chunk of one node, from the chunk before the first on, and `job.option` is the field to write.
 * `taps` begins with each chunk's first entry and number of points. A lane is a level, as everywhere.
 */
export function recallShader(recall: Recall): Shader {
  const { parts, term, span } = recall;
  const byTime = [...parts.ofTime.keys()];
  const printed = printWgsl(parts.mixed, (leaf) => {
    const name = leaf.kind === "name" ? leaf.name : "";
    const read = term.reads.findIndex((own) => own.leaf === leaf);
    if (read >= 0) return `read${read}`;
    return byTime.includes(name)
      ? `taps[entry + ${1 + byTime.indexOf(name)}u]`
      : `vec4f(table(${[...parts.ofSpace.keys()].indexOf(name)}u, node))`;
  });
  let next = 1 + byTime.length;
  const reads = term.reads.map(({ places }, r) => {
    const [oldest, shifts] = [next, next + 1 + span];
    next = shifts + 2 * places.length;
    const corners = range(2 ** places.length).map((corner) => {
      const sides = places.map(({ isAbsolute }, a) => {
        const [whole, part] = [0, 1].map((i) => `taps[entry + ${shifts + 2 * a + i}u]`);
        const upper = (corner >> a) & 1;
        const index = `within(${a}u, vec4i(${whole}) + ${upper}${isAbsolute ? "" : ` + i32(place[${a}])`})`;
        return { index, share: upper ? part : `(1.0 - ${part})` };
      });
      const lanes = range(4).map((lane) => [
        "job.u.origin",
        ...sides.map((_, a) => addressTerm("job.u", a, `index${a}[${lane}]`)),
      ]);
      return wgsl`{
        ${sides.map(({ index }, a) => `let index${a} = ${index};`)}
        let starts = ${places.length > 0 ? `vec4u(${lanes.map((terms) => terms.join(" + "))})` : "vec4u(here)"} + ${recall.fields[r]}u * job.u.field;
        let share = ${["vec4f(1.0)", ...sides.map(({ share }) => share)].join(" * ")};
        ${range(span).map((j) => `read${r} += weighted(share * taps[entry + ${oldest + 1 + j}u], starts, vec4i(taps[entry + ${oldest}u]) + ${j});`)}
      }`;
    });
    return [`var read${r} = vec4f(0.0);`, ...corners].join("\n");
  });
  const code = wgsl`
    ${prelude(["u"])}
    ${TABLES}
    var<storage, read> taps: array<vec4f>;
    var<storage, read_write> u: array<f32>;
    ${printed.helpers}

    fn within(axis: u32, index: vec4i) -> vec4u {
      let size = vec4i(i32(job.size[axis]));
      return vec4u(select(clamp(index, vec4i(0), size - 1), index, (job.periodicAxes & (1u << axis)) != 0u) % size);
    }

    // A value of weight 0 may be anything, even NaN.
    fn weighted(weights: vec4f, starts: vec4u, levels: vec4i) -> vec4f {
      let values = vec4f(${range(4)
        .map((lane) => `u[4u * starts[${lane}] + floatOffset(job.u, levels[${lane}])]`)
        .join(", ")});
      return select(vec4f(0.0), weights * values, weights != vec4f(0.0));
    }

    ${MAIN}
      if (field > window.chunks) { return; }
      let here = address(job.u, place);
      ${printed.steady}
      var total = vec4f(0.0);
      var entry = u32(taps[field].x);
      for (var left = u32(taps[field].y); left > 0u; left--) {
        ${reads}
        ${printed.changing}
        total += select(vec4f(0.0), taps[entry] * ${printed.results[0]}, taps[entry] != vec4f(0.0));
        entry += ${entriesPerPoint(recall)}u;
      }
      let goal = 4u * (here + job.option * job.u.field + (field - 1u) * job.u.chunk);
      ${range(4).map((lane) => `u[goal + ${lane}u] = total[${lane}];`)}
    }`;
  return { label: "recall", code, nodesPerWorkgroup: WORKGROUP_SIZE };
}
