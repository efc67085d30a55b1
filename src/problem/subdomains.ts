// Reads "subdomains": each part is a problem of its own, with no flux through the sides that it shares.
import { brief, refuse, WaveRelaxError, withoutPlace } from "../errors.js";
import { withLimitedEffort } from "../expression/effort.js";
import { fittedIn } from "../expression/fitted.js";
import { splitSolver } from "./coupling-settings.js";
import { readArrays } from "./data-arrays.js";
import { factorOfFlux } from "./interface-flux.js";
import type { AxisModel, Division, Model, Part } from "./model.js";
import { readInterval } from "./names.js";
import type { AxisRange, Problem, Scheme, Subdomain } from "./problem.js";
import { splitVelocities, THREE_LEVEL_WEIGHTS } from "./second-order.js";
import { FLOAT32_TOLERANCE } from "./settings.js";
import { defaultTimes, withResultTimes } from "./time.js";

/** Ends that are closer than this part of the whole length meet. */
export const SLACK = 1e-9;

export function refuseOnParts(what: string, place: string, advice = ""): never {
  return refuse(`Subdomains do not take ${what}.${advice && ` ${advice}`}`, place, "unsupported");
}

/** An error as it concerns a problem that has no subdomains of its own. */
export function asUndivided<T>(error: T, problem: Problem): T | WaveRelaxError {
  if (problem?.subdomains || !(error instanceof WaveRelaxError) || error.file !== undefined) return error;
  const text = withoutPlace(error);
  const message = text.replace("Subdomains do not take", '"sdirk2" does not take').replace(" (In subdomains[0].)", "");
  if (message === text) return error;
  return Object.assign(new WaveRelaxError(error.code, message, error.place), { span: error.span });
}

/** Runs `work`, and makes its errors name the part. */
export function inPart<T>({ place, given }: Pick<Part, "place" | "given">, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof WaveRelaxError) || error.place?.startsWith("subdomains")) throw error;
    const message = withoutPlace(error);
    const [key, entry] = (error.place ?? "").split(/[.[]/);
    const own = given[key as keyof Subdomain];
    if (own !== undefined && (key === "cells" || !entry || Object.hasOwn(own as object, entry)))
      throw new WaveRelaxError(error.code, message, `${place}.${error.place}`);
    throw Object.assign(new WaveRelaxError(error.code, `${message} (In ${place}.)`, error.place), { span: error.span });
  }
}

/** The model of the result, which is on the nodes of all parts and at the times of the one with the most steps. */
export function readSubdomains(problem: Problem, read: (problem: Problem) => Model): Model {
  try {
    return dividedModel(problem, read);
  } catch (error) {
    throw asUndivided(error, problem);
  }
}

function dividedModel(problem: Problem, read: (problem: Problem) => Model): Model {
  const { subdomains = [{}], ...whole } = problem;
  const { method = "auto" } = whole.solver ?? {};
  if (!problem.subdomains && !whole.domain) refuseOnParts("ordinary equations", "time.scheme");
  if (!problem.subdomains && method !== "auto") refuseOnParts("a method, since it steps by itself", "solver.method");
  if (subdomains.length === 0)
    refuse('Expected at least one part, such as { "domain": { "x": [0, 1] } }.', "subdomains");
  if (whole.region !== undefined) refuseOnParts("a region", "region");
  if (whole.space?.scheme === "chebyshev") refuseOnParts("collocation", "space.scheme");
  if (whole.space?.angles) refuseOnParts("skewed grids", "space.angles");
  for (const key of ["period", "startup"] as const) if (whole.time[key]) refuseOnParts(`"${key}"`, `time.${key}`);
  const stray = Object.keys(whole.output ?? {}).find((key) => key !== "every" && key !== "times");
  if (stray) refuseOnParts(`"${stray}"`, `output.${stray}`);
  const { coupling, solver } = splitSolver(whole.solver);

  const readings = subdomains.map((given, index) => {
    const place = `subdomains[${index}]`;
    const own = problemOf({ ...whole, solver }, given, [index > 0, index < subdomains.length - 1], place);
    const named = own.time.scheme;
    // The reader knows neither SDIRK2, nor leapfrog with damping.
    const scheme = named === "sdirk2" ? "bdf1" : named && THREE_LEVEL_WEIGHTS[named] ? "trapezoidal" : named;
    const plain: Problem = { ...own, time: { ...own.time, scheme } };
    return inPart({ place, given }, () => {
      const model = read({ ...plain, output: undefined });
      const kind = schemeOf(model, named);
      const factor = subdomains.length > 1 ? withLimitedEffort(() => factorOfFlux(plain, model)) : undefined;
      return { plain, part: { place, given, model, factor, ...kind } };
    });
  });
  const parts = readings.map(({ part }) => part);
  checkMeeting(problem, parts);

  const x = mergedNodes(parts);
  const isAdaptive = parts.some(({ model }) => model.time.adaptive);
  const stepsOf = ({ model: { time } }: Part): number => (time.adaptive ? Infinity : time.levels.length);
  const finest = parts.reduce((best, part, p) => (stepsOf(part) > stepsOf(parts[best]) ? p : best), 0);
  const shown = read(readings[finest].plain);
  const [min, max] = [x[0], x[x.length - 1]];
  const isEven = x.every((at, i) => Math.abs(at - min - ((max - min) * i) / (x.length - 1)) <= SLACK * (max - min));
  const axes = shown.axes.with(0, {
    ...shown.axes[0],
    min,
    max,
    cells: x.length - 1,
    positions: isEven ? undefined : x,
  });
  const arrays = readArrays(whole.data ?? {}, axes);
  const { adaptive } = shown.time;
  const { time } = withResultTimes(shown, adaptive?.every ? defaultTimes(shown.time) : adaptive?.stops);
  const tolerance = typeof solver.tolerance === "number" ? solver.tolerance : undefined;
  if (isAdaptive && tolerance && tolerance < FLOAT32_TOLERANCE)
    refuseOnParts(`"time.tolerance" with a tolerance below ${FLOAT32_TOLERANCE}`, "solver.tolerance");
  const division: Division = {
    parts: parts.map((part) => ({ ...part, model: { ...part.model, arrays } })),
    x,
    coupling,
    isWhole: !problem.subdomains,
    every: whole.output?.times ? undefined : (whole.output?.every ?? 1),
  };
  return {
    ...shown,
    axes,
    arrays,
    division,
    fields: shown.fields.filter(({ isHidden }) => !isHidden),
    parameters: new Map(
      Object.entries(whole.define ?? {}).filter((entry): entry is [string, number] => typeof entry[1] === "number"),
    ),
    time: { ...time, adaptive: undefined, isSecondOrder: parts[0].isWave },
    // Here a fixed number of iterations can be refined too.
    settings: { ...shown.settings, ...(tolerance && tolerance < FLOAT32_TOLERANCE && { refinedTolerance: tolerance }) },
  };
}

