// Points and blocks of a system whose nodes are coupled by matrices.
import { matricesOf } from "../../../shaders/gather.js";
import type { Spectrum } from "../../analysis/sor-kernel.js";
import { refuseUnsupported } from "../../errors.js";
import { AXES } from "../../expression/tree.js";
import type { Level } from "../../gpu/level.js";
import { buildMatrix, rowsOf, transposed, type Matrix } from "../../problem/matrix.js";
import { linesOf } from "../../space/blocks.js";
import type { Coupling } from "../../space/couplings.js";
import { groupKeys, partitionOf, type Partition } from "../../space/graph.js";
import { forEachEntry, invert, linearise, type Linearised } from "../../space/linearised.js";
import { nodesWhere } from "../../space/mesh.js";
import { groupsOf } from "../../space/ordering.js";
import { rateTrees } from "../../space/rates.js";
import { applied } from "../../space/sparse.js";
import type { System } from "../../space/system.js";
import { blocksByDefault } from "../choice.js";
import { DenseBlocks } from "./dense-blocks.js";
import { fittedSpectrum, lanczosRadius } from "./lanczos.js";
import type { Splitting } from "./splitting.js";

export class MatrixSplitting {
  readonly label: string;
  private readonly blocks: Partition | undefined;
  private readonly linearised: Linearised;

  constructor(private readonly system: System) {
    const { members } = (this.blocks = blocksOf(system)) ?? {};
    this.linearised = linearise(system, rateTrees(system), system.model.time.levels[0]);
    this.label = !members
      ? "point"
      : members.length === 1
        ? "all"
        : `${members.length} of up to ${members[0].length} nodes`;
  }

  fitted(shift: number): Spectrum {
    const { blocks, linearised } = this;
    const { fields } = this.system.model;
    const radius = (s: number): number =>
      Math.max(...linearised.masses.map((_, f) => radiusOf(linearised, f, fields[f].isAlgebraic ? 0 : s, blocks)));
    return fittedSpectrum(blocks?.members.length === 1 ? () => 0 : radius, shift);
  }

  load(finest: Level, isJacobi: boolean): Splitting {
    const { blocks, system } = this;
    const { model, mesh } = system;
    const couplings = matricesOf(finest.operator.operator).map((matrix) => mesh.couplings.get(matrix) as Coupling);
    const keys = groupKeys(mesh, couplings, model.settings.method.ordering !== "lexicographic", blocks);
    const lists = groupsOf(isJacobi ? keys.map((key) => Math.min(key, 0)) : keys);
    const starts = finest.arena.nodeSets(mesh.grid, lists);
    const nodesOf = (list: Uint32Array): Uint32Array =>
      Uint32Array.from([...list].flatMap((block) => blocks?.members[block] ?? []));
    const nodes = blocks ? finest.arena.nodeSets(mesh.grid, lists.map(nodesOf)) : starts;
    return {
      groups: starts.map((own, i) => ({ starts: own, nodes: nodes[i] })),
      solver: blocks && new DenseBlocks(finest, system, blocks, this.linearised),
    };
  }
}

function blocksOf(system: System): Partition | undefined {
  const { model, mesh } = system;
  const { method, timeSolver = "auto" } = model.settings;
  const { blocks = blocksByDefault(system) } = method;
  const refuse = (message: string, place = "method.blocks"): never => refuseUnsupported(message, `solver.${place}`);
  if (method.splitting === "laplacian")
    refuse('This splitting needs differences. Give "blocks" instead.', "method.splitting");
  if (blocks === "point") return undefined;
  if (method.form === "diagonal") refuse('Dense blocks take the form "correction".', "method.form");
  if (!["auto", "march"].includes(timeSolver)) refuse('Blocks always march. Use "point", or leave out "timeSolver".');
  const { count } = mesh.grid;
  if (blocks === "all") return partitionOf([[...nodesWhere(count, (node) => mesh.active[node])]], count);
  const { axis = "x", size } = blocks === "line" ? {} : blocks;
  if (AXES.indexOf(axis) >= model.axes.length) refuse(`This problem has no ${axis} axis for blocks to lie on.`);
  return partitionOf(linesOf(mesh, AXES.indexOf(axis), size).members, count);
}

/** Of one field's own equations, made symmetric by the geometric mean of opposite entries. Growth is left out. */
function radiusOf({ masses, jacobian }: Linearised, f: number, shift: number, blocks?: Partition): number {
  const count = rowsOf(masses[f]);
  const own = jacobian[f][f]?.matrix;
  const step = buildMatrix(count, count, (row, add) => {
    // A trace of the mass keeps a row without decay regular.
    forEachEntry(masses[f], row, (column, weight) => add(column, Math.max(shift, 1e-12) * weight));
    if (own) forEachEntry(own, row, (column, weight) => add(column, column === row ? Math.max(0, -weight) : -weight));
  });
  const matrix = symmetrised(step);
  const isWithin = (row: number, column: number): boolean =>
    blocks ? blocks.owners[row] === blocks.owners[column] : row === column;
  const [inner, outer] = [true, false].map((isInner) =>
    buildMatrix(count, count, (row, add) =>
      forEachEntry(
        matrix,
        row,
        (column, weight) => isWithin(row, column) === isInner && add(column, isInner ? weight : -weight),
      ),
    ),
  );
  const inverse = inverted(inner, blocks);
  return lanczosRadius({
    weightedStart: applied(inner, new Float64Array(count).fill(1)),
    solve: (right) => applied(inverse, right),
    outer: (vector) => applied(outer, vector),
  });
}

function symmetrised(matrix: Matrix): Matrix {
  const [other, opposite] = [transposed(matrix), new Float64Array(rowsOf(matrix))];
  return buildMatrix(opposite.length, opposite.length, (row, add) => {
    forEachEntry(other, row, (column, weight) => (opposite[column] = weight));
    forEachEntry(matrix, row, (column, weight) =>
      add(column, Math.sign(weight) * Math.sqrt(Math.max(0, weight * opposite[column]))),
    );
    forEachEntry(other, row, (column) => (opposite[column] = 0));
  });
}

function inverted(matrix: Matrix, blocks?: Partition): Matrix {
  if (!blocks) return { ...matrix, weights: matrix.weights.map((weight) => 1 / weight) };
  const { members, owners, places } = blocks;
  const inverses = members.map((nodes) => {
    const dense = new Float64Array(nodes.length ** 2);
    nodes.forEach((node, i) => {
      dense[i * nodes.length + i] = 1;
      forEachEntry(matrix, node, (other, weight) => (dense[i * nodes.length + places[other]] = weight));
    });
    return invert(dense, nodes.length);
  });
  return buildMatrix(owners.length, owners.length, (row, add) =>
    members[owners[row]]?.forEach((other, j, { length }) =>
      add(other, inverses[owners[row]][places[row] * length + j]),
    ),
  );
}
