// Relaxation by lines. One kernel finds each node's residual and its row of the Jacobian, and another steps each line
// through the window, with a block-tridiagonal solve at every level.
import { differentiate } from "../src/expression/derivative.js";
import { choose, multiply, subtract } from "../src/expression/simplify.js";
import { constant, isHere, ONE, sample, ZERO, type Expression } from "../src/expression/tree.js";
import { changesWithTime } from "../src/expression/wgsl.js";
import { along, range } from "../src/space/grid.js";
import type { Operator } from "../src/space/operator.js";
import { MAIN, prelude, WORKGROUP_SIZE } from "./common.js";
import { PointEquation } from "./point-equation.js";
import { DIAGONAL_SCALE } from "./point-terms.js";
import { wgsl, type Shader } from "./template.js";

export interface LineShape {
  readonly axis: number;
  /** The reaction stays out of the line's own matrix. */
  readonly leavesReaction: boolean;
  readonly scalesDiagonal: boolean;
}

/** [lower, diagonal, upper], each by columns. */
function rowTrees(
  { rates, masks, reactionSlopes }: Operator,
  { axis, leavesReaction, scalesDiagonal }: LineShape,
): Expression[][] {
  const entry = (step: number, g: number, f: number): Expression => {
    const ofLeaf = (leaf: Expression): Expression => {
      if (step !== 0) return leaf === sample(g, along(axis, step)) ? ONE : ZERO;
      return leaf.kind === "sample" && leaf.field === g ? constant(isHere(leaf.offset) ? 1 : -1) : ZERO;
    };
    const slope = differentiate(rates[f], ofLeaf, { finite: true, holds: true });
    const kept = leavesReaction && step === 0 && f === g ? subtract(slope, reactionSlopes[f]) : slope;
    return choose(masks[f], multiply(scalesDiagonal ? DIAGONAL_SCALE : ONE, kept));
  };
  return [-1, 0, 1].map((step) => rates.flatMap((_, g) => rates.map((__, f) => entry(step, g, f))));
}

/** With a mass matrix, each field's weights of the nodes before and after this one on the line. */
function massTrees({ massRows, masks }: Operator, { axis }: LineShape): Expression[][] {
  if (!hasMassMatrix({ massRows })) return [];
  return [-1, 1].map((step) =>
    massRows.map(({ links }, f) =>
      choose(masks[f], links.find(({ leaf }) => leaf === sample(f, along(axis, step)))?.weight ?? ZERO),
    ),
  );
}

const hasMassMatrix = ({ massRows }: Pick<Operator, "massRows">): boolean =>
  massRows.some(({ links }) => links.length > 0);

/** Whether one row per node serves for all levels. */
export const hasSteadyRows = (operator: Operator, shape: LineShape): boolean =>
  operator.formula.even && !rowTrees(operator, shape).flat().some(changesWithTime);

export function rowBytes({ rates: { length: fields }, formula, massRows }: Operator): number {
  const vectors = hasMassMatrix({ massRows }) ? 3 : 1;
  const column = 4 * (fields === 3 ? 4 : fields);
  return Math.ceil((column * (3 * fields + vectors) + 4 * formula.order) / column) * column;
}

function rowStruct({ rates: { length: fields }, formula, massRows }: Operator): string {
  const links = hasMassMatrix({ massRows }) ? "massBelow: Vector, massAbove: Vector, " : "";
  return wgsl`
    alias Vector = ${fields === 1 ? "f32" : `vec${fields}f`};
    alias Matrix = ${fields === 1 ? "f32" : `mat${fields}x${fields}f`};
    struct Row { lower: Matrix, own: Matrix, upper: Matrix, mass: Vector, ${links}weights: array<f32, ${formula.order}> }`;
}

