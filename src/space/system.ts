import { brief, refuse } from "../errors.js";
import { partialDerivative } from "../expression/derivative.js";
import { bind, evaluate, valueAt, type Bindings, type Column } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import type { Operation } from "../expression/operations.js";
import { apply, divide, multiply, substitute, subtract, sum } from "../expression/simplify.js";
import { constant, IN_TIME, ONE, variable, ZERO, type Expression } from "../expression/tree.js";
import { onDemand } from "../on-demand.js";
import { constraintUnit, hasConstraints, isGuessed } from "../problem/constraints.js";
import { inPresent } from "../problem/present.js";
import { bindingsOf, type Condition, type Equation, type Model, type Placed } from "../problem/model.js";
import { givenValue } from "../problem/parts.js";
import type { Couplings } from "./couplings.js";
import { COLLOCATION, areLinear, isLinear, offsetOf, type DiscreteEquation } from "./differences.js";
import { FLOAT32_ROUNDING } from "./float32.js";
import { Grid, shortestStep } from "./grid.js";
import { armsOf, atPlace, conditionOn, Mesh, nodesWhere } from "./mesh.js";
import { discretise } from "./schemes.js";
import { stencilOn, type Stencil } from "./stencil.js";
import { massUnit, NEGLIGIBLE_DIFFUSIVITY, normalise, TIME_UNIT } from "./transport.js";

const CONSTRAINTS = onDemand(() => import("./constraints.js"));
const EXCESS_FLOW = onDemand(() => import("./saddle/excess-flow.js"));

/** A known function of position and time, at some nodes of the finest grid. */
export interface NodeData extends Placed {
  readonly field: number;
  readonly nodes: Uint32Array;
}

/** The semi-discrete system `mass * u' = F(u, t)` for one set of parameter values. */
export class System {
  readonly mesh: Mesh;
  readonly normalised: readonly Equation[];
  readonly equations: readonly DiscreteEquation[];
  readonly stencils: readonly Stencil[];
  readonly isLinear: boolean;
  /** Per field, the nodes at which it is unknown. */
  readonly freeNodes: readonly Uint32Array[];
  /** What each field's waveforms are stored relative to. */
  readonly offsets: readonly number[];
  private roundingGains: number[][] | undefined;
  private sides: NodeData[] | undefined;
  private readonly constants = new Map<string, number | Operation>();

  constructor(
    readonly model: Model,
    offsets?: readonly number[],
  ) {
    const { fields, axes, time } = model;
    const unit = time.meanStep ** (time.isSecondOrder ? 2 : 1);
    this.define(TIME_UNIT, unit);
    this.define(
      NEGLIGIBLE_DIFFUSIVITY,
      (1e-3 * Math.min(...axes.map(shortestStep)) ** 2) / (unit * time.levels.length),
    );
    const couplings =
      model.space.scheme === "chebyshev"
        ? COLLOCATION.now.collocationCouplings(model)
        : new Map([...(model.matrices ?? [])].map(([name, matrix]) => [name, { axis: 0, matrix }]));
    this.mesh = this.meshOn(Grid.finest(axes), undefined, couplings);
    this.freeNodes = this.mesh.free.map((free) => nodesWhere(free.length, (node) => free[node]));
    if (this.freeNodes.some((nodes) => nodes.length === 0))
      refuse("No node to solve for lies in the region. Check the condition, or use more cells.", "region");

    if (model.saddle?.shown) this.constants.set(...EXCESS_FLOW.now.excessFlow(model, this.mesh));
    this.normalised = fields.map(normalise);
    this.offsets = fields.map(({ name, initial, velocity }, field) => {
      if (velocity) this.extremes(velocity, field);
      const [least, most] = this.extremes(initial, field);
      // Of the initial values, the one nearest to zero, if they all lie close to it.
      const nearest = Math.max(least, Math.min(most, 0));
      // The past is read as it is stored.
      const isNear = Math.abs(nearest) >= most - least && !model.delays && !model.saddle && !isGuessed(model, field);
      const offset = offsets?.[field] ?? (isNear ? nearest : 0);
      this.define(offsetOf(name), offset);
      return offset;
    });
    fields.forEach(({ name, isAlgebraic }, field) => {
      if (!isAlgebraic || model.saddle) return;
      this.define(constraintUnit(name), 1);
      this.define(constraintUnit(name), CONSTRAINTS.now.unitOf(this, field));
    });
    this.normalised.forEach((equation, field) => this.defineMassUnit(equation, field));
    this.equations = this.normalised.map((equation) => discretise(model, equation, model.convection));
    this.stencils = this.equations.map((equation) => stencilOn(this.mesh, equation));
    this.isLinear = areLinear(this.equations) && (model.delays ?? []).every(({ integrand }) => isLinear(integrand));
  }

