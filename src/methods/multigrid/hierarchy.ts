// Plans the coarse grids on the host: which nodes they keep, their operators, and the transfers between them.
import { valueAt, type Column } from "../../expression/evaluate.js";
import { add, divide, multiply, sum } from "../../expression/simplify.js";
import { constant, isHere, nodesOf, type Expression } from "../../expression/tree.js";
import { onDemand } from "../../on-demand.js";
import { coarsen, type Coarsening } from "../../space/coarsening.js";
import { hasNeighbours, type DiscreteEquation } from "../../space/differences.js";
import { hasTriangles, type Grid } from "../../space/grid.js";
import { hasWall, type Mesh } from "../../space/mesh.js";
import { stencilOn, type Stencil } from "../../space/stencil.js";
import type { System } from "../../space/system.js";
import {
  forEachTap,
  fullWeighting,
  halved,
  injection,
  interpolation,
  reweighted,
  type Transfer,
} from "../../space/transfers.js";
import { transportOf } from "../../space/transport.js";
import type { CoarseModel } from "./coarse-model.js";

const GALERKIN = onDemand(() => import("../../space/galerkin.js"));
const TRIANGLES = onDemand(() => import("../../space/elements/triangle-transfers.js"));

export interface CoarseGrid {
  readonly mesh: Mesh;
  readonly coarsening: Coarsening;
}

export interface CoarseProblem extends CoarseGrid {
  readonly stencils: readonly Stencil[];
  readonly restriction: Transfer;
  readonly interpolation: Transfer;
  /** The solution has no kinks at edges or jumps, so full multigrid may interpolate it by cubics. */
  readonly isSmooth: boolean;
}

export function coarseGrids(system: System, full: boolean, isGalerkin: boolean): CoarseGrid[] {
  const { axes, fields } = system.model;
  const diffusivities = axes.map(({ name }) =>
    sum(fields.map((equation) => divide(transportOf(equation, name).diffusion, equation.mass))),
  );
  // On a skewed grid, diffusion along y also couples the nodes of a row.
  if (axes[1]?.shear)
    diffusivities[0] = add(diffusivities[0], multiply(constant(axes[1].shear ** 2), diffusivities[1]));
  // An axis keeps its sides with given values and one more node. Without such sides it ends as one node, which solves for the mean.
  const fewestNodes = axes.map((_, a) =>
    Math.min(
      ...fields.map((_, f) => 1 + [0, 1].filter((side) => system.mesh.valueSides(f) & (1 << (2 * a + side))).length),
    ),
  );
  const grids: CoarseGrid[] = [];
  for (let { mesh } = system; ;) {
    const estimates = diffusivities.map((value) => system.estimate(value, mesh));
    const coarsening = coarsen(mesh, estimates, fewestNodes, full);
    if (!coarsening) return grids;
    const covered = mesh.free.map((free, f) =>
      isGalerkin && hasWall(system.model, f) ? parentsOf(free, mesh.grid, coarsening) : undefined,
    );
    const [fine, plain] = [mesh, system.meshOn(coarsening.grid, covered)];
    mesh = fine.hasContacts && !isGalerkin ? system.meshOn(plain.grid, besideContacts(fine, plain)) : plain;
    if (!mesh.active.includes(1)) return grids;
    grids.push({ mesh, coarsening });
  }
}

/** The free nodes of a coarse grid, less a parent of each given node that has no given one. A lost contact would leave it singular. */
function besideContacts(fine: Mesh, coarse: Mesh): Uint8Array[] {
  const linear = interpolation(fine.grid, coarse.grid, 2);
  return coarse.free.map((own, f) => {
    const [free, isHeld] = [own.slice(), fine.free[f].map((isFree, node) => isFree || 1 - fine.geometry.inside[node])];
    forEachTap(
      linear,
      coarse.grid,
      fine.grid,
      (node, _, parent, weight) => weight && !own[parent] && (isHeld[node] = 1),
    );
    forEachTap(linear, coarse.grid, fine.grid, (node, tap, parent) => tap === 0 && !isHeld[node] && (free[parent] = 0));
    return free;
  });
}

