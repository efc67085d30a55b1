// Delays and integrals. Each is taken out of the equations, and a name stands in its place: the kernels read it as a
// waveform that a pass of its own makes from the previous iterate.
import { brief, refuseUnsupported, WaveRelaxError, type ErrorCode } from "../errors.js";
import { differentiating, partialDerivative } from "../expression/derivative.js";
import { bind, evaluate, valueAt, type Bindings } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import { coefficientOf, linearForm } from "../expression/linear.js";
import { DUMMY } from "../expression/delays.js";
import { add, apply, multiply, substitute, subtract } from "../expression/simplify.js";
import {
  AXES,
  call,
  constant,
  fold,
  gather,
  IN_SPACE,
  isDelayed,
  named,
  nodesOf,
  ONE,
  variable,
  WITH_FIELD,
  ZERO,
  type Call,
  type Expression,
  type Field,
} from "../expression/tree.js";
import type { DelayTerm, Model, Reach, Recollection, TimeModel } from "./model.js";
import { hasDelay } from "./present.js";

/** Delays with parameters may grow by this factor while a pass is under way. */
const HEADROOM = 2;
const MOST_TERMS = 32;

/** Replaces the outermost delays and integrals by names, and adds them to `terms`. */
export function takeDelays(balance: Expression, place: string, terms: Map<Expression, DelayTerm>): Expression {
  const refuse = (message: string, code: ErrorCode = "unsupported"): never => {
    throw new WaveRelaxError(code, message, place);
  };
  const taken = takeOutermost(balance, (node) => {
    if (!terms.has(node)) terms.set(node, termOf(node, named(`delay ${terms.size}`, WITH_FIELD), place, refuse));
    return (terms.get(node) as DelayTerm).leaf;
  });
  if (terms.size > MOST_TERMS)
    refuse(`The equations may have at most ${MOST_TERMS} delays and integrals.`, "too-large");
  if (nodesOf(taken).some(hasDelay))
    refuse("A delayed term or an integral cannot stand within a derivative. Give it a field of its own.");
  return taken;
}

function takeOutermost(root: Expression, nameOf: (node: Call) => Expression): Expression {
  const nodes = nodesOf(root).reverse();
  if (!nodes.some(hasDelay)) return root;
  const outer = new Set([root]);
  for (const node of nodes)
    if (outer.has(node) && node.kind === "call" && !isDelayed(node))
      for (const operand of node.operands) outer.add(operand);
  return fold<Expression>(root, (node, operands) => {
    if (!outer.has(node)) return node;
    if (node.kind === "gather") return gather(node.matrix, takeOutermost(node.inner, nameOf));
    if (node.kind !== "call") return node;
    return isDelayed(node) ? nameOf(node) : apply(node.operator, ...operands);
  });
}

function termOf(node: Call, leaf: Expression, place: string, refuse: (message: string) => never): DelayTerm {
  const [inner, , from, to] = node.operator === "integral" ? node.operands : [node];
  const reads: Recollection[] = [];
  const read = ({ operands: [field, time, ...at] }: Call): Expression => {
    const places = at.map((position, a) => {
      const form = linearForm(position, (part) => (part.varies & IN_SPACE) !== 0);
      const isAbsolute = !(position.varies & IN_SPACE);
      if (
        !isAbsolute &&
        [...form].some(([term, factor]) => term !== ONE && (term !== variable(AXES[a]) || factor !== ONE))
      )
        refuse(`A place is ${AXES[a]} plus a shift, or the same for all nodes, and ${format(position)} is neither.`);
      return { shift: coefficientOf(form, ONE), isAbsolute };
    });
    reads.push({ leaf: named(`read ${reads.length}`, WITH_FIELD), field: (field as Field).name, time, places });
    return reads[reads.length - 1].leaf;
  };
  const integrand = substitute(takeOutermost(inner, read), (part) => {
    if (part.kind === "name" || !(part.varies & WITH_FIELD)) return undefined;
    if (part.kind !== "field" || part.by) refuse(`An integral may hold the values of fields, but not ${format(part)}.`);
    return read(call("past", [part, variable("t")]));
  });
  const now = takeOutermost(inner, ({ operands }) => operands[0]);
  const middle = (part: Expression): Expression | undefined =>
    part === DUMMY ? multiply(constant(0.5), add(from, to)) : undefined;
  const present = from ? multiply(subtract(to, from), substitute(now, middle)) : now;
  for (const { time, places } of reads)
    for (const argument of [time, ...places.map(({ shift }) => shift)])
      differentiating(() => partialDerivative(argument, DUMMY), refuse);
  return { leaf, text: format(node), place, integrand, reads, ends: from && [from, to], present };
}