/** Stores the residuals in `result`, and the rows by [level][node]. */
export function rowsShader(operator: Operator, shape: LineShape): Shader {
  const trees = rowTrees(operator, shape);
  const links = massTrees(operator, shape);
  const equation = new PointEquation(operator, "residual", [...trees, ...links].flat());
  const store = (lane: number): string => {
    const values = (list: readonly Expression[]): string =>
      list.map((tree) => `${equation.name(tree)}[${lane}]`).join(", ");
    const parts = [
      ...trees.map((entries) => `Matrix(${values(entries)})`),
      ...[operator.masses, ...links].map((entries) => `Vector(${values(entries)})`),
      `array(${values(equation.weights)})`,
    ];
    return `rows[(4u * chunk + ${lane}u) * nodeCount() + node] = Row(${parts.join(", ")});`;
  };
  const code = wgsl`
    ${equation.declarations({ u: "read", rhs: "read" })}
    ${rowStruct(operator)}
    var<storage, read_write> result: array<vec4f>;
    var<storage, read_write> rows: array<Row>;
    ${MAIN}
      ${equation.beginWindow()}
      for (; chunk < chunks; chunk++) {
        ${equation.residual()}
        ${equation.fields.map((f) => `result[rhsAt + rhsField${f}] = residual${f};`)}
        ${hasSteadyRows(operator, shape) ? `if (chunk == 0u) { ${store(0)} }` : range(4).map(store)}
        ${equation.advance()}
      }
    }`;
  return { label: "rows of lines", code, nodesPerWorkgroup: WORKGROUP_SIZE };
}

/**
 * Turns the residuals in `result` into corrections. A thread has a line's first node, and `lengths` is by node.
 * With `mayWrap`, a line that goes all round a periodic axis is closed: its last node z borders the system, and
 * elimination gives xᵢ = yᵢ − aheadᵢ·xᵢ₊₁ − borderᵢ·z.
 */
