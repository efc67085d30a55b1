// Systems with multipliers, such as a pressure: fields that their own constraint lacks. They are solved from matrices, or as Stokes' equations.
import { refuseUnsupported, WaveRelaxError } from "../errors.js";
import { apply, choose, multiply } from "../expression/simplify.js";
import {
  constant,
  field,
  fieldsIn,
  gather,
  nodesOf,
  ONE,
  variable,
  ZERO,
  type Axis,
  type Expression,
} from "../expression/tree.js";
import { lengthsOf } from "./lengths.js";
import { counted } from "./limits.js";
import { checkOneLength } from "./matrices.js";
import { sideName, type FieldModel, type Model } from "./model.js";
import type { Problem } from "./problem.js";

const contains = ({ rate }: FieldModel, { name }: FieldModel): boolean =>
  fieldsIn(rate).some((leaf) => leaf.name === name);

/** Whether each multiplier drives a field that a constraint holds, and no other field lacks a time derivative. */
export function isSaddle({ fields, matrices, axes }: Model): boolean {
  const [moving, multipliers] = [fields.filter((own) => !own.isAlgebraic), fields.filter((own) => own.isMultiplier)];
  const drives = (multiplier: FieldModel): boolean =>
    moving.some((own) => contains(own, multiplier) && multipliers.some((constraint) => contains(constraint, own)));
  return (
    multipliers.length > 0 &&
    moving.length + multipliers.length === fields.length &&
    multipliers.every(drives) &&
    (matrices !== undefined || (axes.length > 1 && moving.length === axes.length && multipliers.length === 1))
  );
}

export function checkWithoutMultipliers({ shapes, settings }: Model): void {
  if (shapes) checkOneLength(shapes);
  if (settings.candidates[0] === "dabsor")
    refuseUnsupported(
      '"dabsor" and its options are for a constraint with a multiplier, such as a pressure. Use "auto".',
      "solver.method",
    );
}

export function withSaddle(model: Model, problem: Problem): Model {
  checkPairings(model, problem);
  const { time, settings } = model;
  const fields = model.fields.map((own) => (own.isMultiplier ? { ...own, mass: ONE } : own));
  return {
    ...(model.matrices ? withLengths({ ...model, fields }) : staggered({ ...model, fields })),
    time: time.scheme.startsWith("bdf") ? time : { ...time, scheme: "bdf2", order: 2, rateWeights: [1] },
    settings: { ...settings, candidates: ["dabsor"] },
  };
}

function checkPairings(model: Model, { time: given }: Problem): void {
  const { fields, time, settings, space } = model;
  const { candidates, method, timeSolver } = settings;
  const subject = `A system with a multiplier, as ${fields.find(({ isMultiplier }) => isMultiplier)?.name} is,`;
  const odd = fields.find(({ order, isHidden, velocity }) => order ?? (isHidden || velocity));
  if (odd) refuseUnsupported(`${subject} takes only first time derivatives.`, odd.place);
  if (model.delays) refuseUnsupported(`${subject} cannot have ${model.delays[0].text}.`, model.delays[0].place);
  if (given.scheme && !given.scheme.startsWith("bdf"))
    refuseUnsupported(
      `${subject} needs one of "bdf1" to "bdf6", not "${given.scheme}". The default is "bdf2".`,
      "time.scheme",
    );
  if (time.period) refuseUnsupported(`${subject} cannot have a period. Give a "span" of several.`, "time.period");
  if (time.adaptive) refuseUnsupported(`${subject} needs given steps. Give "time.steps" instead.`, "time.tolerance");
  if (space.scheme !== "differences")
    refuseUnsupported(`${subject} needs "differences", not "${space.scheme}".`, "space.scheme");
  const uneven = model.axes.find(({ positions }) => positions);
  if (uneven) refuseUnsupported(`${subject} needs an even grid.`, `domain.${uneven.name}`);
  if (model.region)
    refuseUnsupported(
      `${subject} needs the whole box. For an obstacle, add a drag such as -if(x^2 + y^2 < 1, 1000, 0)*u.`,
      "region",
    );
  if (!candidates.includes("dabsor"))
    refuseUnsupported(`${subject} is solved by "dabsor", not by "${candidates[0]}" or with its options.`, "solver");
  if (timeSolver === "lagged")
    refuseUnsupported('"dabsor" solves whole waveforms, so it cannot lag them.', "solver.timeSolver");
  if (method.delta !== undefined && method.parameters !== "paper")
    refuseUnsupported('This belongs to "parameters": "paper".', "solver.method.delta");
  if (method.parameters && (method.omega ?? method.tau) !== undefined)
    refuseUnsupported('Give either "parameters", or "omega" and "tau".', "solver.method.parameters");
  if (method.schur === "cahouet-chabard" && (method.omega !== undefined || method.parameters === "paper"))
    refuseUnsupported(
      '"omega" and the paper\'s parameters belong to "diagonal" and "tridiagonal".',
      "solver.method.schur",
    );
}

