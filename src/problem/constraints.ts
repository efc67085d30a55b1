// Fields without a time derivative, and starts that are computed.
import { parameter, type Expression } from "../expression/tree.js";
import type { Equation, Model } from "./model.js";
import type { Problem } from "./problem.js";

/** An equation that has no field yet. */
export type Constraint = Pick<Equation, "place" | "rate" | "roots">;

/** Stands for the mass of an algebraic field. A `System` gives it the sign and size of the constraint's own diagonal. */
export const constraintUnit = (name: string): Expression => parameter(`unit of constraint ${name}`);

export const hasConstraints = ({ fields }: Model): boolean => fields.some(({ isAlgebraic }) => isAlgebraic);

/** Whether the values at the start are computed, so that `initial` is only a guess at them. */
export const isGuessed = ({ fields, startsSteady }: Model, field: number): boolean =>
  Boolean(startsSteady || fields[field].isAlgebraic);

/** For other parameters in the middle of a pass, which keeps the start that was found for it. */
export const withStartOf = ({ fields, arrays }: Model, model: Model): Model =>
  fields === model.fields ? model : { ...model, fields, arrays };

/** The problem as the readers of its time see it. A steady start changes the initial values, not the steps. */
export const withoutSteadyStart = (problem: Problem): Problem =>
  problem.time.startup === "steady" ? { ...problem, time: { ...problem.time, startup: undefined } } : problem;
