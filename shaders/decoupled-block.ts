// Newton's method on one block of a cell's fields, written out: each entry of the matrix that can be nonzero is a variable.
import { linearForm, nonlinearTermOf } from "../src/expression/linear.js";
import { divide, sum } from "../src/expression/simplify.js";
import { ZERO, type Expression } from "../src/expression/tree.js";
import { printWgsl } from "../src/expression/wgsl.js";
import { wgsl } from "./template.js";

/** One field's equation: dt = (the sum of the terms) / mass. The leaves are samples, t, and "table N". */
export interface CellEquation {
  readonly terms: readonly Expression[];
  readonly mass: Expression;
  /** The derivatives of the whole right side, by each field and by t. */
  readonly slopes: readonly Expression[];
  readonly drift: Expression;
}

/** Expressions are printed for four levels at once, and a cell has one. */
export const scalar = (code: string): string =>
  code.replace(/vec4(f|u|i)\b/g, (_, type: string) => `${type}32`).replaceAll("vec4<bool>", "bool");

/** Eliminates first what fills in least (Markowitz's rule). Gives each pivot with the rows and columns that it meets. */
function eliminationOf(
  block: readonly number[],
  entries: ReadonlySet<string>,
): { pivot: number; rows: number[]; columns: number[] }[] {
  const filled = new Set(entries);
  let left = [...block];
  return block.map(() => {
    const steps = left.map((pivot) => ({
      pivot,
      rows: left.filter((i) => i !== pivot && filled.has(`${i}_${pivot}`)),
      columns: left.filter((j) => j !== pivot && filled.has(`${pivot}_${j}`)),
    }));
    const best = steps.reduce((a, b) => (b.rows.length * b.columns.length < a.rows.length * a.columns.length ? b : a));
    for (const i of best.rows) for (const j of best.columns) filled.add(`${i}_${j}`);
    left = left.filter((i) => i !== best.pivot);
    return best;
  });
}

/**
 * Fast reactions nearly cancel, and a plain sum would round a slow one beside them away. So each term is split at a
 * common unit: the whole units add up exactly. Defines `size` and `total`, with the suffix `i`.
 */
function sumOf(terms: readonly string[], i: number): string {
  const size = `let size${i} = ${terms.map((term) => `abs(${term})`).join(" + ")};`;
  if (terms.length < 3) return `${size} let total${i} = ${terms.join(" + ")};`;
  return wgsl`${size}
    let exponent${i} = bitcast<u32>(max(size${i}, 0x1p-100f)) & 0x7f800000u;
    let perUnit${i} = bitcast<f32>(${(254 + 22) * 2 ** 23}u - exponent${i});
    ${terms.map((term, k) => `let part${i}_${k} = ${term} * perUnit${i}; let whole${i}_${k} = round(part${i}_${k});`)}
    let total${i} = (opaque(${terms.map((_, k) => `whole${i}_${k}`).join(" + ")})
      + (${terms.map((_, k) => `(part${i}_${k} - whole${i}_${k})`).join(" + ")})) * bitcast<f32>(exponent${i} - ${22 * 2 ** 23}u);`;
}

/**
 * Solves z = known + scale·F(y + z) for the block's increments z, and keeps value = y + z up to date. The other fields are read
 * from `others`. There is no pivoting, since the matrix tends to the identity as the step shrinks: `health` tells how much of
 * the weakest pivot is left after cancellation. With `followsErrors` it also takes the error so far through the step, into `carried`.
 */
