// A problem after reading and checking: trees in place of text, and every default filled in.
import type { Bindings } from "../expression/evaluate.js";
import type { Lookup, Operation } from "../expression/operations.js";
import type { Axis, Expression } from "../expression/tree.js";
import type {
  AccelerationOptions,
  CouplingOptions,
  MethodName,
  MethodOptions,
  Scheme,
  SideName,
  SolverSettings,
  SpaceOptions,
  Subdomain,
} from "./problem.js";
import type { Matrix, Shapes } from "./matrix.js";
import { takes } from "./methods.js";
import type { Root } from "./roots.js";

export interface AxisModel {
  readonly name: Axis;
  readonly min: number;
  readonly max: number;
  readonly cells: number;
  readonly periodic: boolean;
  /** On the y axis of a skewed grid: how far the nodes move in x per unit of y. The x axis is that of the first row. */
  readonly shear?: number;
  /** The nodes are Chebyshev's, under the map with this parameter. */
  readonly alpha?: number;
  /** The nodes of an uneven axis, as they were given. With another count of `cells`, they are interpolated. */
  readonly positions?: Float64Array;
}

export type ElementName = NonNullable<SpaceOptions["element"]>;

export interface SpaceModel {
  readonly scheme: NonNullable<SpaceOptions["scheme"]>;
  /** Given exactly if the scheme is "elements". */
  readonly element?: ElementName;
  /** As the problem gives them. The axes already have the shape that follows. */
  readonly angles?: readonly number[];
  readonly alpha?: number;
}

/** A tree and the key that it came from, for messages. */
export interface Placed {
  readonly value: Expression;
  readonly place: string;
}

/** `u = value` or `dn(u) = value`. */
export interface Condition extends Placed {
  readonly kind: "value" | "flux";
  /** Of a flux: `value` is not dn(u), but the normal part of sg(u, potential). */
  readonly potential?: Expression;
  /** Of a flux: nonzero on the parts of the side where `value` is the field's value instead. */
  readonly given?: Expression;
  /** Nonzero where the side has a condition at all, if it has only parts. */
  readonly covered?: Expression;
  /** Each "where" that it was put together from. */
  readonly parts?: readonly Placed[];
}

/** An entry of "output.integrals": over the domain or a side, or over the part of that where `part` holds. */
export interface Integral extends Placed {
  readonly name: string;
  readonly side?: { readonly axis: number; readonly sign: number };
  readonly part?: Placed;
}

export type Edge = SideName | "region";

export interface MassMatrix {
  readonly matrix: string;
  readonly factor: Expression;
}

/** `mass * dt(name) = rate`, or with dtt if the formula is for that. */
export interface Equation {
  readonly name: string;
  readonly place: string;
  readonly mass: Expression;
  /** The equation is `0 = rate`. `mass` then only gives it a sign and a scale, here and in stencils, and is no inertia. */
  readonly isAlgebraic?: boolean;
  /** Of an algebraic field: its constraint does not contain it, so the index is above 1. */
  readonly isMultiplier?: boolean;
  /** The δ of a Caputo derivative dt(name, δ), which may use parameters. */
  readonly order?: Expression;
  readonly rate: Expression;
  /** The left side also has these multiples of matrices, less their diagonals, times dt(name). */
  readonly massMatrices?: readonly MassMatrix[];
  readonly roots: readonly Root[];
}

export interface FieldModel extends Equation {
  readonly conditions: ReadonlyMap<Edge, Condition>;
  readonly initial: Placed;
  /** With a three-level formula: dt at the start. */
  readonly velocity?: Placed;
  /** It stands for a velocity, or lies on a staggered grid, and is no part of the result. Such fields come last. */
  readonly isHidden?: boolean;
  /** A condition on the node, if the field does not exist at all of them. Its waveforms are zero at the others. */
  readonly within?: Expression;
  /** With matrices, its number of rows, if another field has more. */
  readonly length?: number;
  /** Of a field on a staggered grid: the name of its values at the nodes. */
  readonly shownAs?: string;
  readonly exact?: Placed;
  /** The first iterate, if the problem gives one. */
  readonly start?: Placed;
}

/** A field's value at a time, and on each axis at `shift`, counted from the node or, if `isAbsolute`, from zero. */
export interface Recollection {
  readonly leaf: Expression;
  readonly field: string;
  readonly time: Expression;
  /** Empty for the node itself. */
  readonly places: readonly { readonly shift: Expression; readonly isAbsolute: boolean }[];
}

/** A delayed value or an integral. In the equations, `leaf` stands for it. */
export interface DelayTerm {
  readonly leaf: Expression;
  readonly text: string;
  readonly place: string;
  /** A tree in the leaves of `reads`, position, t and the integral's variable. */
  readonly integrand: Expression;
  readonly reads: readonly Recollection[];
  readonly ends?: readonly [Expression, Expression];
  /** Its value if the fields had always been, all around, as they are here and now. */
  readonly present: Expression;
}

/** In units of time: the shortest and longest delay, and how far before the start the past is read. */
export interface Reach {
  readonly shortest: number;
  readonly longest: number;
  readonly beforeStart: number;
}

