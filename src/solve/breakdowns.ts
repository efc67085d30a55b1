// Finds where a solution ends: the node, the time and the term that blow up or have no value.
import { brief } from "../errors.js";
import { singularTerm, undefinedTerm } from "../expression/blame.js";
import { bind, evaluateOnce, valueAt, type Bindings } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import { divide } from "../expression/simplify.js";
import { field, fieldsIn, ONE, type Call } from "../expression/tree.js";
import { valuesByNode } from "../gpu/frames.js";
import { hasConstraints } from "../problem/constraints.js";
import { inPresent } from "../problem/present.js";
import type { Placed } from "../problem/model.js";
import { findDeadEnd, type DeadEnd } from "../space/breakdown.js";
import { along } from "../space/grid.js";
import { armsOf, atPlace, conditionOn } from "../space/mesh.js";
import type { System } from "../space/system.js";
import type { TimeWindow } from "../time/schedule.js";
import type { NegativeRoot } from "./roots.js";
import { Breakdown, type Whereabouts } from "./solve-error.js";
import type { Workspace } from "./workspace.js";

/** An implicit formula loses its root some steps before the solution ends: four for u' = u² with backward Euler. */
const STEPS_TO_BLOW_UP = 16;
const STEPS_TO_DOMAIN_END = 4;
/** A field this large has simply grown out of range. */
const HUGE = 1e20;

/** The last finished level, by field and node, and the step after it. */
interface Brink {
  readonly system: System;
  readonly state: readonly Float64Array[];
  readonly step: readonly [number, number];
}

/** Of a window that failed. The equations are only followed on from a single step. */
export async function breakdownIn(window: TimeWindow, workspace: Workspace): Promise<Breakdown | undefined> {
  const isStep = window.steps === 1 && !window.closes;
  return (
    faultInData(window, workspace.system) ?? (isStep ? breakdownAfter(await brinkOf(window, workspace)) : undefined)
  );
}

/** Past a blow-up or a pole, the equation of a step may still have a root, on the far side. It continues nothing. */
export async function refuseFalseRoot(window: TimeWindow, workspace: Workspace): Promise<void> {
  const brink = await brinkOf(window, workspace);
  const end = deadEndAfter(brink);
  if (!end) return;
  const [before, root] = [brink.state, await levelOf(workspace, 1)].map((level) => level[end.field][end.node]);
  const error = breakdownAt(brink, end);
  // As a part of the way to the dead end.
  const progress = (root - before) / (end.values[end.field] - before);
  const hasTurned = progress < 0 && Math.abs(root - before) > Math.abs(before + brink.system.offsets[end.field]);
  if (error && (error.code === "blow-up" ? hasTurned : progress > 1)) throw error;
}

export async function explainRoot(root: NegativeRoot, window: TimeWindow, workspace: Workspace): Promise<Breakdown> {
  const { system } = workspace;
  const { term, field, floor, place } = root;
  for (let level = 0; ; level++) {
    const values = (await levelOf(workspace, level))[field].map((value) => value + system.offsets[field]);
    const node = extremeNode(system, (node) => -values[node]);
    if (values[node] >= floor && level < window.steps) continue;
    const where = whereabouts(system, field, node, window.timeOf(level), term);
    const message =
      `${term} is not defined${describe(system, node, where.t)}: ${where.field} falls to ${brief(values[node])}. ` +
      `If it should not, take more steps or use "bdf1".`;
    return new Breakdown("not-finite", message, where, place);
  }
}

async function levelOf({ system, frames }: Workspace, level: number): Promise<Float64Array[]> {
  const read = await Promise.all(system.offsets.map((_, field) => frames.capture({ field, levels: [level] })));
  return read.map((frame) => valuesByNode(system.mesh, frame));
}

async function brinkOf(window: TimeWindow, workspace: Workspace): Promise<Brink> {
  return { system: workspace.system, state: await levelOf(workspace, 0), step: [window.timeOf(0), window.timeOf(1)] };
}

function breakdownAfter(brink: Brink): Breakdown | undefined {
  const { system, state, step } = brink;
  for (const [f, values] of state.entries()) {
    const node = extremeNode(system, (node) => Math.abs(values[node]));
    if (Math.abs(values[node]) > HUGE) return blowUp(brink, f, node, step[1], "passes 1e30");
  }
  const end = deadEndAfter(brink);
  return end && breakdownAt(brink, end);
}

function deadEndAfter({ system, state, step }: Brink): DeadEnd | undefined {
  if (system.model.time.isSecondOrder || hasConstraints(system.model)) return undefined;
  const { levels } = system.model.time;
  const [from, to] = step;
  const horizon = Math.min(from + STEPS_TO_BLOW_UP * (to - from), Math.max(to, levels[levels.length - 1]));
  // The estimate is rough, and a span often ends right at the blow-up.
  return findDeadEnd(system, state, step, horizon + 0.1 * (to - from));
}

