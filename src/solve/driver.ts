// The one loop over windows: it chooses their length, retries, carries history and keeps the report.
import { WaveRelaxError } from "../errors.js";
import { subtract } from "../expression/simplify.js";
import type { Extent } from "../gpu/meter.js";
import type { Relaxation } from "../methods/relaxation.js";
import type { Model } from "../problem/model.js";
import { convectionOf } from "../space/convection.js";
import { System } from "../space/system.js";
import { scheduleOf, TimeWindow } from "../time/schedule.js";
import { ErrorBudget } from "./budget.js";
import type { Engine } from "./engine.js";
import { explain } from "./failures.js";
import { iterate, type Attempt, type Outcome } from "./iterate.js";
import { KeptLevels } from "./levels.js";
import type { SolveOptions } from "./options.js";
import { PreciseLevels } from "./precise-levels.js";
import { probeFactor } from "./probe.js";
import { preciseLevelsFrom, refine } from "./refine.js";
import type { Report } from "./report.js";
import { SolveError } from "./solve-error.js";
import { Strategy } from "./strategy.js";
import type { Workspace } from "./workspace.js";

/** With windows shorter than this part of the span, their leftover residuals could add up to the tolerance. */
const MANY_WINDOWS = 1 / 8;

const optionsOf = ({ options }: Relaxation): Report["options"] => ({ acceleration: "none", ...options });

export function emptyReport({ gpu, setupSeconds }: Engine, { system, relaxation }: Workspace): Report {
  const convection = convectionOf(system);
  return {
    status: "unfinished",
    method: relaxation.name,
    options: optionsOf(relaxation),
    ...(convection && { convection }),
    windows: 0,
    retries: 0,
    iterations: 0,
    history: [],
    seconds: { setup: setupSeconds, solve: 0 },
    gpuBytes: gpu.peakBytes,
    adapter: gpu.adapter,
  };
}

/** One pass over the span. */
export class Run {
  readonly report: Report;
  /** Set to make the windows from the next one on use other parameters. */
  nextModel: Model | undefined;
  private readonly budget: ErrorBudget;
  private readonly strategy: Strategy;
  private precise: PreciseLevels | undefined;
  private visible: KeptLevels | undefined;
  private stopReason: string | undefined;
  private resumed = performance.now();

  constructor(
    private readonly engine: Engine,
    private workspace: Workspace,
    private readonly options: SolveOptions,
  ) {
    this.report = emptyReport(engine, workspace);
    this.budget = new ErrorBudget(workspace.system);
    if (workspace.system.model.settings.refinedTolerance) this.precise = new PreciseLevels(workspace.system);
    this.strategy = new Strategy(engine.state.mostSteps);
  }

  async *windows(): AsyncGenerator<KeptLevels, void> {
    const { time, settings } = this.workspace.system.model;
    const steps = time.levels.length - 1;
    try {
      this.checkRunning();
      if (this.workspace.relaxation.mayHideSlowModes && settings.iterations === undefined) {
        const { factor, needsRefinement } = await probeFactor(
          this.engine.gpu,
          this.workspace,
          this.engine.state.mostSteps,
        );
        this.strategy.probedFactor = factor;
        if (needsRefinement) this.precise ??= new PreciseLevels(this.workspace.system);
      }
      this.workspace.loadInitial();
      this.noteErrors(this.initialErrors());
      const schedule = scheduleOf(time);
      for (const [index, stretch] of schedule.entries()) {
        for (let from = stretch.from; from < stretch.to;) {
          const window = await this.finishWindow(
            (length) => new TimeWindow(time, stretch, from, Math.min(stretch.to, from + length)),
          );
          from = window.to;
          const isLast = from === steps * stretch.split;
          if (isLast && settings.iterations === undefined) this.budget.audit();
          if (isLast) this.report.status = settings.iterations === undefined ? "converged" : "stopped";
          this.progress(window, window.steps, this.report.windows - 1, this.report.history.at(-1)?.length ?? 0);
          yield* this.show(window);
          if (isLast) return await this.engine.gpu.settle();
          this.checkRunning();
          const stride = from === stretch.to ? stretch.split / schedule[index + 1].split : 1;
          this.workspace.settleResidual(
            !this.precise && settings.iterations === undefined && window.duration < MANY_WINDOWS * steps,
          );
          this.workspace.carry(window.steps, stride);
          this.precise?.carry(stride);
        }
      }
    } catch (error) {
      // Work on the buffers of a stopped run fails in many ways, which all have that one cause.
      throw SolveError.from(this.stopReason ? new WaveRelaxError("cancelled", this.stopReason) : error, this.report);
    } finally {
      this.visible?.expire();
      this.noteCost();
    }
  }

