// Stokes' equations on Harlow and Welch's staggered grid, as trees. A node's slots hold the cell above it on every axis: its
// pressure, and the velocity through each of its lower faces. Given values are not stored, but go into the sources.
// The fields that a user sees have equations too, which make them the means of the values around a node.
import { refuseUnsupported, WaveRelaxError, type ErrorCode } from "../../errors.js";
import { format } from "../../expression/format.js";
import { linearForm } from "../../expression/linear.js";
import { add, apply, choose, divide, multiply, substitute, subtract, sum } from "../../expression/simplify.js";
import {
  AXES,
  constant,
  field,
  HERE,
  IN_TIME,
  isHere,
  ONE,
  sample,
  variable,
  WITH_FIELD,
  ZERO,
  type Expression,
  type Offset,
} from "../../expression/tree.js";
import { sideName, type Condition, type Equation, type Model } from "../../problem/model.js";
import { collected, type DiscreteEquation } from "../differences.js";
import { armMeasure, type Arm } from "../geometry.js";
import { along, boxOffsets, range } from "../grid.js";
import { armsOf, conditionOn } from "../mesh.js";

/** A function of time: the part of the flow through the sides that the grid's sum leaves over. */
export const EXCESS_FLOW = "data excess flow";

const [HALF, TWO] = [constant(0.5), constant(2)];

const spacing = (axis: number): Expression => armMeasure("spacing", { axis, sign: 1 });
const bothArms = (axis: number): Arm[] => [-1, 1].map((sign) => ({ axis, sign }));
const valueOf = (index: number, offset: Offset): Expression =>
  isHere(offset) ? sample(index) : add(sample(index), sample(index, offset));

export function discretiseStaggered(model: Model, equation: Equation): DiscreteEquation {
  const grid = new StaggeredGrid(model);
  const own = model.fields.findIndex(({ name }) => name === equation.name);
  const role = own - grid.slotOf(0);
  if (role < 0) return { mass: ONE, ...collected(own, subtract(grid.atNodes(grid.shown.indexOf(own)), sample(own))) };
  if (role < grid.pressure)
    return { mass: grid.placed(equation.mass, role), ...collected(own, grid.momentum(equation, role)) };
  const { source, ...terms } = collected(own, grid.continuity(equation));
  const excess = grid.isClosed ? apply(EXCESS_FLOW, source.varies & IN_TIME ? variable("t") : ZERO) : ZERO;
  return { mass: ONE, ...terms, source: subtract(source, multiply(excess, apply("abs", source))) };
}

/** A role is an axis, for the velocity along it, or `pressure`. */
export class StaggeredGrid {
  readonly pressure: number;
  /** Per role, the field that a user sees. */
  readonly shown: readonly number[];
  /** The flow through every side is given. */
  readonly isClosed: boolean;

  constructor(private readonly model: Model) {
    this.shown = model.saddle?.shown ?? [];
    this.pressure = model.axes.length;
    for (const arm of armsOf(model)) if (!model.axes[arm.axis].periodic) this.checkSide(arm);
    this.isClosed = armsOf(model).every((arm) => this.condition(arm.axis, arm)?.kind !== "flux");
  }

  slotOf(role: number): number {
    return this.shown.length + role;
  }

  condition(role: number, arm: Arm): Condition | undefined {
    return conditionOn(this.model, this.shown[role], arm);
  }

  /** A known function where a role's values lie, but on one axis at the coordinate `moved`. */
  placed(root: Expression, role: number, moved?: readonly [number, Expression]): Expression {
    return substitute(root, (leaf) => {
      const axis = AXES.findIndex((name) => leaf === variable(name));
      if (axis === moved?.[0]) return moved[1];
      return axis < 0 || axis === role ? undefined : armMeasure("middle", { axis, sign: 1 });
    });
  }

