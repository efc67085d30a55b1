// The problem nearest to a field's own that transforms can solve (Simoens and Vandewalle): the field is scaled, and each
// coefficient is replaced by its midrange, over the box or over each layer.
import { valueAt, type Column } from "../../expression/evaluate.js";
import { HERE } from "../../expression/tree.js";
import { FLOAT32_ULP } from "../../space/float32.js";
import { along, range } from "../../space/grid.js";
import { weightOf, type Stencil } from "../../space/stencil.js";
import type { System } from "../../space/system.js";
import type { Basis } from "./basis.js";

export interface Approach {
  /** The axis that is not transformed. */
  readonly layers: number | undefined;
  /** The field is divided by diffusivity^−scaling · mass^(scaling − ½). Nothing leaves it as it is. */
  readonly scaling: number | undefined;
  /** Midranges also count the nodes whose values are given. */
  readonly isOverBox: boolean;
}

/** Differences below this part of a coefficient are rounding. */
const ROUNDING = 1e-10;
const SIGNS = [-1, 1];

/** A coefficient's midrange per layer, and how far its values at the unknowns stray from that. */
class Midrange {
  readonly values: Float64Array;
  readonly absolute: number;
  readonly relative: number;
  readonly least: number;
  readonly most: number;

  /** `visit` names each value, its layer, and whether it belongs to an unknown. */
  constructor(layers: number, visit: (note: (value: number, layer: number, isUsed: boolean) => void) => void) {
    const [low, high, usedLow, usedHigh] = [1, -1, 1, -1].map((sign) => new Float64Array(layers).fill(sign * Infinity));
    visit((value, layer, isUsed) => {
      if (!isUsed && !Number.isFinite(value)) return;
      low[layer] = Math.min(low[layer], value);
      high[layer] = Math.max(high[layer], value);
      if (!isUsed) return;
      usedLow[layer] = Math.min(usedLow[layer], value);
      usedHigh[layer] = Math.max(usedHigh[layer], value);
    });
    this.values = low.map((value, layer) => (value + high[layer]) / 2 || 0);
    [this.absolute, this.relative, this.least, this.most] = [0, 0, Infinity, -Infinity];
    for (const [layer, middle] of this.values.entries()) {
      if (usedLow[layer] > usedHigh[layer]) continue;
      this.least = Math.min(this.least, middle);
      this.most = Math.max(this.most, middle);
      const stray = Math.max(usedHigh[layer] - middle, middle - usedLow[layer]);
      if (stray <= ROUNDING * Math.abs(middle)) continue;
      this.absolute = Math.max(this.absolute, stray);
      this.relative = Math.max(this.relative, stray / Math.abs(middle));
    }
  }
}

export class NearbyProblem {
  /** Residuals and corrections are multiplied by this. */
  readonly scale: Column;
  private readonly givenSides: number;
  private readonly mass: Midrange;
  private readonly decay: Midrange;
  /** Per axis, the weight of a neighbour. Across the layers, that of the one below and that of the one above. */
  private readonly weights: Midrange[][];

  constructor(
    private readonly system: System,
    private readonly field: number,
    private readonly bases: readonly Basis[],
    readonly approach: Approach,
  ) {
    const { grid, free, sides } = system.mesh;
    const { layers, scaling, isOverBox } = approach;
    const stencil = system.stencils[field];
    this.givenSides = system.mesh.valueSides(field);
    const unknowns = system.freeNodes[field];
    const scale = (this.scale = scaling === undefined ? 1 : this.scaleFor(scaling));
    const midrange = (valuesAt: ((node: number) => number | undefined)[], nodes: Iterable<number>): Midrange =>
      new Midrange(layers === undefined ? 1 : grid.size[layers], (note) => {
        for (const node of nodes) {
          for (const valueOf of valuesAt) {
            const value = valueOf(node);
            if (value !== undefined) note(value, this.layerOf(node), free[field][node] === 1);
          }
        }
      });
    const nodes = isOverBox ? range(grid.count) : unknowns;
    const arms = grid.axes.map((_, axis) =>
      SIGNS.map((sign) => {
        const offset = along(axis, sign);
        const weight = weightOf(stencil, offset);
        const scaleBeyond = (node: number): number =>
          typeof scale === "number" ? scale : (scale[grid.neighbour(node, offset)] ?? scale[node]);
        const scaled = (node: number): number => valueAt(weight, node) * valueAt(scale, node) * scaleBeyond(node);
        const share = (node: number): number => this.shareOf(sides[node], axis, sign);
        const inner = (node: number): number | undefined => (share(node) ? scaled(node) / share(node) : undefined);
        const across = (node: number): number | undefined => (share(node) ? scaled(node) : undefined);
        const gain = (node: number): number => valueAt(weight, node) * (scaleBeyond(node) - valueAt(scale, node));
        return { inner, across, gain };
      }),
    );
    this.weights = arms.map((pair, axis) =>
      axis === layers
        ? pair.map(({ across }) => midrange([across], nodes))
        : [
            midrange(
              pair.map(({ inner }) => inner),
              nodes,
            ),
          ],
    );
    this.mass = midrange([(node) => valueAt(stencil.mass, node) * valueAt(scale, node) ** 2], nodes);
    const reaction = weightOf(stencil, HERE);
    const gains = scaling === undefined ? [] : arms.flat().map(({ gain }) => gain);
    const decayAt = (node: number): number =>
      -valueAt(scale, node) *
      gains.reduce((sum, gain) => sum + gain(node), valueAt(reaction, node) * valueAt(scale, node));
    this.decay = midrange([decayAt], unknowns);
  }

