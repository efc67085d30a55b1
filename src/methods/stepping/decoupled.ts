// Skelboe's decoupled formulas, for problems whose nodes do not feel each other. With one block they are the classical ones.
import { DECOUPLED_SETTINGS, decoupledShader, decoupledState } from "../../../shaders/decoupled.js";
import type { CellEquation } from "../../../shaders/decoupled-block.js";
import type { Partition } from "../../../shaders/decoupled-passes.js";
import { differentiate } from "../../expression/derivative.js";
import { divide, multiply, negate, substitute, sum } from "../../expression/simplify.js";
import { nodesOf, ONE, sample, variable, WITH_FIELD, ZERO, type Expression } from "../../expression/tree.js";
import type { Model } from "../../problem/model.js";
import type { System } from "../../space/system.js";
import type { MethodContext } from "../relaxation.js";
import { fieldScales, KnownTerms, SMALLEST_ERROR } from "./known-terms.js";
import { partitionsOf } from "./partitions.js";
import { DISPATCH_ROUNDS, Stepper } from "./stepper.js";

/** Without an absolute tolerance, errors are relative to a value down to this part of the field's scale. */
const FLOOR = 1e-10;
/** On given steps, Newton's method stops at this relative change. */
const NEWTON_TOLERANCE = 2e-6;
const MOST_NEWTON = { chosen: 5, given: 50 };
/** As parts of the span. No error shows of a pulse in the data that falls within one step. */
const FIRST_STEP = 1e-6;
const LONGEST_DRIVEN_STEP = 1 / 256;
/** Operations in a dispatch: a fraction of a second on the slowest GPU. */
const DISPATCH_WORK = 2 ** 29;

export function decoupled(context: MethodContext): Stepper {
  const { system, finest } = context;
  const { time, settings } = system.model;
  const { adaptive, order, levels } = time;
  const known = new KnownTerms(system);
  const equations = equationsOf(system, known);
  const partitions = partitionsOf(system, equations, known);
  const isWhole = partitions.length === 1 && partitions[0].length === 1;
  const { sweep = "gauss-seidel", passes = 1, firstStep, control = "local" } = settings.method;
  // For one block the guess only starts Newton's method, and on a step that nothing limits the last level is safer.
  const { mode = isWhole && !adaptive ? 1 : order + 1 } = settings.method;
  const { relative, asked, effective, byField } = tolerancesOf(system, control === "global");
  const span = levels[levels.length - 1] - levels[0];
  const numbers: Record<(typeof DECOUPLED_SETTINGS)[number], number> = {
    order,
    mode,
    passes,
    relative,
    asked,
    longestStep: !adaptive ? 0 : known.isDriven ? LONGEST_DRIVEN_STEP * span : span,
    firstStep: firstStep ?? FIRST_STEP * span,
    freeSteps: firstStep ? 2 : 0,
    // After a change of relative size e, mass action leaves about e². Of other laws that is not known.
    newtonLimit: !adaptive ? 1 : isPolynomial(equations) ? Math.min(8, 0.1 / Math.sqrt(relative || 1)) : 0.25,
    mostNewton: MOST_NEWTON[adaptive ? "chosen" : "given"],
  };
  const form = {
    equations,
    partitions,
    isJacobi: sweep === "jacobi",
    isAdaptive: adaptive !== undefined,
    isDriven: known.isDriven,
    followsErrors: settings.method.partitions === "none" && control === "global",
    constants: known.tables.length,
  };
  const shader = decoupledShader(form);
  const lanes = system.mesh.grid.count;
  const sweeps = isWhole ? 1 : Math.max(2, passes) + 1;
  const rounds = 4 + sweeps * (4 + partitions.flat().length * numbers.mostNewton);
  const work = (sweeps * shader.code.length * Math.max(finest.active.count, 256)) / 16;
  return new Stepper(context, {
    name: "decoupled",
    options: {
      partitions: isWhole ? "none" : partitions.map((blocks) => describe(system.model, blocks)).join("; "),
      ...(!isWhole && { sweep, mode, passes }),
      ...(adaptive && { control }),
    },
    shader,
    known,
    tolerance: effective,
    nodes: finest.active,
    tables: [...DECOUPLED_SETTINGS.map((name) => numbers[name]), ...byField, ...known.tables],
    lanes,
    stateWords: lanes * (1 + Math.max(...decoupledState(form).map(({ row }) => row))),
    attempts: Math.max(1, Math.floor(Math.min(DISPATCH_ROUNDS / rounds, Math.max(8, DISPATCH_WORK / work)))),
    counts: partitions.length > 1 ? "conservative" : undefined,
  });
}

