// Which fields of a cell are solved together.
import type { Partition } from "../../../shaders/decoupled-passes.js";
import type { CellEquation } from "../../../shaders/decoupled-block.js";
import { valueAt } from "../../expression/evaluate.js";
import { operation, type Operation } from "../../expression/operations.js";
import { divide, sum } from "../../expression/simplify.js";
import { foldAll, type Expression } from "../../expression/tree.js";
import { range } from "../../space/grid.js";
import type { System } from "../../space/system.js";
import type { KnownTerms } from "./known-terms.js";

/** Within a step, one field follows another closely if it takes on this part of the other's relative change. */
const STRONG = 0.2;
/** The pilot's steps grow geometrically, from this part of the span. */
const PILOT = { steps: 120, start: 1e-10 };

/** By a model's settings, which other parameters leave alone. So those compile nothing. */
const found = new WeakMap<object, Partition>();

/** One or two, the conservative one first. */
export function partitionsOf(system: System, equations: readonly CellEquation[], known: KnownTerms): Partition[] {
  const { fields, settings, time } = system.model;
  const { partitions = time.adaptive ? "jacobian" : "none" } = settings.method;
  const all = range(fields.length);
  if (partitions === "none") return [[all]];
  if (partitions === "jacobian") {
    const blocks = found.get(settings) ?? cyclesOf(strongCouplings(system, equations, known));
    found.set(settings, blocks);
    // One cell's Jacobians say nothing certain of the others, so behind these blocks stands the classical formula.
    return blocks.length > 1 ? [[all], blocks] : [[all]];
  }
  return partitions.map((named) => {
    const blocks = named.map((block) => block.map((name) => fields.findIndex((field) => field.name === name)));
    return [...blocks, ...all.filter((f) => !blocks.flat().includes(f)).map((f) => [f])];
  });
}

/** [i][j]: whether field i follows field j closely at any time of a rough solve of the middle cell, in float64. */
function strongCouplings(system: System, equations: readonly CellEquation[], known: KnownTerms): boolean[][] {
  const { model, freeNodes, mesh } = system;
  const { levels } = model.time;
  const node = freeNodes[0][freeNodes[0].length >> 1];
  const all = range(equations.length);
  const trees = equations.flatMap(({ terms, mass, slopes }) => [divide(sum(terms), mass), ...slopes]);
  const strong = all.map(() => all.map(() => false));
  let y = model.fields.map(({ initial }) => valueAt(system.estimate(initial.value, mesh, levels[0]), node));
  for (let n = 0, elapsed = 0; n <= PILOT.steps; n++) {
    const h = (levels[levels.length - 1] - levels[0]) * PILOT.start ** (1 - n / PILOT.steps) - elapsed;
    elapsed += h;
    const values = foldAll<number>(trees, (leaf: Expression, [a, b, c]) => {
      if (leaf.kind === "call") return (operation(leaf.operator) as Operation)(a, b, c);
      if (leaf.kind === "number") return leaf.value;
      if (leaf.kind === "sample") return y[leaf.field];
      const table = leaf.kind === "name" && known.tables[Number(leaf.name.slice("table ".length))];
      return table === undefined || table === false ? levels[0] + elapsed : valueAt(table, node);
    });
    const rowOf = (i: number): number[] => values.slice(i * (all.length + 1), (i + 1) * (all.length + 1));
    const matrix = all.map((i) => all.map((j) => Number(i === j) - h * rowOf(i)[1 + j]));
    const change = solved(
      matrix,
      all.map((i) => h * rowOf(i)[0]),
    );
    y = y.map((value, i) => value + change[i]);
    if (!y.every(Number.isFinite)) break;
    for (const i of all)
      for (const j of all) strong[i][j] ||= Math.abs(matrix[i][j] * y[j]) > STRONG * Math.abs(matrix[i][i] * y[i]);
  }
  return strong;
}

/** Gauss-Jordan elimination with pivoting. */
function solved(matrix: readonly number[][], right: readonly number[]): number[] {
  const rows = matrix.map((row, i) => [...row, right[i]]);
  rows.forEach((_, p) => {
    const best = rows.reduce((most, row, i) => (i > p && Math.abs(row[p]) > Math.abs(rows[most][p]) ? i : most), p);
    [rows[p], rows[best]] = [rows[best], rows[p]];
    for (const row of rows) {
      const multiple = row === rows[p] ? 0 : row[p] / rows[p][p];
      for (let j = p; multiple && j < row.length; j++) row[j] -= multiple * rows[p][j];
    }
  });
  return rows.map((row, i) => row[rows.length] / row[i]);
}

/** The groups of fields that follow each other in a circle, each after all that it follows. */
function cyclesOf(follows: readonly boolean[][]): Partition {
  const all = range(follows.length);
  const reaches = follows.map((row, i) => row.with(i, true));
  for (const k of all) for (const i of all) for (const j of all) reaches[i][j] ||= reaches[i][k] && reaches[k][j];
  const countOf = (i: number): number => reaches[i].filter(Boolean).length;
  return all
    .map((i) => all.filter((j) => reaches[i][j] && reaches[j][i]))
    .filter((block, i) => block[0] === i)
    .sort((a, b) => countOf(a[0]) - countOf(b[0]));
}