  /** Its equation has more than a stencil and a source. A saddle-point system does, but is known to be linear and stable. */
  mayMagnifyErrors(field: number): boolean {
    return !this.model.saddle && this.equations[field].rest !== ZERO;
  }

  /** Per field, the rounding that its constraint passes on to it from stored values of these sizes. */
  inheritedRounding(sizes: readonly number[]): number[] {
    const { model, offsets, isLinear } = this;
    const gains = (this.roundingGains ??= hasConstraints(model) ? CONSTRAINTS.now.roundingGains(this) : []);
    const own = sizes.map((size, f) => FLOAT32_ROUNDING * (size + (isLinear ? 0 : Math.abs(offsets[f]))));
    const passedOn = (errors: readonly number[]): number[] =>
      errors.map((_, f) => (gains[f] ?? []).reduce((total, gain, g) => total + gain * errors[g], 0));
    // One constraint may feed another.
    return passedOn(passedOn(own).map((error, f) => Math.max(error, own[f])));
  }

  meshOn(grid: Grid, covered?: readonly (Uint8Array | undefined)[], couplings?: Couplings): Mesh {
    const given = bindingsOf(this.model);
    return new Mesh(
      this.model,
      grid,
      { get: (name) => this.constants.get(name) ?? given.get(name) },
      covered,
      couplings,
    );
  }

  /** A function of position alone: the fields as they start, their derivatives zero, and by default the middle of the span. */
  frozen(root: Expression, t = this.model.time.levels[this.model.time.levels.length >> 1]): Expression {
    const { fields, time } = this.model;
    const at = (value: Expression, moment: number): Expression =>
      substitute(value, (leaf) => (leaf === variable("t") ? constant(moment) : undefined));
    const start = new Map(fields.map(({ name, initial }) => [name, initial.value]));
    return substitute(at(inPresent(this.model, root), t), (leaf) =>
      leaf.kind === "flux" || leaf.kind === "gather"
        ? ZERO
        : leaf.kind !== "field"
          ? undefined
          : leaf.by
            ? ZERO
            : at(start.get(leaf.name) ?? ZERO, time.levels[0]),
    );
  }

  estimate(root: Expression, mesh: Mesh, t?: number): Column {
    return evaluate(this.frozen(root, t), mesh.geometry, mesh.grid.count);
  }

  /** A function on a field's unknown nodes, as waveforms store it. */
  stored(field: number, { value, place }: Placed, nodes = this.freeNodes[field]): NodeData {
    return { field, nodes, place, value: subtract(value, offsetOf(this.model.fields[field].name)) };
  }

  /** The history at the start, as a function of the times that `initialTime` gives. */
  initialValues(): NodeData[] {
    const { fields, time } = this.model;
    const start = constant(time.levels[0]);
    const atStart = (value: Expression): Expression =>
      substitute(value, (leaf) => (leaf === variable("t") ? start : undefined));
    const within = fields.map(({ initial, velocity }, f) => {
      if (!velocity || time.hasHistory) return this.stored(f, initial);
      const change = multiply(subtract(variable("t"), start), atStart(velocity.value));
      return this.stored(f, { ...initial, value: sum([atStart(initial.value), change]) });
    });
    if (!time.hasHistory && !time.isSecondOrder) return within;
    // Through a mass matrix, the first steps also feel how the given values were changing.
    const moving = this.boundaryValues().filter(
      ({ field, value }) => this.equations[field].massLinks && value.varies & IN_TIME,
    );
    const linearised = (value: Expression): Expression => {
      const slope = apply("finiteOrZero", atStart(partialDerivative(value, variable("t"))));
      return sum([atStart(value), multiply(subtract(variable("t"), start), slope)]);
    };
    return [...within, ...moving.map((data) => (time.hasHistory ? data : { ...data, value: linearised(data.value) }))];
  }

