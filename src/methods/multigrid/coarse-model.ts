// Chooses what the coarse grids solve.
import { WaveRelaxError } from "../../errors.js";
import { partialDerivative } from "../../expression/derivative.js";
import { valueAt } from "../../expression/evaluate.js";
import { linearForm } from "../../expression/linear.js";
import { multiply, sum } from "../../expression/simplify.js";
import {
  field,
  flux,
  IN_SPACE,
  IN_TIME,
  nodesOf,
  ONE,
  WITH_FIELD,
  ZERO,
  type Expression,
} from "../../expression/tree.js";
import { isSecondOrder } from "../../problem/equations.js";
import type { Equation } from "../../problem/model.js";
import { hasNeighbours, type DiscreteEquation } from "../../space/differences.js";
import { along } from "../../space/grid.js";
import { discretise } from "../../space/schemes.js";
import { stencilOn, type Stencil } from "../../space/stencil.js";
import type { System } from "../../space/system.js";
import { secondOrderFactors, transportOf } from "../../space/transport.js";

export interface CoarseModel {
  readonly equations: readonly DiscreteEquation[];
  /** Their stencils on the problem's own grid, from which Galerkin products start. */
  readonly stencils: readonly Stencil[];
  readonly isGalerkin: boolean;
  /** The coarse grids know only the diffusion, as it is at the start. The cycle is then just a preconditioner. */
  readonly isFrozen: boolean;
  readonly hasJumps: boolean;
}

/** From one node to the next, a coefficient that changes by more than this factor jumps. */
const JUMP = 5;

export function coarseModelOf(system: System): CoarseModel {
  const { model, normalised, mesh } = system;
  const { method, start, acceleration } = model.settings;
  const { coarseOperator = "auto", restriction = "full-weighting" } = method;
  const hasJumps = findJumps(system);
  // Galerkin operators are made from the tabulated stencil, so that must hold the diffusion.
  const isSteady = normalised.every((equation) =>
    model.axes.every(({ name }) => !(transportOf(equation, name).diffusion.varies & (IN_TIME | WITH_FIELD))),
  );
  const mayBeGalerkin = restriction === "full-weighting" && coarseOperator !== "rediscretized";
  if (coarseOperator === "galerkin" && !(mayBeGalerkin && isSteady)) {
    throw new WaveRelaxError(
      "unsupported",
      'Galerkin coarse operators need full weighting, and a diffusivity that depends on position alone. Use "rediscretized" or "auto".',
      "solver.method.coarseOperator",
    );
  }
  if (!isSteady && hasJumps && mayBeGalerkin && start !== "fmg" && acceleration?.name !== "none") {
    const equations = normalised.map((equation) => ({
      ...discretise(model, frozenDiffusion(system, equation), "central"),
      rest: ZERO,
    }));
    return {
      equations,
      stencils: equations.map((equation) => stencilOn(mesh, equation)),
      isGalerkin: true,
      isFrozen: true,
      hasJumps,
    };
  }
  return {
    // Whatever the problem's own grid uses: on coarser ones central differences oscillate, and upwind ones smear too much.
    equations:
      model.convection !== "auto"
        ? normalised.map((equation) => discretise(model, equation, "auto"))
        : system.equations,
    stencils: system.stencils,
    isGalerkin: mayBeGalerkin && isSteady && (coarseOperator === "galerkin" || hasJumps || samplingMayMiss(system)),
    isFrozen: false,
    hasJumps,
  };
}

/** Whether the problem has an edge, or a coefficient that may jump. This goes by its form, so parameters do not change it. */
function samplingMayMiss({ normalised, model, equations, mesh }: System): boolean {
  const mayJump = normalised.some(({ name, mass, rate }, f) => {
    const fluxes = nodesOf(rate).filter((leaf) => leaf.kind === "flux");
    const reaction = partialDerivative(model.fields[f].rate, field(name));
    return (
      hasNeighbours(equations[f]) &&
      ([mass, ...fluxes].some(({ varies }) => varies & IN_SPACE) || reaction.varies === IN_SPACE)
    );
  });
  // Restricting by the transposed interpolation suits an operator that is symmetric, or can be scaled to be.
  const isSymmetric = model.fields.every((equation) => {
    const factors = secondOrderFactors(equation);
    return factors.length === 1 || factors.every(({ varies }) => !(varies & IN_SPACE));
  });
  return (mayJump && isSymmetric) || model.region !== undefined || mesh.hasContacts;
}

/** Jumps of a mass or a diffusivity with position. A front in a field moves, so it does not count. */
function findJumps(system: System): boolean {
  const { mesh, model, normalised } = system;
  return normalised.some((equation, f) =>
    model.axes.some(({ name }, axis) =>
      [equation.mass, transportOf(equation, name).diffusion].some((coefficient) => {
        if (!(coefficient.varies & IN_SPACE)) return false;
        const values = system.estimate(coefficient, mesh);
        const ahead = along(axis, 1);
        return system.freeNodes[f].some((node) => {
          const next = mesh.grid.neighbour(node, ahead);
          // A coefficient that vanishes on a side, as in polar coordinates, does not jump.
          const ratio =
            mesh.free[f][next] && !mesh.sides[node] && !mesh.sides[next]
              ? valueAt(values, next) / valueAt(values, node)
              : 1;
          return ratio > JUMP || ratio < 1 / JUMP;
        });
      }),
    ),
  );
}

function frozenDiffusion(system: System, equation: Equation): Equation {
  const terms = [...linearForm(equation.rate, isSecondOrder)].map(([term, factor]): Expression => {
    if (term === ONE || (term.kind === "field" && term.name !== equation.name)) return ZERO;
    if (term.kind !== "flux") return multiply(system.frozen(factor), term);
    const slope = field(equation.name, term.axis);
    return multiply(
      system.frozen(factor),
      flux(term.axis, multiply(system.frozen(partialDerivative(term.inner, slope)), slope)),
    );
  });
  return { ...equation, rate: sum(terms) };
}