  momentum(equation: Equation, role: number): Expression {
    const [own, pressure] = [this.nameOf(role), this.nameOf(this.pressure)];
    const discrete = (term: Expression): Expression | undefined => {
      if (term === field(own)) return sample(this.slotOf(role));
      if (term === field(pressure, AXES[role])) return this.gradient(role);
      const twice = AXES.findIndex((axis) => term === field(own, axis + axis));
      if (twice >= 0) return this.diffusion(role, twice, ONE);
      if (term.kind !== "flux") return undefined;
      const parts = [...linearForm(term.inner)].map(([inner, factor]) => {
        if (inner === field(own, term.axis)) return this.diffusion(role, AXES.indexOf(term.axis), factor);
        const isGradient = inner === field(pressure) && term.axis === AXES[role] && !factor.varies;
        return isGradient ? multiply(factor, this.gradient(role)) : undefined;
      });
      return parts.every((part) => part !== undefined) ? sum(parts) : undefined;
    };
    const allowed = `laplacian(${own}) or div(nu*grad(${own})), d${AXES[role]}(${pressure}), a multiple of ${own} and a force`;
    return this.termwise(equation, role, discrete, `In Stokes' equations, dt(${own}) may have ${allowed}`);
  }

  continuity(equation: Equation): Expression {
    const roles = range(this.pressure);
    const slopes = roles.map((role) => field(this.nameOf(role), AXES[role]));
    const discrete = (term: Expression, factor: Expression): Expression | undefined => {
      const role = slopes.findIndex((slope) => slope === term);
      if (role < 0 || factor.varies) return undefined;
      const [lower, upper] = bothArms(role).map((arm) => {
        const steps = Math.max(0, arm.sign);
        return add(valueOf(this.slotOf(role), along(role, steps)), this.given(role, arm, steps));
      });
      return divide(subtract(upper, lower), spacing(role));
    };
    const form = `The constraint of Stokes' equations is ${slopes.map(format).join(" + ")} = a known function`;
    return this.termwise(equation, this.pressure, discrete, form);
  }

  /** The mean of the values around a node. On a side, a velocity follows its condition, and the pressure is extrapolated. */
  atNodes(role: number): Expression {
    const across = range(this.pressure).filter((axis) => axis !== role);
    const offsets = boxOffsets(this.pressure);
    const weightOf = (axis: number, step: number): Expression => {
      const [lower, upper] = bothArms(axis).map((arm) => this.isNear(arm, 0));
      return multiply(HALF, add(ONE, step ? subtract(upper, lower) : subtract(lower, upper)));
    };
    const mean = sum(
      offsets
        .filter((offset) => offset.every((step, axis) => step === 0 || (step < 0 && axis !== role)))
        .map((offset) =>
          across.reduce(
            (term, axis) => multiply(weightOf(axis, offset[axis]), term),
            valueOf(this.slotOf(role), offset),
          ),
        ),
    );
    if (role < this.pressure) {
      const rises = across.flatMap(bothArms).map((arm) => {
        const { kind, value } = this.condition(role, arm) ?? { value: ZERO };
        return kind === "flux" ? choose(this.isNear(arm, 0), multiply(multiply(HALF, spacing(arm.axis)), value)) : ZERO;
      });
      return sum([mean, ...rises]);
    }
    const pointsInward = (offset: Offset): Expression =>
      across.reduce((holds: Expression, axis) => {
        const [lower, upper] = bothArms(axis).map((arm) => this.isNear(arm, 0));
        return multiply(holds, [upper, subtract(ONE, add(lower, upper)), lower][offset[axis] + 1]);
      }, ONE);
    const inward = offsets
      .filter((offset) => !isHere(offset))
      .map((offset) => multiply(pointsInward(offset), valueOf(this.shown[role], offset)));
    return subtract(multiply(subtract(TWO, pointsInward(HERE)), mean), sum(inward));
  }

  private termwise(
    { rate, place }: Equation,
    role: number,
    discrete: (term: Expression, factor: Expression) => Expression | undefined,
    form: string,
  ): Expression {
    const terms = [...linearForm(rate)].map(([term, factor]) => {
      const value = term === ONE ? ONE : discrete(term, factor);
      if (value) return multiply(this.placed(factor, role), value);
      const what = term.kind === "call" ? "the nonlinear term" : "this term in";
      refuseUnsupported(`${form}, so ${what} ${format(term)} is not supported.`, place);
    });
    return sum(terms);
  }

  private gradient(role: number): Expression {
    const [lower, upper] = bothArms(role).map((arm) =>
      choose(
        this.isOpen(role, arm),
        this.onSide(this.pressure, arm),
        valueOf(this.slotOf(this.pressure), along(role, Math.min(0, arm.sign))),
      ),
    );
    return divide(subtract(upper, lower), this.width(role));
  }

