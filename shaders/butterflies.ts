// Transforms along lines of nodes. A thread takes a few places of one line, loads their addresses and weights once, and
// loops over a slice of time. It needs no workgroup memory, so a line may have any length.
// The transforms are real, and so act on a chunk's four levels as on two complex numbers: xy + i·zw.
import { floatLiteral } from "../src/expression/wgsl-functions.js";
import { range } from "../src/space/grid.js";
import { prelude, WORKGROUP_SIZE, WORKGROUPS_PER_ROW } from "./common.js";
import { wgsl, type Shader } from "./template.js";

/** A leg of a butterfly is a place on the line, and a complex weight. */
export const LEG_WORDS = 3;
/** The place of a result that is not needed. */
export const UNUSED = 0xffffffff;
export const ROWS_PER_THREAD = 8;

/**
 * Opens the entry point. `nodes` has the lines' places 0, and `job.option` is 4·(threads per line) + axis.
 * `job.numbers` has the window's chunk at which the waveforms begin, their number of chunks, and the chunks per slice.
 */
const ALONG_LINES = wgsl`
  ${prelude(["source", "goal"])}
  var<storage, read> source: array<vec4f>;
  var<storage, read_write> goal: array<vec4f>;

  fn along(grid: Layout, index: u32) -> u32 {
    let axis = job.option & 3u;
    return select(index * select(grid.plane, grid.row, axis == 1u), column(grid, index), axis == 0u);
  }

  @compute @workgroup_size(${WORKGROUP_SIZE})
  fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = id.x + id.y * ${WORKGROUP_SIZE * WORKGROUPS_PER_ROW}u;
    if (thread >= job.count) { return; }
    let parts = job.option >> 2u;
    let lines = job.count / parts;
    // Neighbouring threads are neighbours in x.
    let isAlongX = (job.option & 3u) == 0u;
    let part = select(thread / lines, thread % parts, isAlongX);
    let place = placeOf(nodes[job.first + select(thread % lines, thread / parts, isAlongX)]);
    let sourceLine = address(job.source, place) + job.field * job.source.field;
    let goalLine = address(job.goal, place) + job.field * job.goal.field;
    let slab = vec3u(job.numbers.xyz);
    let begin = id.z * slab.z * job.source.chunk;
    let end = min((id.z + 1u) * slab.z, min(slab.y, max(window.chunks, slab.x) - slab.x)) * job.source.chunk;
`;

/** One pass of an FFT. Each leg is weighted on its way in, and again on its way out. */
export function butterflyShader(radix: number): Shader {
  const legs = range(radix);
  const steps: string[] = [];
  const define = (value: string): string => `v${steps.push(`let v${steps.length} = ${value};`) - 1}`;
  const results = transformed(
    legs.map((j) => define(`weighted(source[at + from${j}], in${j})`)),
    define,
  );
  const code = wgsl`
    struct Leg { place: u32, real: f32, imaginary: f32 }
    var<storage, read> legs: array<Leg>;

    fn timesI(z: vec4f) -> vec4f { return vec4f(-z.zw, z.xy); }
    fn weighted(z: vec4f, leg: Leg) -> vec4f {
      return vec4f(z.xy * leg.real - z.zw * leg.imaginary, z.zw * leg.real + z.xy * leg.imaginary);
    }

    ${ALONG_LINES}
      ${legs.map(
        (j) => wgsl`
          let in${j} = legs[${j}u * parts + part];
          let out${j} = legs[${radix + j}u * parts + part];
          let from${j} = sourceLine + along(job.source, in${j}.place);
          let to${j} = goalLine + along(job.goal, out${j}.place);`,
      )}
      for (var at = begin; at < end; at += job.source.chunk) {
        ${steps}
        ${legs.map((j) => `if (out${j}.place != ${UNUSED}u) { goal[at + to${j}] = weighted(${results[j]}, out${j}); }`)}
      }
    }`;
  return { label: `butterflies of ${radix}`, code, nodesPerWorkgroup: WORKGROUP_SIZE };
}

/** Writes out the discrete Fourier transform of some variables. */
function transformed(values: readonly string[], define: (value: string) => string): string[] {
  const { length } = values;
  if (length === 2) return ["+", "-"].map((sign) => define(values.join(` ${sign} `)));
  const cos = (j: number): string => floatLiteral(Math.cos((2 * Math.PI * j) / length));
  const sin = (j: number): string => floatLiteral(-Math.sin((2 * Math.PI * j) / length));
  const factor = range(length).find((divisor) => divisor > 1 && length % divisor === 0);
  if (factor) {
    const period = length / factor;
    const twiddled = (value: string, j: number): string =>
      j === 0
        ? value
        : define(4 * j === length ? `-timesI(${value})` : `weighted(${value}, Leg(0u, ${cos(j)}, ${sin(j)}))`);
    const classes = range(factor).map((s) =>
      transformed(
        values.filter((_, j) => j % factor === s),
        define,
      ),
    );
    const joined = range(period).map((k) =>
      transformed(
        classes.map((partial, s) => twiddled(partial[k], s * k)),
        define,
      ),
    );
    return values.map((_, k) => joined[k % period][Math.floor(k / period)]);
  }
  // An odd prime: opposite values share their cosines and sines.
  const half = range((length - 1) / 2).map((j) => j + 1);
  const [sums, differences] = ["+", "-"].map((sign) =>
    half.map((j) => define(`${values[j]} ${sign} ${values[length - j]}`)),
  );
  const results = [define([values[0], ...sums].join(" + "))];
  for (const k of half) {
    const even = define([values[0], ...half.map((j, i) => `${cos(j * k)} * ${sums[i]}`)].join(" + "));
    const odd = define(`timesI(${half.map((j, i) => `${sin(j * k)} * ${differences[i]}`).join(" + ")})`);
    [results[k], results[length - k]] = [define(`${even} + ${odd}`), define(`${even} - ${odd}`)];
  }
  return results;
}

/** The product of a matrix with short lines. `matrix` begins with the first place and the number of places. */
export const MATRIX_SHADER: Shader = {
  label: "matrix along lines",
  nodesPerWorkgroup: WORKGROUP_SIZE,
  code: wgsl`
    var<storage, read> matrix: array<vec4f>;
    ${ALONG_LINES}
      let first = u32(matrix[0].x);
      let count = u32(matrix[0].y);
      let row = ${ROWS_PER_THREAD}u * part;
      ${range(ROWS_PER_THREAD).map((i) => `let to${i} = goalLine + along(job.goal, first + row + ${i}u);`)}
      for (var at = begin; at < end; at += job.source.chunk) {
        ${range(ROWS_PER_THREAD).map((i) => `var total${i} = vec4f(0.0);`)}
        for (var j = 0u; j < count; j++) {
          let value = source[at + sourceLine + along(job.source, first + j)];
          ${range(ROWS_PER_THREAD / 4).map((i) => `let weights${i} = matrix[${1 + i}u + ${ROWS_PER_THREAD / 4}u * (part * count + j)];`)}
          ${range(ROWS_PER_THREAD).map((i) => `total${i} += weights${i >> 2}[${i & 3}] * value;`)}
        }
        ${range(ROWS_PER_THREAD).map((i) => `if (row + ${i}u < count) { goal[at + to${i}] = total${i}; }`)}
      }
    }`,
};
