// FFT with cyclic reduction (Simoens and Vandewalle). An iteration transforms the residual along each axis, solves every
// mode over the whole window, and adds what that transforms back to. With constant coefficients one iteration is exact,
// and the next shows what rounding left. Otherwise it is waveform relaxation, preconditioned by a nearby problem.
import { scaleShader } from "../../../shaders/scale.js";
import { AXES, ZERO } from "../../expression/tree.js";
import type { Dispatch } from "../../gpu/gpu.js";
import type { LoadedOperator } from "../../gpu/level.js";
import { packTables } from "../../gpu/tables.js";
import { range } from "../../space/grid.js";
import { Schedule, type TimeWindow } from "../../time/schedule.js";
import type { ChosenOptions, MethodContext, Relaxation } from "../relaxation.js";
import { checkFit, layerChoices, mayVary, nearestProblems } from "./approach.js";
import { Basis } from "./basis.js";
import { laggedRate } from "./lagged.js";
import { compileModeSolver, modeSolver } from "./modes.js";
import type { NearbyProblem } from "./nearby.js";
import { Transforms } from "./transforms.js";

/** Even an exact solve leaves rounding errors as large as its movement, and this factor counts the movement in full. */
const LEAST_FACTOR = 0.5;
const LARGEST_FACTOR = 1 - 1e-4;

/** The Laplace variable of the slowest error that a window holds. For dtt, its square. */
const slowestOn = (window: TimeWindow): number =>
  window.closes ? 0 : window.duration ** (window.rateWeights.length > 2 ? -2 : -1);

export class Fft implements Relaxation {
  readonly name = "fft";
  readonly options: ChosenOptions;
  readonly needsAcceleration = false;
  readonly mayHideSlowModes = false;
  readonly isClassical: boolean;
  assumedFactor = LEAST_FACTOR;
  private readonly problems: readonly NearbyProblem[];
  private readonly isEven: boolean;
  private readonly laggedRates: readonly number[];
  /** The bound on the factor, over the longest window. */
  private readonly bound: number;
  private readonly modes: LoadedOperator;
  private readonly work: readonly Dispatch[];

  constructor(context: MethodContext) {
    const { system, finest, mostSteps } = context;
    const { model, mesh, equations } = system;
    checkFit(system);
    const bases = model.fields.map((_, f) => model.axes.map((__, axis) => new Basis(mesh, f, axis)));
    const longest = new Schedule({ ...model.time, hasHistory: true }).windowAt(0, mostSteps);
    this.isEven = model.time.even;
    this.problems = nearestProblems(system, bases, (problems) => this.factorOn(longest, problems));
    this.bound = this.factorOn(longest, this.problems);
    this.laggedRates = this.problems.map(({ scale }, f) => laggedRate(system, f, scale));
    this.isClassical = this.withCreep(longest) > LEAST_FACTOR;
    const { layers, scaling } = this.problems[0].approach;
    const lags = equations.some(({ rest }) => rest !== ZERO);
    // A line does not close around a period of two cells.
    const isOpenRing = layers !== undefined && model.axes[layers].periodic && model.axes[layers].cells === 2;
    const isDirect = !lags && !isOpenRing && this.problems.every(({ isExact }) => isExact);

    const transforms = new Transforms(finest, bases);
    const scales = this.problems.map(({ scale }) => scale);
    const buffers = { tables: finest.arena.upload("scales", packTables(scales, mesh.active)) };
    const axes = range(model.axes.length).filter((axis) => axis !== layers);
    const there = [
      finest.residual("waveform"),
      ...(scaling === undefined
        ? []
        : finest.onUnknowns(scaleShader(false), { waveforms: { source: transforms.current }, buffers })),
      ...axes.flatMap((axis) => transforms.along(axis, false)),
    ];
    const stencils = this.problems.map((problem) => problem.stencil());
    const solver = modeSolver(context, stencils, layers, { rhs: transforms.current, result: transforms.spare });
    transforms.swap();
    const back = axes.flatMap((axis) => transforms.along(axis, true));
    const add = finest.onUnknowns(scaleShader(true), {
      waveforms: { source: transforms.current, u: finest.u },
      buffers,
    });
    this.modes = solver.operator;
    this.work = [...there, ...solver.work, ...back, ...add];

    const others = layerChoices(system).filter((choice) => choice !== layers);
    for (const choice of others) compileModeSolver(context, choice);
    if (others.length > 0 && layers !== undefined) transforms.compile(layers);
    if (mayVary(system)) finest.arena.gpu.kernel(scaleShader(false));

    const { start = "constant" } = model.settings;
    this.options = {
      start: typeof start === "string" ? start : Object.keys(start)[0],
      timeSolver: solver.timeSolver,
      use: isDirect ? "direct" : "preconditioner",
      layers: layers === undefined ? "none" : AXES[layers],
      scaling: scaling ?? "none",
      ...(this.bound > 0 && !lags && { bound: this.bound }),
    };
  }

  radius(): number {
    return this.bound;
  }

  begin(window: TimeWindow): undefined {
    this.modes.prepare(window);
    this.assumedFactor = Math.min(LARGEST_FACTOR, Math.max(LEAST_FACTOR, this.withCreep(window)));
  }

  iteration(): readonly Dispatch[] {
    return this.work;
  }

  private withCreep(window: TimeWindow): number {
    const creep = Math.max(...this.problems.map((problem, f) => problem.creep(this.laggedRates[f], slowestOn(window))));
    return 1 - Math.max(0, 1 - this.factorOn(window, this.problems)) * (1 - creep);
  }

  private factorOn(window: TimeWindow, problems: readonly NearbyProblem[]): number {
    // BDF reaches only so far along the imaginary axis. The other formulas reach all of it.
    const isBounded = this.isEven && window.rateWeights.length === 1;
    const fastest = isBounded ? 2 * window.weightsOf(1).reduce((sum, weight) => sum + Math.abs(weight), 0) : Infinity;
    return Math.max(...problems.map((problem) => problem.factor(slowestOn(window), fastest)));
  }
}
