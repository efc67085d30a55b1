// The one loop over windows: it shows each to the caller, and keeps the report.
import { WaveRelaxError } from "../errors.js";
import type { Model } from "../problem/model.js";
import type { System } from "../space/system.js";
import type { Schedule, TimeWindow } from "../time/schedule.js";
import type { Engine } from "./engine.js";
import { Frontier } from "./frontier.js";
import { KeptLevels } from "./levels.js";
import type { SolveOptions } from "./options.js";
import { Recovery } from "./recovery.js";
import type { Report } from "./report.js";
import { methodOf, noteSteps } from "./reporting.js";
import type { Snapshot } from "./snapshot.js";
import { SolveError } from "./solve-error.js";
import { finishWindow, type Observer } from "./window.js";

/** Work that takes solves of its own, on other grids. `check` throws if the pass is to end. */
export interface Estimator {
  /** The tolerance below which the discretisation error dominates, if one can be found. */
  tolerance(system: System, check: () => void): Promise<number | undefined>;
  errors(system: System, check: () => void): Promise<Record<string, number> | undefined>;
}

/** Moves the frontier on by a window, but not past `limit`. */
export type Advance = (frontier: Frontier, observer: Observer, limit?: number) => Promise<TimeWindow>;

export interface Pass {
  readonly engine: Engine;
  readonly system: System;
  readonly schedule: Schedule;
  readonly start: Snapshot;
  readonly report: Report;
  readonly options: SolveOptions;
  /** By default, the plain iteration on the next window. */
  readonly advance?: Advance;
  readonly estimator?: Estimator;
  /** Skips the checks that cost iterations, for a solve that only serves an estimate. */
  readonly isRough?: boolean;
}

/** One pass over the span. */
export class Run {
  /** Set to make the windows from the next one on use other parameters. */
  nextModel: Model | undefined;
  readonly frontier: Frontier;
  private readonly recovery: Recovery;
  private visible: KeptLevels | undefined;
  private stopReason: string | undefined;
  private resumed = performance.now();
  private readonly check = (): void => {
    if (this.stopReason || this.pass.options.signal?.aborted)
      throw new WaveRelaxError("cancelled", "The solve was cancelled.");
  };

  constructor(private readonly pass: Pass) {
    const { engine, schedule, report, system, start, advance = finishWindow } = pass;
    const frontier = (this.frontier = new Frontier(engine, schedule, report, system, start));
    const { settings, time } = system.model;
    frontier.followsErrors = !pass.isRough && schedule.end < Infinity && settings.isChecked && !time.period;
    const unseen: Observer = { check: this.check, pause: async () => this.check(), pausesAlways: false };
    const redo = async (goal: number): Promise<void> => {
      while (frontier.at < goal) await advance(frontier, unseen, goal);
    };
    this.recovery = new Recovery(frontier, start, redo, this.check);
  }

  async *windows(): AsyncGenerator<KeptLevels, void> {
    const { frontier, recovery, check } = this;
    const { engine, schedule, report, options, advance = finishWindow } = this.pass;
    const observer: Observer = {
      check,
      pause: (window, iterations) => this.pause(window, iterations),
      pausesAlways: options.onIterate !== undefined,
    };
    try {
      await this.begin();
      if (frontier.at === schedule.end) this.conclude();
      while (frontier.at < schedule.end) {
        check();
        for (let model; (model = this.nextModel);) {
          await recovery.protect(() => frontier.switchTo(model));
          if (model === this.nextModel) this.nextModel = undefined;
          check();
        }
        const window = await recovery.protect(() => advance(frontier, observer));
        const isLast = window.end === schedule.end;
        noteSteps(report, frontier.steps);
        if (isLast) this.conclude();
        // Asked for now, it is read back together with the levels.
        else if (engine.ownsDevice) void frontier.save();
        this.progress(window, window.steps, report.windows - 1, report.history.at(-1)?.length ?? 0);
        yield* this.show(window);
        if (this.stopReason && !isLast) check();
        if (!isLast) await recovery.secure();
      }
      await engine.gpu.settle();
      await this.estimateErrors();
    } catch (error) {
      // Work on the buffers of a stopped run fails in many ways, which all have that one cause.
      throw SolveError.from(this.stopReason ? new WaveRelaxError("cancelled", this.stopReason) : error, report);
    } finally {
      this.visible?.expire();
      this.noteCost();
    }
  }

