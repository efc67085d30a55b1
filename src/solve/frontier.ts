import type { Extent } from "../gpu/meter.js";
import { onDemand } from "../on-demand.js";
import { withStartOf } from "../problem/constraints.js";
import type { Model } from "../problem/model.js";
import { FLOAT32_ULP } from "../space/float32.js";
import type { System } from "../space/system.js";
import type { StepRecord } from "../time/record.js";
import { Schedule, timeAt, type TimeWindow } from "../time/schedule.js";
import { ErrorBudget } from "./budget.js";
import type { Engine } from "./engine.js";
import { ErrorGrowth } from "./error-growth.js";
import type { PreciseLevels } from "./precise-levels.js";
import type { Report } from "./report.js";
import { initialErrors, type Past, type Snapshot } from "./snapshot.js";
import { Strategy } from "./strategy.js";
import { noteError, noteWindow, restoreTally, tallyOf } from "./tally.js";
import type { Workspace } from "./workspace.js";

export const REFINEMENT = onDemand(() => import("./refine.js"));
const PROBE = onDemand(() => import("./probe.js"));

const preciseFrom = async (system: System, past: Past): Promise<PreciseLevels> =>
  (await REFINEMENT.load()).preciseFrom(system, past);

/** How far a pass has come, and all that it carries from one window to the next. `restore` comes first. */
export class Frontier {
  workspace!: Workspace;
  budget!: ErrorBudget;
  strategy!: Strategy;
  growth!: ErrorGrowth;
  precise: PreciseLevels | undefined;
  /** The position up to which the solution is finished. */
  at: number;
  /** The window that ends there, while it still lies on the GPU. */
  finished: TimeWindow | undefined;
  /** Of a pass that chooses its own steps, once it has taken some or was given a start. */
  steps: StepRecord | undefined;
  /** Whether to check if the problem magnifies errors. */
  followsErrors = false;
  private saved: Promise<Snapshot> | undefined;

  constructor(
    readonly engine: Engine,
    readonly schedule: Schedule,
    readonly report: Report,
    private system: System,
    start: Snapshot,
  ) {
    [this.at, this.steps] = [start.at, start.steps];
    this.saved = Promise.resolve(start);
  }

  /** The next window's steps. */
  windowOf(steps: number, limit?: number): TimeWindow {
    const { time } = this.system.model;
    // The times of an unknown period change from trial to trial.
    const window = (time.period ? new Schedule(time) : this.schedule).windowAt(this.at, steps, limit);
    const fits = this.workspace.finest.operator.memory?.fits(window) ?? true;
    return fits ? window : this.windowOf(window.steps >> 1, limit);
  }

  async restore(snapshot: Snapshot): Promise<void> {
    const { engine, schedule, report } = this;
    const { at, offsets, history, tally } = snapshot;
    this.abandon(snapshot);
    if (offsets !== this.system.offsets) this.system = engine.systemFor(this.system.model, offsets);
    const { system } = this;
    const workspace = (this.workspace = await engine.fittingWorkspaceFor(system));
    if (workspace.relaxation.mayHideSlowModes && system.model.settings.isChecked)
      workspace.probe ??= await (await PROBE.load()).probeFactor(workspace);
    this.strategy = new Strategy(workspace.state.mostSteps, workspace.probe?.factor ?? 0, snapshot.strategy);
    this.budget = new ErrorBudget(system, snapshot.budget);
    this.growth = new ErrorGrowth(snapshot.growth);
    const driftsOff = system.model.settings.isChecked && workspace.roundingGrowth * FLOAT32_ULP > this.budget.tolerance;
    const isRefining =
      snapshot.isRefining || driftsOff || this.budget.needsRefinement || workspace.probe?.needsRefinement;
    this.precise = isRefining ? await preciseFrom(system, snapshot) : undefined;

    if (history) workspace.state.clear();
    if (history) await workspace.loadHistory(history, snapshot.owed);
    else workspace.loadInitial();
    workspace.memory?.load(at, snapshot.memory);
    if (at === schedule.restart) {
      workspace.loadBoundary(() => timeAt(schedule.time, at));
      this.precise?.loadBoundary(timeAt(schedule.time, at));
    }

    restoreTally(report, tally);
    if (system.model.settings.isChecked) report.tolerance = this.budget.tolerance;
    if (!history && !schedule.time.period) this.noteErrors(initialErrors(system));
  }

  /** Counts nothing after this state as finished. */
  abandon(snapshot: Snapshot): void {
    [this.at, this.finished, this.saved] = [snapshot.at, undefined, Promise.resolve(snapshot)];
    this.steps = snapshot.steps;
  }

