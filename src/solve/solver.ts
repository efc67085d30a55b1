import { WaveRelaxError } from "../errors.js";
import { nodesOf } from "../expression/tree.js";
import { ownDevice } from "../gpu/device.js";
import { Gpu } from "../gpu/gpu.js";
import { onDemand, withParts } from "../on-demand.js";
import { shownFields, type Model } from "../problem/model.js";
import { located } from "../problem/origin.js";
import type { Problem } from "../problem/problem.js";
import { readProblem, withParameters } from "../problem/read.js";
import { withPeriod, withResultTimes } from "../problem/time.js";
import { checkShape } from "../problem/schema.js";
import type { System } from "../space/system.js";
import { carriedLevels, Schedule } from "../time/schedule.js";
import type { Resumption } from "./checkpoint.js";
import { Run, type Advance, type Estimator, type Pass } from "./driver.js";
import { checkedSystem, Engine } from "./engine.js";
import { HOPELESS } from "./error-growth.js";
import type { KeptLevels, Levels } from "./levels.js";
import { checkKeys, checkOptions, type PassOptions, type SolveOptions } from "./options.js";
import { emptyReport, methodOf } from "./reporting.js";
import type { Report } from "./report.js";
import { initialSnapshot, snapshotFrom, type Snapshot } from "./snapshot.js";
import { axesOf, keptTimes, type Axes } from "./solution.js";
import { settledSystem } from "./start/settled.js";
import { Turns } from "./turns.js";
import { STEP_CONTROL } from "./window.js";

export const CHECKPOINT = onDemand(() => import("./checkpoint.js"));
const ESTIMATES = onDemand(() => import("./discretization.js"));
const KNOWN_PERIOD = onDemand(() => import("./periodic/known.js"));
const ORBIT = onDemand(() => import("./periodic/orbit.js"));

/** Refinement runs on the CPU. It starts unasked on up to this many space-time points, which take some seconds. */
const MOST_POINTS_TO_SHARPEN = 2 ** 24;

export interface Solver {
  /** A solver that made its device makes another if that one is lost. */
  readonly device: GPUDevice;
  readonly fields: readonly string[];
  readonly axes: Axes;
  /**
   * All the times that `windows` yields, each once. An unknown period is taken as its guess until it is found.
   * With `time.tolerance` and no `output.times`, they are the steps of the latest pass so far, and the end of the span.
   */
  readonly t: Float64Array;
  /** Of the latest pass over the span, as far as it has come. */
  readonly report: Report;
  /** Solves from the start, window by window. A new call ends the pass before it. */
  windows(options?: PassOptions): AsyncGenerator<Levels, void>;
  /** The state after the last finished window, for the option `resume`. */
  checkpoint(): Promise<Uint8Array>;
  /** Takes effect with the next window, and compiles nothing. */
  setParameters(values: Record<string, number>): void;
  dispose(): void;
}

function periodFinder(model: Model): Advance {
  return async (frontier, observer) =>
    model.time.period === "known"
      ? (await KNOWN_PERIOD.load()).finishPeriod(frontier, observer)
      : (await ORBIT.load()).findOrbit(frontier, observer, model.time);
}

export class WindowSolver implements Solver {
  readonly fields: readonly string[];
  readonly axes: Axes;
  report: Report;
  readonly #problem: Problem;
  readonly #engine: Engine;
  readonly #options: SolveOptions;
  #system: System;
  /** What the next pass starts from, if not from the plain beginning. */
  #next: Omit<Resumption, "model"> | undefined;
  #run: Run | undefined;
  /** The latest pass, which may be over. */
  #latest: Run | undefined;
  #times: { time: Model["time"]; t: Float64Array } | undefined;
  #solved: Model | undefined;
  #solvedSteps: Snapshot["steps"];
  #tolerance: { model: Model; value: number | undefined } | undefined;
  readonly #turns = new Turns();
  #isDisposed = false;

  private constructor(problem: Problem, engine: Engine, system: System, options: SolveOptions, report: Report) {
    [this.#problem, this.#engine, this.#system, this.#options, this.report] = [
      problem,
      engine,
      system,
      options,
      report,
    ];
    this.fields = shownFields(system.model);
    this.axes = axesOf(system.model);
  }