function problemOf(whole: Problem, part: Subdomain, isShared: readonly boolean[], place: string): Problem {
  const domain = { ...whole.domain, ...part.domain };
  if (!domain.x) refuse('This key is missing. Give the ends of the part, as in { "x": [0, 1] }.', `${place}.domain`);
  if (domain.z) refuseOnParts("three axes", "domain.z", "They are intervals in 1D and strips in 2D.");
  if (part.domain?.x && whole.domain && "nodes" in whole.domain.x)
    refuse("With subdomains, the nodes of x go in each part. Give only its two ends here.", "domain.x");
  const { steps, points, tolerance } = part.time ?? {};
  const { span, scheme, grading } = whole.time;
  const inherited = points ? { scheme } : tolerance ? { span, scheme } : steps ? { span, scheme, grading } : whole.time;
  const boundary = { ...whole.boundary };
  if ([boundary.xmin, boundary.xmax, boundary.x ?? (boundary.xmin ? "" : boundary.all)].flat().includes("periodic"))
    refuseOnParts("a periodic x", "boundary");
  const [name, another] = Object.keys(splitVelocities(whole).values);
  if (another) refuseOnParts("more than one field", "initial");
  if (name && isShared[0]) boundary.xmin = `dn(${name}) = 0`;
  if (name && isShared[1]) boundary.xmax = `dn(${name}) = 0`;
  return {
    ...whole,
    domain: { ...domain, x: domain.x },
    cells: part.cells ?? ("nodes" in domain.x ? cellsBeside(domain.x.nodes, whole.cells, domain.y) : whole.cells),
    define: { ...whole.define, ...part.define },
    time: { ...inherited, ...part.time },
    boundary,
  };
}

/** A part that gives its nodes takes only the count along y from the whole. */
function cellsBeside({ length }: readonly number[], cells: Problem["cells"], y?: AxisRange): Problem["cells"] {
  const count = [cells].flat().at(-1);
  return y && !("nodes" in y) && count ? [length - 1, count] : undefined;
}

function schemeOf({ time, fields, delays }: Model, named: Scheme | undefined): Pick<Part, "scheme" | "isWave"> {
  if (delays) refuseOnParts("delays or integrals", delays[0].place);
  if (fields[0].order) refuseOnParts("fractional derivatives", fields[0].place);
  if (fields[0].isAlgebraic) refuseOnParts("an equation without a time derivative", fields[0].place);
  const conditions = [...fields[0].conditions.values()];
  if (fittedIn(fields[0].rate).length > 0 || conditions.some(({ potential }) => potential))
    refuseOnParts("sg()", fields[0].place);
  const isWave = time.isSecondOrder || fields.length > 1;
  if (isWave && !time.even) refuseOnParts("uneven or chosen steps for dtt", "time", 'Give "steps".');
  const fitting: Scheme[] = isWave
    ? ["leapfrog", "trapezoidal", "linear-acceleration"]
    : time.adaptive
      ? ["sdirk2"]
      : ["trapezoidal", "bdf1", "bdf2", "sdirk2"];
  if (named && !fitting.includes(named))
    refuseOnParts(
      `"${named}" for ${isWave ? "dtt" : time.adaptive ? "chosen steps" : "dt"}`,
      "time.scheme",
      `Use ${fitting.map((name) => `"${name}"`).join(" or ")}.`,
    );
  return { scheme: named ?? fitting[0], isWave };
}

