// Steps parts through a window. A workgroup takes a part, so all that are independent share one dispatch.
import { onlyIf } from "../common.js";
import { wgsl, type Shader } from "../template.js";
import { JOB, MEASURING, METER } from "./common.js";
import { rowFunctions, type SweepShape } from "./row.js";
import { solveFunctions, VECTORS } from "./solve.js";

/** The values of `job.option`. "correct" solves for the defects, from rest. "hold" fills the window with its start. */
export const SWEEP_MODES = { solve: 0, correct: 1, hold: 2 };
export const END_KINDS = { value: 1, flux: 2 };

/** The words of the structs, in their order. Places count floats in their buffers. */
export const TASK_WORDS = [
  ...["columns", "rows", "count", "beforeFirst", "afterLast", "stages", "form", "isCorrection"],
  ...["tables", "plan", "times", "given", "givenStride", "history", "defects", "work", "errors"],
] as const;
export const END_WORDS = ["kind", "input", "trace", "flux"] as const;
export const END_FLOATS = ["impedance", "probe", "ratio", "lag", "lead"] as const;
export const STAGE_FLOATS = 14;

export const MOST_ECHOES = 32;
const MOST_PASSES = 40;

/** It runs the stages from `job.numbers.x` to before `job.numbers.y`. Local errors are in units of `job.numbers.z`. */
export function sweepShader(shape: SweepShape): Shader {
  const { threads, isExplicit, isLinear, isStrip, neighbours, choosesSteps } = shape;
  const everyNode = `for (var node = thread; node < task.count; node += ${threads}u)`;
  const code = wgsl`
    ${JOB}
    struct End { ${END_WORDS.map((name) => `${name}: u32,`)} ${END_FLOATS.map((name) => `${name}: f32,`)} }
    struct Task { ${TASK_WORDS.map((name) => `${name}: u32,`)} left: End, right: End }
    struct Stage {
      row: u32, inverse: f32, carry: f32, guess: f32, closes: bool,
      damping: vec2f, weights: vec3f, trace: vec3f, error: vec2f,
    }

    var<storage, read> nodes: array<u32>;
    var<storage, read> tasks: array<Task>;
    var<storage, read> tables: array<f32>;
    var<storage, read> plan: array<f32>;
    var<storage, read_write> history: array<f32>;
    var<storage, read_write> work: array<f32>;
    var<storage, read_write> channels: array<f32>;
    ${MEASURING}

    var<private> task: Task;
    var<private> stage: Stage;
    var<private> isAtRest: bool;
    // Where the stage's u lies in the history, and its d and p among the vectors.
    var<private> level: u32;
    var<private> increment: u32;
    var<private> earlier: u32;
    var<private> measured: vec3u;

    fn table(which: u32, node: u32) -> f32 {
      return tables[task.tables + which * task.count + node];
    }

    fn at(vector: u32, node: u32) -> u32 {
      return task.work + vector * task.count + node;
    }

    fn stageAt(index: u32) -> Stage {
      let first = task.plan + index * ${STAGE_FLOATS}u;
      ${Array.from({ length: STAGE_FLOATS }, (_, k) => `let f${k} = plan[first + ${k}u];`)}
      return Stage(index + 1u, f0, f1, f2, f3 != 0.0, vec2f(f4, f5), vec3f(f6, f7, f8), vec3f(f9, f10, f11), vec2f(f12, f13));
    }

    #if ${choosesSteps || (!isExplicit && (isStrip || !isLinear))}
    var<workgroup> shares: array<vec4f, ${threads}>;
    var<workgroup> total: vec4f;

    // Over the workgroup: the sums of x and y, and the greatest z and w.
    fn gathered(thread: u32, share: vec4f) -> vec4f {
      shares[thread] = share;
      storageBarrier();
      workgroupBarrier();
      ${onlyIf(
        "thread == 0u",
        `var all = share;
        for (var k = 1u; k < ${threads}u; k++) { all = vec4f(all.xy + shares[k].xy, max(all.zw, shares[k].zw)); }
        total = all;`,
      )}
      return workgroupUniformLoad(&total);
    }
    #endif

    ${rowFunctions(shape)}
    ${isExplicit ? "" : solveFunctions(shape)}

    fn kindAt(node: u32) -> u32 {
      return select(select(0u, task.right.kind, node + task.rows >= task.count), task.left.kind, node < task.rows);
    }

    fn endAt(node: u32) -> End {
      if (node < task.rows) { return task.left; }
      return task.right;
    }

    fn isFixed(node: u32) -> bool {
      return table(0u, node) >= 0.0 || kindAt(node) == ${END_KINDS.value}u;
    }

    fn fixedValue(node: u32) -> f32 {
      let given = table(0u, node);
      if (given < 0.0) { return channels[endAt(node).input + stage.row * task.rows + node % task.rows]; }
      return select(plan[task.given + (stage.row - 1u) * task.givenStride + u32(given)], 0.0, isAtRest);
    }

    fn traceAt(end: End, node: u32, d: f32) -> f32 {
      let p = work[earlier + node];
      return dot(stage.trace, vec3f(d, p, history[level + node])) + end.lead * stage.inverse * (d - p);
    }

    // The flux that an end's condition lets in.
    fn inflow(end: End, node: u32, d: f32) -> f32 {
      let j = node % task.rows;
      var trace = traceAt(end, node, d);
      var weight = 2.0;
      for (var k = 1.0; end.ratio != 0.0 && k * end.lag < f32(stage.row) && k <= ${MOST_ECHOES}.0; k += 1.0) {
        let row = f32(stage.row) - k * end.lag;
        let place = end.trace + u32(row) * task.rows + j;
        weight *= end.ratio;
        trace += weight * mix(channels[place], channels[place + task.rows], fract(row));
      }
      return channels[end.input + stage.row * task.rows + j] - end.impedance * trace;
    }

    fn residual(node: u32, d: f32) -> f32 {
      var value = -balance(node, d);
      ${onlyIf(
        `kindAt(node) == ${END_KINDS.flux}u`,
        `let end = endAt(node);
        value += inflow(end, node, d);
        slopes[0] += end.impedance * (stage.trace.x + end.lead * stage.inverse);`,
      )}
      ${onlyIf(`job.option == ${SWEEP_MODES.correct}u`, "value += history[task.defects + stage.row * task.count + node];")}
      return value;
    }

    // The compiler cannot know that job.field is 0, and so cannot simplify across this.
    fn opaque(value: f32) -> f32 {
      return bitcast<f32>(bitcast<u32>(value) ^ job.field);
    }

    // What rounding drops is carried to the next stage. Increments below the last digit would otherwise never count.
    fn advance(node: u32, d: f32, fixed: bool) {
      let u = history[level + node];
      let carried = work[at(select(${VECTORS.carry}u, ${VECTORS.firstCarry}u, stage.row == 1u), node)];
      let step = opaque(d + carried);
      var next = opaque(u + step);
      var dropped = step - opaque(next - u);
      ${onlyIf("fixed", "next = fixedValue(node); dropped = 0.0;")}
      work[at(${VECTORS.carry}u, node)] = select(dropped, carried, stage.closes);
      let goal = level + task.count + node;
      let key = keyOf(select(next, u, stage.closes));
      measured = max(measured, vec3u(sizeOf(next - history[goal]), key, ~key));
      history[goal] = next;
    }

    fn report(node: u32) {
      let end = endAt(node);
      let j = node % task.rows;
      let d = work[increment + node];
      let place = level + task.count + u32(end.probe) * task.rows + j;
      let fraction = fract(end.probe);
      let value = history[place] + fraction * (history[select(place, place + task.rows, fraction > 0.0)] - history[place]);
      var flux = inflow(end, node, d);
      ${onlyIf(`end.kind == ${END_KINDS.value}u`, "flux = balance(node, d);")}
      channels[end.trace + stage.row * task.rows + j] = select(value, traceAt(end, node, d), end.impedance > 0.0);
      channels[end.flux + stage.row * task.rows + j] = select(flux, 0.0, table(0u, node) >= 0.0);
    }

    @compute @workgroup_size(${threads})
    fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
      let index = nodes[job.first + group.x];
      task = tasks[index];
      if (job.option == ${SWEEP_MODES.hold}u) {
        ${everyNode} {
          let first = task.history + node;
          for (var row = 1u; row <= task.stages; row++) { history[first + row * task.count] = history[first]; }
        }
        return;
      }
      isAtRest = task.isCorrection != 0u || job.option == ${SWEEP_MODES.correct}u;
      let last = min(tasks[index].stages, u32(job.numbers.y));
      for (var s = u32(job.numbers.x); s < last; s++) {
        stage = stageAt(s);
        level = task.history + s * task.count;
        increment = at(s % 3u, 0u);
        earlier = at(select((s + 2u) % 3u, ${VECTORS.firstIncrement}u, s == 0u), 0u);
        ${everyNode} {
          let fixed = isFixed(node);
          var d = stage.guess * work[earlier + node];
          #if ${isExplicit}
          let value = residual(node, d);
          d += value / slopes[0];
          #endif
          ${onlyIf("fixed", "d = fixedValue(node) - history[level + node];")}
          work[increment + node] = d;
          ${isExplicit ? "advance(node, d, fixed);" : ""}
        }
        storageBarrier();

        #if ${!isExplicit}
        for (var passes = 1u; ; passes++) {
          ${everyNode} {
            let fixed = isFixed(node);
            let value = residual(node, work[increment + node]);
            work[at(CHANGE, node)] = select(value, 0.0, fixed);
            work[at(JACOBIAN, node)] = select(slopes[0], 1.0, fixed);
            ${neighbours.map((_, k) => `work[at(JACOBIAN + ${k + 1}u, node)] = select(slopes[${k + 1}], 0.0, fixed);`)}
          }
          storageBarrier();
          let isFinal = solve(thread, 50u + 4u * tasks[index].rows);
          #if ${isLinear && !isStrip}
          ${everyNode} { work[increment + node] += work[at(CHANGE, node)]; }
          break;
          #else
          var sizes = vec4f(0.0);
          ${everyNode} {
            let change = work[at(CHANGE, node)];
            let d = work[increment + node] + change;
            work[increment + node] = d;
            sizes = max(sizes, vec4f(0.0, 0.0, abs(change), 1e-5 * abs(d) + 1e-7 * abs(history[level + node])));
          }
          let largest = gathered(thread, sizes);
          if (${isLinear ? "isFinal || " : ""}largest.z <= largest.w) { break; }
          if (passes == ${MOST_PASSES}u) {
            raise(${METER.failure}u, index + 1u);
            return;
          }
          #endif
        }
        ${everyNode} {
          let fixed = isFixed(node);
          let d = work[increment + node];
          advance(node, d, fixed);
          #if ${choosesSteps}
          work[at(CHANGE, node)] = select(dot(stage.error, vec2f(d, work[earlier + node])) / job.numbers.z, 0.0, fixed);
          #endif
        }
        storageBarrier();
        #if ${choosesSteps}
        var square = 0.0;
        ${everyNode} { square += work[at(CHANGE, node)] * timesMass(at(CHANGE, 0u), node); }
        let squares = gathered(thread, vec4f(square, 0.0, 0.0, 0.0)).x;
        if (thread == 0u) { channels[task.errors + s] = squares; }
        #endif
        #endif

        for (var k = thread; k < 2u * task.rows; k += ${threads}u) {
          let node = select(task.count - 2u * task.rows + k, k, k < task.rows);
          ${onlyIf("kindAt(node) != 0u", "report(node);")}
        }
      }
      if (task.isCorrection == 0u) {
        raise(${METER.movement}u, measured.x);
        raise(${METER.most}u, measured.y);
        raise(${METER.least}u, measured.z);
      }
    }`;
  return { label: `parts (${isExplicit ? "leapfrog" : "implicit"})`, code, nodesPerWorkgroup: 1 };
}