  /** `inspect` may refuse the model before anything large is allocated. */
  static create(...given: Parameters<typeof WindowSolver.prepare>): Promise<WindowSolver> {
    return WindowSolver.prepare(...given).catch((error: unknown) => {
      throw located(error, given[0]);
    });
  }

  private static async prepare(
    input: Problem,
    options: SolveOptions,
    inspect?: (model: Model) => void | Promise<void>,
  ): Promise<WindowSolver> {
    const began = performance.now();
    checkOptions(options);
    const model = await readProblem(input);
    const problem = checkShape(input);
    await inspect?.(model);
    let resumption: Resumption | undefined;
    if (options.resume) {
      const { fingerprintOf, readCheckpoint } = await CHECKPOINT.load();
      resumption = readCheckpoint(options.resume, model, fingerprintOf(problem, model));
    }
    const system = await withParts(() => checkedSystem(resumption?.model ?? model, options.device));
    const engine = new Engine(new Gpu(options.device ?? (await ownDevice())), model, !options.device);
    try {
      const workspace = await engine.fittingWorkspaceFor(await settledSystem(engine.gpu, system, options.signal));
      if (model.time.adaptive && !workspace.relaxation.takesOwnSteps)
        await (await STEP_CONTROL.load()).prepareErrorMeter(workspace);
      engine.setupSeconds = (performance.now() - began) / 1000;
      const solver = new WindowSolver(problem, engine, system, options, emptyReport(engine, methodOf(workspace)));
      solver.#next = resumption;
      return solver;
    } catch (error) {
      engine.dispose();
      throw error;
    }
  }

  get device(): GPUDevice {
    return this.#engine.gpu.device;
  }