/** The parts must fill the domain from left to right, with the same rows and over the same span. */
function checkMeeting({ domain }: Problem, parts: readonly Part[]): void {
  const [first, last] = [parts[0], parts[parts.length - 1]];
  const xOf = ({ model }: Part): AxisModel => model.axes[0];
  const slack = SLACK * Math.abs(xOf(last).max - xOf(first).min);
  const spanOf = ({ model: { time } }: Part): number[] => [time.levels[0], time.levels[time.levels.length - 1]];
  const differ = (a: number[], b: number[]): boolean =>
    a.some((end, i) => Math.abs(end - b[i]) > SLACK * (b[b.length - 1] - b[0]));
  parts.slice(1).forEach((part, p) => {
    const [before, { min, max }] = [parts[p], xOf(part)];
    const [y, firstY] = [part.model.axes[1], first.model.axes[1]];
    const place = `${part.place}.domain`;
    if (!y !== !firstY) refuse(`Give y in all parts or in none. Best, give it once under "domain".`, place);
    if (y && differ([y.min, y.max], [firstY.min, firstY.max]))
      refuse(
        `Strips lie side by side along x, so y must be [${firstY.min}, ${firstY.max}], as in ${first.place}. ` +
          "For layers, swap x and y.",
        `${place}.y`,
      );
    if (min <= xOf(before).min + slack || max <= xOf(before).max + slack)
      refuse(
        `Parts are listed from left to right, so this one must start after ${brief(xOf(before).min)} and end after ` +
          `${brief(xOf(before).max)}, the ends of ${before.place}.`,
        `${place}.x`,
      );
    if (min > xOf(before).max + slack)
      refuse(`There is a gap after ${before.place}. Start this part at ${xOf(before).max}, not ${min}.`, `${place}.x`);
    if (p > 0 && min < xOf(parts[p - 1]).max - slack)
      refuse(`Only neighbours may overlap. Start this part at ${xOf(parts[p - 1]).max} or later.`, `${place}.x`);
    if (y && y.cells !== firstY.cells)
      refuse(
        `Strips share their rows of nodes, and ${first.place} has ${firstY.cells} cells along y. ` +
          `Write "cells": [${xOf(part).cells}, ${firstY.cells}].`,
        `${part.place}.cells`,
      );
    if (y && differ([...nodesOn(y)], [...nodesOn(firstY)]))
      refuse(`Strips share their rows of nodes. Give those of y once, under "domain".`, `${place}.y`);
    if (differ(spanOf(part), spanOf(first)))
      refuse(`All parts have one span. Let this one be [${spanOf(first).join(", ")}].`, `${part.place}.time`);
    if (part.isWave !== first.isWave) refuseOnParts("dtt in only some of the parts", part.place);
  });
  if (!Array.isArray(domain?.x)) return;
  const [min, max] = readInterval(domain.x, "domain.x");
  if (Math.abs(xOf(first).min - min) > slack)
    refuse(`The parts must fill the domain. Start this one at ${min}.`, `${first.place}.domain.x`);
  if (Math.abs(xOf(last).max - max) > slack)
    refuse(`The parts must fill the domain. End this one at ${max}.`, `${last.place}.domain.x`);
}

const nodesOn = ({ min, max, cells, positions }: AxisModel): Float64Array =>
  positions ?? new Float64Array(cells + 1).map((_, i) => (i === cells ? max : min + (max - min) * (i / cells)));

/** Each part gives its nodes up to the middle of an overlap. A shared node is that of the part on its left. */
function mergedNodes(parts: readonly Part[]): Float64Array {
  const nodes: number[] = [];
  const slack = 2 * SLACK * (parts[parts.length - 1].model.axes[0].max - parts[0].model.axes[0].min);
  parts.forEach(({ model }, p) => {
    const { min, max } = model.axes[0];
    const own = nodesOn(model.axes[0]);
    const from = p > 0 ? (parts[p - 1].model.axes[0].max + min) / 2 : -Infinity;
    const to = (max + (parts[p + 1]?.model.axes[0].min ?? max)) / 2;
    for (const at of own) if (at > from + slack && at <= to + slack) nodes.push(at);
  });
  return Float64Array.from(nodes);
}

/** The parts' models with the problem's current parameters. A part keeps those that it defines itself. */
export function partsOf({ division, parameters }: Model): Part[] {
  return (division?.parts ?? []).map((part) => {
    const shared = [...parameters].filter(([name]) => !Object.hasOwn(part.given.define ?? {}, name));
    return { ...part, model: { ...part.model, parameters: new Map([...part.model.parameters, ...shared]) } };
  });
}
