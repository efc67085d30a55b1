// The kernels of a fractional derivative. The point equation has each step's own weight in its mass, and so is backward
// Euler's. These kernels add the earlier steps, as products of a node's increments with a matrix in blocks of 4 × 4.
import { IN_TIME, named } from "../src/expression/tree.js";
import type { Operator } from "../src/space/operator.js";
import { MAIN, MOVEMENT, prelude, TABLES, WORKGROUP_SIZE } from "./common.js";
import { PointEquation } from "./point-equation.js";
import type { ResidualOutput } from "./residual.js";
import { wgsl, type Shader } from "./template.js";

/** A column of the tables by time, in mean steps. */
export const STEP_LENGTH = named("step length", IN_TIME);

/** Threads whose slots lie side by side, as a waveform's nodes do. */
export const THREADS_PER_BLOCK = 8;

/** Per field, which of the matrices is its own, if it has a fractional derivative. */
export type Matrices = readonly (number | undefined)[];

/**
 * Adds a sum from `matrix` to `total`, and moves `cursor` past it. A sum is a list of runs, ended by an empty one.
 * A run is (first slot, count), and then a block for each of that many slots.
 */
function addSum(total: string, cursor: string, valueAt: (slot: string) => string): string {
  return wgsl`
    for (var run = vec2u(matrix[${cursor}].xy); run.y > 0u; run = vec2u(matrix[${cursor}].xy)) {
      ${cursor}++;
      for (var slot = run.x; slot < run.x + run.y; slot++) {
        ${total} += ${blockAt(cursor)} * ${valueAt("slot")};
        ${cursor} += 4u;
      }
    }
    ${cursor}++;`;
}

const blockAt = (at: string): string =>
  `mat4x4f(matrix[${at}], matrix[${at} + 1u], matrix[${at} + 2u], matrix[${at} + 3u])`;

/**
 * A thread's way through a window's matrix, whose rows are divided by their diagonal. `matrix` starts with (start, slots)
 * for each matrix. Then, per chunk: the number of new entries of far clusters, each as its slot and its sum; the sum
 * over all earlier chunks; and the block below the diagonal. A thread's first slots are its chunks of increments.
 */
class Recall {
  readonly fields: readonly number[];

  constructor(
    private readonly equation: PointEquation,
    private readonly operator: Operator,
    private readonly matrices: Matrices,
  ) {
    this.fields = equation.fields.filter((f) => matrices[f] !== undefined);
  }

  readonly declarations = wgsl`
    var<storage, read> matrix: array<vec4f>;
    var<storage, read_write> slots: array<vec4f>;`;

  begin(): string[] {
    return this.fields.map((f, i) => {
      const block = `(thread / ${THREADS_PER_BLOCK}u * ${this.fields.length}u + ${i}u)`;
      return wgsl`
        let header${f} = vec2u(matrix[${this.matrices[f] as number}].xy);
        var cursor${f} = header${f}.x;
        let firstSlot${f} = ${block} * header${f}.y * ${THREADS_PER_BLOCK}u + thread % ${THREADS_PER_BLOCK}u;`;
    });
  }

  /** After the point equation's residual: defines `source` per field, the residual with all the window's steps in it. */
  sources(): string[] {
    return this.equation.fields.map((f) => {
      if (!this.fields.includes(f)) return `let source${f} = residual${f};`;
      const sum = (total: string): string => addSum(total, `cursor${f}`, (slot) => this.slot(f, slot));
      return wgsl`
        let entries${f} = u32(matrix[cursor${f}].x);
        cursor${f}++;
        for (var entry = 0u; entry < entries${f}; entry++) {
          let goal = u32(matrix[cursor${f}].x);
          cursor${f}++;
          var total = vec4f(0.0);
          ${sum("total")}
          ${this.slot(f, "goal")} = total;
        }
        var earlier${f} = vec4f(0.0);
        ${sum(`earlier${f}`)}
        let within${f} = ${blockAt(`cursor${f}`)};
        cursor${f} += 4u;
        let increment${f} = select(vec4f(0.0), own${f}_0 - vec4f(own${f}_1.w, own${f}_0.xyz), live${f});
        var source${f} = residual${f} - ${this.mass(f)} * (earlier${f} + within${f} * increment${f});`;
    });
  }

  /** For each level of a chunk: passes what its correction adds to the increment on to the later levels. */
  afterLevels(): string[] {
    return [..."xyz"].map((lane, i) =>
      this.fields
        .map((f) => {
          const before = i ? `delta${f}.${"xyz"[i - 1]}` : `entering${f}`;
          return `source${f} -= ${this.mass(f)} * within${f}[${i}] * (delta${f}.${lane} - ${before});`;
        })
        .join("\n"),
    );
  }

  /** Keeps the chunk's increments, with `more` added. */
  keep(more: (f: number) => string = () => ""): string[] {
    return this.fields.map((f) => `${this.slot(f, "chunk")} = increment${f}${more(f)};`);
  }

  private mass(f: number): string {
    return this.equation.name(this.operator.masses[f]);
  }

  private slot(f: number, index: string): string {
    return `slots[firstSlot${f} + ${index} * ${THREADS_PER_BLOCK}u]`;
  }
}