/** Finds each field's length, and gives each multiplier a constraint of that length, if possible on the fields that it drives. */
function withLengths(model: Model): Model {
  const { fields, axes, integrals, shapes = new Map() } = model;
  const longest = axes[0].cells + 1;
  const found = lengthsOf(
    fields
      .flatMap(({ name, place, rate, isMultiplier, massMatrices = [], mass, initial, exact, start }) => [
        { value: rate, place, owner: isMultiplier ? place : name },
        { value: mass, place, owner: name },
        ...massMatrices.map(({ matrix }) => ({ value: gather(matrix, field(name)), place, owner: name })),
        ...[initial, exact, start].flatMap((known) => (known ? [{ ...known, owner: name }] : [])),
      ])
      .concat((integrals ?? []).map((own) => ({ ...own, owner: own.place }))),
    shapes,
  );
  const lengthOf = (owner: string): number => found.get(owner) ?? longest;
  const rowsOf = (owner: string): Expression => apply("<", variable("x"), constant(lengthOf(owner)));
  const spare = fields.filter(({ isMultiplier }) => isMultiplier);
  const paired = fields.map((own) => {
    if (!own.isMultiplier) return own;
    const fitting = spare.filter(({ place }) => lengthOf(place) === lengthOf(own.name));
    const mirrors = (other: FieldModel): boolean =>
      fields.every((each) => each.isAlgebraic || contains(each, own) === contains(other, each));
    const constraint = fitting.find(mirrors) ?? fitting.at(0);
    if (!constraint) {
      const message =
        `${own.name} has ${counted(lengthOf(own.name))} entries, so it needs a constraint with as many rows. ` +
        `This one has ${counted(lengthOf(spare[0].place))}.`;
      throw new WaveRelaxError("invalid-problem", message, spare[0].place);
    }
    spare.splice(spare.indexOf(constraint), 1);
    return { ...own, place: constraint.place, rate: constraint.rate, roots: constraint.roots };
  });
  return {
    ...model,
    saddle: {},
    integrals: integrals?.map((own) => {
      const { value = ONE, place = own.place } = own.part ?? {};
      return { ...own, part: { value: choose(rowsOf(own.place), value), place } };
    }),
    fields: paired.map((own) => {
      const length = lengthOf(own.name);
      if (length === longest) return own;
      const within = rowsOf(own.name);
      return { ...own, length, within, exact: own.exact && { ...own.exact, value: choose(within, own.exact.value) } };
    }),
  };
}

/** The equations go to hidden fields on the faces and in the cells. Those that a user sees keep the conditions, and follow them. */
function staggered(model: Model): Model {
  const { fields, axes } = model;
  const pressure = fields.findIndex(({ isMultiplier }) => isMultiplier);
  const { name: p, place } = fields[pressure];
  const isDriven = ({ rate }: FieldModel, axis: Axis): boolean =>
    nodesOf(rate).some((leaf) =>
      leaf.kind === "flux"
        ? leaf.axis === axis && fieldsIn(leaf).some(({ name }) => name === p)
        : leaf === field(p, axis),
    );
  const velocity = axes.map(({ name }) => fields.findIndex((own) => !own.isAlgebraic && isDriven(own, name)));
  if (velocity.includes(-1) || new Set(velocity).size < axes.length) {
    const slopes = axes.map(({ name }) => `d${name}(${p})`).join(", ");
    refuseUnsupported(
      `This constraint lacks ${p}, so the index is 2. On a grid, that is supported for Stokes' equations, with one of ${slopes} in each other equation.`,
      place,
    );
  }
  const shown = [...velocity, pressure];
  const hidden = shown.map((f, role): FieldModel => {
    const { conditions, name } = fields[f];
    const bounds = axes.flatMap(({ name: axis, min, max, periodic }, a): Expression[] => {
      const [lower, upper] = [-1, 1].map((sign) => conditions.get(sideName(axis, sign))?.kind !== "flux");
      return [
        a === role && lower && !periodic ? apply(">", variable(axis), constant(min)) : ONE,
        (a !== role || upper) && !periodic ? apply("<", variable(axis), constant(max)) : ONE,
      ];
    });
    const own = { name: `staggered ${name}`, shownAs: name, isHidden: true, within: bounds.reduce(multiply) };
    return { ...fields[f], ...own, conditions: new Map(), exact: undefined };
  });
  const reported = fields.map((own) => ({ ...own, mass: ONE, rate: ZERO, isAlgebraic: true, isMultiplier: false }));
  return {
    ...model,
    saddle: { shown },
    fields: [...reported, ...hidden],
    ...(axes.length === 2 && { arrows: [velocity[0], velocity[1]] }),
  };
}
