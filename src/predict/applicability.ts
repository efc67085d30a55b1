// Mode analysis holds where every node has the same equation at every time.
import { WaveRelaxError } from "../errors.js";
import { valueAt, type Column } from "../expression/evaluate.js";
import { ZERO } from "../expression/tree.js";
import { atPlace } from "../space/mesh.js";
import type { System } from "../space/system.js";

/** Weights that differ by less than this part of the largest are the same. */
const ROUNDING = 1e-9;

/** The solver may take the problem, but the analysis does not. */
export class Inapplicable extends WaveRelaxError {}

export function refuse(need: string, place: string): never {
  throw new Inapplicable("unsupported", `Mode analysis ${need}.`, place);
}

export function checkApplicable(system: System): void {
  const { model, equations, isLinear } = system;
  const { fields, axes, region, time, space, settings } = model;
  const [{ place }] = fields;
  if (axes.length === 0) refuse("needs a grid, and this problem has no domain", place);
  if (model.saddle)
    refuse("does not cover a system with a multiplier. splittingFactors gives its factors", "equations");
  if (model.matrices) refuse("needs a stencil on a grid, and here matrices couple the unknowns", place);
  if (model.delays)
    refuse(`does not cover ${model.delays[0].text}. delayBound bounds its error`, model.delays[0].place);
  if (time.adaptive) refuse('needs to know the steps. Give "time.steps"', "time.tolerance");
  if (space.scheme !== "differences" && space.scheme !== "elements")
    refuse(`needs a stencil on an even grid, which "${space.scheme}" does not have`, "space.scheme");
  if (region) refuse("needs the whole box, and this problem has a region", "region");
  if (time.isSecondOrder || fields.some(({ isHidden }) => isHidden))
    refuse("does not cover dtt, whose errors resonate instead of decaying", place);
  if (fields.some(({ isAlgebraic }) => isAlgebraic)) refuse("does not cover constraints", "equations");
  if (!isLinear) refuse("needs a linear problem, and this one has nonlinear terms", nonlinearPlace(system));
  if (fields.length > 1) refuse(`takes one field, and this problem has ${fields.length}`, "equations");
  if (equations[0].rest !== ZERO) refuse("needs constant coefficients, and here one varies with time", place);
  if (time.period === "unknown") refuse("does not cover the search for an unknown period", "time.period");
  const { name = "none" } = settings.acceleration ?? {};
  if (name !== "none" && name !== "chebyshev") {
    const reason = name === "krylov" ? "changes from one iteration to the next" : "coarsens time";
    refuse(`does not cover "${name}" acceleration, which ${reason}`, "solver.acceleration");
  }
  if (axes.some(({ cells }) => cells < 2)) refuse("needs at least 2 cells on each axis", "cells");
  checkUniform(system);
}

function nonlinearPlace({ model: { fields }, equations }: System): string {
  return fields.length === 1 ? fields[0].place : fields[equations.findIndex(({ rest }) => rest !== ZERO)].place;
}

function checkUniform({ mesh, stencils: [{ mass, massLinks = [], terms }], model }: System): void {
  const first = mesh.sides.indexOf(0);
  const groups: Column[][] = [[mass, ...massLinks.map(({ weight }) => weight)], terms.map(({ weight }) => weight)];
  for (const columns of groups) {
    const slack = ROUNDING * Math.max(...columns.map((column) => Math.abs(valueAt(column, first))));
    for (const column of columns) {
      if (typeof column === "number") continue;
      const node = column.findIndex((value, i) => !mesh.sides[i] && !(Math.abs(value - column[first]) <= slack));
      if (node < 0) continue;
      const [here, there] = [first, node].map((i) => atPlace(mesh.describe(i)));
      refuse(`needs constant coefficients, and those${here} differ from those${there}`, model.fields[0].place);
    }
  }
}
