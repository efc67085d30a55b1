// The periodic closure of one node's recurrence. Over a period the recurrence maps its state s to P·s + y, and the
// periodic solution starts from the s that solves (I − P)·s = y.
// Where decay is slow, P is almost I for a state that is constant in time, and float32 would lose the difference. So the
// basis has one constant state per field, whose column of P − I is marched as such: from zero, with the Jacobian as source.
import { range } from "../src/space/grid.js";
import type { PointEquation, Reads } from "./point-equation.js";
import { wgsl } from "./template.js";

/** Up to this size, loops are written out, so that the matrix stays in registers. */
const UNROLLED = 4;

/** `body` for each index below `count`. */
function forEach(
  name: string,
  count: number,
  size: number,
  body: (index: string) => string | readonly string[],
): string {
  if (size <= UNROLLED)
    return range(count)
      .map((i) => wgsl`{ ${body(`${i}u`)} }`)
      .join("\n");
  return wgsl`for (var ${name} = 0u; ${name} < ${count}u; ${name}++) { ${body(name)} }`;
}

/**
 * Declares `ends`, the state that each column has reached. Column f·order is the constant state of field f, less itself.
 * The columns after it start from a unit at an older level of that field. The last column is y.
 */
export function declareEnds({ state, order }: PointEquation): string {
  return wgsl`
    var ends: array<array<f32, ${state.length}>, ${state.length + 1}>;
    ${state.flatMap((_, i) => (i % order ? [`ends[${i}][${i}] = 1.0;`] : []))}`;
}

/** Takes all of `ends` through a chunk. */
function marchEnds(equation: PointEquation): string {
  const { state, fields, order } = equation;
  return forEach("column", state.length + 1, state.length, (column) => [
    ...state.map((name, i) => `var ${name} = ends[${column}][${i}];`),
    ...fields.map((f) => `var forcing${f} = select(vec4f(0.0), residual${f}, ${column} == ${state.length}u);`),
    ...fields.flatMap((g) =>
      equation
        .constantResponse(g)
        .map(([f, value]) => `forcing${f} = select(forcing${f}, ${value}, ${column} == ${g * order}u);`),
    ),
    equation.march("forcing", { stopsAtEnd: true }),
    ...state.map((name, i) => `ends[${column}][${i}] = ${name};`),
  ]);
}

/** From `ends` at the end of the period: sets the state's variables to the state that returns to itself. */
export function solveClosure(equation: PointEquation): string {
  const { state, order, fields } = equation;
  const size = state.length;
  const rows = (body: (row: string) => string): string => forEach("row", size, size, body);
  const columns = (body: (column: string) => string): string => forEach("column", size + 1, size, body);
  // Gauss-Jordan elimination. Rows are swapped by `select`, so that all indices can be constants.
  const eliminate = (p: string): string => wgsl`
    ${rows(
      (row) => wgsl`
        let isBetter = (${row} > ${p}) & (abs(ends[${p}][${row}]) > abs(ends[${p}][${p}]));
        ${columns(
          (column) => `let pair = vec2f(ends[${column}][${p}], ends[${column}][${row}]);
            ends[${column}][${p}] = select(pair.x, pair.y, isBetter);
            ends[${column}][${row}] = select(pair.y, pair.x, isBetter);`,
        )}`,
    )}
    // With no decay at all, as for u' = -u³ at u = 0, the sweep just integrates over the period.
    let inverse = select(0.0, 1.0 / ends[${p}][${p}], abs(ends[${p}][${p}]) > 1e-20);
    ${columns((column) => `ends[${column}][${p}] *= inverse;`)}
    ${rows(
      (row) => wgsl`
        let multiple = select(ends[${p}][${row}], 0.0, ${row} == ${p});
        ${columns((column) => `ends[${column}][${row}] -= multiple * ends[${column}][${p}];`)}`,
    )}`;
  return wgsl`
    ${state.flatMap((_, i) => (i % order ? [`ends[${i}][${i}] -= 1.0;`] : []))}
    // A field that is given here must not change.
    ${fields.map((f) => `ends[${f * order}][${f * order}] += ${equation.isGiven(f)};`)}
    ${forEach("p", size, size, eliminate)}
    ${state.map((name, i) => `${name} = -ends[${size}][${i - (i % order)}]${i % order ? ` - ends[${size}][${i}]` : ""};`)}`;
}

/** A first pass over the window, which finds the state to start from. It keeps the residuals for the second. */
export function closingPass(equation: PointEquation, reads: Reads, kept: (field: number) => string): string {
  return wgsl`{
    ${declareEnds(equation)}
    ${equation.rewind(reads)}
    for (; chunk < chunks; chunk++) {
      ${equation.residual(reads)}
      ${equation.fields.map((f) => `${kept(f)} = residual${f};`)}
      ${marchEnds(equation)}
      ${equation.advance()}
    }
    ${solveClosure(equation)}
  }`;
}