function breakdownAt(brink: Brink, { node, t, field, values }: DeadEnd): Breakdown | undefined {
  const { system, state, step } = brink;
  const start = state.map((own) => own[node]);
  const [before, after] = [
    bindingsAt(brink, node, start, step[0]),
    bindingsAt(brink, node, values, Math.min(t, step[1])),
  ];
  for (const { value, place } of expressionsAt(system, field, node)) {
    const invalid = undefinedTerm(value, after);
    // Infinity that no pole explains is overflow.
    const term = (invalid && !overflows(invalid, after) ? invalid : undefined) ?? singularTerm(value, before, after);
    if (!term) continue;
    if (t - step[0] > STEPS_TO_DOMAIN_END * (step[1] - step[0])) return undefined;
    const reached = [...new Set(fieldsIn(term))].map(
      (leaf) => `${format(leaf)} = ${tidy(evaluateOnce(leaf, after), evaluateOnce(leaf, before))}`,
    );
    const message =
      `${format(term)} ${term === invalid ? "is not defined" : "grows without bound"}${describe(system, node, roughly(t, step))}` +
      `${reached.length > 0 ? `, where ${reached.join(" and ")}` : ""}. End the span before that, or guard the term with max() or if(). ` +
      "If the solution should not get there, take more steps.";
    return new Breakdown("not-finite", message, whereabouts(system, field, node, t, format(term)), place);
  }
  return Math.abs(values[field]) > Math.abs(start[field])
    ? blowUp(brink, field, node, t, "grows without bound")
    : undefined;
}

function overflows({ operator, operands }: Call, bindings: Bindings): boolean {
  if (operator === "^")
    return Math.abs(evaluateOnce(operands[0], bindings)) > 1 && Number.isInteger(evaluateOnce(operands[1], bindings));
  return ["+", "-", "*", "exp", "sinh", "cosh"].includes(operator);
}

function blowUp({ system, state, step }: Brink, field: number, node: number, t: number, how: string): Breakdown {
  const where = whereabouts(system, field, node, t);
  const message =
    `${where.field} blows up${describe(system, node, roughly(t, step))}: it is ${brief(state[field][node] + system.offsets[field])} ` +
    `at t = ${brief(step[0])}, and then ${how}. End the span before that. More steps give the time more exactly.`;
  return new Breakdown("blow-up", message, where, system.model.fields[field].place);
}

/** What the user wrote that acts on a field at a node. */
function expressionsAt({ model, mesh }: System, field: number, node: number): Placed[] {
  const { rate, mass, place } = model.fields[field];
  const conditions = armsOf(model).flatMap((arm, bit) =>
    mesh.sides[node] & (1 << bit) ? (conditionOn(model, field, arm) ?? []) : [],
  );
  const all = [{ value: rate, place }, { value: divide(ONE, mass), place }, ...conditions];
  return all.map((placed) => ({ ...placed, value: inPresent(model, placed.value) }));
}

/** Fields have these stored values, and first derivatives stay as they were. Second ones appear only linearly. */
function bindingsAt({ system, state }: Brink, node: number, values: readonly number[], t: number): Bindings {
  const { model, mesh, offsets } = system;
  const known: Record<string, number> = Object.assign(Object.create(null), { t });
  const expressions = model.fields.flatMap((_, f) => expressionsAt(system, f, node));
  for (const leaf of expressions.flatMap(({ value }) => fieldsIn(value))) known[format(leaf)] = 0;
  model.fields.forEach(({ name }, f) => {
    known[name] = values[f] + offsets[f];
    model.axes.forEach((axis, a) => {
      const [below, above] = [-1, 1].map(
        (sign) => state[f][mesh.grid.neighbour(node, along(a, sign))] ?? state[f][node],
      );
      const spacing = (sign: number): number => valueAt(mesh.geometry.measure("spacing", { axis: a, sign }), node);
      known[format(field(name, axis.name))] = (above - below) / (spacing(-1) + spacing(1));
    });
  });
  return bind(mesh.geometry.at([node]), known);
}

function faultInData(window: TimeWindow, system: System): Breakdown | undefined {
  const given = [...system.boundaryValues(), ...system.sources()];
  for (let level = window.rateWeights.length > 1 ? 0 : 1; level <= window.steps; level++) {
    const t = window.timeOf(level);
    for (const data of given) {
      const values = system.valuesOf(data, t);
      const index = data.nodes.findIndex((_, i) => !Number.isFinite(valueAt(values, i)));
      if (index < 0) continue;
      const node = data.nodes[index];
      const term = undefinedTerm(data.value, bind(system.mesh.geometry.at([node]), { t }));
      const advice = term
        ? `, since ${format(term)} has no finite value there.`
        : ". Look for a value in the data that is not finite.";
      const message = `A source or boundary value is ${valueAt(values, index)}${describe(system, node, t)}${advice}`;
      return new Breakdown(
        "not-finite",
        message,
        whereabouts(system, data.field, node, t, term && format(term)),
        data.place,
      );
    }
  }
  return undefined;
}

function extremeNode({ mesh }: System, size: (node: number) => number): number {
  const { inside } = mesh.geometry;
  return inside.reduce(
    (best, isInside, node) => (isInside && size(node) > size(best) ? node : best),
    inside.indexOf(1),
  );
}

function whereabouts({ model, mesh }: System, field: number, node: number, t: number, term?: string): Whereabouts {
  return { field: model.fields[field].name, t, ...mesh.pointOf(node), ...(term && { term }) };
}

const describe = ({ mesh }: System, node: number, t: number): string =>
  atPlace([...mesh.describe(node), `t = ${brief(t)}`]);

/** An estimated time is good to a fraction of a step. */
function roughly(t: number, [from, to]: readonly [number, number]): number {
  const unit = 10 ** Math.floor(Math.log10(to - from) - 0.5);
  return Math.round(t / unit) * unit;
}

/** A value that has fallen to a thousandth of what it was is on its way to zero. */
const tidy = (value: number, before: number): number =>
  Math.abs(value) < 1e-3 * Math.abs(before) ? 0 : Number(value.toPrecision(3));