/** Steps that are chosen during the solve. */
export interface AdaptiveModel {
  readonly relative: number;
  readonly absolute?: number;
  /** The times that steps must hit, both ends of the span included. */
  readonly stops: Float64Array;
  /** If given, the result holds each n-th step. Otherwise it holds the stops. */
  readonly every?: number;
}

export interface TimeModel {
  readonly levels: Float64Array;
  readonly even: boolean;
  /** Kernels count time in this unit, so that their numbers do not depend on the user's units. */
  readonly meanStep: number;
  readonly scheme: Scheme;
  /** How many earlier levels a step uses. */
  readonly order: number;
  /** The formula is for dtt. */
  readonly isSecondOrder: boolean;
  /** The weights of F at the new level and those before it. */
  readonly rateWeights: readonly number[];
  /** Back values come from `initial`, so the formula needs no start. */
  readonly hasHistory: boolean;
  /** The levels span one period. If that is unknown, they are those of a trial, which is an initial-value problem. */
  readonly period?: "known" | "unknown";
  /** The period or its guess, which may use parameters. */
  readonly length?: Expression;
  /** How far back the delays and integrals look, if there are any. */
  readonly reach?: Reach;
  /** The levels that the result holds, ascending. */
  readonly kept: Uint32Array;
  /** With this, `levels` are no steps, but an even scale for positions in the span, and `kept` has only its ends. */
  readonly adaptive?: AdaptiveModel;
  /** How many levels a predictor or an error estimate reaches back, if further than the formula. */
  readonly depth?: number;
}

export interface Settings extends Omit<SolverSettings, "method" | "acceleration" | "tolerance"> {
  readonly method: MethodOptions;
  /** The methods that use all the options that are given. */
  readonly candidates: readonly MethodName[];
  /** Without one, the driver turns to Krylov's if multigrid needs it. */
  readonly acceleration?: AccelerationOptions;
  /** What the iteration in float32 aims for. */
  readonly tolerance: number;
  /** The problem's tolerance, if it is beyond float32 and so calls for refinement. */
  readonly refinedTolerance?: number;
  /** The tolerance is to come from an estimate of the discretisation error. `tolerance` serves if there is none. */
  readonly matchesDiscretization: boolean;
  /** Windows are iterated until they converge, not a given number of times. */
  readonly isChecked: boolean;
}

export interface Part {
  readonly place: string;
  readonly given: Subdomain;
  /** The part alone, with no flux through the sides that it shares. Its own scheme does not count. */
  readonly model: Model;
  readonly scheme: Scheme;
  readonly isWave: boolean;
  /** If it has neighbours: what multiplies, in its rate, the divergence of the flux that they share. */
  readonly factor?: Expression;
}

export interface Division {
  readonly parts: readonly Part[];
  /** The nodes of the result. */
  readonly x: Float64Array;
  readonly coupling: CouplingOptions;
  /** The problem names no subdomains, and is one part. */
  readonly isWhole: boolean;
  /** If given, a part keeps each n-th of its own levels. Otherwise it keeps the times of the result. */
  readonly every?: number;
}

export interface Model {
  /** With subdomains. The rest of the model then only describes the result. */
  readonly division?: Division;
  readonly fields: readonly FieldModel[];
  readonly axes: readonly AxisModel[];
  readonly space: SpaceModel;
  readonly region?: Expression;
  readonly convection: "auto" | "central" | "upwind";
  readonly parameters: ReadonlyMap<string, number>;
  readonly arrays: ReadonlyMap<Lookup, Operation>;
  /** If there are any, the one axis counts their rows. */
  readonly matrices?: ReadonlyMap<string, Matrix>;
  readonly shapes?: Shapes;
  /**
   * Of a system with multipliers. On a staggered grid, `shown` has the fields that are the velocity's components and the
   * pressure at the nodes. The hidden fields follow in the same order.
   */
  readonly saddle?: { readonly shown?: readonly number[] };
  /** The fields that are the components of a velocity along x and y. */
  readonly arrows?: readonly [number, number];
  readonly delays?: readonly DelayTerm[];
  readonly integrals?: readonly Integral[];
  /** `initial` is a guess at the steady state, which the solution starts from. */
  readonly startsSteady?: boolean;
  readonly time: TimeModel;
  readonly settings: Settings;
}

export function bindingsOf({ parameters, arrays }: Model): Bindings {
  return { get: (name) => parameters.get(name) ?? arrays.get(name as Lookup) };
}

export const sideName = (axis: Axis, sign: number): SideName => `${axis}${sign < 0 ? "min" : "max"}`;

/** The names of the result's fields. */
export const shownFields = ({ fields }: Model): string[] =>
  fields.filter(({ isHidden }) => !isHidden).map(({ name }) => name);

export const takesOwnSteps = ({ settings }: Model): boolean => takes(settings.candidates[0], "own steps");

/** How far the row of nodes at `y` lies to the right of the first row. */
export const shiftAt = (axes: readonly AxisModel[], y: number): number =>
  axes[1]?.shear ? axes[1].shear * (y - axes[1].min) : 0;