  get t(): Float64Array {
    const { time } = this.solvedModel;
    if (this.#times?.time !== time) this.#times = { time, t: keptTimes(this.solvedModel) };
    return this.#times.t;
  }

  /** With the period that was found, if it was unknown, or the steps that were chosen. */
  get solvedModel(): Model {
    const { period } = this.report;
    if (this.model.time.adaptive) return this.#withChosenTimes(this.model.time.adaptive.stops);
    if (!period) return this.model;
    return (this.#solved = this.#solved?.time.levels.at(-1) === period ? this.#solved : withPeriod(this.model, period));
  }

  /** How many of the kept levels the next pass will not yield, as they lie before its checkpoint. */
  get levelsBehind(): number {
    const { snapshot, restart = 0 } = this.#next ?? {};
    if (!snapshot || snapshot.at <= restart) return 0;
    const { kept, adaptive } = this.model.time;
    if (!adaptive) return kept.filter((level) => level <= snapshot.at).length;
    const { steps } = snapshot;
    return steps?.kept?.count ?? adaptive.stops.filter((t) => t <= (steps?.times[0] ?? -Infinity)).length;
  }

  get model(): Model {
    return this.#system.model;
  }

  async *windows(options: PassOptions = {}): AsyncGenerator<KeptLevels, void> {
    this.#requireAlive();
    checkKeys(options, ["start", "endless"]);
    const { start, endless = false } = options;
    if (this.model.time.period && (start || endless))
      throw new WaveRelaxError(
        "unsupported",
        "A periodic solution has no start and no end. Show its one window again and again.",
      );
    if (start !== undefined) {
      const snapshot = snapshotFrom(this.#system, start, endless);
      this.#next = { snapshot, restart: snapshot.at };
    }
    const beginning = this.#next;
    this.#next = undefined;
    this.#run?.stop("A newer call of windows() has taken over this solver.");
    const run = await this.#turns.take(() => this.#startRun(beginning, endless));
    try {
      yield* this.#turns.through(run.windows());
    } finally {
      if (this.#run === run) this.#run = undefined;
    }
  }

  setParameters(values: Record<string, number>): void {
    this.#requireAlive();
    const model = withParameters(this.model, values);
    const moved = nodesOf(...(model.region ? [model.region] : [])).find(
      (leaf) => leaf.kind === "name" && model.parameters.get(leaf.name) !== this.model.parameters.get(leaf.name),
    );
    if (moved?.kind === "name" && this.#run) {
      throw new WaveRelaxError(
        "unsupported",
        `${moved.name} shapes the region, so it can change only between passes. Leave the loop over windows() first.`,
      );
    }
    if (this.#run && carriedLevels(model.time) !== carriedLevels(this.model.time)) {
      throw new WaveRelaxError(
        "unsupported",
        "This makes a delay longer than the past that is kept, so it can change only between passes. Leave the loop over windows() first.",
      );
    }
    this.#system = checkedSystem(model, this.device);
    if (this.#run) this.#run.nextModel = model;
  }

  async checkpoint(): Promise<Uint8Array> {
    const [state, { checkpointOf }] = await Promise.all([this.stateRecord(), CHECKPOINT.load()]);
    return checkpointOf([], state);
  }

  /** The record leaves out the report's history of the first `historyBefore` windows. */
  async stateRecord(historyBefore = 0): Promise<Uint8Array> {
    this.#requireAlive();
    const { model } = this;
    const run = this.#next ? undefined : this.#latest;
    const state = run ? run.save() : (this.#next ?? { snapshot: initialSnapshot(this.#system) });
    const [{ snapshot, restart }, { fingerprintOf, stateRecord }] = await Promise.all([state, CHECKPOINT.load()]);
    return stateRecord({ snapshot, restart, model }, fingerprintOf(this.#problem, model), historyBefore);
  }

  /** After a pass in which errors outgrew the tolerance: makes the next one refine, if that can help and does not take too long. */
  sharpen(): boolean {
    const { fields, time } = this.model;
    const points = this.#system.mesh.grid.count * fields.length * (this.report.steps?.accepted ?? time.levels.length);
    const budget = this.#latest?.frontier.budget;
    const { error = budget?.isOutgrown ? 0 : Infinity } = this.report.sensitivity ?? {};
    if (!budget?.canSharpen || error >= HOPELESS || (points > MOST_POINTS_TO_SHARPEN && !budget.needsRefinement))
      return false;
    const snapshot = initialSnapshot(this.#system);
    this.#next = { snapshot: { ...snapshot, budget: { tolerance: budget.tolerance, isSharpened: true } } };
    return true;
  }

  dispose(): void {
    if (this.#isDisposed) return;
    this.#isDisposed = true;
    this.#run?.stop("The solver was disposed.");
    this.#engine.dispose();
  }

  #withChosenTimes(stops: Float64Array): Model {
    const steps = this.#next ? this.#next.snapshot.steps : this.#latest?.frontier.steps;
    if (this.#solved?.parameters === this.model.parameters && steps?.kept === this.#solvedSteps?.kept)
      return this.#solved;
    const end = stops[stops.length - 1];
    const earlier = steps?.kept?.times.slice(0, steps.kept.count).filter((t) => t < end);
    this.#solvedSteps = steps;
    return (this.#solved = withResultTimes(this.model, earlier ? Float64Array.from([...earlier, end]) : stops));
  }

  async #startRun(beginning: Omit<Resumption, "model"> | undefined, isEndless: boolean): Promise<Run> {
    this.#requireAlive();
    const [engine, given] = [this.#engine, this.#system];
    const system = await settledSystem(engine.gpu, given, this.#options.signal);
    // Meanwhile, the solver may have got other parameters, or been disposed.
    if (given !== this.#system || this.#isDisposed) return this.#startRun(beginning, isEndless);
    this.#run?.stop("A newer call of windows() has taken over this solver.");
    const schedule = new Schedule(system.model.time, beginning?.restart, isEndless);
    const start = beginning?.snapshot ?? initialSnapshot(system);
    if (start.at > schedule.end)
      throw new WaveRelaxError(
        "checkpoint",
        "This checkpoint lies past the end of the span. Resume it with windows({ endless: true }).",
      );
    this.report = emptyReport(engine, this.report);
    const pass: Pass = {
      engine,
      system,
      schedule,
      start,
      report: this.report,
      options: this.#options,
      estimator: this.#estimator,
      advance: system.model.time.period && periodFinder(system.model),
    };
    return (this.#run = this.#latest = new Run(pass));
  }

  readonly #estimator: Estimator = {
    tolerance: async (system, check) => {
      if (this.#tolerance?.model !== system.model) {
        const { toleranceFor } = await ESTIMATES.load();
        this.#tolerance = { model: system.model, value: await toleranceFor(this.#engine.gpu, system, check) };
      }
      return this.#tolerance.value;
    },
    errors: async (system, check) => (await ESTIMATES.load()).estimateErrors(this.#engine.gpu, system, check),
  };

  #requireAlive(): void {
    if (this.#isDisposed) throw new WaveRelaxError("invalid-argument", "This solver was disposed. Create another.");
  }
}
