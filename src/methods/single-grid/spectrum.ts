// Estimates the spectral radius of Jacobi's method, by points or blocks, on the equations as they are at the start.
// Lanczos' method begins from the product of sines that is the exact eigenvector for constant coefficients, so there it
// gives the closed form in one step. Coupling between fields is left out, and so is a reaction that makes a field grow.
import type { Spectrum } from "../../analysis/sor-kernel.js";
import { differentiate } from "../../expression/derivative.js";
import { valueAt } from "../../expression/evaluate.js";
import { ONE, sample, ZERO, type Offset } from "../../expression/tree.js";
import type { Blocks } from "../../space/blocks.js";
import { along, opposite, volumesOf } from "../../space/grid.js";
import { lowestMode } from "../../space/growth.js";
import { differencesIn, Rates, rateTrees } from "../../space/rates.js";
import type { System } from "../../space/system.js";
import { fittedSpectrum, lanczosRadius } from "./lanczos.js";

/** The weights towards the neighbour at one offset, made symmetric by a similarity that keeps the spectrum. */
interface Coupling {
  readonly offset: Offset;
  readonly neighbours: Int32Array;
  readonly weights: Float64Array;
}

interface FieldMatrix {
  readonly diagonal: Float64Array;
  readonly mass: Float64Array;
  readonly couplings: readonly Coupling[];
  readonly start: Float64Array;
}

export class JacobiSpectrum {
  private readonly matrices: FieldMatrix[];

  constructor(private readonly system: System) {
    const start = system.model.time.levels[0];
    const state = system.stateWith(start, system.initialValues());
    this.matrices = system.offsets.map((_, f) => matrixOf(system, f, state, start));
  }

  /** The axis along which the nodes are coupled most strongly. */
  get strongestAxis(): number {
    const strengths = this.system.model.axes.map((_, axis) =>
      this.matrices
        .flatMap(({ couplings }) => couplings.filter(({ offset }) => String(offset) === String(along(axis, 1))))
        .reduce(
          (total, { weights }) => total + weights.reduce((a, b) => a + b) / weights.filter(Boolean).length || 0,
          0,
        ),
    );
    return strengths.findIndex((strength) => strength >= 0.99 * Math.max(...strengths));
  }

  /** The model that matches the estimates on the steady problem and at `shift`, per mean step. */
  fitted(shift: number, blocks?: Blocks): Spectrum {
    return fittedSpectrum((s) => Math.max(...this.matrices.map((matrix) => radiusOf(matrix, s, blocks))), shift);
  }
}

function matrixOf(system: System, f: number, state: readonly Float64Array[], t: number): FieldMatrix {
  const { grid, free } = system.mesh;
  const tree = rateTrees(system)[f];
  const leaves = [sample(f), ...differencesIn([tree]).filter(({ field }) => field === f)];
  const slopes = leaves.map((leaf) =>
    differentiate(tree, (other) => (other === leaf ? ONE : ZERO), { finite: true, holds: true }),
  );
  const [reaction, ...raw] = new Rates(system, slopes)
    .at(state, t)
    .map((column) => Float64Array.from(free[f], (isFree, node) => (isFree && valueAt(column, node)) || 0));
  const offsets = leaves.slice(1).map(({ offset }) => offset);
  const couplings = offsets.map((offset, i) => {
    const back = raw[offsets.findIndex((other) => String(other) === String(opposite(offset)))];
    const neighbours = new Int32Array(grid.count).map((_, node) => grid.neighbour(node, offset));
    return {
      offset,
      neighbours,
      weights: raw[i].map((weight, node) => Math.sqrt(Math.abs(weight * (back?.[neighbours[node]] ?? 0)))),
    };
  });
  const volumes = volumesOf(grid);
  return {
    diagonal: reaction.map(
      (slope, node) => raw.reduce((total, weights) => total + Math.abs(weights[node]), Math.max(0, -slope)) || 1,
    ),
    mass: Float64Array.from(free[f], (isFree, node) => (isFree ? valueAt(system.stencils[f].mass, node) : 0)),
    couplings,
    start: lowestMode(system, f).shape.map((value, node) => value * Math.sqrt(volumes[node])),
  };
}

/** The largest μ of N·v = μ·D·v, where D holds what lies within the blocks and N the rest. */
function radiusOf(matrix: FieldMatrix, shift: number, blocks?: Blocks): number {
  const diagonal = matrix.diagonal.map((value, node) => value + shift * matrix.mass[node]);
  const within = ({ neighbours }: Coupling, node: number): boolean =>
    blocks !== undefined && blocks.owners[node] === blocks.owners[neighbours[node]];
  const parts = [true, false].map((isInner) =>
    matrix.couplings.map((coupling) =>
      coupling.weights.map((weight, node) => (within(coupling, node) === isInner ? weight : 0)),
    ),
  );
  const [inner, outer] = parts.map((weights) => (vector: Float64Array): Float64Array => {
    const result = new Float64Array(vector.length);
    matrix.couplings.forEach(({ neighbours }, i) => {
      const own = weights[i];
      for (let node = 0; node < result.length; node++)
        if (own[node] !== 0) result[node] += own[node] * vector[neighbours[node]];
    });
    return result;
  });
  const ahead =
    parts[0][matrix.couplings.findIndex(({ offset }) => String(offset) === String(along(blocks?.axis ?? 0, 1)))];
  const solve = (right: Float64Array): Float64Array =>
    blocks && ahead ? solveLines(blocks, diagonal, ahead, right) : right.map((value, node) => value / diagonal[node]);

  const weightedStart = inner(matrix.start).map((value, node) => diagonal[node] * matrix.start[node] - value);
  return lanczosRadius({ weightedStart, solve, outer });
}

/** Thomas' algorithm on each block. `ahead` couples a node to the next. */
function solveLines(
  { members }: Blocks,
  diagonal: Float64Array,
  ahead: Float64Array,
  right: Float64Array,
): Float64Array {
  const [result, ratios] = [new Float64Array(right.length), new Float64Array(right.length)];
  for (const nodes of members) {
    nodes.forEach((node, i) => {
      const [before, weight] = i > 0 ? [nodes[i - 1], ahead[nodes[i - 1]]] : [node, 0];
      const pivot = Math.max(diagonal[node] - weight * ratios[before], 1e-12 * diagonal[node]);
      [ratios[node], result[node]] = [ahead[node] / pivot, (right[node] + weight * result[before]) / pivot];
    });
    for (let i = nodes.length - 2; i >= 0; i--) result[nodes[i]] += ratios[nodes[i]] * result[nodes[i + 1]];
  }
  return result;
}