  /** The state after the last finished window or, if the device is gone, the latest that lies on the host. */
  async save(): Promise<{ snapshot: Snapshot; restart?: number }> {
    const { frontier, recovery } = this;
    const snapshot = recovery.hasGivenUp && frontier.engine.ownsDevice ? recovery.safe : await frontier.save();
    return { snapshot, restart: this.pass.schedule.restart };
  }

  /** Makes the run fail at its next step. */
  stop(reason: string): void {
    this.stopReason = reason;
    this.visible?.expire();
  }

  private async begin(): Promise<void> {
    const { recovery, check } = this;
    const { system, estimator, start, report } = this.pass;
    check();
    if (system.model.settings.matchesDiscretization && !start.tally && !start.budget.isSharpened) {
      const tolerance = await recovery.protect(async () => estimator?.tolerance(system, check));
      if (tolerance) recovery.safe = { ...start, budget: { ...start.budget, tolerance } };
    }
    await recovery.protect(() => this.frontier.restore(recovery.safe));
    delete report.convection;
    noteSteps(report, this.frontier.steps);
    Object.assign(report, methodOf(this.frontier.workspace));
  }

  private conclude(): void {
    const { budget, growth, report, workspace } = this.frontier;
    if (!workspace.system.model.settings.isChecked) return void (report.status = "stopped");
    budget.audit();
    const sensitivity = this.frontier.steps?.sensitivity ?? growth.excess(budget.ranges, budget.tolerance);
    Object.assign(report, sensitivity ? { status: "sensitive", sensitivity } : { status: "converged" });
  }

  private async estimateErrors(): Promise<void> {
    const { system } = this.frontier.workspace;
    const { estimator, report, schedule } = this.pass;
    if (!system.model.settings.estimateError || schedule.restart !== undefined) return;
    const estimatedErrors = await this.recovery.protect(async () => estimator?.errors(system, this.check));
    if (estimatedErrors) report.estimatedErrors = estimatedErrors;
  }

  private async pause(window: TimeWindow, iteration: number): Promise<void> {
    const { onIterate } = this.pass.options;
    const { report, workspace } = this.frontier;
    this.check();
    this.progress(window, 0, report.windows, iteration);
    if (!onIterate) return;
    const levels = new KeptLevels({ workspace }, window, this.isFirst(window));
    this.visible = levels;
    if (levels.t.length > 0) await onIterate(Object.assign(levels, { window: report.windows, iteration }));
    levels.expire();
    this.check();
  }

  private *show(window: TimeWindow): Generator<KeptLevels, void> {
    const { frontier, recovery } = this;
    const protect = (read: () => Promise<void>): Promise<void> =>
      recovery.protect(() => {
        const { finished } = frontier;
        if (finished?.from === window.from && finished.to === window.to && finished.end === window.end) return read();
        throw new WaveRelaxError("gpu-error", "The device was lost, and the new one does not hold the same window.");
      }, false);
    const levels = (this.visible = new KeptLevels(frontier, window, this.isFirst(window), protect));
    if (levels.t.length === 0) return;
    this.noteCost();
    try {
      yield levels;
    } finally {
      levels.expire();
      this.resumed = performance.now();
    }
  }

  private isFirst(window: TimeWindow): boolean {
    const { first, time } = this.pass.schedule;
    return time.adaptive ? window.from === 0 : window.positionOf(0) === first;
  }

  private noteCost(): void {
    const now = performance.now();
    const { engine, report } = this.pass;
    report.seconds.solve += (now - this.resumed) / 1000 - (engine.setupSeconds - report.seconds.setup);
    report.seconds.setup = engine.setupSeconds;
    this.resumed = now;
    report.gpuBytes = engine.gpu.peakBytes;
    report.adapter = engine.gpu.adapter;
  }

  private progress(window: TimeWindow, finishedLevel: number, index: number, iteration: number): void {
    const { options, schedule } = this.pass;
    const fraction = Math.min(1, window.positionOf(finishedLevel) / (schedule.time.levels.length - 1));
    options.onProgress?.({ fraction, t: window.timeOf(finishedLevel), window: index, iteration });
  }
}
