// Plans the coarse grids on the host: which nodes they keep, their operators, and the transfers between them.
import { valueAt, type Column } from "../../expression/evaluate.js";
import { partialDerivative } from "../../expression/derivative.js";
import { divide, sum } from "../../expression/simplify.js";
import { field, IN_SPACE, IN_TIME, isHere, nodesOf, WITH_FIELD, ZERO } from "../../expression/tree.js";
import type { MultigridOptions } from "../../problem/problem.js";
import { coarsen, type Coarsening } from "../../space/coarsening.js";
import type { DiscreteEquation } from "../../space/differences.js";
import { galerkinLevel } from "../../space/galerkin.js";
import { along, type Grid } from "../../space/grid.js";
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
import { timeAt } from "../../time/schedule.js";

export interface CoarseGrid {
  readonly mesh: Mesh;
  readonly coarsening: Coarsening;
}

export interface CoarseProblem extends CoarseGrid {
  readonly stencils: readonly Stencil[];
  readonly restriction: Transfer;
  readonly interpolation: Transfer;
}

const JUMP = 5;

export const middleTime = ({ model }: System): number => timeAt(model.time, (model.time.levels.length - 1) / 2);

const hasNeighbours = ({ stencil }: DiscreteEquation): boolean => stencil.some(({ offset }) => !isHere(offset));

export function coarseGrids(system: System, full: boolean, isGalerkin: boolean): CoarseGrid[] {
  const { axes, fields } = system.model;
  const diffusivities = axes.map(({ name }) =>
    sum(fields.map((equation) => divide(transportOf(equation, name).diffusion, equation.mass))),
  );
  // An axis keeps its sides with given values and one more node. Without such sides it ends as one node, which solves for the mean.
  const fewestNodes = axes.map((_, a) =>
    Math.min(
      ...fields.map((_, f) => 1 + [0, 1].filter((side) => system.mesh.valueSides(f) & (1 << (2 * a + side))).length),
    ),
  );
  const grids: CoarseGrid[] = [];
  for (let { mesh } = system; ;) {
    const estimates = diffusivities.map((value) => system.estimate(value, mesh, middleTime(system)));
    const coarsening = coarsen(mesh, estimates, fewestNodes, full);
    if (!coarsening) return grids;
    const covered = mesh.free.map((free, f) =>
      isGalerkin && hasWall(system.model, f) ? parentsOf(free, mesh.grid, coarsening) : undefined,
    );
    mesh = system.meshOn(coarsening.grid, covered);
    if (!mesh.active.includes(1)) return grids;
    grids.push({ mesh, coarsening });
  }
}

function parentsOf(nodes: Uint8Array, fine: Grid, coarsening: Coarsening): Uint8Array {
  const parents = new Uint8Array(coarsening.grid.count);
  forEachTap(fullWeighting(fine, coarsening), fine, coarsening.grid, (parent, _, child, weight) => {
    if (weight !== 0 && nodes[child]) parents[parent] = 1;
  });
  return parents;
}

/** Galerkin operators are made from the tabulated stencil, so that must hold the diffusion. */
export function allowsGalerkin({ normalised, model }: System): boolean {
  return normalised.every((equation) =>
    model.axes.every(({ name }) => !(transportOf(equation, name).diffusion.varies & (IN_TIME | WITH_FIELD))),
  );
}

/** Whether the problem has something that a coarse grid could miss by sampling: an edge, or a coefficient that may jump. */
export function needsGalerkin({ normalised, model, equations }: System): boolean {
  const mayJump = normalised.some(({ name, mass, rate }, f) => {
    const fluxes = nodesOf(rate).filter((leaf) => leaf.kind === "flux");
    const reaction = partialDerivative(model.fields[f].rate, field(name));
    return (
      hasNeighbours(equations[f]) &&
      ([mass, ...fluxes].some(({ varies }) => varies & IN_SPACE) || reaction.varies === IN_SPACE)
    );
  });
  return mayJump || model.region !== undefined;
}

/** Whether a diffusivity or a mass changes by more than `JUMP` times from one node to the next. */
export function hasJumps(system: System): boolean {
  const { mesh, model, normalised } = system;
  return normalised.some((equation, f) =>
    model.axes.some(({ name }, axis) =>
      [equation.mass, transportOf(equation, name).diffusion].some((coefficient) => {
        const values = system.estimate(coefficient, mesh, middleTime(system));
        const ahead = along(axis, 1);
        const jumpsAt = (node: number): boolean => {
          const next = mesh.grid.neighbour(node, ahead);
          const ratio = mesh.free[f][next] ? valueAt(values, next) / valueAt(values, node) : 1;
          return ratio > JUMP || ratio < 1 / JUMP;
        };
        return typeof values !== "number" && system.freeNodes[f].some(jumpsAt);
      }),
    ),
  );
}

export function coarseProblems(
  system: System,
  grids: readonly CoarseGrid[],
  equations: readonly DiscreteEquation[],
  { coarseOperator, restriction = "full-weighting" }: Pick<MultigridOptions, "coarseOperator" | "restriction">,
): CoarseProblem[] {
  let finer: Pick<CoarseProblem, "mesh" | "stencils"> = system;
  return grids.map((grid) => {
    const { mesh, coarsening } = grid;
    const [fine, coarse] = [finer.mesh.grid, mesh.grid];
    const weighting = fullWeighting(fine, coarsening);
    const linear = interpolation(fine, coarse, 2);
    const isGalerkin = coarseOperator === "galerkin";
    const byNode = isGalerkin || system.model.region !== undefined;
    const perField = equations.map((equation, f) => {
      if (isGalerkin && hasNeighbours(equation))
        return galerkinLevel(finer.mesh, f, finer.stencils[f], coarsening, mesh);
      const free = finer.mesh.free[f];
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

/** The fastest rate, per mean step, at which a node takes on its neighbours' values. Infinite if the stencils do not tell. */
export function couplingRate(
  { mesh, stencils }: Pick<CoarseProblem, "mesh" | "stencils">,
  equations: readonly DiscreteEquation[],
): number {
  const untabulated = equations.some(
    ({ rest }) => rest !== ZERO && nodesOf(rest).some((leaf) => leaf.kind === "sample" && !isHere(leaf.offset)),
  );
  if (untabulated) return Infinity;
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
