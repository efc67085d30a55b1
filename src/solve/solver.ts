import { refuse, refuseArgument } from "../errors.js";
import { onDemand } from "../on-demand.js";
import { shownFields, type Model } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { withParameters } from "../problem/read.js";
import type { Backend, Saved } from "./backend.js";
import { Driver } from "./driver.js";
import type { KeptLevels, Levels } from "./levels.js";
import { checkPassOptions, type PassOptions, type SolveOptions } from "./options.js";
import type { Report } from "./report.js";
import { levelsBehind, ResultTimes } from "./result-times.js";
import { axesOf, type Axes } from "./solution.js";
import { Turns } from "./turns.js";

export const CHECKPOINT = onDemand(() => import("./checkpoint.js"));

const TAKEN_OVER = "A newer call of windows() has taken over this solver.";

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

/** With what `solve` and the command need besides. */
export class WindowSolver implements Solver {
  readonly fields: readonly string[];
  readonly axes: Axes;
  report: Report;
  readonly #problem: Problem;
  readonly #backend: Backend;
  readonly #options: SolveOptions;
  /** What the next pass starts from, if not from the plain beginning. */
  #next: Saved | undefined;
  #running: Driver | undefined;
  /** Of the latest pass, which may be over. */
  #latest: Driver | undefined;
  readonly #times = new ResultTimes();
  readonly #turns = new Turns();
  #isDisposed = false;

  constructor(problem: Problem, backend: Backend, options: SolveOptions, resumed?: Saved) {
    [this.#problem, this.#backend, this.#options, this.#next] = [problem, backend, options, resumed];
    [this.fields, this.axes, this.report] = [shownFields(this.model), axesOf(this.model), backend.emptyReport()];
  }

  get device(): GPUDevice {
    return this.#backend.engine.gpu.device;
  }

  get t(): Float64Array {
    return this.#times.keptIn(this.solvedModel);
  }

  get model(): Model {
    return this.#backend.model;
  }

  /** With the period that was found, if it was unknown, or the steps that were chosen. */
  get solvedModel(): Model {
    return this.#times.modelWith(this.model, this.report.period, (this.#next ?? this.#latest?.pass)?.steps);
  }

  /** How many of the kept levels the next pass will not yield, as they lie before its checkpoint. */
  get levelsBehind(): number {
    return this.#next ? levelsBehind(this.model, this.#next) : 0;
  }

  async *windows(options: PassOptions = {}): AsyncGenerator<KeptLevels, void> {
    this.#requireAlive();
    checkPassOptions(options);
    const { endless = false } = options;
    const start = this.#backend.stateFor(options) ?? this.#next;
    if (start && !endless && start.at > this.model.time.levels.length - 1) {
      const message = "This checkpoint lies past the end of the span. Resume it with windows({ endless: true }).";
      refuse(message, undefined, "checkpoint");
    }
    this.#next = undefined;
    this.#running?.stop(TAKEN_OVER);
    const driver = await this.#turns.take(() => this.#startPass(start, endless));
    try {
      yield* this.#turns.through(driver.windows());
    } finally {
      if (this.#running === driver) this.#running = undefined;
    }
  }

  setParameters(values: Record<string, number>): void {
    this.#requireAlive();
    this.#backend.use(withParameters(this.model, values), this.#running !== undefined);
    if (this.#running) this.#running.nextModel = this.model;
  }

  async checkpoint(): Promise<Uint8Array> {
    const [state, { checkpointOf }] = await Promise.all([this.stateRecord(), CHECKPOINT.load()]);
    return checkpointOf([], state);
  }

  /** The record leaves out the report's history of the first `historyBefore` windows. */
  async stateRecord(historyBefore = 0): Promise<Uint8Array> {
    this.#requireAlive();
    const { model, format } = this.#backend;
    const saving = this.#next ?? this.#latest?.recovery.latestState() ?? this.#backend.initialState();
    const [state, own, { stateRecord }] = await Promise.all([saving, format.load(), CHECKPOINT.load()]);
    return stateRecord(this.#problem, model, state, own, historyBefore);
  }

  /** After a pass: makes the next one more accurate, if it can be and is worth making. */
  sharpen(): boolean {
    const start = this.#latest?.pass.sharperStart?.();
    if (start) this.#next = start;
    return start !== undefined;
  }

  dispose(): void {
    if (this.#isDisposed) return;
    this.#isDisposed = true;
    this.#running?.stop("The solver was disposed.");
    this.#backend.engine.dispose();
  }

  async #startPass(start: Saved | undefined, isEndless: boolean): Promise<Driver> {
    this.#requireAlive();
    const { model } = this;
    const pass = await this.#backend.newPass(start, isEndless);
    // Meanwhile, the solver may have got other parameters, or been disposed.
    if (model !== this.model || this.#isDisposed) return this.#startPass(start, isEndless);
    this.#running?.stop(TAKEN_OVER);
    this.report = pass.report;
    return (this.#running = this.#latest = new Driver(pass, this.#options));
  }

  #requireAlive(): void {
    if (this.#isDisposed) refuseArgument("This solver was disposed. Create another.");
  }
}