function describe({ fields }: Model, blocks: Partition): string {
  if (blocks.length === 1) return "all";
  const joined = blocks.filter((block) => block.length > 1);
  return joined.map((block) => `(${block.map((f) => fields[f].name).join(" ")})`).join(" ") || "each alone";
}

interface Tolerances {
  /** The relative tolerances of a step and of the result. */
  readonly relative: number;
  readonly asked: number;
  /** The latter or, if there is none, the absolute one over the largest field. */
  readonly effective: number;
  readonly byField: readonly number[];
}

/** What a step may err by. For a global error in proportion to the tolerance, that shrinks with the step that goes with it. */
function tolerancesOf(system: System, isGlobal: boolean): Tolerances {
  const { adaptive, order } = system.model.time;
  const sizes = fieldScales(system).map(({ size }) => size);
  const { relative = NEWTON_TOLERANCE, absolute } = adaptive ?? {};
  const effective = relative || (absolute as number) / Math.max(...sizes);
  const share = isGlobal ? Math.min(0.25, ((order + 1) * effective) ** (1 / order) / order) : 1;
  const byField = sizes.flatMap((size) =>
    [share * (absolute ?? relative * FLOOR * size), (absolute ?? 0) + relative * size].map((error) =>
      Math.max(SMALLEST_ERROR, error),
    ),
  );
  return { relative: share * relative, asked: relative, effective, byField };
}

function equationsOf({ model: { fields } }: System, known: KnownTerms): CellEquation[] {
  const sampled = (root: Expression): Expression =>
    substitute(root, (leaf) =>
      leaf.kind === "field" ? sample(fields.findIndex(({ name }) => name === leaf.name)) : undefined,
    );
  return fields.map((field) => {
    const [mass, ...terms] = known.tabulate([sampled(field.mass), ...termsOf(sampled(field.rate))]);
    const rate = divide(sum(terms), mass);
    const slopeBy = (wanted: Expression): Expression =>
      differentiate(rate, (leaf) => (leaf === wanted ? ONE : ZERO), { finite: true });
    return { terms, mass, slopes: fields.map((_, g) => slopeBy(sample(g))), drift: slopeBy(variable("t")) };
  });
}

/** So many terms are summed exactly. A shared definition could make far more. */
const MOST_TERMS = 64;

/** The reactions of a rate, each as the other equations have it too: (k1 + k2)*u gives two. */
function termsOf(rate: Expression): Expression[] {
  let room = MOST_TERMS;
  const split = (node: Expression, isFactor: boolean): Expression[] => {
    if (node.kind !== "call" || !(isFactor || node.varies & WITH_FIELD)) return [node];
    const [a, b] = node.operands;
    if (node.operator === "negate") return split(a, isFactor).map(negate);
    if (node.operator === "*") return split(a, true).map((factor) => multiply(factor, b));
    const isSum = isFactor ? node.operator === "+" && !node.varies : ["+", "-"].includes(node.operator);
    if (!isSum || --room <= 0) return [node];
    return [...split(a, isFactor), ...split(b, isFactor).map((term) => (node.operator === "-" ? negate(term) : term))];
  };
  return split(rate, false);
}

function isPolynomial(equations: readonly CellEquation[]): boolean {
  return nodesOf(...equations.map(({ terms, mass }) => divide(sum(terms), mass))).every((node) => {
    if (node.kind !== "call" || !(node.varies & WITH_FIELD)) return true;
    const second = node.operands[1];
    if (node.operator === "^") return second.kind === "number" && [2, 3].includes(second.value);
    return node.operator === "/" ? !(second.varies & WITH_FIELD) : ["+", "-", "*", "negate"].includes(node.operator);
  });
}