function parentsOf(nodes: Uint8Array, fine: Grid, coarsening: Coarsening): Uint8Array {
  const parents = new Uint8Array(coarsening.grid.count);
  forEachTap(fullWeighting(fine, coarsening), fine, coarsening.grid, (parent, _, child, weight) => {
    if (weight !== 0 && nodes[child]) parents[parent] = 1;
  });
  return parents;
}

export function coarseProblems(
  system: System,
  grids: readonly CoarseGrid[],
  { equations, stencils, isGalerkin }: CoarseModel,
): CoarseProblem[] {
  let finer: Pick<CoarseProblem, "mesh" | "stencils"> = { mesh: system.mesh, stencils };
  const { restriction = "full-weighting" } = system.model.settings.method;
  return grids.map((grid) => {
    const { mesh, coarsening } = grid;
    const [fine, coarse] = [finer.mesh.grid, mesh.grid];
    const weighting = fullWeighting(fine, coarsening);
    const linear = interpolation(fine, coarse, 2);
    const byNode = isGalerkin || system.model.region !== undefined;
    const perField = equations.map((equation, f) => {
      if (isGalerkin && hasNeighbours(equation))
        return GALERKIN.now.galerkinLevel(finer.mesh, f, finer.stencils[f], coarsening, mesh);
      const free = finer.mesh.free[f];
      if (hasTriangles(system.model))
        return { stencil: stencilOn(mesh, equation), ...TRIANGLES.now.triangleTransfers(fine, free, coarsening) };
      return {
        stencil: stencilOn(mesh, equation),
        restriction:
          byNode || restriction === "half-weighting"
            ? reweighted(weighting, fine, coarse, (node) => free[node])
            : undefined,
        interpolation: byNode ? withinRegion(linear, mesh, finer.mesh, hasWall(system.model, f)) : undefined,
      };
    });
    const restrictions = perField.flatMap(({ restriction: full }) =>
      !full ? [] : [restriction === "half-weighting" ? halved(full, coarse) : full],
    );
    const problem = {
      ...grid,
      isSmooth: !byNode,
      stencils: perField.map(({ stencil }) => stencil),
      restriction: restriction === "injection" ? injection(coarsening) : withWeights(weighting, restrictions),
      interpolation: withWeights(
        linear,
        perField.flatMap((parts) => parts.interpolation ?? []),
      ),
    };
    return (finer = problem);
  });
}

function withWeights(transfer: Transfer, nodeWeights: Float64Array[]): Transfer {
  return nodeWeights.length > 0 ? { ...transfer, nodeWeights } : transfer;
}

/** Parents outside the region count as zero beyond a given value, and are left out of the mean beyond a wall. */
function withinRegion(linear: Transfer, coarse: Mesh, { grid }: Mesh, isWall: boolean): Float64Array {
  const weights = reweighted(linear, coarse.grid, grid, (parent) => coarse.geometry.inside[parent]);
  for (let node = 0; isWall && node < grid.count; node++) {
    let total = 0;
    for (let i = node; i < weights.length; i += grid.count) total += weights[i];
    for (let i = node; total > 0 && i < weights.length; i += grid.count) weights[i] /= total;
  }
  return weights;
}

export const readsNeighbours = (tree: Expression): boolean =>
  nodesOf(tree).some((leaf) => leaf.kind === "sample" && !isHere(leaf.offset));

/** The fastest rate, per mean step, at which a node takes on its neighbours' values. Infinite if the stencils do not tell. */
export function couplingRate(
  { mesh, stencils }: Pick<CoarseProblem, "mesh" | "stencils">,
  equations: readonly DiscreteEquation[],
): number {
  const untabulated = equations.some(({ rest }) => readsNeighbours(rest));
  // Sweeps do not solve a mass matrix, however short the window.
  if (untabulated || equations.some(({ massLinks }) => massLinks)) return Infinity;
  let fastest = 0;
  stencils.forEach(({ mass, terms }, f) => {
    const weights: Column[] = terms.filter(({ offset }) => !isHere(offset)).map(({ weight }) => weight);
    const free = mesh.free[f];
    const isUniform = [mass, ...weights].every((column) => typeof column === "number");
    for (let node = 0; node < (isUniform ? 1 : free.length); node++) {
      if (!isUniform && !free[node]) continue;
      let total = 0;
      for (const weight of weights) total += Math.abs(valueAt(weight, node));
      fastest = Math.max(fastest, total / valueAt(mass, node));
    }
  });
  return fastest;
}