  /** Goes back to the start of a period, with this history. The waveforms stay, as a first iterate. */
  async rewind(model: Model, history: readonly Float64Array[], tolerance: number): Promise<void> {
    this.system = this.engine.systemFor(model, this.system.offsets);
    const { system } = this;
    const budget = { tolerance, isSharpened: false };
    this.abandon({ at: 0, offsets: system.offsets, history, budget });
    this.workspace = await this.engine.workspaceFor(system);
    this.budget = new ErrorBudget(system, budget);
    this.strategy = new Strategy(this.workspace.state.mostSteps, 0);
    this.precise = this.budget.needsRefinement ? await preciseFrom(system, { at: 0, history }) : undefined;
    delete this.report.errors;
    await this.workspace.loadHistory(history);
  }

  /** The state at `at`. It may be asked for at any moment: the window being solved does not touch it. */
  save(): Promise<Snapshot> {
    if (!this.saved) {
      const saved = (this.saved = this.capture());
      saved.catch(() => this.saved === saved && (this.saved = undefined));
    }
    return this.saved;
  }

  /** Makes the finished window the history of the next. */
  carry(): void {
    if (!this.finished) return;
    const { newest, stride, levels } = this.schedule.carriedFrom(this.finished);
    this.workspace.memory?.carry(this.finished);
    this.workspace.carry(newest, stride);
    this.precise?.carry(levels);
    this.finished = undefined;
  }

  /** Moves on past a window that has converged. */
  pass(window: TimeWindow, history: number[], errors: ReadonlyMap<number, number>): void {
    [this.at, this.finished, this.saved] = [window.end, window, undefined];
    this.steps = window.record;
    noteWindow(this.report, history, this.schedule.end === Infinity);
    this.noteErrors(errors);
  }

  /** For refinement that may begin at this window. */
  async preciseLevels(): Promise<PreciseLevels> {
    return (this.precise ??= await preciseFrom(this.system, await this.save()));
  }

  /** Goes on with other parameters. */
  async switchTo(model: Model, offsets = this.system.offsets): Promise<void> {
    // The new workspace may not fit, and the old one is gone by then.
    const { memory } = await this.save();
    this.carry();
    this.system = this.engine.systemFor(withStartOf(this.system.model, model), offsets);
    this.workspace = await this.engine.workspaceFor(this.system);
    this.workspace.memory?.load(this.at, memory);
    this.budget.use(this.system);
    this.precise?.use(this.system);
  }

  /**
   * Stored relative to an offset, a value near zero has few digits, and a nonlinear term such as 1/u would lose them.
   * So a field that comes near zero loses its offset, and the window must be solved again. A periodic solution may be
   * far smaller than the guess that gave the offset.
   */
  async dropOffsets(extents: readonly Extent[]): Promise<boolean> {
    const { offsets, isLinear, model } = this.system;
    const nearsZero = (offset: number, f: number): boolean =>
      (offset > 0 ? -extents[f].least : extents[f].most) > 0.75 * Math.abs(offset);
    const kept = offsets.map((offset, f) => (nearsZero(offset, f) ? 0 : offset));
    const shifts = offsets.map((offset, f) => offset - kept[f]);
    if ((isLinear && !model.time.period) || !model.settings.isChecked || !shifts.some(Boolean)) return false;
    await this.switchTo(model, kept);
    this.workspace.carry(0, 1, shifts);
    // The snapshot is relative to the old offsets.
    this.saved = undefined;
    return true;
  }

  /** As `save`, but anew. */
  async capture(): Promise<Snapshot> {
    const { at, workspace, precise } = this;
    const { offsets } = this.system;
    const onHost = {
      at,
      restart: this.schedule.restart,
      offsets,
      isRefining: precise !== undefined,
      preciseMemory: precise?.savedMemory(this.finished !== undefined),
      budget: this.budget.state,
      strategy: this.strategy.state,
      steps: this.steps,
      growth: this.growth.state,
      tally: tallyOf(this.report),
    };
    const { levels } = this.schedule.carriedFrom(this.finished);
    const frames = offsets.map((_, field) => {
      if (!precise) return workspace.frames.capture({ field, levels });
      const values = new Float64Array(levels.length * workspace.frames.length);
      precise.toFrames(field, levels, values);
      return values;
    });
    const [owed, values, memory] = await Promise.all([
      workspace.readOwed(),
      Promise.all(frames),
      workspace.memory?.read(this.finished),
    ]);
    return { ...onHost, history: values, owed, memory };
  }

  private noteErrors(errors: ReadonlyMap<number, number>): void {
    for (const [field, error] of errors) noteError(this.report, this.system.model.fields[field].name, error);
  }
}
