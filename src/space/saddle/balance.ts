// The data g of a constraint Bᵀ·x = g. If the pressure's constant is free, the rows sum to zero, and so must g.
import { brief, refuse } from "../../errors.js";
import { largest, valueAt } from "../../expression/evaluate.js";
import { ZERO } from "../../expression/tree.js";
import { range } from "../grid.js";
import { Rates, rateTrees } from "../rates.js";
import type { Blocks } from "./blocks.js";

const TIME_SAMPLES = 12;
/** Of the sum of the sizes of the data: at the same time, and when they are largest. */
const [IMBALANCE, ROUNDING] = [1e-7, 1e-13];

export function constraintData({ system, pressures, constraintScales }: Blocks): (t: number) => Float64Array {
  const { fields } = system.model;
  const rates = new Rates(
    system,
    rateTrees(system).map((tree, f) => (fields[f].isMultiplier ? tree : ZERO)),
  );
  const rest = fields.map(() => new Float64Array(system.mesh.grid.count));
  return (t) => {
    const columns = rates.at(rest, t);
    return constraintScales.map((scale, row) => scale * valueAt(columns[pressures.fields[row]], pressures.nodes[row]));
  };
}

/** The data at the one of some scattered times where they are largest. */
export function largestData(blocks: Blocks): Float64Array {
  const { levels } = blocks.system.model.time;
  const [dataAt, last] = [constraintData(blocks), levels.length - 1];
  let found: Float64Array = new Float64Array(blocks.constraintScales.length);
  for (const i of range(TIME_SAMPLES + 1)) {
    const data = dataAt(levels[i < TIME_SAMPLES ? Math.round(last * ((0.618034 * i) % 1)) : last]);
    if (largest(data) > largest(found) && largest(data) < Infinity) found = data;
  }
  return found;
}

/** Throws at a time when the data do not sum to zero. A staggered grid sees to that itself. */
export function balanceCheck(blocks: Blocks): ((t: number) => void) | undefined {
  const { model } = blocks.system;
  if (!blocks.floats || model.saddle?.shown) return undefined;
  const sumOf = (values: Float64Array): number => values.reduce((a, b) => a + b);
  const [dataAt, floor] = [constraintData(blocks), ROUNDING * sumOf(largestData(blocks).map(Math.abs))];
  const { name, place } = model.fields[blocks.pressures.fields[0]];
  return (t) => {
    const data = dataAt(t);
    const [net, total] = [Math.abs(sumOf(data)), sumOf(data.map(Math.abs))];
    if (!(net > IMBALANCE * total + floor)) return;
    const message =
      `The flow that this constraint gives does not sum to zero at t = ${brief(t)}: ${Number(((100 * net) / total).toPrecision(2))}% of it is left over. ` +
      `A constant ${name} has no effect, so the constraint's rows sum to zero, and its right side must too.`;
    refuse(message, place);
  };
}