export function lineShader(operator: Operator, shape: LineShape, mayWrap: boolean): Shader {
  const { rates, formula } = operator;
  const fields = range(rates.length);
  const diagonalOf = (entry: (f: number) => string): string =>
    `Matrix(${fields.flatMap((g) => fields.map((f) => (f === g ? entry(f) : "0.0")))})`;
  const part = (vector: string, f: number): string => (fields.length === 1 ? vector : `${vector}[${f}]`);
  // A constraint has no mass on its diagonal to make that a safe pivot, and its units are unrelated to the others'.
  const isScaled = operator.massRows.some(({ total }) => total === ZERO);
  const inertia = (j: number): string =>
    `(row.weights[${j}] - ${j + 1 < formula.order ? `row.weights[${j + 1}]` : "0.0"})`;
  const beside = (mass: string, has: string): string =>
    hasMassMatrix(operator) ? ` + ${diagonalOf((f) => `${has} * ${part(mass, f)} * row.weights[0]`)}` : "";
  const code = wgsl`
    ${prelude(["result"])}
    ${rowStruct(operator)}
    struct Factors { ahead: Matrix, border: Matrix }
    var<storage, read_write> result: array<f32>;
    var<storage, read> rows: array<Row>;
    var<storage, read_write> factors: array<Factors>;
    var<storage, read> lengths: array<u32>;
    const IDENTITY = ${diagonalOf(() => "1.0")};

    fn inverse(matrix: Matrix) -> Matrix {
      #if ${fields.length === 1}
      return 1.0 / matrix;
      #else
      // Gauss-Jordan elimination by columns.
      var left = matrix;
      var right = IDENTITY;
      #if ${isScaled}
      let rowScales = 1.0 / ${fields.map((c) => `abs(left[${c}])`).reduce((a, b) => `max(${a}, ${b})`)};
      ${fields.map(
        (c) => wgsl`{
          let column = left[${c}] * rowScales;
          let scale = 1.0 / ${fields.map((f) => `abs(column[${f}])`).reduce((a, b) => `max(${a}, ${b})`)};
          left[${c}] = column * scale;
          right[${c}] *= scale;
        }`,
      )}
      #endif
      ${fields.map(
        (p) => wgsl`
          ${isScaled ? fields.slice(p + 1).map((c) => exchange(p, c)) : ""}
          right[${p}] /= left[${p}][${p}];
          left[${p}] /= left[${p}][${p}];
          ${fields.flatMap((c) => (c === p ? [] : [`right[${c}] -= left[${c}][${p}] * right[${p}]; left[${c}] -= left[${c}][${p}] * left[${p}];`]))}`,
      )}
      ${isScaled ? fields.map((c) => `right[${c}] *= rowScales[${c}];`) : ""}
      return right;
      #endif
    }

    fn indexOf(node: u32, level: i32) -> u32 {
      return 4u * address(job.result, placeOf(node)) + floatOffset(job.result, level);
    }

    fn valueAt(node: u32, level: i32) -> Vector {
      let index = indexOf(node, max(level, 1));
      return select(Vector(), Vector(${fields.map((f) => `result[index + ${4 * f}u * job.result.field]`).join(", ")}), level > 0);
    }

    fn store(node: u32, level: i32, value: Vector) {
      let index = indexOf(node, level);
      ${fields.map((f) => `result[index + ${4 * f}u * job.result.field] = ${part("value", f)};`)}
    }

    fn rowAt(node: u32, level: i32) -> Row {
      return rows[${hasSteadyRows(operator, shape) ? "" : "u32(max(level, 1) - 1) * nodeCount() + "}node];
    }

    ${MAIN}
      let stride = vec3u(1u, job.size.x, job.size.x * job.size.y)[${shape.axis}];
      let count = lengths[node];
      let last = node + (count - 1u) * stride;
      let wraps = ${mayWrap ? `count == job.size[${shape.axis}] && count > 2u` : "false"};
      let beta = window.rateWeights;
      for (var level = 1; level <= i32(window.steps); level++) {
        var y = Vector();
        var before = Factors(Matrix(), -1.0 * IDENTITY);
        // The first node is start + through·xᵢ + around·z.
        var start = Vector();
        var through = IDENTITY;
        var around = Matrix();
        for (var here = node; here <= last; here += stride) {
          let row = rowAt(here, level);
          let hasLower = f32(here != node || wraps);
          let hasUpper = f32(here != last || wraps);
          var right = valueAt(here, level);
          let nodeBelow = select(here - stride, last, here == node);
          let nodeAbove = select(here + stride, node, here == last);
          ${range(formula.order).map((j) => `right += row.mass * ${inertia(j)} * valueAt(here, level - ${j + 1});`)}
          ${range(hasMassMatrix(operator) ? formula.order : 0).map(
            (j) => `right += ${inertia(j)} * (hasLower * row.massBelow * valueAt(nodeBelow, level - ${j + 1})
              + hasUpper * row.massAbove * valueAt(nodeAbove, level - ${j + 1}));`,
          )}
          ${range(formula.rateWeights.length - 1).map(
            (j) => wgsl`{
              let earlier = level - ${j + 1};
              let then = rowAt(here, earlier);
              let below = hasLower * valueAt(nodeBelow, earlier);
              let above = hasUpper * valueAt(nodeAbove, earlier);
              right += beta[${j + 1}] * (then.lower * below + then.own * valueAt(here, earlier) + then.upper * above);
            }`,
          )}
          let lower = (-beta.x * hasLower) * row.lower${beside("row.massBelow", "hasLower")};
          let upper = (-beta.x * hasUpper) * row.upper${beside("row.massAbove", "hasUpper")};
          var pivot = ${diagonalOf((f) => `${part("row.mass", f)} * row.weights[0]`)} - beta.x * row.own - lower * before.ahead;
          right -= lower * y;
          #if ${mayWrap}
          let closes = f32(here == last);
          pivot += closes * (upper * (through + around) - lower * before.border);
          right -= closes * (upper * start);
          #endif
          let inverted = inverse(pivot);
          y = inverted * right;
          before = Factors(inverted * upper, ${mayWrap ? "-1.0 * (inverted * (lower * before.border))" : "Matrix()"});
          #if ${mayWrap}
          start += through * y;
          around -= through * before.border;
          through = -1.0 * (through * before.ahead);
          #endif
          factors[here] = before;
          store(here, level, y);
        }
        let z = y;
        for (var left = count - 1u; left > 0u; left--) {
          let here = node + (left - 1u) * stride;
          y = valueAt(here, level) - factors[here].ahead * y${mayWrap ? " - factors[here].border * z" : ""};
          store(here, level, y);
        }
      }
    }`;
  return { label: "lines", code, nodesPerWorkgroup: WORKGROUP_SIZE };
}

/** Makes column c the pivot's, if its entry in row p is the larger. */
function exchange(p: number, c: number): string {
  const swap = (matrix: string): string => `{
    let old = ${matrix}[${p}];
    ${matrix}[${p}] = select(old, ${matrix}[${c}], isBetter);
    ${matrix}[${c}] = select(${matrix}[${c}], old, isBetter);
  }`;
  return `{ let isBetter = abs(left[${c}][${p}]) > abs(left[${p}][${p}]); ${swap("left")} ${swap("right")} }`;
}
