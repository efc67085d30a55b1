// Semi-algebraic mode analysis (Friedhoff and MacLachlan; Habibi and Mesforush): Fourier modes in space, and the algebra
// of the time formula. In time the iteration is triangular, so a matrix for each frequency takes the place of one for the window.
import { demand, isCount } from "../analysis/arguments.js";
import { fractionalFormula, multistepFormula, singleStep, type Formula } from "../analysis/modes/frequencies.js";
import { harmonicsOf, type Harmonics } from "../analysis/modes/harmonics.js";
import { ownRate, type Frequency, type Scheme } from "../analysis/modes/scheme.js";
import { ModeSearch } from "../analysis/modes/search.js";
import {
  expectedFactor,
  finiteWindowFactor,
  longWindowFactor,
  periodicFactor,
  type Stepping,
} from "../analysis/modes/windows.js";
import { checkFit, layerChoices } from "../methods/fft/approach.js";
import type { ChosenOptions } from "../methods/relaxation.js";
import { formulaOf } from "../methods/single-grid/plan.js";
import { withParts } from "../on-demand.js";
import { isFractional, ordersOf } from "../problem/fractional.js";
import type { Problem } from "../problem/problem.js";
import { range } from "../space/grid.js";
import type { System } from "../space/system.js";
import { Clock, Weights } from "../time/memory.js";
import { TimeWindow } from "../time/schedule.js";
import { checkApplicable, refuse } from "./applicability.js";
import { modesOf } from "./grid-modes.js";
import { multigridSchemes, type Schemes } from "./multigrid-scheme.js";
import { rowsAt, typicalNode } from "./sampling.js";
import { meshRatio, withSubject, type FactorOptions, type Setting, type Subject } from "./subject.js";
import { sweepSchemes } from "./sweep-scheme.js";

export interface PredictionOptions extends FactorOptions {
  /** The most grids of a cycle to analyse, the last of them solved exactly. 2 gives the two-grid factor. */
  grids?: number;
}

interface Factors {
  /** What the iteration comes to in the end on the problem's window, which may take very many iterations. */
  readonly finiteWindow: number;
  /** On a window without an end. No iteration is slower for long. */
  readonly longWindow: number;
  /** If the window were a period. It needs even steps and an ordinary derivative. */
  readonly periodic?: number;
  /** The mean over `iterations` on the problem's window, which is what a measurement shows. It needs even steps. */
  readonly expected?: number;
  /** The grids that were analysed. */
  readonly grids: number;
}

export interface Prediction extends Setting, Factors {
  readonly options: ChosenOptions;
  /** τ/h², or τ^δ/h² for a fractional derivative. */
  readonly ratio: number;
  /** A node's own stiffness over its own mass, in a mean step. It is 4kτ/h² for dt(u) = k·laplacian(u) by differences in 2D. */
  readonly stiffness: number;
}

const MOST_GRIDS = 12;
const DIRECT: Factors = { finiteWindow: 0, longWindow: 0, periodic: 0, expected: 0, grids: 1 };

/** The convergence factors of the method that the solver takes for a problem. It needs no device. */
export function predictFactor(problem: Problem, options: PredictionOptions = {}): Promise<Prediction> {
  return withSubject(problem, options, ["grids"], async (subject) => {
    const { grids } = options;
    const isValid = grids === undefined || (isCount(grids, MOST_GRIDS) && grids > 1);
    demand(isValid, `The grids must be from 2 to ${MOST_GRIDS}, but are ${grids}.`);
    const { system, method, window, iterations } = subject;
    checkApplicable(system);
    const schemes = await withParts(() => schemesOf(subject, grids));
    const own = ownRate(rowsAt(system.stencils[0], typicalNode(system.mesh.grid) ?? 0));
    return {
      method,
      options: schemes?.options ?? { use: "direct" },
      steps: window.steps,
      iterations,
      ratio: meshRatio(system.model),
      stiffness: own,
      ...(schemes ? factorsOf(subject, schemes, own) : DIRECT),
    };
  });
}

