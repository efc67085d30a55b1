import { WaveRelaxError } from "../errors.js";
import { nodesOf } from "../expression/tree.js";
import { ownDevice } from "../gpu/device.js";
import { Gpu } from "../gpu/gpu.js";
import type { Model } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { readProblem, withParameters } from "../problem/read.js";
import type { System } from "../space/system.js";
import { emptyReport, Run } from "./driver.js";
import { checkedSystem, Engine } from "./engine.js";
import type { KeptLevels, Levels } from "./levels.js";
import { checkOptions, type SolveOptions } from "./options.js";
import type { Report } from "./report.js";
import { axesOf, keptTimes, type Axes } from "./solution.js";

export interface Solver {
  readonly device: GPUDevice;
  readonly fields: readonly string[];
  readonly axes: Axes;
  /** All the times that `windows` yields, each once. */
  readonly t: Float64Array;
  /** Of the latest pass over the span, as far as it has come. */
  readonly report: Report;
  /** Solves from the start, window by window. A new call ends the pass before it. */
  windows(): AsyncGenerator<Levels, void>;
  /** Takes effect with the next window, and compiles nothing. */
  setParameters(values: Record<string, number>): void;
  dispose(): void;
}

/** Checks a problem, and prepares its kernels and buffers. */
export function createSolver(problem: Problem, options: SolveOptions = {}): Promise<Solver> {
  return WindowSolver.create(problem, options);
}

export class WindowSolver implements Solver {
  readonly device: GPUDevice;
  readonly fields: readonly string[];
  readonly axes: Axes;
  readonly t: Float64Array;
  report: Report;
  readonly #engine: Engine;
  readonly #options: SolveOptions;
  #system: System;
  #run: Run | undefined;
  /** The step that the generator of the current pass is taking. The next pass waits for it, as they share buffers. */
  #busy: Promise<unknown> = Promise.resolve();
  #isDisposed = false;

  private constructor(engine: Engine, system: System, options: SolveOptions, report: Report) {
    [this.#engine, this.#system, this.#options, this.report] = [engine, system, options, report];
    this.device = engine.gpu.device;
    this.fields = system.model.fields.map(({ name }) => name);
    this.axes = axesOf(system.model);
    this.t = keptTimes(system.model);
  }

  /** `inspect` may refuse the model before anything large is allocated. */
  static async create(
    problem: Problem,
    options: SolveOptions,
    inspect?: (model: Model) => void,
  ): Promise<WindowSolver> {
    const began = performance.now();
    checkOptions(options);
    const model = readProblem(problem);
    inspect?.(model);
    const system = checkedSystem(model, options.device);
    const device = options.device ?? (await ownDevice());
    let engine: Engine | undefined;
    try {
      engine = new Engine(new Gpu(device), model);
      const workspace = await engine.workspaceFor(system);
      engine.setupSeconds = (performance.now() - began) / 1000;
      return new WindowSolver(engine, system, options, emptyReport(engine, workspace));
    } catch (error) {
      engine?.dispose();
      if (!options.device) device.destroy();
      throw error;
    }
  }

  get model(): Model {
    return this.#system.model;
  }

  async *windows(): AsyncGenerator<KeptLevels, void> {
    this.#run?.stop("A newer call of windows() has taken over this solver.");
    const starting = this.#busy.then(() => this.#startRun());
    this.#busy = starting.catch(() => undefined);
    const run = await starting;
    const windows = run.windows();
    try {
      for (;;) {
        const step = this.#busy.then(() => windows.next());
        this.#busy = step.catch(() => undefined);
        const { done, value } = await step;
        if (done) return;
        yield value;
      }
    } finally {
      await windows.return();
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
    this.#system = checkedSystem(model, this.device);
    if (this.#run) this.#run.nextModel = model;
  }

  dispose(): void {
    if (this.#isDisposed) return;
    this.#isDisposed = true;
    this.#run?.stop("The solver was disposed.");
    this.#engine.dispose();
    if (!this.#options.device) this.device.destroy();
  }

  async #startRun(): Promise<Run> {
    this.#run?.stop("A newer call of windows() has taken over this solver.");
    this.#run = undefined;
    for (;;) {
      this.#requireAlive();
      const workspace = await this.#engine.workspaceFor(this.#system);
      // Parameters may have changed again meanwhile.
      if (workspace.system !== this.#system || this.#isDisposed) continue;
      const run = (this.#run = new Run(this.#engine, workspace, this.#options));
      this.report = run.report;
      return run;
    }
  }

  #requireAlive(): void {
    if (this.#isDisposed) throw new WaveRelaxError("invalid-argument", "This solver was disposed. Create another.");
  }
}
