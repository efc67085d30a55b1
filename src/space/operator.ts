// The operator in the form that kernels are generated from. Its trees do not depend on the grid or on parameters.
import { differentiate } from "../expression/derivative.js";
import { evaluate, type Column } from "../expression/evaluate.js";
import { separate } from "../expression/separate.js";
import { add, apply, choose, multiply, negate, sum } from "../expression/simplify.js";
import {
  constant,
  gather,
  gathersIn,
  HERE,
  IN_SPACE,
  isHere,
  named,
  nodesOf,
  offDiagonalSum,
  ONE,
  sample,
  ZERO,
  type Expression,
  type Gather,
  type Offset,
  type Sample,
} from "../expression/tree.js";
import type { Model } from "../problem/model.js";
import type { Coupling, Couplings } from "./couplings.js";
import type { DiscreteEquation } from "./differences.js";
import type { Arm } from "./geometry.js";
import { boxOffsets, opposite } from "./grid.js";
import { armsOf, conditionOn, hasWall, type Mesh } from "./mesh.js";
import { ownMass, weightOf, zip, type Stencil } from "./stencil.js";

/** A row of a mass matrix: its sum, and the weight of each difference to a neighbour. A constraint's sum is `ZERO`. */
export interface MassRow {
  readonly total: Expression;
  readonly links: readonly { leaf: Sample | Gather; weight: Expression }[];
}

export interface Operator {
  readonly dimensions: number;
  /** The diagonal of each field's mass matrix. */
  readonly masses: readonly Expression[];
  readonly massRows: readonly MassRow[];
  /** F without its source, per field. */
  readonly rates: readonly Expression[];
  /** [f][g]: the derivative of rate f by field g at the same node. */
  readonly jacobian: readonly (readonly Expression[])[];
  /** Per field, the derivative of its rate by its own value, with all differences held. */
  readonly reactionSlopes: readonly Expression[];
  /** Per field, nonzero where it is unknown. `ONE` if that is wherever any field is. */
  readonly masks: readonly Expression[];
  /** The offsets of all neighbours that it reads. */
  readonly neighbours: readonly Offset[];
  /** The products with matrices that the trees hold, and what each takes differences of. */
  readonly gathers: readonly { leaf: Gather; inner: Expression; axis: number; isDense: boolean }[];
  /** The leaves that stand for delays and integrals. Their waveforms follow the fields'. */
  readonly delays: readonly Expression[];
  /** The tables by node that the trees name, each with the way to fill it. */
  readonly ofSpace: ReadonlyMap<string, (mesh: Mesh, stencils: readonly Stencil[]) => Column>;
  readonly ofTime: ReadonlyMap<string, Expression>;
  /** Kernels take the waveforms and their past as zero, unread. The deferred correction is then the whole solution. */
  readonly isAtRest?: boolean;
  readonly formula: {
    readonly order: number;
    /** Those of a three-level formula differ in its first step, so kernels take them from the window. */
    readonly rateWeights: readonly number[];
    readonly even: boolean;
    readonly closes: boolean;
  };
}