export function withDelays(model: Model, delays: readonly DelayTerm[]): Model {
  if (delays.length === 0) return model;
  const { time, region, space, axes, parameters } = model;
  const shifted = delays.find(({ reads }) => reads.some(({ places }) => places.length > 0));
  const isIrregular =
    axes.some(({ positions }) => positions) ||
    model.fields.some(({ conditions }) => [...conditions.values()].some(({ given }) => given));
  if (shifted && isIrregular) {
    const message = `${shifted.text} reads another place, which needs even axes, and one kind of condition along each side.`;
    refuseUnsupported(message, shifted.place);
  }
  const [term, obstacle] = time.period
    ? [delays[0], 'a period. Integrate over a "span"']
    : model.fields.some(({ order }) => order)
      ? [delays[0], "a fractional derivative"]
      : region
        ? [shifted, "a region"]
        : [
            (space.scheme === "chebyshev" || axes.some(({ shear }) => shear)) && shifted,
            "a grid that is uneven or skewed",
          ];
  if (term) refuseUnsupported(`${term.text} is not supported with ${obstacle}.`, term.place);
  return { ...model, delays, time: { ...time, reach: reachOf(delays, time, parameters) } };
}

/** Refuses a time that lies ahead. Within an integral, the ends and the middle stand for all. */
function reachOf(terms: readonly DelayTerm[], { levels, meanStep }: TimeModel, parameters: Bindings): Reach {
  let [shortest, longest, beforeStart] = [Infinity, 0, 0];
  const atLevels = bind(parameters, { t: levels });
  for (const { reads, ends = [ZERO, ZERO], text, place } of terms) {
    for (const s of new Set([...ends, multiply(constant(0.5), add(ends[0], ends[1]))])) {
      for (const read of reads) {
        const time = substitute(read.time, (leaf) => (leaf === DUMMY ? s : undefined));
        const times = evaluate(time, atLevels, levels.length);
        const room = nodesOf(time).some((leaf) => leaf.kind === "name" && !leaf.varies) ? HEADROOM : 1;
        levels.forEach((t, n) => {
          const delay = checkedDelay(t, valueAt(times, n), meanStep, text, place);
          shortest = Math.min(shortest, delay);
          longest = Math.max(longest, room * delay);
          beforeStart = Math.max(beforeStart, room * (levels[0] - t + delay));
        });
      }
    }
  }
  return { shortest, longest, beforeStart };
}

export function checkedDelay(t: number, then: number, step: number, text: string, place: string): number {
  if (t - then >= -1e-9 * step && t - then < Infinity) return Math.max(0, t - then);
  const fault = Number.isFinite(then)
    ? `reads t = ${brief(then)}, which lies ahead: the delay is negative`
    : "reads no finite time";
  throw new WaveRelaxError("invalid-problem", `At t = ${brief(t)}, ${text} ${fault}. A past value is u[t - 1].`, place);
}

/** After a change of parameters. The past that is kept grows only if the delays have used up their headroom. */
export function withReach(model: Model): Model {
  const { delays, time, parameters } = model;
  if (!delays || !time.reach) return model;
  const needed = reachOf(delays, time, parameters);
  const fits = (key: keyof Reach): boolean => needed[key] <= HEADROOM * (time.reach as Reach)[key];
  const kept = fits("longest") && fits("beforeStart") ? time.reach : needed;
  return { ...model, time: { ...time, reach: { ...kept, shortest: needed.shortest } } };
}
