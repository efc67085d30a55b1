// What flows into a closed box must flow out. Sampled at the faces of a grid, it does so only to second order, and then the
// discrete equations would have no solution. So inflow and outflow are scaled by the part that is left over, if that is the grid's fault.
import { brief, refuse } from "../../errors.js";
import { bind, evaluate, valueAt, type Column } from "../../expression/evaluate.js";
import { coefficientOf, linearForm } from "../../expression/linear.js";
import { multiply } from "../../expression/simplify.js";
import { constant, field, IN_TIME, ONE, ZERO, type Expression } from "../../expression/tree.js";
import { bindingsOf, type Model } from "../../problem/model.js";
import type { Arm } from "../geometry.js";
import { armsOf, nodesWhere, type Mesh } from "../mesh.js";
import { EXCESS_FLOW, StaggeredGrid } from "./staggered.js";

/** Of inflow plus outflow: what the data may leave over, and what the grid may. */
const [DATA_EXCESS, GRID_EXCESS] = [1e-3, 0.25];
/** Of the largest value that the data's expressions take anywhere: below this, a flow is rounding. */
const ROUNDING = 1e-10;
/** Points along each axis of a fine sum over one, two or three axes. */
const FINE_POINTS = [4096, 192, 32];
const MOST_REMEMBERED = 4096;

/** A term of the balance: what flows through a side, or out of sources. */
interface Flow {
  readonly density: Expression;
  readonly side?: Arm;
}

/** `EXCESS_FLOW` and its function. It throws at a time when the data do not balance. */
export function excessFlow(model: Model, mesh: Mesh): [string, (t: number) => number] {
  const grid = new StaggeredGrid(model);
  const slot = grid.slotOf(grid.pressure);
  const constraint = model.fields[slot];
  const source = coefficientOf(linearForm(grid.continuity(constraint)), ONE);
  const form = linearForm(constraint.rate);
  const flows: Flow[] = [
    { density: coefficientOf(form, ONE) },
    ...armsOf(model).map((side) => {
      const factor = coefficientOf(form, field(model.fields[grid.shown[side.axis]].name, model.axes[side.axis].name));
      const value = grid.condition(side.axis, side)?.value ?? ZERO;
      return { density: multiply(multiply(constant(side.sign), factor), value), side };
    }),
  ].filter(({ density }) => density !== ZERO);
  const touchesSide = (node: number): boolean =>
    model.axes.some(({ cells }, a) => [0, cells - 1].includes(mesh.grid.indexOn(a, node)));
  const nodes = nodesWhere(mesh.grid.count, (node) => mesh.free[slot][node] && (form.has(ONE) || touchesSide(node)));
  const bindings = mesh.geometry.at(nodes);
  const cell = model.axes.reduce((volume, { min, max, cells }) => (volume * (max - min)) / cells, 1);
  const known = new Map<number, number>();
  let floor: number | undefined;

  const excessAt = (t: number): number => {
    if (known.has(t)) return known.get(t) as number;
    if (known.size === MOST_REMEMBERED) known.clear();
    const { net, total } = sumsOf(evaluate(source, bind(bindings, { t }), nodes.length), nodes.length);
    const excess = net / total || 0;
    if (Math.abs(excess) > DATA_EXCESS && total * cell > (floor ??= roundingOf(model, flows)))
      checkExcess(model, flows, t, excess);
    return known.set(t, excess).get(t) as number;
  };
  return [EXCESS_FLOW, excessAt];
}

function checkExcess(model: Model, flows: readonly Flow[], t: number, excess: number): void {
  let [net, total, doubt] = [0, 0, 0];
  for (const flow of flows) {
    const axes = model.axes.length - Number(flow.side !== undefined);
    const sums = integrated(model, flow, FINE_POINTS[axes - 1], t);
    [net, total, doubt] = [net + sums.net, total + sums.total, doubt + sums.variation / 2];
  }
  const when = flows.some(({ density }) => density.varies & IN_TIME) ? ` at t = ${brief(t)}` : "";
  if (Math.abs(net) > DATA_EXCESS * total + doubt) {
    const [less, more] = [-1, 1].map((sign) => Number(((total + sign * Math.abs(net)) / 2).toPrecision(4)));
    const message =
      `The flow through the sides${flows[0].side ? "" : " and from sources"} does not sum to zero${when}: ` +
      `${more} goes one way and ${less} the other, and the fluid cannot be compressed. ` +
      'Balance them, or leave a side open, as with "dn(u) = 0" and "p = 0".';
    refuse(message, "boundary");
  }
  if (Math.abs(excess) > GRID_EXCESS) {
    const message = `On this grid, the flow through the sides does not sum to zero${when}: the cells are too coarse for its profile. Use more.`;
    refuse(message, "cells");
  }
}

/** sin(pi*x) is not quite zero on a side, and sin(pi*t) not at a time. Their size shows elsewhere. */
function roundingOf(model: Model, flows: readonly Flow[]): number {
  const { levels } = model.time;
  const sizes = [0.113, 0.382, 0.707, 0.941].flatMap((part) =>
    flows.map(({ density, side }) => {
      const t = levels[0] + part * (levels[levels.length - 1] - levels[0]);
      const depth = side ? model.axes[side.axis].max - model.axes[side.axis].min : 1;
      return integrated(model, { density }, 7, t).total / depth;
    }),
  );
  return ROUNDING * Math.max(0, ...sizes.filter(Number.isFinite));
}

/** By the midpoint rule. */
function integrated(model: Model, { density, side }: Flow, points: number, t: number): ReturnType<typeof sumsOf> {
  let [count, weight] = [1, 1];
  const strides = model.axes.map(({ min, max }, a) => {
    if (a === side?.axis) return 0;
    weight *= (max - min) / points;
    return (count *= points) / points;
  });
  const positions = model.axes.map(({ name, min, max }, a) => {
    const at = (_: number, i: number): number =>
      min + ((max - min) * ((Math.floor(i / strides[a]) % points) + 0.5)) / points;
    return [name, strides[a] ? new Float64Array(count).map(at) : side && side.sign < 0 ? min : max];
  });
  const bindings = bind(bindingsOf(model), { t, ...Object.fromEntries(positions) });
  return sumsOf(evaluate(multiply(constant(weight), density), bindings, count), count, strides.filter(Boolean), points);
}

/** `variation` adds up the differences between neighbours, and so bounds what jumps do to the sum. */
function sumsOf(
  values: Column,
  count: number,
  strides: readonly number[] = [],
  points = 0,
): Record<"net" | "total" | "variation", number> {
  let [net, total, variation] = [0, 0, 0];
  for (let i = 0; i < count; i++) {
    net += valueAt(values, i);
    total += Math.abs(valueAt(values, i));
    for (const stride of strides)
      if (Math.floor(i / stride) % points > 0) variation += Math.abs(valueAt(values, i) - valueAt(values, i - stride));
  }
  return { net, total, variation };
}