  /** It is the tabulated problem itself. */
  get isExact(): boolean {
    return [this.mass, this.decay, ...this.weights.flat()].every(({ absolute }) => absolute === 0);
  }

  /**
   * A bound on the convergence factor, for errors whose Laplace variable lies between `slowest` and `fastest` in size.
   * Each coefficient errs by a part of itself, but the decay only by a part of the whole operator on its lowest mode.
   */
  factor(slowest: number, fastest: number): number {
    const { mass, decay, weights } = this;
    const ofWeights = Math.max(0, ...weights.flat().map(({ relative }) => relative));
    const lowest = this.lowestDiffusion();
    const error = ofWeights * lowest + decay.absolute;
    const stiffness = Math.max(0, lowest + decay.least);
    const slow = error && (error + mass.relative * mass.least * slowest) / (stiffness + mass.least * slowest);
    const inertia = mass.most * fastest;
    const fast =
      inertia < Infinity ? Math.hypot(mass.relative * inertia, error) / Math.hypot(inertia, stiffness) : mass.relative;
    return Math.max(ofWeights, slow, fast);
  }

  /**
   * The factor of the lowest mode, from what `factor` leaves out: a lagged term of this rate, and the rounding of a line's
   * diagonal. With a rate beyond the mode's decay, errors grow, and that shows.
   */
  creep(laggedRate: number, slowest: number): number {
    const { layers } = this.approach;
    const stiffness = Math.max(0, this.lowestDiffusion() + this.decay.least);
    const rounding = layers === undefined ? 0 : FLOAT32_ULP * Math.max(...this.weights[layers].map(({ most }) => most));
    const error = Math.min(laggedRate, stiffness) + rounding;
    return error && error / (stiffness + rounding + this.mass.least * slowest);
  }

  /** The equations of the modes. */
  stencil(): Stencil {
    const { grid } = this.system.mesh;
    const { layers } = this.approach;
    const spread = ({ values }: Midrange): Column => (layers === undefined ? values[0] : grid.spread(layers, values));
    const decay = spread(this.decay);
    const rate = new Float64Array(grid.count).map((_, node) => -valueAt(decay, node));
    this.bases.forEach((basis, axis) => {
      if (axis === layers) return;
      const weight = spread(this.weights[axis][0]);
      const eigenvalues = range(grid.size[axis]).map((place) => basis.eigenvalue(place - basis.first));
      grid.spread(axis, eigenvalues).forEach((value, node) => (rate[node] -= valueAt(weight, node) * value));
    });
    const across =
      layers === undefined
        ? []
        : SIGNS.map((sign, i) => ({ offset: along(layers, sign), weight: spread(this.weights[layers][i]) }));
    return { mass: spread(this.mass), terms: [{ offset: HERE, weight: rate }, ...across] };
  }

  private lowestDiffusion(): number {
    return this.weights.reduce((sum, arms, axis) => {
      const least = Math.min(...arms.map((arm) => arm.least));
      return sum + Math.max(0, least) * this.bases[axis].eigenvalue(0);
    }, 0);
  }

  private layerOf(node: number): number {
    return this.approach.layers === undefined ? 0 : this.system.mesh.grid.indexOn(this.approach.layers, node);
  }

  /** On a side with a flux, the neighbour within also stands for its mirror image, and there is none without. */
  private shareOf(sides: number, axis: number, sign: number): number {
    const fluxSides = (sides & ~this.givenSides) >> (2 * axis);
    return 1 + sign * ((fluxSides & 1) - ((fluxSides >> 1) & 1));
  }

  private scaleFor(scaling: number): Float64Array {
    const { mesh, stencils } = this.system;
    const stencil = stencils[this.field];
    const diffusion = new Float64Array(mesh.grid.count);
    mesh.grid.axes.forEach((_, axis) => {
      for (const sign of SIGNS) {
        const weight = weightOf(stencil, along(axis, sign));
        for (let node = 0; node < diffusion.length; node++) diffusion[node] += valueAt(weight, node);
      }
    });
    const unit = diffusion[this.system.freeNodes[this.field][0]];
    // A field that does not diffuse has only its mass to even out.
    return diffusion.map(
      (sum, node) => (unit ? sum / unit : 1) ** -scaling * valueAt(stencil.mass, node) ** (scaling - 0.5),
    );
  }
}