  private diffusion(role: number, axis: number, viscosity: Expression): Expression {
    const slot = this.slotOf(role);
    const outflows = bothArms(axis).map((arm) => {
      const rise = sample(slot, along(axis, arm.sign));
      const [given, isFlux] = [this.onSide(role, arm), this.condition(role, arm)?.kind === "flux"];
      const toWall = divide(multiply(TWO, subtract(given, sample(slot))), spacing(axis));
      const slope =
        axis === role
          ? choose(this.isOpen(role, arm), given, divide(add(rise, this.given(role, arm, 1)), spacing(axis)))
          : choose(this.isNear(arm, Math.max(0, arm.sign)), isFlux ? given : toWall, divide(rise, spacing(axis)));
      const face =
        axis === role ? armMeasure("middle", arm) : arm.sign > 0 ? armMeasure("end", arm) : variable(AXES[axis]);
      return multiply(this.placed(viscosity, role, [axis, face]), slope);
    });
    return divide(sum(outflows), axis === role ? this.width(role) : spacing(axis));
  }

  /** Of a velocity's cell along its own axis. On an open side, that is half a cell. */
  private width(role: number): Expression {
    const open = sum(bothArms(role).map((arm) => this.isOpen(role, arm)));
    return multiply(spacing(role), subtract(ONE, multiply(HALF, open)));
  }

  /** The value that a side gives to the velocity through it, at the nodes that lie `steps` from it. */
  private given(role: number, arm: Arm, steps: number): Expression {
    return this.condition(role, arm)?.kind === "value" ? choose(this.isNear(arm, steps), this.onSide(role, arm)) : ZERO;
  }

  private onSide(role: number, arm: Arm): Expression {
    const { min, max } = this.model.axes[arm.axis];
    return this.placed(this.condition(role, arm)?.value ?? ZERO, role, [arm.axis, constant(arm.sign < 0 ? min : max)]);
  }

  private isOpen(role: number, arm: Arm): Expression {
    return this.condition(role, arm)?.kind === "flux" ? this.isNear(arm, 0) : ZERO;
  }

  /** 1 at the nodes that lie at most `steps` from a side. */
  private isNear({ axis, sign }: Arm, steps: number): Expression {
    const { name, min, max, periodic } = this.model.axes[axis];
    const distance = sign < 0 ? subtract(variable(name), constant(min)) : subtract(constant(max), variable(name));
    return periodic ? ZERO : apply("<", distance, multiply(constant(steps + 0.5), spacing(axis)));
  }

  private nameOf(role: number): string {
    return this.model.fields[this.shown[role]].name;
  }

  private checkSide(arm: Arm): void {
    const refuse = (code: ErrorCode, message: string, place = "boundary"): never => {
      throw new WaveRelaxError(code, message, place);
    };
    const side = sideName(this.model.axes[arm.axis].name, arm.sign);
    const mixed = this.shown.map((_, role) => this.condition(role, arm)).find((own) => own?.given ?? own?.covered);
    if (mixed)
      refuse(
        "unsupported",
        "In Stokes' equations, a field takes one kind of condition along a whole side. Its parts may differ in value.",
        mixed.place,
      );
    for (const role of range(this.pressure)) {
      const [name, condition] = [this.nameOf(role), this.condition(role, arm)];
      if (!condition)
        refuse("missing-boundary", `${name} has no condition on ${side}. Add one, such as "${name} = 0".`);
      else if (condition.potential ?? condition.value.varies & WITH_FIELD)
        refuse("unsupported", `In Stokes' equations, dn(${name}) must be a known function.`, condition.place);
    }
    const [normal, pressure] = [this.nameOf(arm.axis), this.nameOf(this.pressure)];
    const [isOpen, onPressure] = [this.condition(arm.axis, arm)?.kind === "flux", this.condition(this.pressure, arm)];
    if (isOpen && onPressure?.kind !== "value")
      refuse(
        "missing-boundary",
        `dn(${normal}) leaves ${side} open, so ${pressure} needs a value there, such as "${pressure} = 0".`,
      );
    if (!isOpen && onPressure)
      refuse(
        "invalid-problem",
        `${side} gives ${normal}, so it takes no condition on ${pressure}. An open side has "dn(${normal}) = 0" and "${pressure} = 0".`,
        onPressure.place,
      );
  }
}