/** Nothing for a direct method. */
function schemesOf(subject: Subject, grids?: number): Schemes | undefined {
  const { system, method } = subject;
  switch (method) {
    case "multigrid":
      return multigridSchemes(subject, grids);
    case "jacobi":
    case "gauss-seidel":
    case "sor":
    case "convolution-sor":
      return sweepSchemes(subject, method);
    case "fft":
      checkFit(system);
      return void layerChoices(system);
    default:
      return refuse(`does not cover the method "${method}"`, "solver.method");
  }
}

function factorsOf(subject: Subject, { short, long }: Schemes, stiffness: number): Factors {
  const { system, window, iterations } = subject;
  const { even } = system.model.time;
  const search = searchOf(system, long);
  const { formula, steps } = formulasOf(subject);
  const { mass, stiffness: lowest } = search.lowest[0].rows;
  const unit = formula(1, 0).newest[0];
  const [order] = ordersOf(system.model);
  const stepping: Stepping = {
    formula,
    // A mode that never decays has no scale of its own, and the next lies this far below the stiffest.
    slowest: Math.max(
      1e-30,
      (Math.max(lowest[0] / mass[0], stiffness / system.mesh.grid.count ** 2) / unit / 8) ** (1 / order),
    ),
    fastest: window.rateWeights.length > 1 ? Math.max(8, (8 * stiffness) / unit) : 8,
    isRough: system.model.time.order > 2,
  };
  const shortSearch = short === long ? search : searchOf(system, short);
  const finiteWindow = finiteWindowFactor(shortSearch, steps);
  // The finite window's frequencies lie within the long one's, so a search that found less has missed some.
  const longOf = (within: ModeSearch): number =>
    Math.max(longWindowFactor(within, stepping), within === shortSearch ? finiteWindow : 0);
  const longWindow = longOf(search);
  const grids = short.grids.length;
  if (!even) return { finiteWindow, longWindow, grids };
  const periodic = isFractional(system.model) ? undefined : periodicFactor(search, stepping, window.steps);
  const expected = window.closes
    ? periodic
    : expectedFactor(shortSearch, stepping, window.steps, iterations, {
        finiteWindow,
        longWindow: short === long ? longWindow : longOf(shortSearch),
      });
  return {
    finiteWindow,
    longWindow: Math.max(longWindow, periodic ?? 0),
    ...(periodic !== undefined && { periodic }),
    expected,
    grids,
  };
}

function searchOf(system: System, scheme: Scheme): ModeSearch {
  const harmonics = harmonicsOf(scheme.grids, Infinity) as Harmonics[];
  const search = new ModeSearch(scheme, harmonics, modesOf(system, scheme, harmonics));
  if (search.lowest.some(({ rows }) => rows.stiffness[0] < 0))
    refuse("needs errors that decay, and here the reaction outgrows the diffusion", system.model.fields[0].place);
  return search;
}

/** Each step of the window by itself, and the formula for the longest, whose long-window factor is the worst. */
function formulasOf({ system: { model }, window }: Subject): { formula: Formula; steps: Frequency[] } {
  const levels = range(model.time.even ? 1 : window.steps).map((n) => n + 1);
  const clock = new Clock(model.time);
  const longest = levels.reduce((most, n) => Math.max(most, clock.between(n - 1, n)), 0);
  if (isFractional(model)) {
    const [order] = ordersOf(model);
    const weights = new Weights(clock, order);
    const steps = levels.map((level) => singleStep(weights.own(level), 1));
    return {
      formula: scaled(fractionalFormula(order, weights.own(1) * clock.between(0, 1) ** order), longest ** -order),
      steps,
    };
  }
  const even = new TimeWindow({ ...model.time, even: true }, window.stretch, 0, 1);
  const steps = levels.map((level) => singleStep(window.weightsOf(level)[0], window.rateWeights[0]));
  return { formula: scaled(multistepFormula(formulaOf(even)), 1 / longest), steps };
}

function scaled(formula: Formula, by: number): Formula {
  return (damping, angle) => {
    const { slope, newest, ...rest } = formula(damping, angle);
    return { ...rest, slope: [by * slope[0], by * slope[1]], newest: [by * newest[0], newest[1]] };
  };
}
