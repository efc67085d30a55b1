// Differences for trees and conditions that may hold the Scharfetter-Gummel flux sg(c, V).
import { WaveRelaxError } from "../errors.js";
import { differentiating, totalDerivative } from "../expression/derivative.js";
import { isFitted, substituteFitted } from "../expression/fitted.js";
import { linearForm } from "../expression/linear.js";
import { add, apply, choose, multiply, negate, substitute, subtract, sum } from "../expression/simplify.js";
import {
  AXES,
  constant,
  field,
  IN_SPACE,
  variable,
  ZERO,
  type Call,
  type Expression,
  type Field,
} from "../expression/tree.js";
import { Differences, perLength } from "./differences.js";
import { armMeasure, type Arm } from "./geometry.js";
import { conditionOn } from "./mesh.js";

export class FittedDifferences extends Differences {
  /** At the nodes of a side, for a tree that may have normal derivatives. */
  onSide(root: Expression, side: Arm): Expression {
    return substituteFitted(root, (leaf) => {
      const outward = (value: Expression): Expression => multiply(constant(side.sign), value);
      if (isFitted(leaf)) return outward(this.fittedOnSide(leaf, side));
      if (leaf.kind === "field" && leaf.by === "n") return outward(this.slopeOnSide(this.indexOf(leaf), side));
      return this.atNode(leaf);
    });
  }

  protected override atFace(root: Expression, arm: Arm): Expression {
    return substituteFitted(root, (leaf) => (isFitted(leaf) ? this.fitted(leaf, arm) : super.atFace(leaf, arm)));
  }

  /** With a potential, it is the fitted flux. */
  protected override slopeOnSide(index: number, arm: Arm, potential: Expression = ZERO): Expression {
    const density = field(this.model.fields[index].name);
    return this.fluxOnSide(
      index,
      arm,
      (back) =>
        potential === ZERO ? perLength(this.rise(index, back), back) : this.fittedAlong(density, potential, back),
      ({ potential: given = ZERO, place }) =>
        multiply(this.atNode(density), this.potentialSlope(subtract(potential, given), arm, place)),
    );
  }

  private potentialSlope(potential: Expression, arm: Arm, place: string): Expression {
    const refuse = (message: string): never => {
      const advice = 'Give the flux of the equation itself, as in "normal(sg(u, V)) = 0".';
      throw new WaveRelaxError(
        "unsupported",
        `This condition needs the slope of a potential. ${message} ${advice}`,
        place,
      );
    };
    const slope = differentiating(() => totalDerivative(potential, AXES[arm.axis]), refuse);
    return substitute(slope, (leaf) => {
      if (leaf.kind !== "field") return undefined;
      if (!leaf.by) return this.derivative(leaf);
      if (conditionOn(this.model, this.indexOf(leaf), arm)?.potential) refuse(`That needs dn(${leaf.name}).`);
      return this.slopeOnSide(this.indexOf(leaf), arm);
    });
  }

  private fitted(node: Call, arm: Arm): Expression {
    const inward = this.fittedAlong(node.operands[1] as Field, node.operands[2], arm);
    return this.side(arm) === ZERO ? inward : add(inward, choose(this.side(arm), this.fittedOnSide(node, arm)));
  }

  private fittedOnSide({ operands: [, density, potential] }: Call, arm: Arm): Expression {
    return this.slopeOnSide(this.indexOf(density as Field), arm, potential);
  }

  /**
   * The flux that is constant along an arm on which the potential is linear (Scharfetter and Gummel 1969). In this form
   * it rounds relative to the node's own density, however much larger the neighbour's is.
   */
  private fittedAlong(density: Field, potential: Expression, arm: Arm): Expression {
    const rise = this.riseOf(potential, arm);
    const spread = multiply(apply("bernoulli", negate(rise)), this.rise(this.indexOf(density), arm));
    return perLength(add(spread, multiply(apply("carried", this.derivative(density)), rise)), arm);
  }

  /** As `rise`, for a tree without derivatives. A potential may be tilted along a periodic axis. */
  private riseOf(root: Expression, arm: Arm): Expression {
    const { name, periodic } = this.model.axes[arm.axis];
    const step = multiply(constant(arm.sign), armMeasure("spacing", arm));
    const atEnd = (leaf: Expression): Expression | undefined => {
      if (leaf.kind === "field") return add(this.derivative(leaf), this.rise(this.indexOf(leaf), arm));
      return leaf !== variable(name) ? undefined : periodic ? add(leaf, step) : armMeasure("end", arm);
    };
    return sum(
      [...linearForm(root)].map(([term, factor]) =>
        term.kind === "field" && !(factor.varies & IN_SPACE)
          ? multiply(factor, this.rise(this.indexOf(term), arm))
          : subtract(substitute(multiply(factor, term), atEnd), this.atNode(multiply(factor, term))),
      ),
    );
  }
}