/** As `residualShader`. */
export function productShader(operator: Operator, matrices: Matrices, output: ResidualOutput): Shader {
  const equation = new PointEquation(operator, "residual", output === "integral" ? [STEP_LENGTH] : []);
  const recall = new Recall(equation, operator, matrices);
  const { fields } = equation;
  const code = wgsl`
    ${equation.declarations({ u: "read", rhs: output === "rhs" ? "read_write" : "read" })}
    ${recall.declarations}
    #if ${output !== "rhs"}
    var<storage, read_write> result: array<${output === "integral" ? "f32" : "vec4f"}>;
    #endif
    ${MAIN}
      ${equation.beginWindow()}
      ${recall.begin()}
      ${fields.map((f) => `var integral${f} = 0.0;`)}
      for (; chunk < chunks; chunk++) {
        ${equation.residual()}
        ${recall.sources()}
        ${recall.keep()}
        #if ${output === "waveform"}
        ${fields.map((f) => `result[rhsAt + rhsField${f}] = source${f};`)}
        #elif ${output === "rhs"}
        ${fields.map((f) => `rhs[rhsAt + rhsField${f}] = given${f} + (given${f} - source${f});`)}
        #else
        ${fields.map((f) => `integral${f} += dot(source${f}, ${equation.name(STEP_LENGTH)});`)}
        #endif
        ${equation.advance()}
      }
      #if ${output === "integral"}
      ${fields.map((f) => `result[${f}u * nodeCount() + node] = integral${f};`)}
      #endif
    }`;
  return { label: `residual with memory (${output})`, code, nodesPerWorkgroup: WORKGROUP_SIZE };
}

/**
 * As `marchShader`: forward substitution. The slots get the corrected increments, so one product serves both the residual
 * and the solve. Those are not taken from the stored waveform, whose rounding errors would add up along the window.
 */
export function substitutionShader(operator: Operator, matrices: Matrices, isDeferred: boolean): Shader {
  const equation = new PointEquation(operator, "solve");
  const recall = new Recall(equation, operator, matrices);
  const { fields, state } = equation;
  const code = wgsl`
    ${equation.declarations({ u: "read_write", rhs: "read" })}
    ${recall.declarations}
    ${isDeferred ? "var<storage, read_write> result: array<vec4f>;" : MOVEMENT}
    ${MAIN}
      ${equation.beginWindow()}
      ${recall.begin()}
      ${state.map((name) => `var ${name} = 0.0;`)}
      ${fields.map((f) => `var peak${f} = vec4f(0.0);`)}
      for (; chunk < chunks; chunk++) {
        ${equation.residual()}
        ${recall.sources()}
        ${recall.fields.map((f) => `let entering${f} = ${state[f]};`)}
        ${equation.march("source", { afterLevels: recall.afterLevels() })}
        ${recall.keep((f) => ` + (delta${f} - vec4f(entering${f}, delta${f}.xyz))`)}
        ${isDeferred ? equation.defer() : equation.correct()}
        ${equation.advance()}
      }
      ${isDeferred ? "" : fields.map((f) => `noteMovement(${f}u, node, largest(peak${f}));`)}
    }`;
  return { label: "march with memory", code, nodesPerWorkgroup: WORKGROUP_SIZE };
}

/**
 * The kernels below read `past`, which has each thread's slots end to end. `matrix` starts with (start, slots of `past`,
 * slots of `next`) for each matrix.
 */
const OVER_PAST = wgsl`
  var<storage, read> matrix: array<vec4f>;
  var<storage, read> past: array<vec4f>;
  ${MAIN}
    let header = vec3u(matrix[u32(job.numbers.x)].xyz);
    var cursor = header.x;`;

const inPast = (slot: string): string => `past[thread * header.y + ${slot}]`;

/** Takes the steps before the window, times the mass in table `job.option`, from the right-hand side. A sum per chunk. */
export const RECALL_SHADER: Shader = {
  label: "recall",
  nodesPerWorkgroup: WORKGROUP_SIZE,
  code: wgsl`
    ${prelude(["rhs"])}
    ${TABLES}
    var<storage, read_write> rhs: array<vec4f>;
    ${OVER_PAST}
      let mass = table(job.option, node);
      let at = address(job.rhs, place) + field * job.rhs.field;
      for (var chunk = 0u; chunk < window.chunks; chunk++) {
        var total = vec4f(0.0);
        ${addSum("total", "cursor", inPast)}
        rhs[at + chunk * job.rhs.chunk] -= mass * total;
      }
    }`,
};

/** Makes the past after the window. Each slot has two sums: over the past before it, and over the window's increments. */
export const REMEMBER_SHADER: Shader = {
  label: "remember",
  nodesPerWorkgroup: WORKGROUP_SIZE,
  code: wgsl`
    ${prelude(["u"])}
    var<storage, read> u: array<vec4f>;
    var<storage, read_write> next: array<vec4f>;

    fn increments(at: u32, chunk: u32) -> vec4f {
      let here = at + chunk * job.u.chunk;
      let values = u[here];
      return select(vec4f(0.0), values - vec4f(u[here - job.u.chunk].w, values.xyz), levelsOf(chunk) <= vec4u(window.steps));
    }

    ${OVER_PAST}
      let at = address(job.u, place) + field * job.u.field;
      for (var goal = 0u; goal < header.z; goal++) {
        var total = vec4f(0.0);
        ${addSum("total", "cursor", inPast)}
        ${addSum("total", "cursor", (slot) => `increments(at, ${slot})`)}
        next[thread * header.z + goal] = total;
      }
    }`,
};
