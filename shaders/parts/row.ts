// One node's equation in one stage, and its row of the Jacobian. src/time/parts/clock.ts has the form of a stage.
import { differentiate } from "../../src/expression/derivative.js";
import type { Separated } from "../../src/expression/separate.js";
import { HERE, isHere, ONE, sample, ZERO, type Expression, type Offset } from "../../src/expression/tree.js";
import { helpersFor, printWgsl } from "../../src/expression/wgsl.js";
import { onlyIf } from "../common.js";
import { wgsl } from "../template.js";

export const MATRICES = ["mass", "damping", "stencil"] as const;

/** All that the kernel's text depends on. */
export interface SweepShape extends Record<(typeof MATRICES)[number], readonly Offset[]> {
  /** Those before and after a node along x come first. */
  readonly neighbours: readonly Offset[];
  /** The rest and the source of each form of equation. */
  readonly forms: readonly Separated[];
  readonly isExplicit: boolean;
  readonly isLinear: boolean;
  readonly isStrip: boolean;
  readonly choosesSteps: boolean;
  readonly threads: number;
}

/** A part's tables are: where a given node's value lies, or −1; the weight of its trees; the matrices; those of the trees. */
const tableOf = (shape: SweepShape, matrix: number): number =>
  2 + MATRICES.slice(0, matrix).reduce((count, name) => count + shape[name].length, 0);

const slopesOf = ({ mixed: [rest] }: Separated, shape: SweepShape): Expression[] =>
  shape.isExplicit
    ? []
    : [HERE, ...shape.neighbours].map((offset) =>
        differentiate(rest, (leaf) => (leaf === sample(0, offset) ? ONE : ZERO), { finite: true }),
      );

/** Defines `neighbour0`, `neighbour1`, … of `node`, which lies in column `i` and row `j`. */
export const neighboursOf = ({ neighbours, isStrip }: SweepShape): string[] =>
  neighbours.map(([across, up], k) => {
    const column = ["max(i, 1u) - 1u", "i", "min(i + 1u, task.columns - 1u)"][across + 1];
    const row = [
      "select(j - 1u, task.beforeFirst, j == 0u)",
      "j",
      "select(j + 1u, task.afterLast, j + 1u == task.rows)",
    ];
    return `let neighbour${k} = ${isStrip ? `(${column}) * task.rows + ${row[up + 1]}` : column};`;
  });

/** Defines `balance`, which gives the flux that must come in at a node if its increment is `d0`. */
export function rowFunctions(shape: SweepShape): string {
  const { neighbours, forms, isExplicit, isStrip } = shape;
  const indexOf = (offset: Offset): number =>
    isHere(offset) ? 0 : 1 + neighbours.findIndex((o) => `${o}` === `${offset}`);
  const all = [0, ...neighbours.map((_, k) => k + 1)];
  const product = (matrix: number, of: (k: number) => string): string =>
    shape[MATRICES[matrix]]
      .map((offset) => `${MATRICES[matrix]}${indexOf(offset)} * (${of(indexOf(offset))})`)
      .join(" + ") || "0.0";
  const entry = (matrix: number, k: number): string =>
    shape[MATRICES[matrix]].some((offset) => indexOf(offset) === k) ? `${MATRICES[matrix]}${k}` : "0.0";

  const around = [
    isStrip ? "let i = node / task.rows; let j = node - i * task.rows;" : "let i = node;",
    ...neighboursOf(shape),
  ];
  const load = (matrix: number): string[] =>
    shape[MATRICES[matrix]].map(
      (offset, k) => `let ${MATRICES[matrix]}${indexOf(offset)} = table(${tableOf(shape, matrix) + k}u, node);`,
    );

  const cases = forms.flatMap((form, f) => {
    if (form.mixed.every((tree) => tree === ZERO)) return [];
    const { steady, changing, results } = printWgsl([...form.mixed, ...slopesOf(form, shape)], (leaf) => {
      if (leaf.kind === "sample") return `vec4f(at${indexOf(leaf.offset)})`;
      const name = leaf.kind === "name" ? leaf.name : "";
      return form.ofTime.has(name)
        ? `vec4f(plan[task.times + ${[...form.ofTime.keys()].indexOf(name)}u * (task.stages + 1u) + moment])`
        : `vec4f(table(${tableOf(shape, MATRICES.length) + [...form.ofSpace.keys()].indexOf(name)}u, node))`;
    });
    const [rest, source, ...slopes] = results;
    return onlyIf(`task.form == ${f}u && weight != 0.0`, [
      steady,
      changing,
      `flux -= weight * (${rest}.x + select(${source}.x, 0.0, isAtRest));`,
      ...slopes.map((slope, k) => `slopes[${k}] -= select(0.0, weight * ${slope}.x, back == 0u);`),
    ]);
  });

  return wgsl`
    ${helpersFor(forms.flatMap((form) => [...form.mixed, ...slopesOf(form, shape)]))}
    // By the node's own value with all differences held, and by the difference to each neighbour.
    var<private> slopes: array<f32, ${all.length}>;

    fn timesMass(vector: u32, node: u32) -> f32 {
      ${around}
      ${load(0)}
      let here = work[vector + node];
      return ${product(0, (k) => (k === 0 ? "here" : `work[vector + neighbour${k - 1}] - here`))};
    }

    fn balance(node: u32, d0: f32) -> f32 {
      ${around}
      let u0 = history[level + node];
      let p0 = work[earlier + node];
      ${neighbours.map((_, k) => `let u${k + 1} = history[level + neighbour${k}] - u0;`)}
      ${neighbours.map((_, k) => `let d${k + 1} = ${isExplicit ? "0.0" : `work[increment + neighbour${k}] - d0`};`)}
      ${neighbours.map((_, k) => `let p${k + 1} = ${isExplicit ? "0.0" : `work[earlier + neighbour${k}] - p0`};`)}
      ${MATRICES.flatMap((_, matrix) => load(matrix))}
      var flux = stage.inverse * (${product(0, (k) => `d${k} - stage.carry * p${k}`)})
        + (${product(1, (k) => `stage.damping.x * d${k} + stage.damping.y * p${k}`)})
        - (${product(2, (k) => `u${k} + (stage.weights.x * d${k} - stage.weights.z * p${k})`)});
      ${all.map(
        (k) =>
          `slopes[${k}] = stage.inverse * ${entry(0, k)} + stage.damping.x * ${entry(1, k)} - stage.weights.x * ${entry(2, k)};`,
      )}
      #if ${cases.length > 0}
      for (var back = select(0u, 1u, stage.weights.x == 0.0); back < 3u && stage.weights[back] != 0.0; back++) {
        let weight = stage.weights[back] * table(1u, node);
        let moment = stage.row - back;
        ${all.map((k) => `let at${k} = u${k} + select(select(0.0, d${k}, back == 0u), -p${k}, back == 2u);`)}
        ${cases}
      }
      #endif
      return flux;
    }`;
}