/** With `isGalerkin`, the stencils of fields that have neighbours fill the whole box. */
export function operatorOf(
  model: Model,
  equations: readonly DiscreteEquation[],
  isGalerkin: boolean,
  couplings?: Couplings,
): Operator {
  const ofSpace = new Map<string, (mesh: Mesh, stencils: readonly Stencil[]) => Column>();
  const table = (name: string, fill: (mesh: Mesh, stencils: readonly Stencil[]) => Column): Expression => {
    ofSpace.set(name, fill);
    return named(name, IN_SPACE);
  };
  const ofMass = equations.map(({ massMatrices = [] }, f) =>
    massMatrices.map(({ matrix }) => gather(matrix, sample(f))),
  );
  const leaves = gathersIn(...equations.map((equation) => equation.rest), ...ofMass.flat());
  const rest = separate([...equations.map((equation) => equation.rest), ...leaves.map(({ inner }) => inner)]);
  const tabulated = (name: string, value: Expression): Expression =>
    table(name, (mesh) => evaluate(value, mesh.geometry, mesh.grid.count));
  const gathers = leaves.map((leaf, k) => {
    const { axis, isDense = false } = couplings?.get(leaf.matrix) as Coupling;
    return { leaf, inner: rest.mixed[equations.length + k], axis, isDense };
  });
  for (const [name, value] of rest.ofSpace) tabulated(name, value);

  const givingOn = (f: number, arm: Arm): number | boolean =>
    conditionOn(model, f, arm)?.given?.id ?? conditionOn(model, f, arm)?.kind === "value";
  const edgeKinds = model.fields.map(({ within }, f) =>
    [within?.id, hasWall(model, f), ...armsOf(model).map((arm) => givingOn(f, arm))].join(),
  );
  const masks = equations.map((_, f) =>
    new Set(edgeKinds).size === 1 ? ONE : table(`free ${f}`, (mesh) => Float64Array.from(mesh.free[f])),
  );
  // Where a field is given, or a coarse node stands for nothing, any mass serves that keeps the matrix regular.
  const masses = model.fields.map(({ isAlgebraic }, f) =>
    table(`mass ${f}`, ({ free }, stencils) =>
      zip(ownMass(stencils[f]), isAlgebraic ? Float64Array.from(free[f]) : 0, (mass, isConstrained) =>
        mass > 0 && mass < Infinity ? (isConstrained ? 0 : mass) : 1,
      ),
    ),
  );
  const massRows = equations.map(({ mass, massLinks, massMatrices, stencil }, f): MassRow => {
    if (model.fields[f].isAlgebraic) return { total: ZERO, links: [] };
    if (massMatrices) {
      const others = massMatrices.map(({ matrix, factor }) => multiply(factor, offDiagonalSum(matrix)));
      return {
        total: tabulated(`total mass ${f}`, sum([mass, ...others])),
        links: massMatrices.map(({ factor }, k) => ({
          leaf: ofMass[f][k] as Gather,
          weight: tabulated(`mass ${f} ${k}`, factor),
        })),
      };
    }
    if (!massLinks) return { total: masses[f], links: [] };
    const offsets =
      isGalerkin && stencil.length > 0
        ? boxOffsets(model.axes.length).filter((offset) => !isHere(offset))
        : massLinks.map(({ offset }) => offset);
    return {
      total: table(`total mass ${f}`, (_, stencils) => stencils[f].mass),
      links: offsets.map((offset) => ({
        leaf: sample(f, offset),
        weight: table(`mass ${f} ${offset}`, (_, stencils) => weightOf({ terms: stencils[f].massLinks ?? [] }, offset)),
      })),
    };
  });

  const rates = equations.map((equation, f) => {
    const own = equation.stencil.map((term) => term.offset);
    const offsets = isGalerkin && own.length > 0 ? boxOffsets(model.axes.length) : own;
    const reaction = offsets.some(isHere)
      ? multiply(
          table(`reaction ${f}`, (_, stencils) => weightOf(stencils[f], HERE)),
          sample(f),
        )
      : ZERO;
    // Opposite neighbours share the weight that they have in common. Rounded apart, two nearly equal weights
    // would act as a false convection that grows with the number of cells.
    const pairs = pairsOf(offsets).map((ahead) => {
      const behind = opposite(ahead);
      const fill =
        (combine: (a: number, b: number) => number) =>
        (_: Mesh, stencils: readonly Stencil[]): Column =>
          zip(weightOf(stencils[f], ahead), weightOf(stencils[f], behind), combine);
      const common = table(`common ${f} ${ahead}`, fill(Math.min));
      const extraAhead = table(
        `ahead ${f} ${ahead}`,
        fill((a, b) => Math.max(0, a - b)),
      );
      const extraBehind = table(
        `behind ${f} ${ahead}`,
        fill((a, b) => Math.max(0, b - a)),
      );
      const [a, b] = [sample(f, ahead), sample(f, behind)];
      return sum([multiply(common, add(a, b)), multiply(extraAhead, a), multiply(extraBehind, b)]);
    });
    return sum([...pairs, reaction, rest.mixed[f]]);
  });

  const jacobian = rates.map((rate, f) =>
    rates.map((_, g) => {
      const ofLeaf = (leaf: Expression): Expression => {
        const k = leaves.indexOf(leaf as Gather);
        if (k < 0) return leaf.kind === "sample" && leaf.field === g ? constant(isHere(leaf.offset) ? 1 : -1) : ZERO;
        const others = tabulated(`others ${k}`, negate(offDiagonalSum(leaves[k].matrix)));
        return multiply(others, differentiate(gathers[k].inner, ofLeaf, { finite: true }));
      };
      const [exact, cautious] = [
        differentiate(rate, ofLeaf, { finite: true }),
        differentiate(rate, ofLeaf, { finite: true, holds: true }),
      ];
      // At a steep front, the slope of a diffusivity can cancel the diagonal. It is left out where it would shrink it.
      const slope = f === g && exact !== cautious ? apply("min", exact, cautious) : exact;
      return choose(masks[f], slope);
    }),
  );
  const { rateWeights, order, even, period } = model.time;
  return {
    dimensions: model.axes.length,
    masses,
    massRows,
    rates,
    jacobian,
    reactionSlopes: rates.map((rate, f) =>
      differentiate(rate, (leaf) => (leaf === sample(f) ? ONE : ZERO), { holds: true, reactsOnly: true, finite: true }),
    ),
    masks,
    neighbours: neighboursIn({ rates, massRows }).map(({ offset }) => offset),
    gathers,
    delays: (model.delays ?? []).map(({ leaf }) => leaf),
    ofSpace,
    ofTime: rest.ofTime,
    formula: { order, rateWeights, even, closes: period === "known" },
  };
}

export function neighboursIn({ rates, massRows }: Pick<Operator, "rates" | "massRows">): Sample[] {
  return nodesOf(...rates, ...massRows.flatMap(({ links }) => links.map(({ leaf }) => leaf))).filter(
    (leaf): leaf is Sample => leaf.kind === "sample" && !isHere(leaf.offset),
  );
}

/** One offset of each opposite pair. */
function pairsOf(offsets: readonly Offset[]): Offset[] {
  const forward = offsets
    .filter((offset) => !isHere(offset))
    .map((offset) => (offset[0] + 3 * offset[1] + 9 * offset[2] > 0 ? offset : opposite(offset)));
  return [...new Map(forward.map((offset) => [String(offset), offset])).values()];
}
