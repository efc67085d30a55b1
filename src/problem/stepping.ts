// The methods that take their own steps: when "auto" means one, and what they rule out.
import { refuse, refuseUnsupported, suggest } from "../errors.js";
import { field, IN_TIME, nodesOf } from "../expression/tree.js";
import { shortened } from "./limits.js";
import { takesOwnSteps, type FieldModel, type Model } from "./model.js";
import type { MethodName, Problem } from "./problem.js";
import { defaultTimes } from "./time.js";

/** A late start leaves float32 too few digits for a term in t, if it lies this many spans from zero. */
const LATE_START = 16;

type Obstacle = readonly [what: string, place: string];

function obstacleTo(name: MethodName, model: Model, { solver = {}, time }: Problem): Obstacle | undefined {
  const { fields, space, delays } = model;
  const key = Object.entries(solver).find(
    ([key, value]) => value !== undefined && !["method", "window", "estimateError"].includes(key),
  )?.[0];
  if (key) return ["this option, since it does not iterate to a tolerance", `solver.${key}`];
  if (model.time.period) return ["a period", "time.period"];
  if (delays) return [delays[0].text, delays[0].place];
  if (space.scheme !== "differences") return [`"${space.scheme}"`, "space.scheme"];
  const constraint = fields.find(({ isAlgebraic }) => isAlgebraic);
  if (constraint) return ["an equation without a time derivative", constraint.place];
  const heavy = fields.find(({ massMatrices }) => massMatrices);
  if (heavy) return ["a mass matrix", heavy.place];
  if (name === "fitted-jacobi") {
    if (time.scheme) return ["a scheme, since it has its own formulas", "time.scheme"];
    return model.time.adaptive ? undefined : ['given steps. Give "time.tolerance" instead', "time"];
  }
  if (!["bdf1", "bdf2", undefined].includes(time.scheme))
    return [`"${time.scheme}". Use "bdf1" or "bdf2"`, "time.scheme"];
  if (model.time.isSecondOrder) return ['dtt on given steps, unless the scheme is "bdf1" or "bdf2"', "time.scheme"];
  const coupled = fields.find(({ rate, mass }) =>
    nodesOf(rate, mass).some((leaf) => "inner" in leaf || (leaf.kind === "field" && leaf.by)),
  );
  if (coupled) return ["derivatives in space or matrices, since it solves each node by itself", coupled.place];
  const given = fields
    .flatMap(({ conditions }) => [...conditions])
    .find(([edge, { kind, given }]) => edge !== "region" && (kind === "value" || given));
  return given && ["a value on a side, since it solves each node by itself", given[1].place];
}

/** For a tolerance on nodes that do not feel each other. BDF would damp an oscillation that has no damping of its own. */
function suitsDecoupled(model: Model, problem: Problem): boolean {
  const { settings, time, fields } = model;
  const [start, end] = [time.levels[0], time.levels[time.levels.length - 1]];
  const isDriven = fields.some(({ rate, mass }) => (rate.varies | mass.varies) & IN_TIME);
  const isUndamped = ({ isHidden, name, rate }: FieldModel): boolean =>
    !!isHidden && !nodesOf(rate).includes(field(name));
  return (
    time.adaptive !== undefined &&
    settings.candidates.includes("decoupled") &&
    !(isDriven && Math.abs(start) > LATE_START * (end - start)) &&
    (problem.time.scheme !== undefined || !fields.some(isUndamped)) &&
    !obstacleTo("decoupled", model, problem)
  );
}

export function withStepping(given: Model, problem: Problem): Model {
  const isChosen = !takesOwnSteps(given) && suitsDecoupled(given, problem);
  if (!isChosen && !takesOwnSteps(given)) return given;
  const name = isChosen ? "decoupled" : given.settings.candidates[0];
  const obstacle = obstacleTo(name, given, problem);
  if (obstacle) refuseUnsupported(`"${name}" does not take ${obstacle[0]}.`, obstacle[1]);
  const { time, settings, axes } = given;
  const method = isChosen
    ? { ...settings.method, partitions: "none" as const, control: "global" as const }
    : settings.method;
  if (name === "decoupled") checkOptions(given);
  const scheme = problem.time.scheme ?? "bdf2";
  const adaptive = time.adaptive && { ...time.adaptive };
  if (adaptive?.every && axes.length > 0 && name === "decoupled") {
    // Each cell has steps of its own, so the result cannot hold those.
    const { every } = adaptive;
    adaptive.stops = defaultTimes(time).filter((_, n, all) => n % every === 0 || n === all.length - 1);
    adaptive.every = undefined;
  }
  return {
    ...given,
    time: {
      ...time,
      scheme,
      order: scheme === "bdf1" ? 1 : 2,
      rateWeights: [1],
      depth: time.hasHistory ? 3 : 1,
      adaptive,
    },
    settings: { ...settings, method, candidates: [name], tolerance: adaptive?.relative || settings.tolerance },
  };
}

function checkOptions({ settings, time, fields }: Model): void {
  const { partitions, control, firstStep } = settings.method;
  if (!time.adaptive && (control ?? firstStep) !== undefined)
    refuseUnsupported('This option needs "time.tolerance".', `solver.method.${control ? "control" : "firstStep"}`);
  if (settings.estimateError && (partitions ?? "none") !== "none")
    refuseUnsupported(
      "The order of a decoupled formula depends on its partitions, so this needs none.",
      "solver.estimateError",
    );
  if (typeof partitions !== "object") return;
  const place = "solver.method.partitions";
  if (partitions.length === 0) refuse("Expected one partition or two.", place);
  const names = fields.map(({ name }) => name);
  partitions.forEach((blocks, p) =>
    blocks.forEach((block, b) => {
      const here = `${place}[${p}][${b}]`;
      if (block.length === 0) refuse("A block needs at least one field.", here);
      for (const name of block) {
        if (!names.includes(name))
          refuse(`${shortened(name)} is not a field. ${suggest(name, names)}`, here, "unknown-name");
        if (blocks.flat().filter((other) => other === name).length > 1)
          refuse(`${name} stands twice in this partition.`, here);
      }
    }),
  );
}
