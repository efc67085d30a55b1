// Estimates the spectral radius of Jacobi's method, by points or blocks, on the equations as they are at the start.
// Lanczos' method begins from the product of sines that is the exact eigenvector for constant coefficients, so there it
// gives the closed form in one step. Coupling between fields is left out, and so is a reaction that makes a field grow.
import type { Spectrum } from "../../analysis/sor-kernel.js";
import { differentiate } from "../../expression/derivative.js";
import { dot, valueAt, type Column } from "../../expression/evaluate.js";
import { ONE, sample, ZERO, type Offset } from "../../expression/tree.js";
import type { Blocks } from "../../space/blocks.js";
import { along, opposite, volumesOf } from "../../space/grid.js";
import { lowestMode } from "../../space/growth.js";
import { differencesIn, Rates, rateTrees } from "../../space/rates.js";
import { ownMass } from "../../space/stencil.js";
import type { System } from "../../space/system.js";
import { fittedSpectrum, lanczosRadius } from "./lanczos.js";

/** That of blocks which couple along one axis only. More comes from couplings that Young's theory does not cover. */
const LARGEST_MASS_RADIUS = 0.5;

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
  /** The mass matrix beside its diagonal, which is `mass`. */
  readonly massCouplings: readonly Coupling[];
  readonly start: Float64Array;
  readonly highest: number;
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
    if (this.matrices.some(({ massCouplings }) => massCouplings.length > 0))
      return this.matrices
        .map((matrix) => withMassMatrix(matrix, blocks))
        .reduce((a, b) => (b.radius > a.radius ? b : a));
    return fittedSpectrum((s) => Math.max(...this.matrices.map((matrix) => radiusOf(matrix, s, blocks))), shift);
  }

  /** Gershgorin's bound on the eigenvalues of the steady problem divided by its diagonal. Above 2 only with negative weights. */
  get highest(): number {
    return Math.max(...this.matrices.map(({ highest }) => highest));
  }
}

/** The diagonal and the mass matrix's radius are Rayleigh's quotients of the lowest mode. */
function withMassMatrix(matrix: FieldMatrix, blocks?: Blocks): Spectrum {
  const { start } = matrix;
  const quadratic = (couplings: readonly Coupling[], isInner: boolean): number =>
    couplings.reduce((total, { neighbours, weights }) => {
      const isWithin = (node: number): boolean => !!blocks && blocks.owners[node] === blocks.owners[neighbours[node]];
      const image = weights.map(
        (weight, node) => (isWithin(node) === isInner && weight * start[neighbours[node]]) || 0,
      );
      return total + dot(start, image);
    }, 0);
  const squares = start.map((value) => value * value);
  const mass = dot(squares, matrix.mass) + quadratic(matrix.massCouplings, true);
  return {
    radius: radiusOf(matrix, 0, blocks),
    diagonal: Math.max(1e-9, (dot(squares, matrix.diagonal) - quadratic(matrix.couplings, true)) / mass),
    massRadius: Math.min(LARGEST_MASS_RADIUS, quadratic(matrix.massCouplings, false) / mass),
  };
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
  const neighboursAt = (offset: Offset): Int32Array =>
    new Int32Array(grid.count).map((_, node) => grid.neighbour(node, offset));
  const atUnknowns = (column: Column): Float64Array =>
    Float64Array.from(free[f], (isFree, node) => (isFree ? valueAt(column, node) : 0));
  const couplings = offsets.map((offset, i) => {
    const back = raw[offsets.findIndex((other) => String(other) === String(opposite(offset)))];
    const neighbours = neighboursAt(offset);
    return {
      offset,
      neighbours,
      weights: raw[i].map((weight, node) => Math.sqrt(Math.abs(weight * (back?.[neighbours[node]] ?? 0)))),
    };
  });
  const volumes = volumesOf(grid);
  const totalOf = (size: (weight: number) => number): Float64Array =>
    reaction.map(
      (slope, node) => raw.reduce((total, weights) => total + size(weights[node]), Math.max(0, -slope)) || 1,
    );
  const [diagonal, signed] = [totalOf(Math.abs), totalOf((weight) => weight)];
  const { isAlgebraic } = system.model.fields[f];
  const { massLinks = [] } = isAlgebraic ? {} : system.stencils[f];
  return {
    diagonal,
    highest: diagonal.reduce((most, value, node) => Math.max(most, 1 + value / signed[node]), 2),
    mass: atUnknowns(isAlgebraic ? 0 : ownMass(system.stencils[f])),
    couplings,
    massCouplings: massLinks.map(({ offset, weight }) => ({
      offset,
      neighbours: neighboursAt(offset),
      weights: atUnknowns(weight),
    })),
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
