// The linear system of a stage, solved by a workgroup. Lines along x are solved exactly, and in 1D that is all.
// On a strip they precondition BiCGStab.
import { wgsl } from "../template.js";
import { neighboursOf, type SweepShape } from "./row.js";

/** A task's vectors in the buffer `work`. Three increments take turns. The row of the Jacobian comes last. */
export const VECTORS = { carry: 3, firstIncrement: 4, firstCarry: 5, change: 6, pivots: 7 };
const KRYLOV = ["residual", "shadow", "direction", "image", "bend"];
const jacobianOf = ({ isStrip }: SweepShape): number => VECTORS.pivots + 1 + (isStrip ? KRYLOV.length : 0);

export const vectorCount = (shape: SweepShape): number =>
  shape.isExplicit ? VECTORS.change : jacobianOf(shape) + 1 + shape.neighbours.length;

/** The error that a stage may keep, relative to its increment. */
const ACCURACY = "1e-6";
/** One run of BiCGStab in float32 gains no more. Another starts from the true residual. */
const MOST_GAIN = "1e-5";

/** Defines `solve`, which replaces the residual in `CHANGE` by the correction. It tells whether that is final. */
export function solveFunctions(shape: SweepShape): string {
  const { neighbours, isStrip, threads } = shape;
  const across = neighbours.map((_, k) => k).slice(2);
  const everyNode = `for (var node = thread; node < task.count; node += ${threads}u)`;
  const everyLine = `for (var j = thread; j < task.rows; j += ${threads}u)`;
  return wgsl`
    const CHANGE = ${VECTORS.change}u;
    const PIVOTS = ${VECTORS.pivots}u;
    const JACOBIAN = ${jacobianOf(shape)}u;

    fn link(k: u32, node: u32) -> f32 {
      return work[at(JACOBIAN + 1u + k, node)];
    }

    // Elimination that carries each pivot's excess over its link, so a long step cancels nothing. It does the forward
    // half for CHANGE, and returns by how much the rest of the matrix can magnify a line's residual.
    fn factor(j: u32) -> f32 {
      var passed = 0.0;
      var value = 0.0;
      var gain = 1.0;
      for (var node = j; node < task.count; node += task.rows) {
        let sum = work[at(JACOBIAN, node)];
        let own = sum - (${across.map((k) => `link(${k}u, node)`).join(" + ") || "0.0"});
        let before = link(0u, node);
        let excess = own - before * passed;
        let inverse = 1.0 / (excess - link(1u, node));
        passed = excess * inverse;
        value = (work[at(CHANGE, node)] - before * value) * inverse;
        work[at(CHANGE, node)] = value;
        work[at(PIVOTS, node)] = inverse;
        gain = max(gain, own / max(sum, own / f32(task.rows * task.rows)));
      }
      return gain;
    }

    // The backward half. Returns the products with another vector and with itself, and its largest entry.
    fn substitute(j: u32, vector: u32, other: u32) -> vec3f {
      var value = 0.0;
      var sums = vec3f(0.0);
      for (var i = task.columns; i > 0u; i--) {
        let node = (i - 1u) * task.rows + j;
        value = work[at(vector, node)] - link(1u, node) * work[at(PIVOTS, node)] * value;
        work[at(vector, node)] = value;
        #if ${isStrip}
        sums = vec3f(sums.xy + value * vec2f(work[at(other, node)], value), max(sums.z, abs(value)));
        #endif
      }
      return sums;
    }

    #if ${!isStrip}
    fn solve(thread: u32, reach: u32) -> bool {
      ${everyLine} {
        _ = factor(j);
        _ = substitute(j, CHANGE, CHANGE);
      }
      storageBarrier();
      return true;
    }
    #else
    ${KRYLOV.map((name, k) => `const ${name.toUpperCase()} = ${VECTORS.pivots + 1 + k}u;`)}

    // goal = the lines' inverse times the matrix times source.
    fn apply(thread: u32, source: u32, goal: u32, other: u32) -> vec2f {
      storageBarrier();
      var sums = vec2f(0.0);
      ${everyLine} {
        var value = 0.0;
        for (var i = 0u; i < task.columns; i++) {
          let node = i * task.rows + j;
          ${neighboursOf(shape)}
          let here = work[at(source, node)];
          let product = work[at(JACOBIAN, node)] * here
            + ${neighbours.map((_, k) => `link(${k}u, node) * (work[at(source, neighbour${k})] - here)`).join(" + ")};
          value = (product - link(0u, node) * value) * work[at(PIVOTS, node)];
          work[at(goal, node)] = value;
        }
        sums += substitute(j, goal, other).xy;
      }
      return gathered(thread, vec4f(sums, 0.0, 0.0)).xy;
    }

    fn ratio(a: f32, b: f32) -> f32 {
      return select(0.0, a / b, b != 0.0);
    }

    fn solve(thread: u32, reach: u32) -> bool {
      var found = vec4f(0.0);
      ${everyLine} {
        found.w = max(found.w, factor(j));
        found.z = max(found.z, substitute(j, CHANGE, CHANGE).z);
      }
      let start = gathered(thread, found);
      // The vectors are scaled to 1, so that their products neither overflow nor vanish.
      let scale = start.z;
      if (!(scale > 1e-36)) { return true; }
      var square = 0.0;
      ${everyNode} {
        let value = work[at(CHANGE, node)] / scale;
        work[at(RESIDUAL, node)] = value;
        work[at(SHADOW, node)] = value;
        work[at(DIRECTION, node)] = value;
        work[at(CHANGE, node)] = 0.0;
        square += value * value;
      }
      var rho = gathered(thread, vec4f(square, 0.0, 0.0, 0.0)).x;
      for (var iteration = 0u; iteration < reach; iteration++) {
        let alpha = ratio(rho, apply(thread, DIRECTION, IMAGE, SHADOW).x);
        ${everyNode} { work[at(RESIDUAL, node)] -= alpha * work[at(IMAGE, node)]; }
        let products = apply(thread, RESIDUAL, BEND, RESIDUAL);
        let omega = ratio(products.x, products.y);
        found = vec4f(0.0);
        ${everyNode} {
          let half = work[at(RESIDUAL, node)];
          let change = work[at(CHANGE, node)] + scale * (alpha * work[at(DIRECTION, node)] + omega * half);
          let residual = half - omega * work[at(BEND, node)];
          work[at(CHANGE, node)] = change;
          work[at(RESIDUAL, node)] = residual;
          found.x += residual * work[at(SHADOW, node)];
          found = vec4f(found.xy, max(found.zw, abs(vec2f(residual, work[increment + node] + change))));
        }
        let now = gathered(thread, found);
        if (now.z * scale * start.w <= ${ACCURACY} * now.w) { return true; }
        if (!(now.z > ${MOST_GAIN} / start.w) || omega == 0.0 || now.x == 0.0) { break; }
        let beta = (now.x / rho) * (alpha / omega);
        rho = now.x;
        ${everyNode} {
          work[at(DIRECTION, node)] =
            work[at(RESIDUAL, node)] + beta * (work[at(DIRECTION, node)] - omega * work[at(IMAGE, node)]);
        }
      }
      return false;
    }
    #endif`;
}