  /** Makes the run fail at its next step. */
  stop(reason: string): void {
    this.stopReason = reason;
    this.visible?.expire();
  }

  /** Solves the next window, as long a one as converges. */
  private async finishWindow(windowOf: (length: number) => TimeWindow): Promise<TimeWindow> {
    const { report, strategy } = this;
    for (;;) {
      if (this.nextModel) await this.switchTo(this.nextModel, this.workspace.system.offsets);
      const { relaxation, steps } = strategy.next(this.workspace);
      await this.engine.gpu.compiled();
      report.options = optionsOf(relaxation);
      const window = windowOf(steps);
      const mayRetry = strategy.hasAlternative(this.workspace, window.steps);
      let outcome = await this.attempt(window, relaxation, mayRetry);
      report.iterations += outcome.history.length;
      const factor = outcome.verdict.kind === "converged" ? outcome.verdict.factor : 1;
      if (outcome.verdict.kind === "converged" || outcome.verdict.kind === "stagnated") {
        if (await this.dropOffsets(outcome.extents)) continue;
        if (mayRetry && window.steps > 1 && (await this.workspace.hasLeap())) {
          outcome = { ...outcome, verdict: { kind: "ambiguous" } };
        } else if (this.precise || outcome.verdict.kind === "stagnated") {
          // Refinement goes on from where float32 stalls, and stays on.
          outcome = await this.refine(outcome, window, relaxation, mayRetry);
        }
      }
      const { verdict, extents, history } = outcome;
      if (verdict.kind === "converged") {
        if (this.workspace.system.model.settings.iterations === undefined) this.budget.checkRoots(window, extents);
        strategy.succeeded(window.steps, factor);
        this.budget.spend(window, extents, verdict.bounds);
        report.history.push(history);
        report.windows++;
        this.noteErrors(this.precise?.errors(window) ?? (await this.workspace.errors(window)));
        return window;
      }
      if (verdict.kind === "iteration-limit" || !mayRetry) {
        report.history.push(history);
        throw explain(outcome, window, this.workspace);
      }
      strategy.failed(this.workspace, window.steps, verdict.kind === "not-finite");
      report.retries++;
    }
  }

  private async attempt(window: TimeWindow, relaxation: Relaxation, isImpatient: boolean): Promise<Outcome> {
    const { onIterate } = this.options;
    const index = this.report.windows;
    const pause = async (iteration: number): Promise<void> => {
      this.checkRunning();
      this.progress(window, 0, index, iteration);
      if (!onIterate) return;
      const levels = (this.visible = Object.assign(new KeptLevels(this.workspace, window), {
        window: index,
        iteration,
      }));
      if (levels.t.length > 0) await onIterate(levels);
      levels.expire();
      this.checkRunning();
    };
    this.workspace.begin(window, relaxation);
    await pause(0);
    return this.iterate({
      window,
      relaxation,
      gauge: this.budget.gauge(window),
      isImpatient,
      pause,
      pausesAlways: onIterate !== undefined,
    });
  }

  private iterate(attempt: Omit<Attempt, "workspace" | "assumedFactor">): Promise<Outcome> {
    const assumedFactor = Math.max(attempt.relaxation.assumedFactor, this.strategy.probedFactor);
    return iterate(this.engine.gpu, { ...attempt, workspace: this.workspace, assumedFactor });
  }