  /** Each field's stored values by node: the boundary values at a time, and `interior` at `interiorTime`. */
  stateWith(t: number, interior: readonly NodeData[] = [], interiorTime = t): Float64Array[] {
    const state = this.offsets.map(() => new Float64Array(this.mesh.grid.count));
    for (const data of (this.sides ??= this.boundaryValues())) this.fill(state, data, t);
    for (const data of interior) this.fill(state, data, interiorTime);
    return state;
  }

  startingState(): Float64Array[] {
    const { fields, time } = this.model;
    return this.stateWith(
      time.levels[0],
      fields.map(({ initial }, f) => this.stored(f, initial)),
    );
  }

  fill(state: readonly Float64Array[], data: NodeData, t: number): void {
    const values = this.valuesOf(data, t);
    data.nodes.forEach((node, i) => (state[data.field][node] = valueAt(values, i)));
  }

  sources(): NodeData[] {
    return this.equations.map(({ source }, field) => ({
      field,
      nodes: this.freeNodes[field],
      value: source,
      place: this.model.fields[field].place,
    }));
  }

  /** The values that sides give. Where sides meet, their mean. */
  boundaryValues(): NodeData[] {
    const { geometry, grid } = this.mesh;
    const arms = armsOf(this.model);
    return this.model.fields.flatMap((_, field) => {
      const given = this.mesh.givingSides(field);
      const nodesBySides = new Map<number, number[]>();
      for (const node of nodesWhere(grid.count, (node) => given[node] && geometry.inside[node])) {
        const bits = given[node];
        nodesBySides
          .set(bits, nodesBySides.get(bits) ?? [])
          .get(bits)
          ?.push(node);
      }
      const groups = new Map<Expression, { place: string; nodes: number[] }>();
      for (const [bits, nodes] of nodesBySides) {
        const conditions = arms
          .filter((_, i) => bits & (1 << i))
          .map((arm) => conditionOn(this.model, field, arm) as Condition);
        const values = conditions.map(givenValue);
        const value = new Set(values).size === 1 ? values[0] : divide(sum(values), constant(values.length));
        const earlier = groups.get(value);
        groups.set(value, {
          place: earlier?.place ?? conditions[0].place,
          nodes: (earlier?.nodes ?? []).concat(nodes),
        });
      }
      return [...groups].map(([value, { place, nodes }]) =>
        this.stored(field, { value, place }, Uint32Array.from(nodes)),
      );
    });
  }

  /** The values at the data's nodes, in their order. */
  valuesOf({ value, nodes }: NodeData, t: number): Column {
    return evaluate(value, bind(this.mesh.geometry.at(nodes), { t }), nodes.length);
  }

  /** The least and greatest value at the start, over a field's unknown nodes. All must be finite, unless `lenient`. */
  extremes({ value, place }: Placed, field: number, lenient = false): [number, number] {
    const values = evaluate(value, this.atStart(), this.mesh.grid.count);
    let [least, most] = [Infinity, -Infinity];
    for (const node of typeof values === "number" ? this.freeNodes[field].subarray(0, 1) : this.freeNodes[field]) {
      const here = valueAt(values, node);
      if (!Number.isFinite(here)) {
        if (lenient) continue;
        const message = `${format(value)} is ${brief(here)}${atPlace(this.mesh.describe(node))}. It must be finite at every node.`;
        refuse(message, place);
      }
      least = Math.min(least, here);
      most = Math.max(most, here);
    }
    return [least, most];
  }

  private atStart(): Bindings {
    return bind(this.mesh.geometry, { t: this.model.time.levels[0] });
  }

  private defineMassUnit({ name, mass }: Equation, field: number): void {
    this.define(massUnit(name), 1);
    if (mass === ONE) return;
    const values = evaluate(mass, this.mesh.geometry, this.mesh.grid.count);
    this.define(
      massUnit(name),
      this.freeNodes[field].reduce((most, node) => Math.max(most, valueAt(values, node) || 0), 0),
    );
  }

  private define(name: Expression, value: number): void {
    this.constants.set(format(name), value);
  }
}