export function blockSolver(
  equations: readonly CellEquation[],
  block: readonly number[],
  others: string,
  followsErrors = false,
): string {
  const entries = block.flatMap((i) =>
    block.flatMap((j) => (i === j || equations[i].slopes[j] !== ZERO ? [{ i, j, tree: equations[i].slopes[j] }] : [])),
  );
  const roots = [
    ...entries.map(({ tree }) => tree),
    ...block.flatMap((i) => [...equations[i].terms, equations[i].mass, equations[i].drift]),
  ];
  const printed = printWgsl(roots, (leaf) => {
    if (leaf.kind === "sample") return `${block.includes(leaf.field) ? "value" : others}${leaf.field}`;
    return leaf.kind === "name" ? leaf.name.replace("table ", "constant") : "";
  });
  const nameOf = (tree: Expression): string => printed.results[roots.indexOf(tree)];
  const isOwn = (leaf: Expression): boolean => leaf.kind === "sample" && block.includes(leaf.field);
  const isLinear = !block.some((i) =>
    nonlinearTermOf(linearForm(divide(sum(equations[i].terms), equations[i].mass), isOwn)),
  );

  const rows = block.map((i) => {
    const { terms, mass, drift, slopes } = equations[i];
    const felt = entries.filter((entry) => entry.i === i).map(({ j, tree }) => `abs(${nameOf(tree)} * value${j})`);
    return wgsl`${sumOf(terms.map(nameOf), i)}
      var r${i} = known${i} - z${i} + scale * (total${i} / ${nameOf(mass)});
      var bulk${i} = 1.0 + abs(scale * ${nameOf(slopes[i])});
      noise${i} = ROUNDING * (abs(z${i}) + scale / bulk${i}
        * (size${i} / abs(${nameOf(mass)}) + abs(t * ${nameOf(drift)}) + ${felt.join(" + ")}));`;
  });
  const declared = new Set(entries.map(({ i, j }) => `${i}_${j}`));
  const elimination = eliminationOf(block, declared);
  const factorisation = elimination.flatMap(({ pivot: p, rows, columns }) => [
    `let inverse${p} = 1.0 / m${p}_${p}; weakest = min(weakest, abs(m${p}_${p}) / bulk${p}); turns ^= bitcast<u32>(m${p}_${p});`,
    ...rows.flatMap((i) => [
      `let l${i}_${p} = m${i}_${p} * inverse${p};`,
      ...columns.map((j) => {
        const product = `l${i}_${p} * m${p}_${j}`;
        if (i === j) return `m${i}_${i} -= ${product}; bulk${i} = max(bulk${i}, abs(${product}));`;
        const isNew = !declared.has(`${i}_${j}`);
        declared.add(`${i}_${j}`);
        return isNew ? `var m${i}_${j} = -${product};` : `m${i}_${j} -= ${product};`;
      }),
    ]),
  ]);
  const substitution = (right: string, result: string): string[] => [
    ...elimination.flatMap(({ pivot: p, rows }) => rows.map((i) => `${right}${i} -= l${i}_${p} * ${right}${p};`)),
    ...elimination.toReversed().map(({ pivot: p, columns }) => {
      const known = columns.map((j) => ` - m${p}_${j} * ${result}${j}`).join("");
      return `${result}${p} = (${right}${p}${known}) * inverse${p};`;
    }),
  ];
  const iteration = wgsl`
    ${scalar(`${printed.steady}\n${printed.changing}`)}
    ${entries.map(({ i, j, tree }) => `var m${i}_${j} = ${i === j ? "1.0 " : ""}-scale * ${nameOf(tree)};`)}
    ${rows}
    var weakest = 1.0;
    var turns = 0u;
    ${factorisation}
    ${block.map((i) => `var change${i}: f32;`)}
    ${substitution("r", "change")}
    #if ${followsErrors}
    ${block.map((i) => `carried${i} = stray${i} + lag * strayRise${i};`)}
    ${substitution("carried", "carried")}
    #endif
    ${block.map((i) => `z${i} += change${i}; value${i} = y${i} + (z${i} + low${i});`)}`;
  // Beyond a pole of the formula the determinant is negative. Given steps may take a linear equation there.
  const verdict = `health = min(health, select(weakest, 0.0, turns >= 0x80000000u${isLinear ? " && isAdaptive" : ""}));`;
  if (isLinear && block.length === 1) return `{ ${iteration} ${verdict} }`;
  return wgsl`
    for (var count = 1u; ; count++) {
      ${iteration}
      var distance = 0u;
      ${block.map((i) => `distance = max(distance, sizeBits(change${i} / ${allowed(i)}));`)}
      let hasConverged = distance <= bitcast<u32>(newtonLimit);
      if (hasConverged || distance >= 0x7f800000u || count >= u32(mostNewton)) {
        ${verdict}
        if (!hasConverged) { health = 0.0; }
        break;
      }
    }`;
}

/** The error that field `i` may have. */
const allowed = (i: number): string => `(absolute${i} + relative * abs(value${i}) + noise${i})`;

export const weightsOf = (fields: readonly number[]): string[] =>
  fields.map((i) => `let weight${i} = 1.0 / ${allowed(i)};`);

/** Defines `name`, the largest of some values in units of what is allowed. It needs the weights, and keeps a NaN as a huge number. */
export function normOf(name: string, fields: readonly number[], of: (i: number) => string): string {
  return wgsl`var ${name}Bits = 0u;
    ${fields.map((i) => `${name}Bits = max(${name}Bits, sizeBits((${of(i)}) * weight${i}));`)}
    let ${name} = bitcast<f32>(min(${name}Bits, INSANE));`;
}