  private async refine(
    { verdict, extents, history }: Outcome,
    window: TimeWindow,
    relaxation: Relaxation,
    isImpatient: boolean,
  ): Promise<Outcome> {
    const { workspace, budget, report } = this;
    const check = (): void => this.checkRunning();
    const { tolerance, refinedTolerance = tolerance } = workspace.system.model.settings;
    workspace.prepareRefinement();
    await this.engine.gpu.compiled();
    const levels = (this.precise ??= await preciseLevelsFrom(workspace, window, check));
    const refined = await refine({
      workspace,
      levels,
      window,
      ranges: extents.map((_, f) => budget.rangeWith(extents, f)),
      yardsticks: budget.yardsticks(window, extents, refinedTolerance),
      bounds: "bounds" in verdict ? verdict.bounds : [],
      iterate: (gauge) =>
        this.iterate({
          window,
          relaxation,
          gauge,
          isImpatient,
          pause: async () => check(),
          pausesAlways: false,
        }),
      check,
    });
    report.iterations += refined.history.length;
    report.refinements = (report.refinements ?? 0) + refined.rounds;
    return { verdict: refined.verdict, extents, history: [...history, ...refined.history] };
  }

  private *show(window: TimeWindow): Generator<KeptLevels, void> {
    const isFloat64 = this.workspace.system.model.settings.refinedTolerance !== undefined;
    const levels = (this.visible = new KeptLevels(this.workspace, window, isFloat64 ? this.precise : undefined));
    if (levels.t.length === 0) return;
    this.noteCost();
    try {
      yield levels;
    } finally {
      levels.expire();
      this.resumed = performance.now();
    }
  }

  /**
   * Stored relative to an offset, a value near zero has few digits, and a nonlinear term such as 1/u would lose them.
   * So a field that comes near zero loses its offset, and the window is solved again.
   */
  private async dropOffsets(extents: readonly Extent[]): Promise<boolean> {
    const { offsets, isLinear, model } = this.workspace.system;
    const nearsZero = (offset: number, f: number): boolean =>
      (offset > 0 ? -extents[f].least : extents[f].most) > 0.75 * Math.abs(offset);
    const kept = offsets.map((offset, f) => (nearsZero(offset, f) ? 0 : offset));
    if (isLinear || model.settings.iterations !== undefined || kept.every((offset, f) => offset === offsets[f]))
      return false;
    await this.switchTo(model, kept);
    this.workspace.carry(
      0,
      1,
      offsets.map((offset, f) => offset - kept[f]),
    );
    return true;
  }

  private async switchTo(model: Model, offsets: readonly number[]): Promise<void> {
    if (model === this.nextModel) this.nextModel = undefined;
    this.workspace = await this.engine.workspaceFor(new System(model, offsets));
    this.checkRunning();
    this.budget.use(this.workspace.system);
    this.precise?.use(this.workspace.system);
  }

  private initialErrors(): Map<number, number> {
    const { system } = this.workspace;
    const errors = new Map<number, number>();
    system.model.fields.forEach(({ exact, initial }, f) => {
      if (!exact) return;
      const [least, most] = system.extremes({ ...exact, value: subtract(exact.value, initial.value) }, f, true);
      errors.set(f, Math.max(-least, most, 0));
    });
    return errors;
  }

  private noteErrors(errors: ReadonlyMap<number, number>): void {
    for (const [field, error] of errors) {
      const { name } = this.workspace.system.model.fields[field];
      this.report.errors = { ...this.report.errors, [name]: Math.max(this.report.errors?.[name] ?? 0, error) };
    }
  }

  private noteCost(): void {
    const now = performance.now();
    const { seconds } = this.report;
    seconds.solve += (now - this.resumed) / 1000 - (this.engine.setupSeconds - seconds.setup);
    seconds.setup = this.engine.setupSeconds;
    this.resumed = now;
    this.report.gpuBytes = this.engine.gpu.peakBytes;
  }

  private progress(window: TimeWindow, finishedLevel: number, index: number, iteration: number): void {
    const steps = this.workspace.system.model.time.levels.length - 1;
    const fraction = (window.from + finishedLevel) / window.stretch.split / steps;
    this.options.onProgress?.({ fraction, t: window.timeOf(finishedLevel), window: index, iteration });
  }

  private checkRunning(): void {
    if (this.stopReason || this.options.signal?.aborted)
      throw new WaveRelaxError("cancelled", "The solve was cancelled.");
  }
}
