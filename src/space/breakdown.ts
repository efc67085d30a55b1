// Why a step has no solution. The GPU leaves only overflow and NaN, spread over the whole grid. So the host follows
// the likeliest nodes from the last finished level, in float64 and with steps that shrink as the trouble nears.
import { valueAt } from "../expression/evaluate.js";
import { nodesWhere } from "./mesh.js";
import { gamma } from "../expression/special.js";
import { ordersOf } from "../problem/fractional.js";
import { LocalRates } from "./local-rates.js";
import { Rates } from "./rates.js";
import type { System } from "./system.js";

/** How many nodes are followed for each field and each way of being extreme. */
const CANDIDATES = 12;
const MOST_STEPS = 800;
/** A step may change a rate by this part of it. */
const GENTLE = 0.25;
/** Relative to the step that failed. */
const SHORTEST_STEP = 1e-9;
/** A rate that has grown this much by then is growing without bound. */
const SURGE = 1e3;

/** A node whose equations cannot be followed past a time. */
export interface DeadEnd {
  readonly node: number;
  readonly t: number;
  /** The field whose rate is out of bounds. */
  readonly field: number;
  /** Every field's stored value there, or just beyond, if that is where a rate is not finite. */
  readonly values: readonly number[];
}

/** The earliest dead end up to the time `horizon`, from `state` at the start of the step `[from, to]`. */
export function findDeadEnd(
  system: System,
  state: readonly Float64Array[],
  [from, to]: readonly [number, number],
  horizon: number,
): DeadEnd | undefined {
  const { meanStep } = system.model.time;
  const nodes = candidatesOf(system, state, to);
  const local = new LocalRates(system, nodes, state, from);
  // Without its memory, a step of a fractional derivative is backward Euler on a step of this many times its length.
  const paces = ordersOf(system.model).map((order) =>
    order < 1 ? gamma(2 - order) * ((to - from) / meanStep) ** (order - 1) : 1,
  );
  // Whatever the equations do at later times has no part in this failure.
  const ratesAt = (values: Float64Array[], t: Float64Array): Float64Array[] =>
    local
      .at(
        values,
        t.map((time) => Math.min(time, to)),
      )
      .map((rates, f) => rates.map((rate) => paces[f] * rate));
  const values = state.map((field) => Float64Array.from(nodes, (node) => field[node]));
  const slowRates = values.map((own) => (1e-2 * Math.max(...own.map(Math.abs)) * meanStep) / (to - from) || 1e-300);
  const times = new Float64Array(nodes.length).fill(from);
  const initial = ratesAt(values, times);
  const steps = new Float64Array(nodes.length).fill((to - from) / 16);
  let found: DeadEnd | undefined;

  for (let count = 0; count < MOST_STEPS && times.some((t) => t < horizon); count++) {
    const rates = ratesAt(values, times);
    const trials = values.map((own, f) => own.map((value, i) => value + (rates[f][i] * steps[i]) / meanStep || 0));
    const later = ratesAt(
      trials,
      times.map((t, i) => t + steps[i]),
    );
    nodes.forEach((node, i) => {
      if (times[i] >= horizon) return;
      const jumps = rates.map((own, f) => Math.abs(later[f][i] - own[i]) / Math.max(Math.abs(own[i]), slowRates[f]));
      const field = jumps.findIndex((jump) => !(jump <= GENTLE));
      if (field < 0) {
        values.forEach((own, f) => (own[i] += ((rates[f][i] + later[f][i]) * steps[i]) / (2 * meanStep)));
        times[i] += steps[i];
        steps[i] = Math.min(1.3 * steps[i], (to - from) / 4);
      } else if (steps[i] > SHORTEST_STEP * (to - from)) {
        steps[i] /= 2;
      } else if (Math.abs(later[field][i]) < SURGE * Math.max(Math.abs(initial[field][i]), slowRates[field])) {
        // Only a jump, as an if() makes.
        values.forEach((own, f) => (own[i] = trials[f][i]));
        times[i] += steps[i];
      } else {
        const ends = Number.isFinite(rates[field][i]) ? trials : values;
        found = { node, t: times[i] + steps[i], field, values: ends.map((own) => own[i]) };
        horizon = times[i];
      }
    });
  }
  return found;
}

/** The nodes with the highest and lowest values and rates, and some whose rate is not finite. */
function candidatesOf(system: System, state: readonly Float64Array[], t: number): Uint32Array {
  const rates = new Rates(system).at(state, t);
  const chosen = system.freeNodes.flatMap((free, f) => {
    const rate = (node: number): number => valueAt(rates[f], node) / valueAt(system.stencils[f].mass, node);
    const broken = nodesWhere(free.length, (i) => !Number.isFinite(rate(free[i]))).subarray(0, CANDIDATES);
    const ends = [state[f], new Float64Array(state[f].length).map((_, node) => rate(node) || 0)].flatMap((key) => {
      const sorted = free.toSorted((a, b) => key[a] - key[b]);
      return [...sorted.subarray(0, CANDIDATES), ...sorted.subarray(-CANDIDATES)];
    });
    return [...broken.map((i) => free[i]), ...ends];
  });
  return Uint32Array.from(new Set(chosen));
}
